"""A tender with exclusive pairs (Abgottspon and Andersson, section II-F)."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

Pairs = tuple[tuple[float, float], ...]  # whole MW, and the price of each

_FINENESS = 1e6  # costs are compared as whole millionths, so that equal ones tie exactly


def statement(bids: Sequence[Pairs], demand: float) -> pyo.ConcreteModel:
    """The problem: cover the demand at least cost, with at most one pair of each bid."""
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
    """The pair taken of each bid: least cost, then most volume. If short, all that there is.

    Of what still ties, each bid in the order of `precedence` gets the most that it can.
    The method is a knapsack table over the demand that is left.
    """
    unit = math.gcd(*(_unit(bid) for bid in bids)) or 1
    needed = math.ceil(coverable(bids, demand) / unit - 1e-9)
    options = [_options(bids[b], unit, needed) for b in precedence]
    scale = sum(option.largest for option in options) + 1  # volume counts only after cost
    beyond = (sum(option.dearest for option in options) + 1) * scale
    kind = np.int64 if beyond < 2**61 else object

    # best[n] is the least score at which the bids so far, taken from the last, cover n units.
    best = np.full(needed + 1, 2 * beyond, kind)
    best[0], picks, each = 0, [], np.arange(needed + 1)
    for option in reversed(options):
        scores = best.take(option.left)
        scores += option.costs.astype(kind, copy=False) * scale - option.sizes
        picks.append(scores.argmin(axis=1))
        best = scores[each, picks[-1]]

    taken: list[int | None] = [None] * len(bids)
    for bid, option, pick in zip(precedence, options, reversed(picks), strict=True):
        taken[bid], needed = option.numbers[pick[needed]], option.left[needed, pick[needed]]
    return taken


class _Options(NamedTuple):
    """A bid's pairs, largest first, and last the option of none."""

    numbers: list[int | None]
    sizes: np.ndarray
    costs: np.ndarray
    left: np.ndarray  # of each demand, after each option
    largest: int
    dearest: int


@lru_cache(maxsize=1024)
def _unit(bid: Pairs) -> int:
    return math.gcd(*(int(quantity) for quantity, _ in bid))


@lru_cache(maxsize=128)
def _options(bid: Pairs, unit: int, needed: int) -> _Options:
    order = sorted(range(len(bid)), key=lambda k: -bid[k][0])
    sizes = [*(int(bid[k][0]) // unit for k in order), 0]
    costs = [*(round(bid[k][0] * bid[k][1] * _FINENESS) for k in order), 0]
    left = np.maximum(np.arange(needed + 1)[:, None] - np.array(sizes), 0)
    exact = np.array(costs, np.int64 if max(costs) < 2**61 else object)
    return _Options([*order, None], np.array(sizes), exact, left, sizes[0], max(costs))
