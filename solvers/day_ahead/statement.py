"""The two-stage stochastic programme (Lakić, Artač and Gubina, equation 10).

What changes from day to day enters as the bounds of the variables under "The day's data", so
that one compiled model serves for as long as the offers stay the same.
"""

from typing import Any, NamedTuple

import pyomo.core as pyo

from solvers.day_ahead.data import Network, Scenario, Unit

UP, DOWN = 0, 1
UNCOVERED = 1e6  # per MW and hour: a penalty, since minimum times can leave no way to cover it
UNFILLED = 0.5  # of the value of lost load, per MWh: no load is shed to refill a store


class Shape(NamedTuple):
    """A group is `count` identical units, and only a group of one can fail or have a ramp limit."""

    hours: int
    groups: tuple[tuple[Unit, int], ...]
    demands: tuple[tuple[tuple[float, ...], ...], ...]  # the `prices` of each
    scenarios: tuple[Scenario, ...]  # whose outages name groups
    lost_load: float
    one_way: bool = False
    period_hours: float = 1.0  # the objective is in money an hour, so that duals are per MWh
    network: Network | None = None  # whose providers are the groups and the demands

    def unit(self, g: int, t: int) -> Unit:
        return self.groups[g][0].at(t)

    def prices(self, j: int, t: int) -> tuple[float, ...]:
        return self.demands[j][t % len(self.demands[j])]


def direction(scenario: Scenario) -> int:
    """The sign of a scenario's balance, so that its dual prices one more MW of trouble."""
    return -1 if scenario.outage is None and scenario.load_error < 0 else 1


def statement(shape: Shape) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.T, m.G = pyo.RangeSet(0, shape.hours - 1), pyo.Set(initialize=range(len(shape.groups)))
    m.J = pyo.Set(initialize=range(len(shape.demands)))
    m.P = pyo.Set(initialize=range(len(m.G) + len(m.J)))  # providers: groups, and then demands
    m.S, m.D = pyo.Set(initialize=range(len(shape.scenarios))), pyo.Set(initialize=(UP, DOWN))

    # The day's data.
    m.forecast, m.offered = pyo.Var(m.J, m.T), pyo.Var(m.J, m.T)
    m.to_cover = pyo.Var(m.T)  # the capacity that must be committed
    m.was_on, m.was_output = pyo.Var(m.G), pyo.Var(m.G)
    m.held_on, m.held_off = pyo.Var(m.G, m.T), pyo.Var(m.G, m.T)  # by yesterday's starts and stops
    m.L = pyo.Set(initialize=[g for g in m.G if shape.groups[g][0].by_period])
    m.leeway = pyo.Var(m.L, m.T)  # the MW by which changing limits force it beyond its ramp
    m.B = pyo.Set(initialize=[g for g in m.G if shape.groups[g][0].stock])
    m.was_level, m.inflow = pyo.Var(m.B), pyo.Var(m.B, m.T)
    m.K = pyo.Set(
        initialize=[(j, k) for j in m.J for k in range(3, len(shape.prices(j, 0)))], dimen=2
    )
    m.dearer = pyo.Var(m.K, m.T)  # the MW of a demand's step

    def output(_: Any, p: int, t: int) -> tuple[float, None]:
        return min(shape.unit(p, t).minimum, 0) if p in m.G else 0, None

    m.energy = pyo.Var(m.P, m.T, bounds=output)
    m.reserve = pyo.Var(m.D, m.P, m.T, bounds=(0, None))
    m.surplus = pyo.Var(m.T, bounds=(0, None))  # for a day whose minimums exceed its load
    m.rules = pyo.ConstraintList()
    cost = _commitment(m, shape) + _demand(m, shape) + _recourse(m, shape) + _stocks(m, shape)

    def balance(m: pyo.ConcreteModel, t: int) -> Any:
        consumed = sum(m.energy[len(m.G) + j, t] for j in m.J)
        return sum(m.energy[g, t] for g in m.G) - consumed - m.surplus[t] == 0

    if shape.network:
        cost += _network(m, shape, shape.network)
    else:
        m.balance = pyo.Constraint(m.T, rule=balance)
    m.cost = pyo.Objective(expr=cost + shape.lost_load * sum(m.surplus.values()))
    return m


