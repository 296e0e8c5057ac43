"""Day-ahead bids: what is wrong with one, and how the results hold it."""

import math
from collections.abc import Sequence
from typing import Any

from actors.operators.auction import MOST_MW, Lot
from protocols.auction import Step, Trade
from protocols.day_ahead import PRODUCTS, DemandBid, UnitOffer


def lots(bid: UnitOffer | DemandBid, period: int) -> Sequence[Lot]:
    """A period of a bid. A unit's first step is its minimum, at that output's average cost."""
    if isinstance(bid, UnitOffer):
        minimum, cost, blocks, _, capacity, asked, _ = bid.terms(period)
        first = Step(minimum, cost / minimum if minimum else 0.0, minimum=min(minimum, 0.0))
        energy = Lot("energy", (first, *(Step(*block) for block in blocks)))
        reserve = min(capacity, sum(width for width, _ in blocks))
    else:
        series = bid.load, bid.reserve, *(amounts for _, amounts in bid.steps)
        load, reserve, *dearer = (own[period] if period < len(own) else 0.0 for own in series)
        benefit, asked, _, *prices = bid.prices(period)
        steps = map(Step, dearer, prices)
        energy = Lot("energy", (*steps, Step(load - sum(dearer), benefit)), "buy")
    return energy, *(Lot(product, (Step(reserve, asked),)) for product in PRODUCTS[1:])


def amounts(offered: Sequence[Lot], trades: Sequence[Trade]) -> list[list[float]]:
    """The MW of each step of each lot. Energy fills its steps in their order."""
    energy, left = [], trades[0].quantity
    for width, *_ in offered[0].steps:
        energy.append(width if left > width - 1e-6 else left if left > 1e-6 else 0.0)
        left -= width
    return [energy if len(energy) > 1 else [trades[0].quantity], *([t[1]] for t in trades[1:3])]


def objection(bid: UnitOffer | DemandBid, cap: float, periods: int) -> str | None:
    series: list[Sequence[Any]] = [bid.by_period] * bool(bid.by_period)
    energy, reserve, sizes = list[float](), list[float](), list[float]()
    if isinstance(bid, UnitOffer):
        if min(bid.min_up, bid.min_down) < 1:
            return "its minimum times must be a period or more"
        for own in bid.by_period or [bid.terms(0)]:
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
