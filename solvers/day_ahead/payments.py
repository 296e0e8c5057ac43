"""Who is paid what for a schedule (equations 4-6), as expected values over its scenarios."""

from typing import NamedTuple

import numpy as np

from solvers.day_ahead.data import Day, Schedule, each_period
from solvers.programme import Floats


class Payments(NamedTuple):
    """Money is for an hour at the period's rate. Periods are each array's last axis."""

    reserve: Floats  # by direction and provider
    deployed: Floats  # the expected MW, by direction and provider
    make_whole: Floats  # by unit
    profit: Floats  # by unit, at its offered costs
    lost_load: Floats  # the expected value of what is curtailed


def payments(day: Day, schedule: Schedule) -> Payments:
    """Reserve earns the price of security where it stands by, and its own offer where deployed.

    So a unit that is backed down pays back the fuel that it saves.
    """
    chance = np.array([scenario.probability for scenario in day.scenarios]).reshape(-1, 1)
    deployment = (chance * _deployment_costs(day, schedule)).sum(axis=2)
    idle = 1 - (chance * (schedule.deployed > 0)).sum(axis=2)
    reserve = idle * schedule.reserve * schedule.prices[1:, None] + deployment
    make_whole, profit = np.zeros((2, *schedule.on.shape))
    for k, unit in enumerate(day.units):
        runs = 1 - sum(scenario.probability for scenario in day.scenarios if scenario.outage == k)
        cost = runs * schedule.on[k] * unit.cost(schedule.energy[k]) + deployment[:, k].sum(0)
        cost += each_period(unit, "start_cost", day.hours) / day.period_hours * schedule.started[k]
        cost += each_period(unit, "reserve_price", day.hours) * schedule.reserve[:, k].sum(0)
        loss = cost - schedule.prices[0] * schedule.energy[k] - reserve[:, k].sum(0)
        if loss.sum() > 1e-6 and not unit.must_run:  # made good in the periods that caused it
            make_whole[k] = loss.sum() * np.maximum(loss, 0) / np.maximum(loss, 0).sum()
        profit[k] = make_whole[k] - loss
    lost_load = day.lost_load * (chance * np.abs(schedule.curtailed)).sum(axis=0)
    return Payments(
        reserve, (chance * schedule.deployed).sum(axis=2), make_whole, profit, lost_load
    )


def _deployment_costs(day: Day, schedule: Schedule) -> Floats:
    """As offered, by direction, provider, scenario and hour."""
    costs = np.zeros_like(schedule.deployed)
    for k, unit in enumerate(day.units):
        energy, (up, down) = schedule.energy[k], schedule.deployed[:, k]
        costs[:, k] = unit.cost(np.stack([energy + up, energy - down])) - unit.cost(energy)
        if unit.deployment_price is not None:
            costs[0, k] = each_period(unit, "deployment_price", day.hours) * up
    for k, demand in enumerate(day.demands, start=len(day.units)):
        costs[:, k] = each_period(demand, "deployment_price", day.hours) * schedule.deployed[:, k]
    return costs
