"""Commit the units; then, with the commitment fixed, dispatch and price."""

from contextlib import suppress
from functools import partial

import numpy as np

from solvers import highs
from solvers.algebra import dot
from solvers.compiled import Compiled
from solvers.day_ahead.data import Day, Demand, Schedule, Unit, each_period, tidy
from solvers.day_ahead.groups import group, kept_on, take_turns
from solvers.day_ahead.model import bounded, compiled, hourly_data, hours_of, region_of, shape_of
from solvers.day_ahead.on_grid import clear_on_grid
from solvers.day_ahead.search import search
from solvers.day_ahead.statement import direction
from solvers.programme import Floats, InfeasibleError, Objective, Optimum, Region
from solvers.ties import PriceRule, break_ties, choose_prices

_SLACK = 1e-6
_SCALE = 1024  # of the pro-rata weights: HiGHS's QP solver stalls on small ones


def clear(day: Day, gap: float, rule: PriceRule = "highest", plain: bool = False) -> Schedule:
    """The schedule of least expected cost, to within the share `gap`.

    With `plain`, HiGHS solves the statement as it stands: no groups, and no search of our own.
    """
    schedule = _clear(day, gap, rule, plain)
    outcomes = day.units, schedule.energy, schedule.first_levels
    if not day.one_way and any(map(partial(_overflows, day), *outcomes)):
        return clear(day._replace(one_way=True), gap, rule, plain)
    if day.cover_load and schedule.surplus.any():
        # Covering the load is a precaution, and must not upset the balance of energy.
        needed = _clear(day._replace(cover_load=False), gap, rule, plain).surplus
        if (schedule.surplus > needed + _SLACK).any():
            most = tuple((needed + _SLACK * (needed > 0)).tolist())
            return _clear(day._replace(most_surplus=most), gap, rule, plain)
    return schedule


def _overflows(day: Day, unit: Unit, outputs: Floats, level: float) -> bool:
    """Whether a store would have to waste energy, by charging and discharging at once."""
    if not unit.stock:
        return False
    first, (given, energy, efficiency, inflows, _, _) = level, unit.stock
    unspilled = day.period_hours * sum(inflows)
    for inflow, output in zip(inflows, outputs.tolist(), strict=False):
        level += day.period_hours * (inflow - (output if output > 0 else efficiency * output))
        if output < -_SLACK and level > energy + _SLACK:
            return True
        level, unspilled = min(level, energy), unspilled - max(level - energy, 0)
    # To end where it began, it may spill what flows in, and no more.
    return given is None and level - first > unspilled + 10 * _SLACK


def _clear(day: Day, gap: float, rule: PriceRule, plain: bool) -> Schedule:
    if day.network:
        return clear_on_grid(day, gap, rule)
    groups = group(day, together=not plain)
    model = compiled(shape_of(day, groups))
    region = allowed = region_of(model, day, groups)
    if day.most_surplus:
        allowed = bounded(model, region, "surplus", 0, day.most_surplus)
    # The search takes the hours apart, and knows only of each hour's load.
    is_linked = any(u.must_run or u.by_period for u in day.units)
    is_linked = is_linked or any(d.steps or d.by_period for d in day.demands)
    found = None if plain or is_linked else _search(model, allowed, day, groups, gap)
    optimum, bound = found or _branch(model, allowed, gap)
    if (uncovered := optimum.value[model.places("uncovered")]).max() > _SLACK and not day.waived:
        # The gap would be a share of that penalty, so solve again without it.
        return _clear(day._replace(waived=tuple(uncovered.tolist())), gap, rule, plain)
    counts = optimum.value[model.places("on")].round().reshape(len(groups), day.hours)
    fixed = bounded(model, region, "on", on := kept_on(day, groups, counts))
    fixed = bounded(model, fixed, "charging", optimum.value[model.places("charging")].round())
    if day.most_surplus or (on != counts).any():
        optimum = highs.solve(fixed, Objective(model.cost))
    cost = _cost(model, optimum)
    prices = _prices(model, fixed, optimum, day, rule)
    value = _pro_rata(model, fixed, optimum, day, groups)
    reached = round(max(0.0, cost - bound - _SLACK) / max(abs(cost), 1), 9)
    unpaid = np.append(model.places("spill"), model.places("unfilled"))  # they only guide it
    cost = round(cost - float(dot(model.cost[unpaid], value[unpaid])), 6) if len(unpaid) else cost
    return _schedule(model, day, groups, value, prices, cost * day.period_hours, reached)


def _search(
    model: Compiled, region: Region, day: Day, groups: list[list[int]], gap: float
) -> tuple[Optimum, float] | None:
    """The search's commitment, if the whole statement bears it out."""
    relaxed = highs.solve(region, Objective(model.cost)).value[model.places("on")]
    guess = relaxed.reshape(len(groups), day.hours).T
    if groups and (found := search(hours_of(day, groups), guess, gap)):
        counts, bound = found
        with suppress(InfeasibleError):  # it may break a ramp limit or a minimum time
            optimum = highs.solve(bounded(model, region, "on", counts.T), Objective(model.cost))
            if _cost(model, optimum) - bound <= gap * abs(_cost(model, optimum)) + 1e-4:
                return optimum, bound
    return None


