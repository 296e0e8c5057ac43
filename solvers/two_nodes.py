"""The nodal problem on one node, or on two with one line: merit orders, without a solver."""

import math
from collections.abc import Sequence

from solvers import uniform
from solvers.grid import Grid
from solvers.programme import TOLERANCE
from solvers.ties import PriceRule

Order = tuple[int, int, float, float, float, float]  # node, sign, and a step


def fits(grid: Grid) -> bool:
    limits = [line.limit for line in grid.lines]
    return 0 < grid.nodes == len(limits) + 1 <= 2 and limits != [0] and not grid.links


def clear(
    grid: Grid, book: Sequence[Order], rule: PriceRule, cap: float, floor: float
) -> tuple[list[float], list[float], list[float]]:
    """MW accepted, prices and flows. If the best dispatch overloads the line, the line is full."""
    whole = uniform.clear([order[1] for order in book], [order[2:] for order in book])
    accepted, prices = whole.accepted, [whole.price(rule, floor, cap)] * grid.nodes
    if not grid.lines:
        return accepted, prices, []
    start, end, _, limit, _ = grid.lines[0]
    flow = sum(order[1] * x for order, x in zip(book, accepted, strict=True) if order[0] == start)
    if limit is None or abs(flow) < limit - TOLERANCE:
        return accepted, prices, [flow]

    ends, sides = (start, end) if flow > 0 else (end, start), []
    for node, sign in zip(ends, (-1, 1), strict=True):  # the line buys, and then sells
        own = [number for number, order in enumerate(book) if order[0] == node]
        steps = [*(book[number][2:] for number in own), (limit, 0.0, 0.0, limit)]
        sides.append(side := uniform.clear([*(book[number][1] for number in own), sign], steps))
        for number, amount in zip(own, side.accepted, strict=False):
            accepted[number] = amount
    prices[ends[0]], prices[ends[1]] = _prices(sides[0], sides[1], rule, cap, floor)
    return accepted, prices, [math.copysign(limit, flow)]


def _prices(
    exports: uniform.Crossing, imports: uniform.Crossing, rule: PriceRule, cap: float, floor: float
) -> tuple[float, float]:
    """Each within its own range, and the importing node's no lower than the other's."""
    top = _finite(imports.highest, max(cap, imports.lowest, _finite(exports.highest, cap)))
    bottom = _finite(exports.lowest, min(floor, exports.highest, _finite(imports.lowest, floor)))
    high, low = (min(exports.highest, top), top), (bottom, max(imports.lowest, bottom))
    middle = (low[0] + high[0]) / 2, (low[1] + high[1]) / 2
    return {"highest": high, "lowest": low, "midpoint": middle}[rule]


def _finite(value: float, otherwise: float) -> float:
    return value if math.isfinite(value) else otherwise