def _network(m: pyo.ConcreteModel, shape: Shape, network: Network) -> Any:
    """A balance at each node, the DC flows, and the reserve that is required; and its shortfall."""
    grid, add, costs = network.grids[0], m.rules.add, []
    nodes, links = range(grid.nodes), range(len(grid.links))
    m.angle, m.transfer = pyo.Var(nodes, m.T), pyo.Var(links, m.T)
    m.spilled = pyo.Var(nodes, m.T, bounds=(0, None))
    m.shortfall = pyo.Var(range(len(network.requirements)), m.T, bounds=(0, None))
    for t, now in enumerate(network.grids):
        inflow, stiff = [-m.spilled[n, t] for n in nodes], [0.0] * len(nodes)
        for p, node in enumerate(network.nodes):
            inflow[node] += m.energy[p, t] if p in m.G else -m.energy[p, t]
            if p in m.G and (shape.unit(p, t).minimum > 0 or shape.unit(p, t).ramp):
                stiff[node] += shape.unit(p, t).limits_in(t)[1]
        flows = [
            (m.angle[k.start, t] - m.angle[k.end, t] - k.shift) / k.reactance for k in now.lines
        ]
        flows += [m.transfer[k, t] for k in links]
        for branch, flow, least, most in zip(now.branches, flows, *now.limits(), strict=True):
            inflow[branch.start] -= flow
            inflow[branch.end] += flow
            if branch.limit is not None:
                add((least, flow, most))
        for node in nodes:
            add(inflow[node] == 0)
            add(m.spilled[node, t] <= stiff[node])  # only what must be produced can be in surplus
        add(m.surplus[t] == sum(m.spilled[n, t] for n in nodes))
        for r, (d, amounts, where, price) in enumerate(network.requirements):
            held = sum(m.reserve[d, p, t] for p in m.P if network.nodes[p] in where)
            add(held + m.shortfall[r, t] >= amounts[t])
            costs.append(price * m.shortfall[r, t])
    return sum(costs)


def _commitment(m: pyo.ConcreteModel, shape: Shape) -> Any:
    """The units' first stage, and its cost."""

    def counts(_: Any, g: int, t: int) -> tuple[int, int]:
        unit, count = shape.groups[g]
        return 0, 0 if unit.is_out(t) else count

    steps = [(g, k, t) for g in m.G for t in m.T for k in range(len(shape.unit(g, t).steps))]
    m.on = pyo.Var(m.G, m.T, within=pyo.Integers, bounds=counts)
    m.start, m.stop = pyo.Var(m.G, m.T, bounds=(0, None)), pyo.Var(m.G, m.T, bounds=(0, None))
    m.step = pyo.Var(pyo.Set(initialize=sorted(steps), dimen=3), bounds=(0, None))
    add, costs = m.rules.add, []
    for g, (_, count) in enumerate(shape.groups):
        for t in m.T:
            unit, on, energy = shape.unit(g, t), m.on[g, t], m.energy[g, t]
            was_on = m.on[g, t - 1] if t else m.was_on[g]
            add(on - was_on == m.start[g, t] - m.stop[g, t])
            starts = sum(m.start[g, h] for h in range(max(0, t - unit.min_up + 1), t + 1))
            stops = sum(m.stop[g, h] for h in range(max(0, t - unit.min_down + 1), t + 1))
            add(starts + m.held_on[g, t] <= on)
            add(stops + m.held_off[g, t] <= count - on)

            above = sum(m.step[g, k, t] for k in range(len(unit.steps)))
            add(energy == unit.minimum * on + above)
            for k, (width, _) in enumerate(unit.steps):
                add(m.step[g, k, t] <= width * on)
            up, down = m.reserve[UP, g, t], m.reserve[DOWN, g, t]
            add(above + up <= unit.span * on)
            add(down <= above)
            if unit.reserve_capacity < unit.span:
                add(up <= unit.reserve_capacity * on)
                add(down <= unit.reserve_capacity * on)
            if unit.ramp is not None:  # it starts to, and stops from, its minimum or one ramp
                rise = energy - (m.energy[g, t - 1] if t else m.was_output[g])
                first, last = (max(shape.unit(g, h).minimum, unit.ramp) for h in (t, max(t - 1, 0)))
                leeway = m.leeway[g, t] if g in m.L else 0
                add(rise <= unit.ramp * (on - m.start[g, t]) + first * m.start[g, t] + leeway)
                add(-rise <= unit.ramp * (on - m.start[g, t]) + last * m.stop[g, t] + leeway)
            starting = unit.start_cost / shape.period_hours * m.start[g, t]
            costs.append(_running_cost(m, shape, g, t) + starting)
            costs.append(unit.reserve_price * (up + down))

    # No price comes from this rule, because it holds nothing but the commitment.
    m.uncovered = pyo.Var(m.T, bounds=(0, None))
    for t in m.T:
        running = sum(unit.limits_in(t)[1] * m.on[g, t] for g, (unit, _) in enumerate(shape.groups))
        add(running + m.uncovered[t] >= m.to_cover[t])
        costs.append(UNCOVERED * m.uncovered[t])
    return sum(costs)


