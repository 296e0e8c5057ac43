"""A day-ahead schedule as prices, trades and rows. Money is expected over the scenarios."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property, partial
from itertools import repeat

import numpy as np

from actors.agent import Context
from actors.operators.books import check_equal, check_within
from actors.operators.day_ahead_grid import rents
from protocols.auction import SYSTEM, Trade
from protocols.day_ahead import (
    CLEARINGS,
    COMMITMENT,
    DEPLOYMENT,
    PRODUCTS,
    RUNNING,
    START,
    Case,
    ClearingRow,
    CommitmentRow,
    DayAheadPrices,
)
from protocols.records import PAYOFFS, PRICES, PayoffRow, PriceRow
from solvers.day_ahead.data import Day, Schedule, each_period
from solvers.day_ahead.payments import payments, providers_prices
from solvers.programme import Floats

_SLACK = 1e-5  # MW


class Accounts:
    """Providers are the day's units and then its demands."""

    def __init__(self, day: Day, schedule: Schedule) -> None:
        self.day, self.schedule, self._paid = day, schedule, payments(day, schedule)
        self._units = len(day.units)
        self._consumed = schedule.energy[self._units :].sum(axis=0)
        # What is paid for output that no load takes falls on demand too.
        grid = schedule.on_grid
        wasted = (
            (grid.prices[0] * grid.surplus).sum(0)
            if grid
            else schedule.prices[0] * schedule.surplus
        )
        self._costs = {
            "make_whole": self._paid.make_whole.sum(0) + wasted,
            "reserve_payments": self._paid.reserve.sum((0, 1)),
            "lost_load": self._paid.lost_load,
        }
        per_mwh = np.divide(1, self._consumed, out=np.zeros(day.hours), where=self._consumed > 0)
        self.charges = {name: cost * per_mwh for name, cost in self._costs.items()}
        payable = self._costs["make_whole"] + self._costs["reserve_payments"]
        # With nobody to charge, the ISO pays.
        self._unfunded = day.period_hours * payable * (self._consumed <= 0)

    @property
    def profits(self) -> list[float]:
        """Of each unit over the day, at its offered costs."""
        profits: list[float] = (self.day.period_hours * self._paid.profit.sum(axis=1)).tolist()
        return profits

    def reference(self) -> dict[str, tuple[float, ...]]:
        """The figures "before", if this is the market in which demand offers no reserve."""
        price, served = self.schedule.prices[0], self.schedule.energy[self._units :]
        benefits = np.reshape(
            [each_period(d, "benefit", len(price)) for d in self.day.demands], served.shape
        )
        marginal = np.abs(benefits - price) < 1e-6
        bid = (np.reshape([d.load for d in self.day.demands], served.shape) * marginal).sum(0)
        figures = {
            "energy_before": price,
            "make_whole_before": self.charges["make_whole"],
            "served_before": np.divide((served * marginal).sum(0), bid, out=bid * 0, where=bid > 0),
        }
        return {name: tuple(hours.tolist()) for name, hours in figures.items()}

    def prices(
        self, round: int, reference: Mapping[str, Sequence[float]], nodes: Sequence[str]
    ) -> DayAheadPrices:
        (energy, up, down), grid = self.schedule.prices.tolist(), self.schedule.on_grid
        return DayAheadPrices(
            round=round,
            period=0,
            energy=energy,
            reserve_up=up,
            reserve_down=down,
            nodes=nodes,
            nodal=grid.prices.swapaxes(0, 1).tolist() if grid else (),
            **reference,
            **{name: charge.tolist() for name, charge in self.charges.items()},
        )

    @cached_property
    def trades(self) -> list[list[tuple[Trade, ...]]]:
        """By hour and provider. Reserve's price is what it earns on average."""
        schedule, paid, hours = self.schedule, self._paid, self.day.period_hours
        price, *posted = providers_prices(self.day, schedule)
        held, nothing = schedule.reserve, np.zeros_like(schedule.on)
        earned = np.divide(paid.reserve, held, out=np.array(posted), where=held != 0)
        traded = [
            _each("energy", schedule.energy, price, hours * price * schedule.energy + 0.0),
            *map(_each, PRODUCTS[1:], held, earned, hours * paid.reserve),
        ]
        of_units = [
            _each(RUNNING, schedule.on, nothing, hours * paid.make_whole),
            _each(START, schedule.started, nothing, nothing),
            _each(DEPLOYMENT, paid.deployed[:, : self._units].sum(axis=0), nothing, nothing),
        ]
        found = []
        for hour in range(self.day.hours):
            products = [own[hour] for own in traded]
            found.append([*zip(*products, *(own[hour] for own in of_units), strict=False)])
            found[-1] += zip(*(own[self._units :] for own in products), strict=True)
        return found

    def cases(self, provider: int) -> list[dict[int, Case]]:
        """By hour and scenario, wherever it leaves its schedule."""
        found: list[dict[int, Case]] = [{} for _ in range(self.day.hours)]
        ups, downs = self.schedule.deployed[:, provider].tolist()
        for s, (probability, outage, _) in enumerate(self.day.scenarios):
            for hour, (up, down) in enumerate(zip(ups[s], downs[s], strict=True)):
                fails = outage == provider and bool(self.schedule.on[provider, hour])
                if up or down or fails:
                    found[hour][s] = Case(probability, up, down, fails)
        return found

    def check(self, names: Sequence[str]) -> None:
        """Energy balances in every scenario, limits hold, and demand pays what units are paid."""
        day, schedule = self.day, self.schedule
        for hour, rent in enumerate(rents(day, schedule).tolist()):
            energy, (up, down) = (
                schedule.energy[:, hour].tolist(),
                schedule.reserve[..., hour].tolist(),
            )
            sold, bought = energy[: self._units], energy[self._units :]
            check_equal("MW sold and bought", sold, [*bought, schedule.surplus[hour]])
            for k, (unit, on) in enumerate(
                zip(day.units, schedule.on[:, hour].tolist(), strict=True)
            ):
                least, most = unit.limits_in(hour)
                check_within(names[k], on * least + down[k], energy[k], on * most - up[k])
            for k, demand in enumerate(day.demands, start=self._units):
                check_within(names[k], up[k], energy[k], demand.load[hour])
                check_within(names[k], 0, max(up[k], down[k]), demand.reserve[hour])
            load = sum(demand.load[hour] for demand in day.demands)
            for s, (_, outage, error) in enumerate(day.scenarios):
                more, less = schedule.deployed[:, :, s, hour].tolist()
                missing = [error * load, 0.0 if outage is None else energy[outage], *less]
                check_equal(
                    "MW deployed and missing", [*more, schedule.curtailed[s, hour]], missing
                )
            trades = self.trades[hour]
            charge = self.charges["make_whole"][hour] + self.charges["reserve_payments"][hour]
            charge *= day.period_hours
            paid_in = [own[0].payment + charge * own[0].quantity for own in trades[self._units :]]
            paid_out = [t.payment for k, own in enumerate(trades) for t in own[k >= self._units :]]
            check_equal(
                "payments in and out",
                [*paid_in, self._unfunded[hour]],
                [*paid_out, day.period_hours * rent],
                unit=day.lost_load,
            )

    def record(self, ctx: Context, units: Sequence[str]) -> None:
        schedule, hours = self.schedule, range(self.day.hours)
        bought = self._consumed - schedule.energy[: self._units].clip(max=0).sum(axis=0)
        volumes = [bought.tolist(), *schedule.reserve.sum(axis=1).round(7).tolist()]
        for product, price, volume in zip(PRODUCTS, schedule.prices.tolist(), volumes, strict=True):
            if not schedule.on_grid:
                ctx.record(
                    PRICES, [PriceRow(t, product, SYSTEM, price[t], volume[t]) for t in hours]
                )
        length = self.day.period_hours
        columns = (
            schedule.on.astype(int),
            schedule.started.astype(int),
            length * self._paid.make_whole,
        )
        for name, *own in zip(units, *(column.tolist() for column in columns), strict=True):
            ctx.record(COMMITMENT, map(CommitmentRow, hours, repeat(name), *own))
        totals = {name: length * float(cost.sum()) for name, cost in self._costs.items()}
        totals["profit"] = length * float(self._paid.profit.sum())
        ctx.record(CLEARINGS, [ClearingRow(schedule.cost, schedule.gap, **totals)])
        if self._unfunded.any():
            ctx.record(PAYOFFS, [PayoffRow(-float(self._unfunded.sum()))])
        unserved = sum(sum(demand.load) for demand in self.day.demands) - self._consumed.sum()
        if unserved > self.day.hours * _SLACK:
            ctx.log("warning", "load unserved", MWh=round(length * float(unserved), 6))
        if (surplus := float(schedule.surplus.sum())) > self.day.hours * _SLACK:
            ctx.log(
                "warning", "surplus", MWh=round(length * surplus, 6), held=self._too_high(units)
            )

    def _too_high(self, units: Sequence[str]) -> str:
        """The units that run where the first surplus is, and why each can go no lower."""
        day, schedule, reasons = self.day, self.schedule, []
        t = int((schedule.surplus > _SLACK).argmax())
        for k, (name, unit) in enumerate(zip(units, day.units, strict=True)):
            mw, least = schedule.energy[k, t], unit.limits_in(t)[0]
            grid, network = schedule.on_grid, day.network
            if mw > _SLACK and not (grid and network and grid.surplus[network.nodes[k], t] <= 0):
                why = (
                    "ramp"
                    if mw > least + _SLACK
                    else "minimum"
                    if unit.must_run
                    else "minimum or minimum time"
                )
                reasons.append((-mw, f"'{name}' at {mw:g} MW by its {why}"))
        return f"in period {t}, " + ", ".join(words for _, words in sorted(reasons)[:3])


def _each(product: str, *columns: Floats) -> list[list[Trade]]:
    """A trade for each hour and provider, from the MW, prices and payments. Most are alike."""
    trade = cache(partial(Trade, product))
    hours = zip(*(column.T.tolist() for column in columns), strict=True)
    return [list(map(trade, *hour)) for hour in hours]
