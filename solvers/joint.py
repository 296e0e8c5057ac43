"""Energy and spinning reserve together (Khorasani and Rajabi Mashhadi, equation 1)."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import pyomo.core as pyo

from solvers import joint_direct
from solvers.compiled import Compiled
from solvers.joint_types import JointClearing, Needs, Offer
from solvers.programme import Objective, Region
from solvers.ties import PriceRule, break_ties, choose_prices, minimise

_DECIMALS = 9


def statement(book: Sequence[Offer], needs: Needs) -> pyo.ConcreteModel:
    """The problem: cover both needs at the least cost as offered."""
    m, units = pyo.ConcreteModel(), range(len(book))
    m.energy = pyo.Var(units, bounds=(0, None))
    m.reserve = pyo.Var(units, bounds=lambda _, i: (0, book[i].reserve_capacity))
    m.need = pyo.ConstraintList()
    m.need.add(sum(m.energy.values()) == needs.energy)
    m.need.add(sum(m.reserve.values()) == needs.reserve)
    m.room = pyo.Constraint(units, rule=lambda m, i: m.energy[i] + m.reserve[i] <= book[i].capacity)
    m.cost = pyo.Objective(
        expr=sum(
            (offer.intercept + offer.slope / 2 * m.energy[i]) * m.energy[i]
            + offer.reserve_price * m.reserve[i]
            for i, offer in enumerate(book)
        )
    )
    return m


def coverable(book: Sequence[Offer], needs: Needs) -> Needs:
    """As much of the needs as the offers can meet. Load comes before reserve."""
    capacity = sum(offer.capacity for offer in book)
    reserve = sum(min(offer.reserve_capacity, offer.capacity) for offer in book)
    energy = min(needs.energy, capacity)
    return Needs(energy, min(needs.reserve, reserve, capacity - energy))


def clear(
    book: Sequence[Offer], needs: Needs, rule: PriceRule, caps: Needs, direct: bool = True
) -> JointClearing:
    """Least cost, then least from the last resorts, then pro rata.

    A product that is short has a dual of at least its cap. `caps` holds a price for each.
    """
    covered = coverable(book, needs)
    found = joint_direct.clear(book, covered, rule) if direct and book else None
    energy, reserve, duals = found or _solve(book, covered, rule, caps)
    duals = [
        max(dual, cap) if need > met else dual
        for dual, cap, need, met in zip(duals, caps, needs, covered, strict=True)
    ]
    energy, reserve, duals = (
        [round(value, _DECIMALS) + 0.0 for value in values] for values in (energy, reserve, duals)
    )
    return JointClearing(energy, reserve, duals)


@lru_cache(maxsize=16)
def _compiled(units: int) -> Compiled:
    return Compiled(statement([Offer(1, 0, 0, 1, 0)] * units, Needs(0, 0)))


def _solve(book: Sequence[Offer], needs: Needs, rule: PriceRule, caps: Needs) -> JointClearing:
    """By the compiled statement, which takes any book."""
    units = book or [Offer(0, 0, 0, 0, 0)]  # a programme needs a column
    compiled = _compiled(len(units))
    matrix, lower, upper = compiled.region.matrix, *map(np.copy, compiled.region[1:])
    energy, reserve = compiled.places("energy"), compiled.places("reserve")
    rows, columns = compiled.places("need"), np.concatenate([energy, reserve])
    capacity, intercept, slope, reserve_capacity, price, last_resort = np.array(units, float).T
    # Curved columns need a finite bound. This one never binds, so it changes no dual.
    upper[energy], upper[reserve] = 2 * capacity + 1, reserve_capacity
    upper[matrix.width + compiled.places("room")] = capacity
    lower[matrix.width + rows] = upper[matrix.width + rows] = needs
    region = Region(matrix, lower, upper)

    def per_column(*parts: np.ndarray) -> np.ndarray:
        return matrix.spread(columns, np.concatenate(parts))

    def tie_breakers() -> Iterator[Objective]:
        yield Objective(per_column(last_resort, last_resort))
        offered = per_column(capacity, reserve_capacity)
        yield Objective(0 * offered, np.divide(1, offered, out=0 * offered, where=offered > 0))

    cost = Objective(per_column(intercept, price), per_column(slope, 0 * slope))
    optimum = minimise(region, cost)
    duals = choose_prices(region, optimum, rows, rule, np.array(caps), np.array([-caps.energy, 0]))
    value = break_ties(region, cost, optimum, tie_breakers()).clip(0)
    return JointClearing(
        *(a.tolist() for a in (value[energy[: len(book)]], value[reserve[: len(book)]], duals))
    )
