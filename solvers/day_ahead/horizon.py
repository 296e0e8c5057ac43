"""From the horizon and the periods that a clearing plans in, to those that are settled."""

from typing import Any

import numpy as np

from solvers.day_ahead.data import Day, OnGrid, Schedule, Status
from solvers.day_ahead.payments import offered_cost
from solvers.programme import Floats


def first_periods(day: Day, schedule: Schedule, periods: int) -> tuple[Day, Schedule]:
    """The cost becomes that of those periods. The gap stays that of the whole horizon."""
    if periods == day.hours:
        return day, schedule
    day, kept = _at(day, schedule, list(range(periods)))
    statuses = statuses_after(day, kept.on, kept.energy)
    return day, kept._replace(cost=offered_cost(day, kept), statuses=statuses)


def split_periods(day: Day, schedule: Schedule, parts: int) -> tuple[Day, Schedule]:
    """Each period as that many shorter ones. A start falls in the first of them."""
    if parts == 1:
        return day, schedule
    day, split = _at(day, schedule, [t // parts for t in range(parts * day.hours)])
    started = split.started * (np.arange(day.hours) % parts == 0)
    return day._replace(period_hours=day.period_hours / parts), split._replace(started=started)


def statuses_after(day: Day, on: Floats, energy: Floats) -> tuple[Status, ...]:
    found = []
    for was, states, output in zip(day.statuses, on.tolist(), energy[:, -1].tolist(), strict=False):
        is_on = bool(states[-1])
        spell = next((k for k, state in enumerate(states[::-1]) if state != is_on), len(states))
        found.append(
            Status(is_on, spell + was.hours * (spell == len(states) and was.on == is_on), output)
        )
    return tuple(found)


def _at(day: Day, schedule: Schedule, periods: list[int]) -> tuple[Day, Schedule]:
    def picked(values: tuple[Any, ...]) -> tuple[Any, ...]:
        return values and tuple(values[t] for t in periods)

    def arrays(parts: tuple[Any, ...]) -> list[Any]:
        return [own[..., periods] if isinstance(own, np.ndarray) else own for own in parts]

    units = tuple(
        unit._replace(
            by_period=picked(unit.by_period),
            stock=unit.stock and unit.stock._replace(inflows=picked(unit.stock.inflows)),
        )
        for unit in day.units
    )
    demands = tuple(
        own._replace(
            load=picked(own.load),
            reserve=picked(own.reserve),
            steps=tuple((price, picked(amounts)) for price, amounts in own.steps),
            by_period=picked(own.by_period),
        )
        for own in day.demands
    )
    if network := day.network:
        needs = tuple(need._replace(amounts=picked(need.amounts)) for need in network.requirements)
        network = network._replace(grids=picked(network.grids), requirements=needs)
    on_grid = schedule.on_grid and OnGrid(*arrays(schedule.on_grid))
    day = day._replace(
        hours=len(periods), look_ahead=0, units=units, demands=demands, network=network
    )
    return day, Schedule(*arrays(schedule))._replace(on_grid=on_grid)
