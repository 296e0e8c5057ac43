"""The sections of a run's report, one module each.

A market adds its own by adding a module here, with a number `PLACE` that orders it among the
others and a function `section(run: RunView) -> Section`. A section without parts is left out.
"""

from importlib import import_module
from pkgutil import iter_modules

from bidwire.reporting.parts import Section
from bidwire.reporting.run_view import RunView


def sections(run: RunView) -> list[Section]:
    modules = [import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__)]
    made = (module.section(run) for module in sorted(modules, key=lambda module: module.PLACE))
    return [section for section in made if section.parts]
