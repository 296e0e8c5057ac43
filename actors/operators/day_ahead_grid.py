"""What a day-ahead schedule means for its grid: the checks, and the rows by node and line."""

from collections.abc import Sequence

import numpy as np

from actors.agent import Context
from actors.operators.named_grid import NamedGrid
from protocols.day_ahead import PRODUCTS, REQUIREMENTS, RequirementRow
from protocols.records import PRICES, PriceRow
from solvers.day_ahead.data import Day, Schedule
from solvers.nodal import Clearing, Order
from solvers.programme import Floats

_SLACK = 1e-5  # MW


def rents(day: Day, schedule: Schedule) -> Floats:
    """The congestion rent of an hour at each period's flows and prices."""
    if not (day.network and schedule.on_grid):
        return np.zeros(day.hours)
    start, end = np.reshape([own[:2] for own in day.network.grids[0].branches], (-1, 2)).T.astype(
        int
    )
    price = schedule.on_grid.prices[0]
    rent: Floats = (schedule.on_grid.flows * (price[end] - price[start])).sum(axis=0)
    return rent


def record_grid(
    ctx: Context, day: Day, schedule: Schedule, grid: NamedGrid, requirements: Sequence[str]
) -> None:
    """A broken balance or limit stops the run."""
    network, outcome = day.network, schedule.on_grid
    assert network
    assert outcome
    sales = schedule.energy * np.repeat([1, -1], [len(day.units), len(day.demands)])[:, None]
    net, volumes = -outcome.surplus, np.zeros_like(outcome.prices)
    np.add.at(net, list(network.nodes), sales)
    for volume, amounts in zip(volumes, (-sales.clip(max=0), *schedule.reserve), strict=True):
        np.add.at(volume, list(network.nodes), amounts)
    orders = [Order(node, 1, 0.0, 0.0) for node in grid.nodes.values()]
    for t, flows in enumerate(outcome.flows.T.tolist()):
        grid.check(orders, Clearing(net[:, t].tolist(), (), flows), network.grids[t])
        grid.record(ctx, t, flows)

    for k in range(len(PRODUCTS) if network.requirements else 1):
        for node, *own in zip(
            grid.nodes, outcome.prices[k].tolist(), volumes[k].round(7).tolist(), strict=True
        ):
            periods = enumerate(zip(*own, strict=True))
            ctx.record(PRICES, [PriceRow(t, PRODUCTS[k], node, *row) for t, row in periods])
    columns = outcome.shortfalls.tolist(), outcome.requirement_prices.tolist()
    for name, need, *own in zip(requirements, network.requirements, *columns, strict=True):
        rows = enumerate(zip(need.amounts, *own, strict=True))
        ctx.record(REQUIREMENTS, [RequirementRow(t, name, *row) for t, row in rows])
        if (short := max(own[0])) > _SLACK:
            ctx.log("warning", "reserve falls short", requirement=name, MW=short)
