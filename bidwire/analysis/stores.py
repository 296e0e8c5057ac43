"""A store's best response, which is a plan over time, made with hindsight."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from actors.operators.auction import Entry
from actors.participants.assets.store import Store
from actors.settings import value_at
from bidwire.analysis.replay import Replay
from bidwire.analysis.search import UNDER
from protocols.auction import Step
from protocols.energy import Bid

_PROBES, _OUTPUTS, _LEVELS = 10, 20, 100  # steps each way, for the first two; and of the level
PROBES = 2 * (2 * _PROBES + 1)
_FIRST = 1e-4  # of its power: a probe that is too small to move the price


class Order(NamedTuple):
    """Net MW to sell, at that price or better. Without one, at any price."""

    mw: float = 0.0
    limit: float | None = None

    def steps(self, floor: float, cap: float) -> tuple[Step]:
        price = (floor if self.mw >= 0 else cap) if self.limit is None else self.limit
        return (Step(max(self.mw, 0.0), min(max(price, floor), cap), minimum=min(self.mw, 0.0)),)


class Outcome(NamedTuple):
    """The net MW that an order sold, and what it was paid for each. No smaller one gets less."""

    mw: float
    each: float
    limit: float | None


class Moves(NamedTuple):
    """From one level: the MW that it can trade, their cost, and the level that each leaves."""

    outputs: Any
    costs: Any
    levels: Any


# It places an order in each period, and gives the MW that each one traded, and their payment.
Probe = Callable[[Sequence[Order]], Sequence[tuple[float, float]]]


def best_payoff(
    store: Store, periods: range, probe: Probe, advance: Callable[[int], None]
) -> float:
    """What the best plan that it finds really earns, from the store's present level."""
    rated, tried = store.outlook(periods.start), []
    for power in rated.least, rated.most:
        for outcomes in _probed(power, len(periods), store, probe):
            tried.append(outcomes)
            advance(len(tried))
    known = [[own for own in outcomes if own.mw] for outcomes in zip(*tried, strict=True)]
    plan = _plan(store, periods, known)
    store, total, hours = copy(store), 0.0, store.settings.run_clock.period_hours
    for period, (mw, payment) in zip(periods, probe(plan), strict=True):
        able = store.capability(period, 0.0)
        if abs(able.nearest(mw) - mw) > 1e-6:  # an earlier order fell short, so the plan ends here
            break
        total += payment - hours * able.cost(mw)
        store.run(period, mw, True)
    return total


def replayed(market: Replay, name: str, node: str) -> Probe:
    """Against the recorded bids. Where its own bid was lost, no other would have arrived."""
    call = market.call(0)

    def traded(period: int, order: Order) -> tuple[float, float]:
        book = market.books[period]
        arrived = (period, name) in market.rejected or (name in book and book[name].attempt >= 0)
        if not (order.mw and arrived):
            return 0.0, 0.0
        steps = order.steps(call.price_floor, call.price_cap)
        bid = Bid(round=call.round, period=0, node=node, side="sell", steps=steps)
        cleared = market.clear(period, book | {name: Entry(name, 0, bid)})
        return cleared.trades[name][0][1::2] if cleared else (0.0, 0.0)

    return lambda orders: [traded(*pair) for pair in enumerate(orders)]


def _probed(power: float, periods: int, store: Store, probe: Probe) -> Iterator[list[Outcome]]:
    """Ever more MW. Where that moves the price, also all that the price before would take."""
    under = UNDER if power > 0 else -UNDER
    hours, before = store.settings.run_clock.period_hours, list[Outcome]()

    def outcomes(orders: list[Order]) -> list[Outcome]:
        pairs = zip(orders, probe(orders) if any(own.mw for own in orders) else orders, strict=True)
        return [
            Outcome(mw, paid / mw if mw and paid else 0.0, own.limit) for own, (mw, paid) in pairs
        ]

    for share in _FIRST, *(k / _PROBES for k in range(1, _PROBES + 1)):
        yield (now := outcomes([Order(share * power)] * periods))
        if before:
            yield outcomes(
                [
                    Order(power * (abs(new.each - old.each) > 1e-6), old.each / hours - under)
                    for old, new in zip(before, now, strict=True)
                ]
            )
        before = now


def _plan(store: Store, periods: range, known: list[list[Outcome]]) -> list[Order]:
    """Dynamic programming, backwards over a grid of levels, and then forwards from its own."""
    own, rated = store.settings, store.outlook(periods.start)
    grid, shares = np.linspace(0, own.energy, _LEVELS + 1), range(_OUTPUTS + 1)
    usual = {round(power * k / _OUTPUTS, 9) for power in (rated.least, rated.most) for k in shares}
    outputs = [sorted(usual | {round(mw, 9) for mw, *_ in outcomes}) for outcomes in known]
    ahead, alike, moves = [np.zeros_like(grid)], None, Moves([], [], [])
    for period, outcomes, mws in zip(periods[::-1], known[::-1], outputs[::-1], strict=True):
        if alike != (alike := (value_at(own.value, period), value_at(own.inflow, period), mws)):
            each = (_moves(store, period, level, mws) for level in grid.tolist())
            moves = Moves(*map(np.array, zip(*each, strict=True)))
        later = np.interp(moves.levels, grid, ahead[-1])
        ahead.append((_revenues(moves.outputs, outcomes).max(-1) - moves.costs + later).max(-1))
    level, plan = store.level, []
    for period, outcomes, mws, worth in zip(periods, known, outputs, ahead[-2::-1], strict=True):
        moves = _moves(store, period, level, mws)
        revenues = _revenues(np.array(moves.outputs), outcomes)
        best = int((revenues.max(-1) - moves.costs + np.interp(moves.levels, grid, worth)).argmax())
        limits = [*(outcome.limit for outcome in outcomes), None]
        plan.append(Order(moves.outputs[best], limits[revenues[best].argmax()]))
        level = moves.levels[best]
    return plan


def _revenues(outputs: Any, outcomes: list[Outcome]) -> Any:
    """What each output surely earns by each outcome's order. The last is for trading nothing."""
    traded, each = np.array([*(own[:2] for own in outcomes), (0.0, 0.0)]).T
    mw = outputs[..., None]
    is_within = (np.minimum(traded, 0) - 1e-8 <= mw) & (mw <= np.maximum(traded, 0) + 1e-8)
    return np.where(is_within, mw * each, -np.inf)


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
