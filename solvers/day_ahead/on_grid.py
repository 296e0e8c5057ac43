"""Commit, dispatch and price a day on a grid."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from solvers.algebra import dot
from solvers.builder import NONE
from solvers.day_ahead.arrays import Bids, Model
from solvers.day_ahead.data import Day, OnGrid, Schedule, tidy
from solvers.day_ahead.groups import kept_on
from solvers.day_ahead.horizon import statuses_after
from solvers.day_ahead.warm_start import warm_start
from solvers.dispatch import dispatch, with_basic_rows
from solvers.diving import Search, Sum
from solvers.programme import Floats, Objective
from solvers.security import Security
from solvers.ties import PriceRule, minimise

_SLACK = 1e-6


def clear_on_grid(day: Day, gap: float, rule: PriceRule) -> Schedule:
    bids = Bids(day)
    on, charging, bound = np.ones_like(bids.span), None, None
    if day.one_way or not bids.must_run.all():
        model = Model(bids)
        value, bound = _commit(model, bids, gap)
        on, charging, uncovered = (
            model.built.read(value, own) for own in (model.on, model.charging, model.uncovered)
        )
        if uncovered.max() > _SLACK and not day.waived:
            # The gap would be a share of that penalty, so solve again without it.
            return clear_on_grid(day._replace(waived=tuple(uncovered.tolist())), gap, rule)
        on, charging, able = on.round(), charging.round(), np.flatnonzero(~bids.must_run)
        on[able] = kept_on(day, able[:, None].tolist(), on[able])
    model = Model(bids, on, charging)
    built, ties = model.built, partial(_tie_breakers, model, bids)
    found = dispatch(built.region, Objective(built.cost), ties, warm_start(model), _security(model))
    rows = np.append(model.balance, model.requirement)
    duals = found.prices(rows, rule, day.lost_load, -day.lost_load)
    value = found.value[: len(built.cost)]
    cost = float(dot(built.cost, value))
    reached = 0.0 if bound is None else max(0.0, cost - bound - _SLACK) / max(abs(cost), 1)
    unpaid = built.spread((model.spill, 1.0), (model.unfilled, 1.0))  # they only guide it
    cost -= float(dot(built.cost * unpaid, value))
    schedule = _schedule(model, bids, value, duals.reshape(-1, day.hours))
    return schedule._replace(cost=round(cost, 6) * day.period_hours + 0.0, gap=round(reached, 9))


def _security(model: Model) -> Security | None:
    if not model.network.is_secure:
        return None
    return Security(model.network.grids, model.built.columns[model.angle])


def _commit(model: Model, bids: Bids, gap: float) -> tuple[Floats, float]:
    """A point within the gap, and a cost that none beats."""
    built, security, start = model.built, _security(model), warm_start(model)
    sizes = np.maximum(bids.capacity.max(axis=1, keepdims=True), 1)
    whole = bids.day.hours - bids.day.look_ahead
    weights = built.spread((model.on, sizes * bids.is_whole), (model.charging, 1.0))
    sums = [*_sums(model, sizes[:, 0], whole)]
    while True:
        region = security.around(built.region) if security else built.region
        start = with_basic_rows(start, region)
        relaxed = security and minimise(region, Objective(built.cost), start=start)
        if security and relaxed and security.threats(relaxed.value):
            continue  # the relaxation finds most contingencies far more quickly
        search = Search(region, built.cost, weights, sums, start, gap)
        value, bound = search.solve(bids.day.most_dives)
        if not (security and security.threats(value)):
            return value, bound


def _sums(model: Model, sizes: Floats, periods: int) -> Iterator[Sum]:
    """For units within a factor of two in size: the day's starts, and each period's count."""
    classes, can_switch = (
        np.frexp(sizes)[1],
        (model.built.columns[model.started] != NONE).any(axis=1),
    )
    for own in (can_switch & (classes == label) for label in np.unique(classes[can_switch])):
        parts = [
            (model.started[own, :periods], 8),
            *((units, 4) for units in model.on[own, :periods].T),
        ]
        for variables, factor in parts if own.sum() > 1 else ():
            columns = model.built.columns[variables].ravel()
            yield Sum(columns[columns != NONE], factor * float(sizes[own].max()))


def _tie_breakers(model: Model, bids: Bids) -> Iterator[Objective]:
    """Pro rata, as the least sum of accepted**2 / offered. Then nothing goes round in a loop."""
    spread, stores = model.built.spread, model.stores
    offers = (model.steps, bids.widths), (model.shed, bids.wanted), (model.reserve, model.offered)
    shares = spread(*((own, 1 / np.where(mw > 0, mw, np.inf)) for own, mw in offers))
    # What a store is awarded of its first step is the charge that it goes without.
    yield Objective(spread((model.steps[0, stores], -1.0 * (bids.minimum[stores] < 0))), shares)
    rest = spread(*((own, 1.0) for own in (model.transfer, model.first_level, model.surplus)))
    if rest.any():
        yield Objective(0 * rest, rest)


def _schedule(model: Model, bids: Bids, value: Floats, duals: Floats) -> Schedule:
    day, read, grid = bids.day, partial(model.built.read, value), model.network.grids[0]
    on, (start, end, reactance, shift) = read(model.on), grid.line_arrays()
    produced = bids.minimum * on + read(model.steps).sum(axis=0)
    energy = tidy(np.vstack([produced, bids.load - read(model.shed).sum(axis=0)]))
    angle = read(model.angle)
    flows = (angle[start] - angle[end] - shift[:, None]) / reactance[:, None]

    needs = tidy(duals[grid.nodes :])
    reserve_prices = (model.covers[..., None] * needs[:, None, None]).sum(axis=0)
    prices = tidy(np.concatenate([duals[None, : grid.nodes], reserve_prices]))
    load = np.zeros_like(angle)
    np.add.at(load, model.nodes[len(on) :], energy[len(on) :])
    load += load.sum(axis=0) <= 0  # without any, all nodes weigh alike
    surplus, levels = tidy(read(model.surplus)), np.zeros(len(on))
    levels[model.stores] = tidy(read(model.first_level))
    return Schedule(
        on,
        np.maximum(np.diff(on, prepend=bids.was_on), 0),
        energy,
        tidy(read(model.reserve)),
        np.zeros((2, len(energy), 0, day.hours)),
        np.zeros((0, day.hours)),
        surplus.sum(axis=0),
        tidy((prices * load).sum(axis=1) / load.sum(axis=0)),
        0.0,
        0.0,
        statuses_after(day, on, energy),
        tuple(levels.tolist()),
        OnGrid(
            prices,
            tidy(np.vstack([flows, read(model.transfer)])),
            surplus,
            needs,
            tidy(read(model.shortfall)),
        ),
    )
