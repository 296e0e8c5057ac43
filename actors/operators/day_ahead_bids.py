"""Day-ahead bids: what is wrong with one, and how the results hold it."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, TypeVar

from actors.operators.auction import MOST_MW, Lot
from protocols.auction import Step, Trade
from protocols.day_ahead import PRODUCTS, DemandBid, Terms, UnitOffer

Bid = TypeVar("Bid", bound=UnitOffer | DemandBid)


def lots(bid: UnitOffer | DemandBid, period: int, has_reserve: bool = True) -> Sequence[Lot]:
    """A period of a bid. A unit's first step is its minimum, at that output's average cost."""
    if isinstance(bid, UnitOffer):
        minimum, cost, blocks, _, capacity, asked, _ = bid.terms(period)
        first = Step(minimum, cost / minimum if minimum else 0.0, minimum=min(minimum, 0.0))
        energy = Lot("energy", (first, *(Step(*block) for block in blocks)), "sell", bid.node)
        reserve = min(capacity, sum(width for width, _ in blocks))
    else:
        series = bid.load, bid.reserve, *(amounts for _, amounts in bid.steps)
        load, reserve, *dearer = (own[period] if period < len(own) else 0.0 for own in series)
        benefit, asked, _, *prices = bid.prices(period)
        steps = map(Step, dearer, prices)
        energy = Lot("energy", (*steps, Step(load - sum(dearer), benefit)), "buy", bid.node)
    if not has_reserve:
        return (energy,)
    return energy, *(Lot(name, (Step(reserve, asked),), "sell", bid.node) for name in PRODUCTS[1:])


def amounts(offered: Sequence[Lot], trades: Sequence[Trade]) -> list[list[float]]:
    """The MW of each step of each lot. Energy fills its steps in their order."""
    energy, left = [], trades[0].quantity
    for width, *_ in offered[0].steps:
        energy.append(width if left > width - 1e-6 else left if left > 1e-6 else 0.0)
        left -= width
    return [energy if len(energy) > 1 else [trades[0].quantity], *([t[1]] for t in trades[1:3])]


def averaged(bid: Bid, span: int) -> Bid:
    """The bid for periods that are each `span` of its own."""

    def parts(values: Sequence[Any]) -> list[Sequence[Any]]:
        return [values[t : t + span] for t in range(0, len(values), span)]

    def means(values: Sequence[float]) -> tuple[float, ...]:
        return tuple(map(_mean, parts(values)))

    if span == 1:
        return bid
    changes: dict[str, Any]
    if isinstance(bid, DemandBid):
        changes = {"load": means(bid.load), "reserve": means(bid.reserve)}
        changes["steps"] = tuple((price, means(amounts)) for price, amounts in bid.steps)
        prices = (tuple(map(_mean, zip(*own, strict=True))) for own in parts(bid.by_period))
        return bid.model_copy(update=changes | {"by_period": tuple(prices)})
    terms = tuple(map(_mean_terms, parts(bid.by_period)))
    changes = {"by_period": terms, "ramp": bid.ramp and span * bid.ramp}
    changes |= {key: -(-vars(bid)[key] // span) for key in ("min_up", "min_down")}
    if before := bid.status_before:
        changes["status_before"] = int(math.copysign(max(1, abs(before) // span), before))
    if bid.stock:
        changes["stock"] = bid.stock._replace(inflows=means(bid.stock.inflows))
    return bid.model_copy(update=changes | (terms[0]._asdict() if terms else {}))


def _mean(values: Sequence[float]) -> float:
    return values[0] if len(set(values)) == 1 else math.fsum(values) / len(values)


def _mean_terms(terms: Sequence[Terms]) -> Terms:
    """Step by step, since the output is the same in all those periods."""
    if len(set(terms)) == 1:
        return terms[0]
    steps = []
    for alike in zip_longest(*(own.steps for own in terms), fillvalue=(0.0, 0.0)):
        if mw := math.fsum(width for width, _ in alike):
            prices = [price for width, price in alike if width]
            mean = math.fsum(width * price for width, price in alike) / mw
            steps.append((mw / len(terms), min(max(mean, min(prices)), max(prices))))
    numbers = (name for name in Terms._fields if name not in ("steps", "deployment_price"))
    means = {name: _mean([getattr(own, name) for own in terms]) for name in numbers}
    return terms[0]._replace(**means, steps=tuple(sorted(steps, key=lambda step: step[1])))


def objection(bid: UnitOffer | DemandBid, cap: float, periods: int) -> str | None:
    series: list[Sequence[Any]] = [bid.by_period] * bool(bid.by_period)
    energy, reserve, sizes = list[float](), list[float](), list[float]()
    if isinstance(bid, UnitOffer):
        if min(bid.min_up, bid.min_down) < 1:
            return "its minimum times must be a period or more"
        series += [bid.stock.inflows] if bid.stock else []
        for own in dict.fromkeys(bid.by_period or [bid.terms(0)]):
            if not (0 <= own.start_cost < math.inf and math.isfinite(own.minimum_cost)):
                return "its costs of starting and running must be finite, and the first 0 or more"
            if (prices := [price for _, price in own.steps]) != sorted(prices):
                return "its steps' prices must not fall"
            energy += prices
            reserve += [own.reserve_price, own.deployment_price or 0]
            sizes += [abs(own.minimum), own.reserve_capacity, bid.ramp or 0]
            sizes += [width for width, _ in own.steps]
    else:
        amounts = [bid.load, bid.reserve, *(mw for _, mw in bid.steps)]
        series, sizes = series + amounts, [mw for own in amounts for mw in own]
        for named in bid.by_period or [bid.prices(0)]:
            energy += [named[0], *named[3:]]
            reserve += named[1:3]
    if any(len(own) != periods for own in series):
        return f"it must give {periods} periods of load, of reserve and of any terms that vary"
    for floor, prices in (0, reserve), (-cap, energy):
        for price in (price for price in prices if not floor <= price <= cap):
            return f"it names the price {price:g}, outside {floor:g} to the cap of {cap:g}"
    return next((f"it names {mw:g} MW" for mw in sizes if not 0 <= mw <= MOST_MW), None)
