"""The statement of a day on a grid, written directly as arrays. Tests hold it to the Pyomo one.

Arrays run by unit, demand, node or line first, and by period last.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.builder import Builder
from solvers.day_ahead.data import Day, Demand, Network, Stock, Unit, each_period, steps_of
from solvers.day_ahead.groups import held
from solvers.day_ahead.model import last_output, leeway, load_to_cover
from solvers.day_ahead.statement import DOWN, UNCOVERED, UNFILLED, UP
from solvers.programme import Flags, Floats, Indices

INF = np.inf
_MARGIN = 0.03  # of a requirement, so that no start is saved by its last fraction of a MW


class Bids:
    """A day's offers and bids as arrays."""

    def __init__(self, day: Day) -> None:
        self.day, units, demands, periods = day, day.units, day.demands, day.hours

        def field(name: str, bids: Sequence[Unit | Demand] = units) -> Floats:
            return np.reshape([each_period(bid, name, periods) for bid in bids], (-1, periods))

        self.minimum, self.minimum_cost = field("minimum"), field("minimum_cost")
        self.start_cost = field("start_cost") / day.period_hours
        self.widths, self.prices = steps_of(units, periods)  # by step first
        self.span = self.widths.sum(axis=0)
        self.capacity = self.minimum + self.span
        self.must_run = np.array([unit.must_run for unit in units], bool)[:, None]
        self.was_on = np.array([status.on for status in day.statuses], float)[:, None]
        self.ramp = np.array([INF if unit.ramp is None else unit.ramp for unit in units])
        reach = self.capacity.max(axis=1) - self.minimum.min(axis=1).clip(max=0)
        self.is_slow = self.ramp < reach
        # After the round a unit may be partly on, once it has had the time for a full ramp.
        ramping = np.ceil(reach / self.ramp)[:, None] * self.is_slow[:, None]
        self.is_whole = np.arange(periods) < periods - day.look_ahead + ramping

        self.load = np.reshape([own.load for own in demands], (-1, periods))
        count = 1 + max((len(own.steps) for own in demands), default=0)
        self.wanted, self.benefits = np.zeros((2, count, *self.load.shape))
        for j, demand in enumerate(demands):
            named = np.delete(demand.prices, (1, 2), axis=1).T
            self.benefits[: len(named), j] = named
            for k, (_, amounts) in enumerate(demand.steps, start=1):
                self.wanted[k, j] = amounts
        self.wanted[0] = (self.load - self.wanted.sum(axis=0)).round(9).clip(min=0)

        offered = np.reshape([own.reserve for own in demands], self.load.shape)
        self.reserve = np.vstack([np.minimum(field("reserve_capacity"), self.span), offered])
        self.reserve_price = field("reserve_price", (*units, *demands))