def _demand(m: pyo.ConcreteModel, shape: Shape) -> Any:
    """Demand's first stage. Benefit counts as a cost where lost, so that a gap is of costs."""
    m.served = pyo.Var(m.K, m.T, bounds=(0, None))
    add, costs = m.rules.add, []
    for j in m.J:
        for t in m.T:
            benefit, reserve_price, _, *prices = shape.prices(j, t)
            energy, (up, down) = (
                m.energy[len(m.G) + j, t],
                (m.reserve[d, len(m.G) + j, t] for d in m.D),
            )
            add(energy <= m.forecast[j, t])
            add(up <= energy)
            add(up <= m.offered[j, t])
            add(down <= m.offered[j, t])
            costs.append(benefit * (m.forecast[j, t] - energy) + reserve_price * (up + down))
            for k, price in enumerate(prices, start=3):
                add(m.served[j, k, t] <= m.dearer[j, k, t])
                costs.append((price - benefit) * (m.dearer[j, k, t] - m.served[j, k, t]))
            if prices:
                add(sum(m.served[j, k + 3, t] for k in range(len(prices))) <= energy)
    return sum(costs)


def _stocks(m: pyo.ConcreteModel, shape: Shape) -> Any:
    """The stores' levels, which also back their reserve for an hour; and the worth of any spill."""
    m.level, m.spill = pyo.Var(m.B, m.T, bounds=(0, None)), pyo.Var(m.B, m.T, bounds=(0, None))
    m.unfilled = pyo.VarList(bounds=(0, None))
    m.charging = pyo.Var(m.B if shape.one_way else (), m.T, within=pyo.Binary)
    add, costs = m.rules.add, []
    for g, t in m.level:
        unit, level = shape.unit(g, t), m.level[g, t]
        assert unit.stock
        charge = -unit.minimum - m.step[g, 0, t] if unit.minimum else 0
        discharge, share = m.energy[g, t] + charge, unit.stock.efficiency
        before = m.level[g, t - 1] if t else m.was_level[g]
        gain = m.inflow[g, t] - m.spill[g, t] + share * charge - discharge
        add(level == before + shape.period_hours * gain)
        add(m.spill[g, t] <= m.inflow[g, t])
        add(m.reserve[UP, g, t] <= level)
        add(level + share * m.reserve[DOWN, g, t] <= unit.stock.energy)
        if shape.one_way and unit.minimum:
            add(charge <= -unit.minimum * m.charging[g, t])
            add(discharge <= (unit.minimum + unit.span) * (1 - m.charging[g, t]))
        if t == shape.hours - 1 and unit.stock.level is None:
            add(level == m.was_level[g])
        elif t == shape.hours - 1 and unit.stock.final_level:
            add(level + (unfilled := m.unfilled.add()) >= unit.stock.final_level)
            costs.append(UNFILLED * shape.lost_load / shape.period_hours * unfilled)
        costs.append(unit.spill_price * m.spill[g, t])
    return sum(costs)


