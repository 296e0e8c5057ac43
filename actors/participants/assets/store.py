"""A store of energy: a battery, or a reservoir."""

import math
from collections.abc import Sequence
from operator import not_

from pydantic import Field

from actors.participants.assets.asset import Asset, Bounds, Capability, Dynamics
from actors.participants.assets.curve import Curve, Span
from actors.settings import Clocked, Cost, Power, value_at, values_of
from protocols.day_ahead import Stock


class StoreSettings(Clocked):
    capacity: float = Field(ge=0, le=1e9)
    """The greatest output, in MW."""
    energy: float = Field(gt=0, le=1e12)
    """The energy that the store holds when it is full, in MWh."""
    value: Cost
    """What stored energy is worth when the store is half full, per MWh. For a reservoir, this is
    the water value."""
    value_spread: float = Field(0.0, ge=0, le=1)
    """The share by which stored energy is worth more than `value` when the store is empty, and less
    when it is full."""
    charge_capacity: float | None = Field(None, ge=0, le=1e9)
    """The most that the store can charge, in MW. By default, its `capacity`."""
    efficiency: float = Field(0.9, gt=0, le=1)
    """The MWh stored for each MWh drawn."""
    fill: float = Field(0.5, ge=0, le=1)
    """How full the store is at the start, from 0 to 1."""
    inflow: Power = 0.0
    """The natural inflow, in MW. Inflow that does not fit into the store is spilled."""
    discharge_cost: float = Field(0.0, ge=0, exclude_if=not_)
    """The cost of each MWh of output in addition to the stored energy, for example for wear."""
    cyclic: bool = Field(False, exclude_if=not_)
    """If true, a `day-ahead-iso` chooses the store's starting level (`fill`), and ends every plan
    at that level again."""

    @property
    def links_hours(self) -> bool:
        return True


class Store(Asset):
    """Its cost is the worth of the energy that it gives up.

    That worth depends on the level alone, so a full cycle gains only its cash.
    """

    side = "sell"
    level: float
    _first_level: float | None = None  # known once it has run

    def __init__(self, settings: StoreSettings) -> None:
        self.settings, self.capacity = settings, settings.capacity
        self.level = settings.fill * settings.energy
        self.history: list[tuple[float, float, float, float]] = []  # inflow, output, spill, level
        self._draw = self.capacity if settings.charge_capacity is None else settings.charge_capacity
        self._hours = settings.run_clock.period_hours

    def outlook(self, period: int) -> Capability:
        """At the worth that its energy has now."""
        return Capability("sell", 0.0 - self._draw, self.capacity, self._curve(period, self.level))

    def leeway(
        self, able: Capability, periods: range, place: int, outputs: Bounds, reserve: float
    ) -> Capability:
        """No later period may find it too empty for what it has sold, or too full."""
        own, hours, now = self.settings, self._hours, outputs[place][0]
        fullest, emptiest = (
            self._levels(periods, path)[place:] for path in zip(*outputs, strict=True)
        )
        left = min(emptiest[0] - reserve, max(0.0, min(emptiest) - reserve))
        room = min(own.energy - fullest[0], max(0.0, own.energy - max(fullest)))
        low, high = (self._drain(now) + mwh / hours for mwh in (-room, left))
        least, most = (mw if mw > 0 else mw / own.efficiency for mw in (low, high))
        least = max(-self._draw, min(least, max(now, 0.0)))  # it can always idle, and spill
        most = min(self.capacity - reserve, max(most, min(now, 0.0)))
        level = min(max((fullest[0] + emptiest[0]) / 2, 0.0), own.energy)
        return Capability("sell", min(least, most), most, self._curve(periods[place], level))

    def capability(self, period: int, reserve: float) -> Capability:
        own, hours, stock = self.settings, self._hours, self._stock(period)
        middle, slope = self._worth(period)
        share, room = own.efficiency, max(0.0, own.energy - stock)
        excess = max(0.0, stock - own.energy)  # it would be spilled, so it is free
        value, free = middle + slope * (own.energy / 2 - stock + excess), excess / hours
        charging = Span(-math.inf, 0.0, share * value, share**2 * slope * hours)
        selling = Span(free, math.inf, value - slope * excess + own.discharge_cost, slope * hours)
        curve = Curve.of(
            [Span(0.0, free, own.discharge_cost, 0.0) if excess else charging, selling]
        )
        # Its stock backs its reserve for a whole hour, however short the period is.
        usable = max(0.0, stock - reserve * (1 - hours)) / hours
        least, most = 0.0 - min(self._draw, room / share / hours), min(self.capacity, usable)
        return Capability("sell", least, most, curve).holding(reserve)

    def run(self, period: int, amount: float, is_on: bool) -> None:
        own, hours, stock = self.settings, self._hours, self._stock(period)
        left = stock - hours * self._drain(amount)
        level = round(min(max(left, 0.0), own.energy), 9)
        spilled = round(max(0.0, left - own.energy) / hours, 9)
        self.history.append(((stock - self.level) / hours, amount, spilled, level))
        self._first_level = self.level if self._first_level is None else self._first_level
        self.level = level

    def dynamics(self, periods: range) -> Dynamics:
        own = self.settings
        inflows = tuple(value_at(own.inflow, period) for period in periods)
        level = None if own.cyclic and self._first_level is None else self.level
        terms = (
            own.energy,
            own.efficiency,
            inflows,
            own.cyclic * (self._first_level or 0.0),
            own.discharge_cost,
        )
        return Dynamics(stock=Stock(level, *terms))

    def firm_reserve(self, periods: range, response_minutes: float | None) -> float:
        """What is withheld stays stored, so it can always deliver its reserve for an hour."""
        return min(self.capacity, self.level)

    def _curve(self, period: int, level: float) -> Curve:
        middle, slope = self._worth(period)
        value = middle + slope * (self.settings.energy / 2 - level)
        return Curve(
            [self.settings.efficiency * value, value + self.settings.discharge_cost], [0.0]
        )

    def _drain(self, output: float) -> float:
        return output if output > 0 else self.settings.efficiency * output

    def _levels(self, periods: range, outputs: Sequence[float]) -> list[float]:
        """Where each period would take its level, if there were no limit in that period."""
        own, level, found = self.settings, self.level, []
        inflows, full, share = values_of(own.inflow), own.energy, own.efficiency
        for period, mw in zip(periods, outputs, strict=True):
            level += self._hours * (inflows[period % len(inflows)] - (mw if mw > 0 else share * mw))
            found.append(level)
            level = 0.0 if level < 0 else full if level > full else level
        return found

    def _worth(self, period: int) -> tuple[float, float]:
        """Of a MWh when it is half full, and how that falls with each MWh more."""
        own = self.settings
        value = value_at(own.value, period)
        return value, 2 * own.value_spread * value / own.energy

    def _stock(self, period: int) -> float:
        return self.level + self._hours * value_at(self.settings.inflow, period)
