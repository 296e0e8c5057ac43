"""A folder for each built-in market, with its share of the results.

A folder's `KINDS` are its operators. It has whichever of these it needs:

- `metrics.py`, with a class `Metrics` that derives from `bidwire.families.MarketMetrics`, and
  any `FAMILIES` of metrics by their name;
- `figures.py`, with its `SECTIONS` of a run's report by their place, and `SWEEP_SECTIONS`;
- `analysis.py`, with a class `Offers` that derives from `bidwire.analysis.search.MarketOffers`;
- `unbilled.py`, with a function `charges`, and the settings of the `OPERATOR` that it is for;
- `claims/`, with a file for each paper that it reproduces.
"""

from collections.abc import Iterable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pkgutil import iter_modules
from types import ModuleType


def parts(part: str, kinds: Iterable[str] | None = None) -> list[ModuleType]:
    """That module of each market, or of those that have an operator of these kinds."""
    wanted = None if kinds is None else set(kinds)
    names = (f"{m.__name__}.{part}" for m in _folders() if wanted is None or wanted & {*m.KINDS})
    return [import_module(name) for name in names if find_spec(name)]


@cache
def _folders() -> list[ModuleType]:
    return [import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__)]