class Model:
    """With `on`, the commitment is given where it is whole. Likewise `charging`."""

    def __init__(
        self, bids: Bids, on: Floats | None = None, charging: Floats | None = None
    ) -> None:
        assert bids.day.network
        self._bids, self._day, self._b = bids, bids.day, Builder()
        self.network: Network = bids.day.network
        self._units, self._periods = len(bids.day.units), bids.day.hours
        self.nodes = np.array(self.network.nodes, int)
        self._is_committed = on is not None
        self._commitment(on)
        self.shed = self._b.variables(0.0, bids.wanted, bids.benefits)
        self._reserves()
        self._ramps()
        self._stocks(charging)
        self._grid()
        self.built = self._b.build()

    def _above(self, rows: Indices, factor: ArrayLike = 1.0, part: Any = ...) -> None:
        """Add each unit's output above its minimum to its row."""
        for steps in self.steps:
            self._b.add(rows, steps[part], factor)

    def _output(self, rows: Indices, factor: float = 1.0, part: Any = ...) -> None:
        self._above(rows, factor, part)
        self._b.add(rows, self.on[part], factor * self._bids.minimum[part])

    def _commitment(self, given: Floats | None) -> None:
        b, bids, day = self._b, self._bids, self._day
        self._may_switch = is_open = ~bids.must_run & ~(bids.is_whole & (given is not None))
        least = np.where(is_open, 0.0, 1.0 if given is None else given)
        most = np.where(is_open, bids.capacity != 0, least)
        # Of a unit with no choice, the starts and stops are known too.
        self._most_on, change = most, np.diff(least, prepend=bids.was_on)
        starts, stops = (~is_open * np.maximum(sign * change, 0) for sign in (1, -1))
        self.on = b.variables(least, most, bids.minimum_cost)
        self.started = b.variables(starts, starts + is_open, bids.start_cost)
        self._stop = b.variables(stops, stops + is_open)
        self.steps = b.variables(0.0, bids.widths * most, bids.prices)
        covers = given is None and is_open.any()
        self.uncovered = b.variables(0.0, np.full(day.hours, INF if covers else 0), UNCOVERED)
        if not is_open.any():
            return

        before = np.pad(bids.was_on, ((0, 0), (0, day.hours - 1)))
        b.add(rows := b.rows(before, before, is_open), self.on)
        b.add(rows[:, 1:], self.on[:, :-1], -1)
        b.add(rows, self.started, -1)
        b.add(rows, self._stop)
        pairs = list(zip(day.units, day.statuses, strict=True))
        for is_up, switches in (True, self.started), (False, self._stop):
            bound = np.array([held(unit, [status], is_up, day.hours) for unit, status in pairs])
            times = np.array([[unit.min_up if is_up else unit.min_down] for unit in day.units])
            b.add(rows := b.rows(-INF, (not is_up) - bound, is_open), self.on, -1 if is_up else 1)
            for lag in range(min(times.max(), day.hours)):
                b.add(rows[:, lag:], switches[:, : day.hours - lag], lag < times)
        b.add(rows := b.rows(-INF, 0.0, is_open & (bids.widths > 0)), self.steps)
        b.add(rows, self.on, -bids.widths)
        b.add(rows := b.rows(load_to_cover(day)[0], INF, covers), self.on, bids.capacity)
        b.add(rows, self.uncovered)

    def _reserves(self) -> None:
        b, bids, units, needs = self._b, self._bids, self._units, self.network.requirements
        self.covers = np.zeros((len(needs), 2, self.network.grids[0].nodes), bool)
        for covered, need in zip(self.covers, needs, strict=True):
            covered[need.direction, list(need.nodes)] = True
        self.offered = self.covers[:, :, self.nodes, None].any(axis=0) * bids.reserve
        self.offered[:, :units] *= self._most_on
        self.reserve = b.variables(0.0, self.offered, bids.reserve_price)
        held, holds = self.reserve[:, :units], self.offered[:, :units] > 0

        self._above(rows := b.rows(-INF, 0.0, holds[UP]))
        b.add(rows, held[UP])
        b.add(rows, self.on, -bids.span)
        self._above(rows := b.rows(-INF, 0.0, holds[DOWN]), -1)
        b.add(rows, held[DOWN])
        is_capped = holds & self._may_switch & (bids.reserve[:units] < bids.span)
        b.add(rows := b.rows(-INF, 0.0, is_capped), held)
        b.add(rows, self.on, -bids.reserve[:units])
        b.add(rows := b.rows(-INF, bids.load, self.offered[UP, units:] > 0), self.shed)
        b.add(rows, self.reserve[UP, units:])

        amounts = np.reshape([need.amounts for need in needs], (-1, self._periods))
        amounts = amounts * (1 + _MARGIN * (self._day.cover_load and not self._is_committed))
        prices = np.array([need.shortfall_price for need in needs])[:, None]
        self.shortfall = b.variables(0.0, np.full(amounts.shape, INF), prices)
        b.add(rows := b.rows(amounts, INF), self.shortfall)
        for own, covered in zip(rows, self.covers, strict=True):
            b.add(own, self.reserve, covered[:, self.nodes, None])
        self.requirement = rows

    def _ramps(self) -> None:
        b, bids, day = self._b, self._bids, self._day
        if not len(slow := np.flatnonzero(bids.is_slow)):
            return
        pairs, ramp = [(day.units[k], day.statuses[k]) for k in slow], bids.ramp[slow, None]
        before = b.variables(*np.array([last_output(*pair) for pair in pairs]).T)
        extra = np.array([leeway(*p) if p[0].by_period else np.zeros(day.hours) for p in pairs])
        # It starts to, and stops from, its minimum or one ramp.
        first = np.maximum(bids.minimum[slow], ramp)
        last = np.hstack([first[:, :1], first[:, :-1]])
        for sign, switches, edge in (1, self.started, first), (-1, self._stop, last):
            self._output(rows := b.rows(-INF, extra), sign, slow)
            self._output(rows[:, 1:], -sign, np.s_[slow, :-1])
            b.add(rows[:, 0], before, -sign)
            b.add(rows, self.on[slow], -ramp)
            b.add(rows, self.started[slow], ramp)
            b.add(rows, switches[slow], -edge)

    def _stocks(self, given: Floats | None) -> None:
        b, bids, day = self._b, self._bids, self._day
        self.stores = own = np.flatnonzero([unit.stock is not None for unit in day.units])
        stocks = [Stock(*unit.stock) for unit in day.units if unit.stock]
        figures = [(s.energy, s.efficiency, s.final_level) for s in stocks]
        full, share, final = np.reshape(figures, (-1, 3, 1)).swapaxes(0, 1)
        inflow = np.reshape([stock.inflows for stock in stocks], (-1, day.hours))
        worth = [[day.units[k].at(t).spill_price for t in range(day.hours)] for k in own]
        self.first_level = b.variables(*np.reshape([s.first_levels for s in stocks], (-1, 2)).T)
        level = b.variables(0.0, full + 0 * inflow)
        self.spill = b.variables(0.0, inflow, np.reshape(worth, inflow.shape))

        # The first step of a store that can charge is the charge that it goes without.
        draw, hours = -bids.minimum[own], day.period_hours
        self.draws = draw
        undrawn, loss = self.steps[0, own], (1 - share) * (draw > 0)
        gain = hours * (inflow - loss * draw)
        b.add(rows := b.rows(gain, gain), level)
        b.add(rows, np.column_stack([self.first_level, level[:, :-1]]), -1)
        b.add(rows, self.spill, hours)
        b.add(rows, undrawn, -hours * loss)
        self._output(rows, hours, own)
        is_cyclic = np.array([stock.level is None for stock in stocks], bool)
        b.add(rows := b.rows(0.0, 0.0, is_cyclic), level[:, -1])
        b.add(rows, self.first_level, -1)
        self.unfilled = b.variables(0.0, final[:, 0], UNFILLED * day.lost_load / hours)
        b.add(rows := b.rows(final[:, 0], INF, final[:, 0] > 0), level[:, -1])
        b.add(rows, self.unfilled)
        b.add(rows := b.rows(-INF, 0.0, self.offered[UP, own] > 0), self.reserve[UP, own])
        b.add(rows, level, -1)
        b.add(rows := b.rows(-INF, full, self.offered[DOWN, own] > 0), level)
        b.add(rows, self.reserve[DOWN, own], share)

        chooses = day.one_way & (draw > 0)
        self.charging = b.variables(*((0.0, 1.0 * chooses) if given is None else (given, given)))
        b.add(rows := b.rows(draw, INF, chooses), undrawn)
        b.add(rows, self.charging, draw)
        self._above(rows := b.rows(-INF, bids.capacity[own], chooses), 1, own)
        b.add(rows, undrawn, -1)
        b.add(rows, self.charging, bids.capacity[own])

    def _grid(self) -> None:
        b, bids, day, grid = self._b, self._bids, self._day, self.network.grids[0]
        start, end, reactance, shift = grid.line_arrays()
        reactance, shift, lines = reactance[:, None], shift[:, None], len(grid.lines)
        least, most = np.array([own.limits() for own in self.network.grids]).transpose(1, 2, 0)
        self.references = [island[0] for island in grid.islands()]
        reach = np.full((grid.nodes, day.hours), INF)
        reach[self.references] = 0.0
        self.angle = b.variables(-reach, reach)
        self.transfer = b.variables(least[lines:], most[lines:])
        # Only what must be produced can be in surplus.
        self.most_surplus = np.zeros_like(reach)
        is_stiff = (bids.minimum > 0) | np.array([[bool(u.ramp)] for u in day.units], bool).reshape(
            -1, 1
        )
        np.add.at(self.most_surplus, self.nodes[: self._units], is_stiff * bids.capacity)
        self.surplus = b.variables(0.0, self.most_surplus, day.lost_load)
        if day.most_surplus and not self._is_committed:
            b.add(b.rows(-INF, day.most_surplus), self.surplus)

        taken = np.zeros_like(reach)
        np.add.at(taken, self.nodes[self._units :], bids.load)
        np.add.at(taken, start, -shift / reactance)
        np.add.at(taken, end, shift / reactance)
        self.balance = balance = b.rows(taken, taken)
        self._output(balance[self.nodes[: self._units]])
        b.add(balance[self.nodes[self._units :]], self.shed)
        b.add(balance, self.surplus, -1)
        ends = np.reshape([link[:2] for link in grid.links], (-1, 2)).T.astype(int)
        b.add(balance[ends[0]], self.transfer, -1)
        b.add(balance[ends[1]], self.transfer)
        offset, is_limited = shift / reactance, np.isfinite(most[:lines])
        self.limit = b.rows(least[:lines] + offset, most[:lines] + offset, is_limited)
        for rows, sign in (balance[start], -1), (balance[end], 1), (self.limit, 1):
            b.add(rows, self.angle[start], sign / reactance)
            b.add(rows, self.angle[end], -sign / reactance)

    @cached_property
    def start(self) -> Flags:
        """A basis: every angle in the place of its node's balance, and all other rows."""
        matrix = self.built.region.matrix
        rows = np.ones(matrix.height, bool)
        rows[np.delete(self.balance, self.references, axis=0)] = False
        return np.append(self.built.spread((self.angle, 1.0)) > 0, rows)
