"""The optimum of a programme on a grid, with its ties settled and its contingencies met."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from solvers.programme import Flags, Floats, Indices, Objective, Optimum, Region
from solvers.security import Security
from solvers.ties import PriceRule, break_ties, choose_prices, minimise


class Dispatch(NamedTuple):
    """`value` is the point that the tie-breakers chose."""

    region: Region
    optimum: Optimum
    start: Flags | None
    value: Floats

    def prices(self, rows: Indices, rule: PriceRule, cap: float, floor: float) -> Floats:
        return choose_prices(self.region, self.optimum, rows, rule, cap, floor, self.start)


def dispatch(
    region: Region,
    objective: Objective,
    tie_breakers: Callable[[], Iterable[Objective]],
    start: Flags | None,
    security: Security | None = None,
) -> Dispatch:
    while True:
        secure = security.around(region) if security else region
        basis = None if start is None else with_basic_rows(start, secure)
        optimum = minimise(secure, objective, start=basis)
        if security and security.threats(optimum.value):
            continue
        value = break_ties(secure, objective, optimum, tie_breakers(), start=basis)
        if not (security and security.threats(value, with_tight=True)):
            return Dispatch(secure, optimum, basis, value)


def with_basic_rows(start: Flags, region: Region) -> Flags:
    """A basis, for a region that has gained rows."""
    return np.append(start, np.ones(len(region.lower) - len(start), bool))
