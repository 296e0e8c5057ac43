"""The joint clearing by merit orders, for books whose energy dispatch cannot tie.

At a given price of reserve, a unit's last `reserve_capacity` MW of energy cost it the profit
on that reserve too. So each price of reserve makes energy a plain merit order, and the reserve
that is left over rises with that price.
"""

from collections.abc import Sequence
from itertools import groupby
from math import inf, isfinite

from solvers.joint_types import JointClearing, Needs, Offer
from solvers.merit_order import Segment, cheapest, pro_rata
from solvers.programme import TOLERANCE
from solvers.ties import PriceRule

_LEAST_SLOPE = 1e-5  # below this, dividing by a slope would magnify rounding too much


def clear(book: Sequence[Offer], needs: Needs, rule: PriceRule) -> JointClearing | None:
    """The clearing, or `None` if it takes the general method. The needs must be coverable."""
    flat = [offer.slope for offer in book if offer.slope < _LEAST_SLOPE]
    if len(flat) > 1 or any(flat) or any(o.reserve_capacity > o.capacity for o in book):
        return None
    energy = _energy(book, needs)
    reserve = _reserve(book, energy, needs.reserve)
    lowest, highest = _valid_duals(book, energy, reserve)
    duals = {"lowest": lowest, "highest": highest}.get(rule) or [
        (low + high) / 2 for low, high in zip(lowest, highest, strict=True)
    ]
    return JointClearing(energy, reserve, duals) if all(map(isfinite, duals)) else None


def _energy(book: Sequence[Offer], needs: Needs) -> list[float]:
    count = len(book)
    free: list[Segment] = [(o.capacity - o.reserve_capacity, o.intercept, o.slope) for o in book]
    shared = [
        (o.reserve_capacity, o.intercept + o.slope * w, o.slope)
        for o, (w, _, _) in zip(book, free, strict=True)
    ]

    for price in sorted({offer.reserve_price for offer in book}):
        if sum(o.reserve_capacity for o in book if o.reserve_price <= price) < needs.reserve:
            continue
        dearer = [
            (width, first + max(0.0, price - o.reserve_price), slope)
            for o, (width, first, slope) in zip(book, shared, strict=True)
        ]
        amounts = cheapest(free + dearer, needs.energy)
        left = [
            (o.reserve_price, o.reserve_capacity - amounts[count + i]) for i, o in enumerate(book)
        ]
        if sum(mw for offered, mw in left if offered <= price) >= needs.reserve - TOLERANCE / 100:
            if sum(mw for offered, mw in left if offered < price) <= needs.reserve:
                return [amounts[i] + amounts[count + i] for i in range(count)]
            break
    else:
        price = inf

    # The price lies between two offers, so the cheaper offers give exactly the reserve needed.
    # That fixes how much of their shared range goes to energy, and splits the problem in two.
    inside = [o.reserve_price < price for o in book]
    displaced = sum(o.reserve_capacity for o in book if o.reserve_price < price) - needs.reserve
    net = [
        (w * inside[i], first - book[i].reserve_price, slope)
        for i, (w, first, slope) in enumerate(shared)
    ]
    rest = [(w * (not inside[i]), first, slope) for i, (w, first, slope) in enumerate(shared)]
    top, amounts = cheapest(net, displaced), cheapest(free + rest, needs.energy - displaced)
    return [amounts[i] + amounts[count + i] + top[i] for i in range(count)]


def _reserve(book: Sequence[Offer], energy: list[float], needed: float) -> list[float]:
    def rank(unit: int) -> tuple[float, bool]:
        return round(book[unit].reserve_price / TOLERANCE), book[unit].last_resort

    reserve = [0.0] * len(book)
    for _, group in groupby(sorted(range(len(book)), key=rank), rank):
        if needed <= TOLERANCE / 100:
            break
        units = list(group)
        offered = [book[i].reserve_capacity for i in units]
        room = [
            max(0.0, min(book[i].reserve_capacity, book[i].capacity - energy[i])) for i in units
        ]
        for unit, share in zip(units, pro_rata(offered, room, needed), strict=True):
            reserve[unit] = share
            needed -= share
    return reserve


def _valid_duals(
    book: Sequence[Offer], energy: list[float], reserve: list[float]
) -> tuple[list[float], list[float]]:
    """The lowest and the highest pair of prices at which every unit is content with its award.

    Each unit bounds the two prices and their difference, so both can be highest at once.
    """
    energy_low = reserve_low = gap_low = -inf
    energy_high = reserve_high = gap_high = inf
    for offer, e, r in zip(book, energy, reserve, strict=True):
        e_high = offer.intercept + offer.slope * e
        e_low = e_high if e > TOLERANCE else -inf
        r_high = offer.reserve_price if r < offer.reserve_capacity - TOLERANCE else inf
        r_low = offer.reserve_price if r > TOLERANCE else -inf
        energy_low, reserve_low = max(energy_low, e_low), max(reserve_low, r_low)
        gap_low, gap_high = max(gap_low, e_low - r_high), min(gap_high, e_high - r_low)
        if e + r < offer.capacity - TOLERANCE:
            energy_high, reserve_high = min(energy_high, e_high), min(reserve_high, r_high)
    return (
        [max(energy_low, reserve_low + gap_low), max(reserve_low, energy_low - gap_high)],
        [min(energy_high, reserve_high + gap_high), min(reserve_high, energy_high - gap_low)],
    )
