"""One-dimensional clearings, which need no solver."""

from collections.abc import Sequence

from solvers.programme import TOLERANCE

Segment = tuple[float, float, float]  # MW, the first MW's price, and the rise with each MW


def cheapest(segments: Sequence[Segment], total: float) -> list[float]:
    """The MW of each segment that make up `total` at least cost. Flat ties go in their order."""
    events = []  # a price, and what happens there: a rise in MW per unit of price, or a flat step
    for number, (width, price, slope) in enumerate(segments):
        if width > 0 and slope:
            events += [(price, number, 1 / slope), (price + slope * width, number, -1 / slope)]
        elif width > 0:
            events.append((price, number, 0.0))
    events.sort()

    amounts = [0.0] * len(segments)
    level, rate, needed = events[0][0] if events else 0.0, 0.0, total
    for price, number, change in events:
        if rate * (price - level) >= needed and rate > 0:
            level += needed / rate
            break
        needed -= rate * (price - level)
        level, rate = price, rate + change
        if not change:
            amounts[number] = min(needed, segments[number][0])
            needed -= amounts[number]
        if needed <= 0:
            break
    for number, (width, price, slope) in enumerate(segments):
        if slope and level > price:
            amounts[number] = min(width, (level - price) / slope)
    return amounts


def pro_rata(offered: Sequence[float], limits: Sequence[float], total: float) -> list[float]:
    """Share `total` in proportion to `offered`, with none above its limit."""
    if total >= sum(limits) - TOLERANCE:
        return list(limits)
    # The least sum of accepted**2 / offered is a merit order with slopes of 1 / offered.
    segments = [(limit, 0.0, 1 / q if q else 0.0) for q, limit in zip(offered, limits, strict=True)]
    return cheapest(segments, total)
