"""A uniform-price auction by merit order: the nodal problem on one node, without a solver."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from solvers.merit_order import cheapest
from solvers.programme import TOLERANCE, InfeasibleError
from solvers.ties import PriceRule

Step = tuple[float, float, float, float]  # most MW, first price, slope, and least MW
_DECIMALS = 12  # a household's share of a step is a few millionths of a MW


class Crossing(NamedTuple):
    """MW accepted of each step, and the range of valid prices, which may be endless."""

    accepted: list[float]
    lowest: float
    highest: float

    def price(self, rule: PriceRule, floor: float, cap: float) -> float:
        low = self.lowest if self.lowest > -math.inf else min(floor, self.highest)
        high = self.highest if self.highest < math.inf else max(cap, self.lowest)
        return round({"highest": high, "lowest": low, "midpoint": (low + high) / 2}[rule], 9) + 0.0


# Two prices, the MW of net supply between them, and whose. A buyer supplies by giving up MW.
_Segment = tuple[float, float, float, int]


def clear(signs: Sequence[int], steps: Sequence[Step]) -> Crossing:
    """Maximise welfare, then volume, then share pro rata. A sign of 1 sells, and -1 buys."""
    accepted, segments, needed = [], [], 0.0
    for number, (sign, (most, price, slope, least)) in enumerate(zip(signs, steps, strict=True)):
        first, last = (least, most) if sign > 0 else (most, least)
        accepted.append(first)
        needed -= sign * first
        if most > least:
            start, end = price + slope * first, price + slope * last
            end = end if end - start > TOLERANCE else start
            segments.append((start, end, most - least, number))
    lowest, highest, base, rise = _prices(segments, needed)

    tied = []
    for start, end, width, number in segments:
        if start == end and abs(start - base - rise) <= TOLERANCE:
            tied.append(number)
        elif end <= base:
            accepted[number] = steps[number][0 if signs[number] > 0 else 3]
            needed -= width
        elif start <= base:
            part = (base - start + rise) / (end - start) * width
            accepted[number] = _snapped(accepted[number] + signs[number] * part, steps[number])
            needed -= part

    selling, buying = ([k for k in tied if signs[k] == sign] for sign in (1, -1))
    offered, wanted = (sum(steps[k][0] - steps[k][3] for k in side) for side in (selling, buying))
    sold = min(offered, needed)
    for side, total, most in (selling, sold, offered), (buying, wanted - needed + sold, wanted):
        for number, amount in zip(
            side, _shares([steps[k] for k in side], total, most), strict=True
        ):
            accepted[number] = amount
    return Crossing(accepted, lowest, highest)


def _prices(segments: list[_Segment], needed: float) -> tuple[float, float, float, float]:
    """The lowest and the highest price at which the segments supply `needed`, and one of them.

    That one comes as a corner of the curve and a rise from it, whose digits a sum would lose.
    """
    jumps: dict[float, float] = {}
    bends: dict[float, list[float]] = {}  # changes in MW per unit of price
    for start, end, width, _ in segments:
        jumps[start] = jumps.get(start, 0.0) + (width if start == end else 0.0)
        if start < end:
            jumps.setdefault(end, 0.0)
            bends.setdefault(start, []).append(width / (end - start))
            bends.setdefault(end, []).append(-width / (end - start))

    valid = [-math.inf] if abs(needed) <= TOLERANCE else []
    rates: list[float] = []
    supplied = rate = before = 0.0
    for price in sorted(jumps):
        reached = supplied + rate * (price - before)
        if reached > needed + TOLERANCE:
            if valid or not rate:
                break
            rise = (needed - supplied) / rate
            return before + rise, before + rise, before, rise
        supplied, before = reached + jumps[price], price
        if supplied >= needed - TOLERANCE:
            valid.append(price)
        if price in bends:
            rates += bends[price]
            rate = math.fsum(rates)  # exact, so that it is 0 again where the slopes end
    else:
        valid += [math.inf] if abs(supplied - needed) <= TOLERANCE else []
    if not valid:
        raise InfeasibleError
    return valid[0], valid[-1], next(filter(math.isfinite, valid), valid[0]), 0.0


def _shares(steps: list[Step], total: float, most: float) -> list[float]:
    """Add `total` to the steps' least amounts, for the least sum of accepted**2 / offered."""
    if total <= TOLERANCE or total >= most - TOLERANCE:
        return [step[0 if 2 * total >= most else 3] for step in steps]
    if not any(step[3] for step in steps):
        return [round(step[0] * total / most, _DECIMALS) for step in steps]
    offered = [max(high, 0.0) - min(low, 0.0) for high, _, _, low in steps]
    segments = [(s[0] - s[3], s[3] / q, 1 / q) for s, q in zip(steps, offered, strict=True)]
    return [_snapped(s[3] + x, s) for s, x in zip(steps, cheapest(segments, total), strict=True)]


def _snapped(amount: float, step: Step) -> float:
    return min(max(round(amount, _DECIMALS), step[3]), step[0]) + 0.0
