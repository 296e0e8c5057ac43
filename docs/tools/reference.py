"""The reference of commands, tables, metrics and the Python API, from the code."""

import inspect
from collections.abc import Iterator
from importlib import import_module
from pkgutil import iter_modules

from pydantic import BaseModel
from typer.testing import CliRunner

import bidwire
import protocols
from bidwire import markets
from bidwire.cli import app
from bidwire.families import NETWORK
from bidwire.metrics import GENERAL
from docs.tools import line
from protocols.records import Table

_KEPT_WHOLE = ("Results", "SweepResults", "Training", "Strategy", "Learner", "Forecast", "Context")


def blocks() -> dict[str, list[str]]:
    parts = {"commands": commands, "tables": tables, "metrics": metrics, "python": python}
    return {name: [*part()] for name, part in parts.items()}


def commands() -> Iterator[str]:
    for command in app.registered_commands:
        name = command.name or command.callback.__name__
        shown = CliRunner().invoke(app, [name, "--help"], prog_name="bidwire", terminal_width=88)
        yield f"## `bidwire {name}`\n\n```text\n{shown.stdout.rstrip()}\n```\n"


def all_tables() -> dict[str, Table]:
    modules = (import_module(own.name) for own in iter_modules(protocols.__path__, "protocols."))
    found = (value for module in modules for value in vars(module).values())
    return dict(sorted({own.name: own for own in found if isinstance(own, Table)}.items()))


def tables() -> Iterator[str]:
    for name, table in all_tables().items():
        others = [column for column in table.columns() if column not in table.key]
        yield f"### `{name}`\n\n{line(table.row.__doc__)}\n"
        yield f"- Key: {_names(table.key)}.\n- Other columns: {_names(others)}."
        needs = {"totals": "`record: totals` or `all`", "all": "`record: all`"}.get(table.detail)
        yield f"- It needs {needs}.\n" if needs else ""


def metric_rows() -> Iterator[tuple[str, str, str]]:
    yield from ((name, *about) for name, about in GENERAL.items())
    families = {"network": NETWORK}
    for module in markets.parts("metrics"):
        families |= vars(module).get("FAMILIES", {})
    for name, family in families.items():
        for figure, unit in family.units.items():
            label = family.labels[figure].replace("· ", "the reward's part from ")
            yield f"{name}.{figure}", unit, f"{label[0].upper()}{label[1:]}."
    for name, table in all_tables().items():
        for own in table.metrics:
            meaning = f"The {own.total} of the column `{own.column}` in the table `{name}`."
            yield f"{name}.{own.name}", own.unit, meaning


def metrics() -> Iterator[str]:
    yield "| metric | unit | meaning |\n|---|---|---|"
    yield from (f"| `{name}` | {unit} | {meaning} |" for name, unit, meaning in metric_rows())


def python() -> Iterator[str]:
    exported = {name: getattr(bidwire, name) for name in dir(bidwire)}
    yield "## Functions\n"
    for name, function in exported.items():
        if inspect.isfunction(function):
            yield f"### `{name}`\n\n```text\nbidwire.{name}{_signature(function)}\n```\n"
            yield f"{inspect.getdoc(function)}\n"
    yield "## Classes\n"
    for name, cls in exported.items():
        if inspect.isclass(cls):
            yield f"### `{name}`\n\n{inspect.getdoc(cls)}\n"
            if fields := cls.model_fields if issubclass(cls, BaseModel) else _fields(cls):
                yield f"Its fields are {_names(fields)}.\n"
            if name in _KEPT_WHOLE:
                yield from (*_members(cls), "")


def _fields(cls: type) -> list[str]:
    return [*getattr(cls, "_fields", ()), *getattr(cls, "__dataclass_fields__", ())]


def _members(cls: type) -> Iterator[str]:
    for name, member in vars(cls).items():
        is_method = inspect.isfunction(member)
        if name[0] != "_" and (is_method or isinstance(member, property)) and member.__doc__:
            yield f"- `{name}{_signature(member) if is_method else ''}`: {line(member.__doc__)}"


def _signature(function: object) -> str:
    """Without the types, which would bury the names."""
    given = inspect.signature(function).parameters.values()
    bare = [own.replace(annotation=own.empty) for own in given if own.name != "self"]
    return str(inspect.Signature(bare))


def _names(names: object) -> str:
    return ", ".join(f"`{name}`" for name in names)
