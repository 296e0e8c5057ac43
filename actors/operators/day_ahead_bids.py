"""Day-ahead bids: what is wrong with one, and how the results hold it."""

import math
from collections.abc import Sequence
from typing import Any

from actors.operators.auction import MOST_MW, Lot
from protocols.auction import Step, Trade
from protocols.day_ahead import PRODUCTS, DemandBid, UnitOffer
from protocols.message import DAY_HOURS


def lots(bid: UnitOffer | DemandBid, hour: int) -> Sequence[Lot]:
    """An hour of a bid. A unit's first step is its minimum, at that output's average cost."""
    if isinstance(bid, UnitOffer):
        average = bid.minimum_cost / bid.minimum if bid.minimum else 0.0
        steps = [Step(bid.minimum, average, minimum=min(bid.minimum, 0.0))]
        left = bid.limits[hour][1] - bid.minimum if hour < len(bid.limits) else math.inf
        for width, price in bid.steps:
            steps.append(Step(min(width, max(left, 0.0)), price))
            left -= width
        energy = Lot("energy", tuple(steps))
        reserve = min(bid.reserve_capacity, sum(step.quantity for step in steps[1:]))
    else:
        series = bid.load, bid.reserve, *(amounts for _, amounts in bid.steps)
        load, reserve, *dearer = (own[hour] if hour < len(own) else 0.0 for own in series)
        steps = [Step(mw, price) for mw, (price, _) in zip(dearer, bid.steps, strict=True)]
        energy = Lot("energy", (*steps, Step(load - sum(dearer), bid.benefit)), "buy")
    return energy, *(Lot(product, (Step(reserve, bid.reserve_price),)) for product in PRODUCTS[1:])


def amounts(offered: Sequence[Lot], trades: Sequence[Trade]) -> list[list[float]]:
    """The MW of each step of each lot. Energy fills its steps in their order."""
    energy, left = [], trades[0].quantity
    for width, *_ in offered[0].steps:
        energy.append(width if left > width - 1e-6 else left if left > 1e-6 else 0.0)
        left -= width
    return [energy if len(energy) > 1 else [trades[0].quantity], *([t[1]] for t in trades[1:3])]


def objection(bid: UnitOffer | DemandBid, cap: float) -> str | None:
    hourly: list[Sequence[Any]]
    if isinstance(bid, UnitOffer):
        prices, hourly = [price for _, price in bid.steps], [bid.limits] * bool(bid.limits)
        sizes = [abs(bid.minimum), bid.reserve_capacity, bid.ramp or 0, *(w for w, _ in bid.steps)]
        if not (0 <= bid.start_cost < math.inf and math.isfinite(bid.minimum_cost)):
            return "its costs of starting and running must be finite, and the first 0 or more"
        if min(bid.min_up, bid.min_down) < 1:
            return "its minimum times must be an hour or more"
        if prices != sorted(prices):
            return "its steps' prices must not fall"
    else:
        prices = [bid.benefit, *(price for price, _ in bid.steps)]
        hourly = [bid.load, bid.reserve, *(mw for _, mw in bid.steps)]
        sizes = [mw for own in hourly for mw in own]
    if any(len(own) != DAY_HOURS for own in hourly):
        return f"it must give {DAY_HOURS} hours of load, of reserve and of any limits"
    for floor, named in (0, [bid.reserve_price, bid.deployment_price or 0]), (-cap, prices):
        for price in (price for price in named if not floor <= price <= cap):
            return f"it names the price {price:g}, outside {floor:g} to the cap of {cap:g}"
    return next((f"it names {mw:g} MW" for mw in sizes if not 0 <= mw <= MOST_MW), None)
