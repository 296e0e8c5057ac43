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
    prices = providers_prices(day, schedule)
    reserve = idle * schedule.reserve * prices[1:] + deployment
    make_whole, profit = np.zeros((2, *schedule.on.shape))
    for k, unit in enumerate(day.units):
        cost = _unit_cost(day, schedule, k, deployment)
        loss = cost - prices[0, k] * schedule.energy[k] - reserve[:, k].sum(0)
        if loss.sum() > 1e-6 and not unit.must_run:  # made good in the periods that caused it
            make_whole[k] = loss.sum() * np.maximum(loss, 0) / np.maximum(loss, 0).sum()
        profit[k] = make_whole[k] - loss
    lost_load = day.lost_load * (chance * np.abs(schedule.curtailed)).sum(axis=0)
    return Payments(
        reserve, (chance * schedule.deployed).sum(axis=2), make_whole, profit, lost_load
    )


def providers_prices(day: Day, schedule: Schedule) -> Floats:
    """By product, provider and period."""
    if day.network and schedule.on_grid:
        return schedule.on_grid.prices[:, list(day.network.nodes)]
    return schedule.prices[:, None].repeat(len(schedule.energy), axis=1)


def offered_cost(day: Day, schedule: Schedule) -> float:
    """What the statement's objective comes to for this schedule, in money."""
    chance = np.array([scenario.probability for scenario in day.scenarios]).reshape(-1, 1)
    deployment = (chance * _deployment_costs(day, schedule)).sum(axis=2)
    costs = [_unit_cost(day, schedule, k, deployment) for k in range(len(day.units))]
    for k, demand in enumerate(day.demands, start=len(day.units)):
        (benefit, reserve_price, _, *dearer), left = np.transpose(demand.prices), schedule.energy[k]
        costs += [benefit * (demand.load - left), reserve_price * schedule.reserve[:, k].sum(0)]
        costs.append(deployment[:, k].sum(0))
        for price, (_, amounts) in zip(dearer, demand.steps, strict=True):
            costs.append((price - benefit) * (amounts - left.clip(0, amounts)))
            left = left - amounts
    costs.append(day.lost_load * (schedule.surplus + (chance * np.abs(schedule.curtailed)).sum(0)))
    if day.network and schedule.on_grid:
        short = zip(day.network.requirements, schedule.on_grid.shortfalls, strict=True)
        costs += [need.shortfall_price * amounts for need, amounts in short]
    return round(float(np.sum(costs)), 6) * day.period_hours + 0.0


def _unit_cost(day: Day, schedule: Schedule, k: int, deployment: Floats) -> Floats:
    """As offered, for an hour at each period's rate."""
    unit = day.units[k]
    runs = 1 - sum(scenario.probability for scenario in day.scenarios if scenario.outage == k)
    cost: Floats = runs * schedule.on[k] * unit.cost(schedule.energy[k]) + deployment[:, k].sum(0)
    cost += each_period(unit, "start_cost", day.hours) / day.period_hours * schedule.started[k]
    cost += each_period(unit, "reserve_price", day.hours) * schedule.reserve[:, k].sum(0)
    return cost


def _deployment_costs(day: Day, schedule: Schedule) -> Floats:
    """As offered, by direction, provider, scenario and hour."""
    costs = np.zeros_like(schedule.deployed)
    if not day.scenarios:
        return costs
    for k, unit in enumerate(day.units):
        energy, (up, down) = schedule.energy[k], schedule.deployed[:, k]
        costs[:, k] = unit.cost(np.stack([energy + up, energy - down])) - unit.cost(energy)
        if unit.deployment_price is not None:
            costs[0, k] = each_period(unit, "deployment_price", day.hours) * up
    for k, demand in enumerate(day.demands, start=len(day.units)):
        costs[:, k] = each_period(demand, "deployment_price", day.hours) * schedule.deployed[:, k]
    return costs
