"""A day-ahead schedule as prices, trades and rows. Money is expected over the scenarios."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from actors.agent import Context
from actors.operators.books import check_equal, check_within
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
from solvers.day_ahead.payments import payments

_SLACK = 1e-5  # MW


class Accounts:
    """Providers are the day's units and then its demands."""

    def __init__(self, day: Day, schedule: Schedule) -> None:
        self.day, self.schedule, self._paid = day, schedule, payments(day, schedule)
        self._units = len(day.units)
        self._consumed = schedule.energy[self._units :].sum(axis=0)
        # What is paid for output that no load takes falls on demand too.
        self._costs = {
            "make_whole": self._paid.make_whole.sum(0) + schedule.prices[0] * schedule.surplus,
            "reserve_payments": self._paid.reserve.sum((0, 1)),
            "lost_load": self._paid.lost_load,
        }
        per_mwh = np.divide(1, self._consumed, out=np.zeros(day.hours), where=self._consumed > 0)
        self.charges = {name: cost * per_mwh for name, cost in self._costs.items()}
        payable = self._costs["make_whole"] + self._costs["reserve_payments"]
        # With nobody to charge, the ISO pays.
        self._unfunded = day.period_hours * payable * (self._consumed <= 0)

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

    def prices(self, round: int, reference: Mapping[str, Sequence[float]]) -> DayAheadPrices:
        energy, up, down = self.schedule.prices.tolist()
        return DayAheadPrices(
            round=round,
            period=0,
            energy=energy,
            reserve_up=up,
            reserve_down=down,
            **reference,
            **{name: charge.tolist() for name, charge in self.charges.items()},
        )

    @cached_property
    def trades(self) -> list[list[tuple[Trade, ...]]]:
        """By hour and provider. Reserve's price is what it earns on average."""
        return [self._trades_in(hour) for hour in range(self.day.hours)]

    def _trades_in(self, hour: int) -> list[tuple[Trade, ...]]:
        schedule, paid, found = self.schedule, self._paid, []
        price, *posted = schedule.prices[:, hour].tolist()
        hours = self.day.period_hours
        for number, energy in enumerate(schedule.energy[:, hour].tolist()):
            trades = [Trade("energy", energy, price, hours * price * energy + 0.0)]
            for way, product in enumerate(PRODUCTS[1:]):
                held, income = (
                    float(a[way, number, hour]) for a in (schedule.reserve, paid.reserve)
                )
                trades.append(
                    Trade(product, held, income / held if held else posted[way], hours * income)
                )
            if number < self._units:
                trades += [
                    Trade(
                        RUNNING, schedule.on[number, hour], 0, hours * paid.make_whole[number, hour]
                    ),
                    Trade(START, schedule.started[number, hour], 0, 0),
                    Trade(DEPLOYMENT, paid.deployed[:, number, hour].sum(), 0, 0),
                ]
            found.append(tuple(trades))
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
        for hour in range(day.hours):
            energy, (up, down) = schedule.energy[:, hour], schedule.reserve[..., hour]
            sold, bought = energy[: self._units].tolist(), energy[self._units :].tolist()
            check_equal("MW sold and bought", sold, [*bought, schedule.surplus[hour]])
            for k, (unit, on) in enumerate(zip(day.units, schedule.on[:, hour], strict=True)):
                least, most = (on * mw for mw in unit.limits_in(hour))
                check_within(names[k], least + down[k], energy[k], most - up[k])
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
                paid_out,
                unit=day.lost_load,
            )

    def record(self, ctx: Context, units: Sequence[str]) -> None:
        schedule, hours = self.schedule, range(self.day.hours)
        bought = self._consumed - schedule.energy[: self._units].clip(max=0).sum(axis=0)
        volumes = [bought.tolist(), *schedule.reserve.sum(axis=1).round(7).tolist()]
        for product, price, volume in zip(PRODUCTS, schedule.prices.tolist(), volumes, strict=True):
            ctx.record(PRICES, [PriceRow(t, product, SYSTEM, price[t], volume[t]) for t in hours])
        length = self.day.period_hours
        columns = (
            schedule.on.astype(int),
            schedule.started.astype(int),
            length * self._paid.make_whole,
        )
        for name, *own in zip(units, *(column.tolist() for column in columns), strict=True):
            ctx.record(COMMITMENT, [CommitmentRow(t, name, *(c[t] for c in own)) for t in hours])
        totals = {name: length * float(cost.sum()) for name, cost in self._costs.items()}
        totals["profit"] = length * float(self._paid.profit.sum())
        ctx.record(CLEARINGS, [ClearingRow(schedule.cost, schedule.gap, **totals)])
        if self._unfunded.any():
            ctx.record(PAYOFFS, [PayoffRow(-float(self._unfunded.sum()))])
        unserved = sum(sum(demand.load) for demand in self.day.demands) - self._consumed.sum()
        for event, amount in ("load unserved", unserved), ("surplus", schedule.surplus.sum()):
            if amount > self.day.hours * _SLACK:
                ctx.log("warning", event, MWh=round(length * float(amount), 6))
