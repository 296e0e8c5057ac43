"""One period of flat orders in zones that links join: the nodal problem, without a solver.

All zones first clear as one. If the links cannot carry that, a minimum cut shows which of them are
full, and each side of the cut clears again on its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.grid import Grid
from solvers.programme import Floats, Indices, InfeasibleError, Matrix, Objective, Region
from solvers.ties import minimise

SLACK = 1e-6  # MW


class Orders(NamedTuple):
    """In rising order of price. A quantity below zero is a purchase."""

    node: Indices
    quantity: Floats
    price: Floats


class Dispatch(NamedTuple):
    """The MW accepted of each order, with its sign; the flows; and each zone's valid prices."""

    accepted: Floats
    flows: Floats
    lowest: Floats
    highest: Floats


def clear(grid: Grid, orders: Orders, injections: Floats) -> Dispatch:
    """Maximise welfare, then volume, then share pro rata. `injections` are fixed, by zone."""
    accepted, flows = np.zeros(len(orders.node)), np.zeros(len(grid.links))
    fixed, parts = injections.astype(float), [list(range(grid.nodes))]
    while parts:
        zones = parts.pop()
        own = slice(None) if len(zones) == grid.nodes else np.isin(orders.node, zones)
        accepted[own] = _crossing(orders.quantity[own], orders.price[own], fixed[zones].sum())
        if len(zones) == 1:
            continue
        net = fixed + np.bincount(orders.node, accepted, grid.nodes)
        inner = [k for k, link in enumerate(grid.links) if {link.start, link.end} <= {*zones}]
        if stuck := _route(grid, inner, {zone: net[zone] for zone in zones}, flows):
            for k, (start, end, _, _) in ((k, grid.links[k]) for k in inner):
                if (start in stuck) != (end in stuck):
                    fixed[start], fixed[end] = fixed[start] - flows[k], fixed[end] + flows[k]
            parts += [sorted(stuck), [zone for zone in zones if zone not in stuck]]
    if len(flows) > 1 and len(flows) > grid.nodes - len(grid.islands(with_links=True)):
        flows = _without_loops(grid, flows)
    return Dispatch(accepted, flows, *_valid_prices(grid, orders, accepted, flows))


def _crossing(quantity: Floats, price: Floats, injection: float) -> Floats:
    """As the price rises, sellers come in and buyers drop out, until supply meets demand."""
    accepted = np.minimum(quantity, 0.0)
    supplied, needed = np.abs(quantity).cumsum(), -accepted.sum() - injection
    if not -SLACK <= needed <= (supplied[-1] if len(supplied) else 0.0) + SLACK:
        raise InfeasibleError
    if needed > SLACK:
        level = price[supplied.searchsorted(needed - SLACK)]
        first, end = price.searchsorted(level), price.searchsorted(level, "right")
        accepted[:first] = np.maximum(quantity[:first], 0.0)
        tied, left = quantity[first:end], needed - (supplied[first - 1] if first else 0.0)
        offered, wanted = tied[tied > 0].sum(), -tied[tied < 0].sum()
        sold = _share(left, offered)
        accepted[first:end] = tied * np.where(
            tied > 0, sold, 1 - _share(left - sold * offered, wanted)
        )
    return accepted


def _share(part: float, whole: float) -> float:
    return 0.0 if part <= SLACK else 1.0 if part >= whole - SLACK else part / whole


def _route(grid: Grid, links: Sequence[int], net: dict[int, float], flows: Floats) -> set[int]:
    """Send surpluses to deficits. Return the zones from which some cannot get away."""
    flows[links] = 0.0
    while True:
        paths: dict[int, tuple[int, list[tuple[int, int]], float]] = {  # its source, links and room
            zone: (zone, [], mw) for zone, mw in net.items() if mw > SLACK / 10
        }
        for zone in (reached := list(paths)):  # it grows as it is walked
            source, path, room = paths[zone]
            if net[zone] < 0:
                break
            for k in links:
                start, end, limit, reverse_limit = grid.links[k]
                to, sign, free = (
                    (end, 1, limit - flows[k])
                    if start == zone
                    else (start, -1, reverse_limit + flows[k])
                )
                if zone in (start, end) and to not in paths and free > SLACK / 10:
                    paths[to] = source, [*path, (k, sign)], min(room, free)
                    reached.append(to)
        else:
            is_stuck = len(paths) < len(net) and sum(net[zone] for zone in paths) > SLACK
            return set(paths) if is_stuck else set()
        amount = min(room, -net[zone])
        net[source], net[zone] = net[source] - amount, net[zone] + amount
        for k, sign in path:
            flows[k] += sign * amount


def _without_loops(grid: Grid, flows: Floats) -> Floats:
    """The flows of the least squares, of all that leave each zone's balance as it is."""
    start, end, limit, reverse_limit = np.array(grid.links).T
    links = np.arange(len(flows), dtype=np.int32)
    ends, signs = np.append(start, end).astype(np.int32), np.repeat([1.0, -1.0], len(flows))
    matrix = Matrix.of(grid.nodes, len(flows), ends, np.tile(links, 2), signs)
    net = matrix.times(flows)
    region = Region(matrix, np.append(-reverse_limit, net), np.append(limit, net))
    return minimise(region, Objective(0 * flows, np.ones(len(flows)))).value[links]


def _valid_prices(
    grid: Grid, orders: Orders, accepted: Floats, flows: Floats
) -> tuple[Floats, Floats]:
    """Those at which every order wants what it got, and no link would rather carry more or less."""
    lowest, highest = np.full(grid.nodes, -np.inf), np.full(grid.nodes, np.inf)
    can_fall = accepted > np.minimum(orders.quantity, 0.0)  # as net supply
    can_rise = accepted < np.maximum(orders.quantity, 0.0)
    np.maximum.at(lowest, orders.node[can_fall], orders.price[can_fall])
    np.minimum.at(highest, orders.node[can_rise], orders.price[can_rise])
    for cheaper, dearer in price_order(grid, flows) * (grid.nodes - 1):
        lowest[dearer] = max(lowest[dearer], lowest[cheaper])
        highest[cheaper] = min(highest[cheaper], highest[dearer])
    return lowest, highest


def price_order(grid: Grid, flows: Floats) -> list[tuple[int, int]]:
    """Pairs of zones. The first is not dearer, since it could import more from the second."""
    pairs = []
    for (start, end, limit, reverse_limit), flow in zip(grid.links, flows.tolist(), strict=True):
        pairs += [(end, start)] * (flow < limit - SLACK) + [(start, end)] * (
            flow > SLACK - reverse_limit
        )
    return pairs
