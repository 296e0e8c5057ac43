"""A tender with exclusive pairs (Abgottspon and Andersson, section II-F)."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

Pairs = tuple[tuple[float, float], ...]  # whole MW, and the price of each

_FINENESS = 1e6  # costs are compared as whole millionths, so that equal ones tie exactly


def statement(bids: Sequence[Pairs], demand: float) -> "ConcreteModel":
    """The problem: cover the demand at least cost, with at most one pair of each bid."""
    import pyomo.core as pyo  # slow to import, and clearing does not need it

    m = pyo.ConcreteModel()
    pairs = {(b, k): pair for b, bid in enumerate(bids) for k, pair in enumerate(bid)}
    m.taken = pyo.Var(list(pairs), domain=pyo.Binary)
    m.cover = pyo.Constraint(expr=sum(q * m.taken[i] for i, (q, _) in pairs.items()) >= demand)
    m.one_each = pyo.Constraint(
        [b for b, bid in enumerate(bids) if bid],
        rule=lambda m, b: sum(m.taken[b, k] for k in range(len(bids[b]))) <= 1,
    )
    m.cost = pyo.Objective(expr=sum(q * price * m.taken[i] for i, (q, price) in pairs.items()))
    return m


def coverable(bids: Sequence[Pairs], demand: float) -> float:
    return min(demand, sum(max(bid)[0] for bid in bids if bid))


def clear(bids: Sequence[Pairs], demand: float, precedence: Sequence[int]) -> list[int | None]:
    """The pair taken of each bid: least cost, then least excess. If short, all that there is.

    Of what still ties, each bid in the order of `precedence` gets the most that it can.
    The method is a knapsack table over the demand that is left.
    """
    unit = math.gcd(*(_unit(bid) for bid in bids)) or 1
    needed = math.ceil(coverable(bids, demand) / unit - 1e-9)
    options = [_options(bids[b], unit) for b in precedence]
    scale = sum(option.shape[0] for option in options) + 1  # volume counts only after cost
    beyond = (sum(option.dearest for option in options) + 1) * scale
    kind = np.int64 if beyond < 2**61 else object

    # best[n] is the least score at which the bids so far, taken from the last, cover n units.
    best = np.full(needed + 1, 2 * beyond, kind)
    best[0], picks, each = 0, [], np.arange(needed + 1)
    for option in reversed(options):
        scores = best.take(_left(option.shape, needed))
        scores += option.costs.astype(kind, copy=False) * scale + option.sizes
        picks.append(scores.argmin(axis=1))
        best = scores[each, picks[-1]]

    taken: list[int | None] = [None] * len(bids)
    for bid, option, pick in zip(precedence, options, reversed(picks), strict=True):
        taken[bid], needed = (
            option.numbers[pick[needed]],
            max(0, needed - option.shape[pick[needed]]),
        )
    return taken


class _Options(NamedTuple):
    """A bid's pairs, largest first, and last the option of none."""

    numbers: list[int | None]
    sizes: np.ndarray
    costs: np.ndarray
    shape: tuple[int, ...]  # the sizes again, which many bids share
    dearest: int


@lru_cache(maxsize=1024)
def _unit(bid: Pairs) -> int:
    return math.gcd(*(int(quantity) for quantity, _ in bid))


@lru_cache(maxsize=128)
def _options(bid: Pairs, unit: int) -> _Options:
    order = sorted(range(len(bid)), key=lambda k: -bid[k][0])
    sizes = [*(int(bid[k][0]) // unit for k in order), 0]
    costs = [*(round(bid[k][0] * bid[k][1] * _FINENESS) for k in order), 0]
    exact = np.array(costs, np.int64 if max(costs) < 2**61 else object)
    return _Options([*order, None], np.array(sizes), exact, tuple(sizes), max(costs))


@lru_cache(maxsize=8)  # few, because each is as large as the demand times the pairs
def _left(sizes: tuple[int, ...], needed: int) -> np.ndarray:
    """What is left of each demand after each option."""
    left: np.ndarray = np.maximum(np.arange(needed + 1)[:, None] - np.array(sizes), 0)
    return left.astype(np.int32)