def _recourse(m: pyo.ConcreteModel, shape: Shape) -> Any:
    """The second stage: deployment and curtailment in each scenario, and their expected cost."""

    def limits(d: int, p: int | None, s: int, t: int) -> tuple[float, float | None]:
        return 0, None if _can_move(shape, d, p, shape.scenarios[s], t) else 0

    m.deployed = pyo.Var(m.D, m.P, m.S, m.T, bounds=lambda _, d, p, s, t: limits(d, p, s, t))
    m.curtailed = pyo.Var(m.D, m.S, m.T, bounds=lambda _, d, s, t: limits(d, None, s, t))
    m.moved = pyo.VarList(bounds=(0, None))  # the part of a deployment on one step of an offer
    costs, moves = [], {}
    for s, scenario in enumerate(shape.scenarios):
        for t in m.T:
            for d in m.D:
                able = [p for p in m.P if _can_move(shape, d, p, scenario, t)]
                for p in able:
                    m.rules.add(m.deployed[d, p, s, t] <= m.reserve[d, p, t])
                    costs.append(scenario.probability * _deployment_cost(m, shape, d, p, s, t))
                costs.append(scenario.probability * shape.lost_load * m.curtailed[d, s, t])
                moves[d, s, t] = sum(m.deployed[d, p, s, t] for p in able) + m.curtailed[d, s, t]
            if (g := scenario.outage) is not None:  # a unit that has failed burns no fuel
                costs.append(-scenario.probability * _running_cost(m, shape, g, t))

    def security(m: pyo.ConcreteModel, s: int, t: int) -> Any:
        _, outage, error = shape.scenarios[s]
        lost = 0 if outage is None else m.energy[outage, t]
        unforeseen = error * sum(m.forecast[j, t] for j in m.J)
        excess = moves[UP, s, t] - moves[DOWN, s, t] - lost - unforeseen
        return direction(shape.scenarios[s]) * excess == 0

    m.security = pyo.Constraint(m.S, m.T, rule=security)
    return sum(costs)


def _can_move(shape: Shape, d: int, p: int | None, scenario: Scenario, t: int) -> bool:
    """Reserve is deployed only against a scenario's trouble. `p` is `None` for curtailment."""
    _, outage, error = scenario
    if p is not None and p == outage:
        return False
    if d == UP:
        return outage is not None or error > 0
    if outage is not None and p is not None and p < len(shape.groups):
        # Both ways are open, and a unit must not save fuel by going up and down at once.
        unit = shape.unit(p, t)
        if unit.deployment_price is not None:
            return error < 0 and all(price <= unit.deployment_price for _, price in unit.steps)
    return error < 0


def _running_cost(m: pyo.ConcreteModel, shape: Shape, g: int, t: int) -> Any:
    unit = shape.unit(g, t)
    above = sum(price * m.step[g, k, t] for k, (_, price) in enumerate(unit.steps))
    return unit.minimum_cost * m.on[g, t] + above


def _deployment_cost(m: pyo.ConcreteModel, shape: Shape, d: int, p: int, s: int, t: int) -> Any:
    """A unit moves along its steps, so going down saves what going up would cost."""
    deployed, sign = m.deployed[d, p, s, t], 1 if d == UP else -1
    if p >= len(shape.groups):
        return shape.prices(p - len(shape.groups), t)[2] * deployed
    unit = shape.unit(p, t)
    if d == UP and unit.deployment_price is not None:
        return unit.deployment_price * deployed
    if len(unit.steps) <= 1:
        return sum(sign * price * deployed for _, price in unit.steps)
    parts = [m.moved.add() for _ in unit.steps]
    m.rules.add(sum(parts) == deployed)
    for k, (width, _) in enumerate(unit.steps):
        scheduled = m.step[p, k, t]
        m.rules.add(parts[k] <= (width * m.on[p, t] - scheduled if d == UP else scheduled))
    return sign * sum(price * part for (_, price), part in zip(unit.steps, parts, strict=True))
