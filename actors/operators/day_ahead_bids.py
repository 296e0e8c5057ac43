"""Day-ahead bids: what is wrong with one, and how the results hold it."""

import math
from collections.abc import Sequence

from actors.operators.auction import MOST_MW, Lot
from protocols.auction import Step
from protocols.day_ahead import PRODUCTS, DemandBid, UnitOffer
from protocols.message import DAY_HOURS


def lots(bid: UnitOffer | DemandBid, hour: int) -> Sequence[Lot]:
    """An hour of a bid. A unit's first step is its minimum, at that output's average cost."""
    if isinstance(bid, UnitOffer):
        average = bid.minimum_cost / bid.minimum if bid.minimum else 0.0
        steps = (Step(bid.minimum, average), *(Step(*step) for step in bid.steps))
        energy = Lot("energy", steps)
        reserve = min(bid.reserve_capacity, sum(width for width, _ in bid.steps))
    else:
        load, reserve = (own[hour] if hour < len(own) else 0.0 for own in (bid.load, bid.reserve))
        energy = Lot("energy", (Step(load, bid.benefit),), "buy")
    return energy, *(Lot(product, (Step(reserve, bid.reserve_price),)) for product in PRODUCTS[1:])


def objection(bid: UnitOffer | DemandBid, cap: float) -> str | None:
    prices, amounts = [bid.reserve_price, bid.deployment_price or 0], list[float]()
    if isinstance(bid, UnitOffer):
        steps = [price for _, price in bid.steps]
        prices += steps
        amounts += [bid.minimum, bid.reserve_capacity, bid.ramp or 0, *(w for w, _ in bid.steps)]
        if not (0 <= bid.start_cost < math.inf and 0 <= bid.minimum_cost < math.inf):
            return "its costs of starting and running must be finite, and 0 or more"
        if min(bid.min_up, bid.min_down) < 1:
            return "its minimum times must be an hour or more"
        if steps != sorted(steps):
            return "its steps' prices must not fall"
    else:
        prices.append(bid.benefit)
        amounts += [*bid.load, *bid.reserve]
        if {len(bid.load), len(bid.reserve)} != {DAY_HOURS}:
            return f"it must give {DAY_HOURS} hours of load and of reserve"
    for price in prices:
        if not 0 <= price <= cap:
            return f"it names the price {price:g}, outside 0 to the cap of {cap:g}"
    return next((f"it names {mw:g} MW" for mw in amounts if not 0 <= mw <= MOST_MW), None)