def _branch(model: Compiled, region: Region, gap: float) -> tuple[Optimum, float]:
    whole = {name: model.places(name) for name in ("on", "charging")}
    value, bound = highs.solve_integer(region, model.cost, np.concatenate([*whole.values()]), gap)
    for name, places in whole.items():
        region = bounded(model, region, name, value[places].round())
    return highs.solve(region, Objective(model.cost)), bound


def _prices(model: Compiled, fixed: Region, optimum: Optimum, day: Day, rule: PriceRule) -> Floats:
    """Energy's, and the price of security each way: the sum of the duals of what needs it."""
    rows = np.concatenate([model.places("balance"), model.places("security")])
    duals = choose_prices(fixed, optimum, rows, rule, day.lost_load, -day.lost_load)
    energy, *security = duals.reshape(-1, day.hours)
    prices = np.stack([energy, 0 * energy, 0 * energy])
    for scenario, dual in zip(day.scenarios, security, strict=True):
        upward = direction(scenario) * dual
        if direction(scenario) > 0:
            prices[1] += np.maximum(upward, 0)
        if scenario.load_error < 0:
            prices[2] += np.maximum(-upward, 0)
    return tidy(prices)


def _pro_rata(
    model: Compiled, fixed: Region, optimum: Optimum, day: Day, groups: list[list[int]]
) -> Floats:
    """Of the dispatches of least cost, the one with the least sum of accepted**2 / offered."""
    on = optimum.value[model.places("on")].reshape(len(groups), day.hours)
    units = [day.units[members[0]] for members in groups]
    most = [
        [unit.limits_in(t)[1] - min(unit.at(t).minimum, 0) for t in range(day.hours)]
        for unit in units
    ]
    capacity = on * np.reshape(most, on.shape)
    data = hourly_data(day)
    energy, reserve = (np.vstack([capacity, data[name]]) for name in ("forecast", "offered"))
    weights = np.zeros(fixed.matrix.width)
    for name, offered in {
        "energy": energy,
        "reserve": np.stack([reserve] * 2),
        "deployed": np.broadcast_to(
            reserve[:, None], (2, len(reserve), len(day.scenarios), day.hours)
        ),
    }.items():
        places, mw = model.places(name), offered.ravel()
        upper = np.minimum(fixed.upper[places], mw + 1)
        fixed = bounded(model, fixed, name, fixed.lower[places], upper)
        weights[places] = np.divide(_SCALE, mw, out=np.zeros(len(mw)), where=mw > 0)
    return break_ties(fixed, Objective(model.cost), optimum, [Objective(0 * weights, weights)])


def _cost(model: Compiled, optimum: Optimum) -> float:
    return round(float(dot(model.cost, optimum.value[: len(model.cost)])), 6) + 0.0


def _schedule(
    model: Compiled,
    day: Day,
    groups: list[list[int]],
    value: Floats,
    prices: Floats,
    cost: float,
    gap: float,
) -> Schedule:
    """Share each group's figures equally among those of its units that run."""
    hours, units, demands = day.hours, len(day.units), len(day.demands)
    providers, scenarios = len(groups) + demands, len(day.scenarios)

    def read(name: str, *shape: int) -> Floats:
        return value[model.places(name)].reshape(*shape, hours)

    counts, on = read("on", len(groups)), np.zeros((units, hours))
    source = np.concatenate([np.zeros(units, int), len(groups) + np.arange(demands)])
    statuses = list(day.statuses)
    for number, members in enumerate(groups):
        on[members], ends = take_turns(counts[number], [statuses[unit] for unit in members])
        source[members] = number
        for unit, status in zip(members, ends, strict=True):
            statuses[unit] = status
    share = np.vstack([on / np.maximum(counts[source[:units]], 1), np.ones((demands, hours))])
    energy = tidy(read("energy", providers)[source] * share)
    was_on = np.array([status.on for status in day.statuses], float).reshape(units, 1)
    shed, spilled = read("curtailed", 2, scenarios)
    reserve = tidy(read("reserve", 2, providers)[:, source] * share)
    # Down reserve's dual is net of the fuel saved, which its providers pay back.
    bids: list[Unit | Demand] = [*day.units, *day.demands]
    asked = np.reshape([each_period(own, "reserve_price", hours) for own in bids], (-1, hours))
    prices[2] = np.maximum(prices[2], (asked * (reserve[1] > 0)).max(0, initial=0))
    levels, stores = np.zeros(units), [own[0] for own in groups if day.units[own[0]].stock]
    levels[stores] = value[model.places("was_level")]
    return Schedule(
        on,
        np.maximum(np.diff(on, prepend=was_on), 0),
        energy,
        reserve,
        tidy(read("deployed", 2, providers, scenarios)[:, source] * share[:, None]),
        tidy(shed - spilled),
        tidy(read("surplus")),
        prices,
        cost,
        gap,
        tuple(s._replace(output=float(energy[k, -1])) for k, s in enumerate(statuses)),
        tuple(levels.round(9).tolist()),
    )
