"""A store's best response, which is a plan over time, made with hindsight."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from actors.operators.auction import Entry
from actors.participants.assets.store import Store
from actors.settings import value_at
from bidwire.analysis.replay import Replay
from protocols.auction import Step
from protocols.energy import Bid

# Offers these net MW in each period at any price. It gives the MW that trade, and their payment.
Probe = Callable[[Sequence[float]], Sequence[tuple[float, float]]]
_PROBES, _OUTPUTS, _LEVELS = 10, 20, 100  # steps each way, for the first two; and of the level
PROBES = 2 * _PROBES + 1


class Moves(NamedTuple):
    """From one level: the MW that it can trade, their cost, and the level that each leaves."""

    outputs: Any
    costs: Any
    levels: Any


def best_payoff(
    store: Store, periods: range, probe: Probe, advance: Callable[[int], None]
) -> float:
    """What the best plan that it finds really earns, from the store's present level.

    Probes give each period's revenue for several MW, so its own effect on the price counts.
    """
    rated, tried = store.outlook(periods.start), []
    for mw in _steps(rated.least, rated.most, _PROBES):
        tried.append(probe([mw] * len(periods)))
        advance(len(tried))
    revenues = [np.array(sorted(dict(points).items())).T for points in zip(*tried, strict=True)]
    plan = _plan(store, periods, revenues, _steps(rated.least, rated.most, _OUTPUTS))
    store, total, hours = copy(store), 0.0, store.settings.run_clock.period_hours
    for period, (mw, payment) in zip(periods, probe(plan), strict=True):
        able = store.capability(period, 0.0)
        if abs(able.nearest(mw) - mw) > 1e-6:  # an earlier order fell short, so the plan ends here
            break
        total += payment - hours * able.cost(mw)
        store.run(period, mw, True)
    return total


def at_any_price(mw: float, floor: float, cap: float) -> tuple[Step]:
    return (Step(mw, floor) if mw >= 0 else Step(0.0, cap, minimum=mw),)


def replayed(market: Replay, name: str, node: str) -> Probe:
    """Against the recorded bids. Where its own bid was lost, no other would have arrived."""
    call = market.call(0)

    def traded(period: int, mw: float) -> tuple[float, float]:
        book = market.books[period]
        if not (
            mw and ((period, name) in market.rejected or (name in book and book[name].attempt >= 0))
        ):
            return 0.0, 0.0
        steps = at_any_price(mw, call.price_floor, call.price_cap)
        bid = Bid(round=call.round, period=0, node=node, side="sell", steps=steps)
        cleared = market.clear(period, book | {name: Entry(name, 0, bid)})
        return cleared.trades[name][0][1::2] if cleared else (0.0, 0.0)

    return lambda outputs: [traded(*pair) for pair in enumerate(outputs)]


def _plan(store: Store, periods: range, revenues: list[Any], outputs: list[float]) -> list[float]:
    """Dynamic programming, backwards over a grid of levels, and then forwards from its own."""
    own, grid = store.settings, np.linspace(0, store.settings.energy, _LEVELS + 1)
    ahead, known = [np.zeros_like(grid)], dict[tuple[float, float], Moves]()

    def worths(moves: Moves, revenue: Any, later: Any) -> Any:
        earned = np.interp(moves.outputs, revenue[0], revenue[1], left=-np.inf, right=-np.inf)
        return earned - moves.costs + np.interp(moves.levels, grid, later)

    for period, revenue in zip(periods[::-1], revenues[::-1], strict=True):
        if (alike := (value_at(own.value, period), value_at(own.inflow, period))) not in known:
            each = (_moves(store, period, level, outputs) for level in grid.tolist())
            known = {alike: Moves(*map(np.array, zip(*each, strict=True)))}
        ahead.append(worths(known[alike], revenue, ahead[-1]).max(axis=1))
    level, plan = store.level, []
    for period, revenue, later in zip(periods, revenues, ahead[-2::-1], strict=True):
        moves = _moves(store, period, level, [*outputs, *revenue[0].tolist()])
        best = int(worths(moves, revenue, later).argmax())
        plan.append(moves.outputs[best])
        level = moves.levels[best]
    return plan


def _moves(store: Store, period: int, level: float, outputs: list[float]) -> Moves:
    trial, found = copy(store), Moves([], [], [])
    trial.level, trial.history = level, []
    able = trial.capability(period, 0.0)
    for mw in map(able.nearest, outputs):
        trial.level = level
        trial.run(period, mw, True)
        found.outputs.append(mw)
        found.costs.append(store.settings.run_clock.period_hours * able.cost(mw))
        found.levels.append(trial.level)
    return found


def _steps(least: float, most: float, count: int) -> list[float]:
    return [least * (k / count) for k in range(count, 0, -1)] + [
        most * (k / count) for k in range(count + 1)
    ]
