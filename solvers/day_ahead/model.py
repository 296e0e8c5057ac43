"""The statement, compiled, with a day's data in it."""

from functools import lru_cache
from typing import Any

import numpy as np

from solvers import highs
from solvers.algebra import dot
from solvers.compiled import Compiled
from solvers.day_ahead.data import Day, Status, Stock, Unit
from solvers.day_ahead.groups import held
from solvers.day_ahead.search import Hours, Plane
from solvers.day_ahead.statement import Shape, statement
from solvers.programme import Floats, Objective, Region

compiled = lru_cache(maxsize=4)(lambda shape: Compiled(statement(shape)))


def shape_of(day: Day, groups: list[list[int]]) -> Shape:
    group_of: dict[int | None, int | None] = {None: None}
    group_of |= {unit: number for number, members in enumerate(groups) for unit in members}
    return Shape(
        day.hours,
        tuple((_timeless(day.units[members[0]]), len(members)) for members in groups),
        tuple(demand.prices for demand in day.demands),
        tuple(scenario._replace(outage=group_of[scenario.outage]) for scenario in day.scenarios),
        day.lost_load,
        day.one_way,
        day.period_hours,
        day.network and day.network._replace(nodes=_nodes_of(day, groups)),
    )


def _nodes_of(day: Day, groups: list[list[int]]) -> tuple[int, ...]:
    assert day.network
    nodes = day.network.nodes
    return *(nodes[unit] for [unit] in groups), *nodes[len(day.units) :]


def _timeless(unit: Unit) -> Unit:
    """Without the state of its stock, which enters as data."""
    stock = unit.stock and Stock(*unit.stock)._replace(level=unit.stock.level and 0, inflows=())
    return unit._replace(stock=stock)


def bounded(model: Compiled, region: Region, name: str, low: Any, high: Any = None) -> Region:
    """The region with a variable between these values, or at `low`."""
    lower, upper, places = region.lower.copy(), region.upper.copy(), model.places(name)
    lower[places], upper[places] = np.ravel(low), np.ravel(low if high is None else high)
    return Region(region.matrix, lower, upper)


def region_of(model: Compiled, day: Day, groups: list[list[int]]) -> Region:
    pairs = [(day.units[members[0]], [day.statuses[k] for k in members]) for members in groups]
    limited = [(unit, own[0]) for unit, own in pairs if unit.by_period]
    stocks = [Stock(*unit.stock) for unit, _ in pairs if unit.stock]
    data = {
        **hourly_data(day),
        "leeway": [leeway(*pair) for pair in limited],
        "inflow": [stock.inflows for stock in stocks],
        "dearer": [amounts for demand in day.demands for _, amounts in demand.steps],
        "was_on": [sum(status.on for status in own) for _, own in pairs],
        "held_on": [held(unit, own, True, day.hours) for unit, own in pairs],
        "held_off": [held(unit, own, False, day.hours) for unit, own in pairs],
    }
    region = model.region
    for name, values in data.items():
        region = bounded(model, region, name, values)
    for (unit, own), on in zip(pairs, model.places("on").reshape(-1, day.hours), strict=True):
        if unit.must_run and not all(status.on for status in own):  # it must start at once
            region.lower[on] = len(own)
    levels = np.reshape([stock.first_levels for stock in stocks], (-1, 2)).T
    region = bounded(model, region, "was_level", *levels)
    low, high = np.reshape([last_output(unit, own[0]) for unit, own in pairs], (-1, 2)).T
    return bounded(model, region, "was_output", low, high)


def hours_of(day: Day, groups: list[list[int]]) -> Hours:
    """The day as separate hours, which is a relaxation: it has no ramps and no minimum times."""
    shape = shape_of(day, groups)
    free = ((unit._replace(start_cost=0.0, ramp=None), count) for unit, count in shape.groups)
    model = compiled(shape._replace(hours=1, groups=tuple(free)))
    sizes = np.array([count for _, count in shape.groups], int)
    region = bounded(model, model.region, "was_on", 0, sizes)
    for name in ("held_on", "held_off", "was_output"):
        region = bounded(model, region, name, 0)
    series = hourly_data(day)
    on, given = model.places("on"), np.concatenate([model.places(name) for name in series])
    cost = Objective(model.cost)

    def tangent(counts: Floats, data: Floats) -> Plane:
        region.lower[on] = region.upper[on] = counts
        region.lower[given] = region.upper[given] = data
        value, dual, _ = highs.solve(region, cost)
        total = dot(model.cost, value[: len(model.cost)])
        return Plane(total - dot(dual[on], counts) - dot(dual[given], data), dual[on], dual[given])

    return Hours(
        tangent,
        np.vstack(list(series.values())).T,
        sizes,
        np.array([unit.start_cost / day.period_hours for unit, _ in shape.groups], float),
        np.array([sum(day.statuses[k].on for k in members) for members in groups], int),
    )


def hourly_data(day: Day) -> dict[str, Floats]:
    loads, offers = (np.reshape([d[k] for d in day.demands], (-1, day.hours)) for k in (0, 1))
    return {"forecast": loads, "offered": offers, "to_cover": load_to_cover(day)}


def load_to_cover(day: Day) -> Floats:
    """The capacity that must be committed in each period, as one row."""
    loads = np.reshape([demand.load for demand in day.demands], (-1, day.hours))
    capacity = [sum(sorted(unit.limits_in(t)[1] for unit in day.units)) for t in range(day.hours)]
    coverable: Floats = np.minimum(loads.sum(0, keepdims=True), capacity)
    return np.subtract(coverable * day.cover_load, day.waived or 0.0)


def leeway(unit: Unit, status: Status) -> Floats:
    """The MW by which a change of its limits forces it beyond its ramp, in each hour."""
    limits = map(unit.limits_in, range(len(unit.by_period)))
    low, high = np.array([last_output(unit, status)[::-1], *limits]).T
    forced: Floats = np.maximum(np.diff(low) * unit.must_run, -np.diff(high))
    return np.maximum(forced - (unit.ramp or 0), 0)


def last_output(unit: Unit, status: Status) -> tuple[float, float]:
    """Its range. A changed offer moves it into the new limits."""
    least, most = unit.minimum, unit.minimum + unit.span
    if not status.on:
        return 0.0, 0.0
    return (least, most) if status.output is None else (min(max(status.output, least), most),) * 2
