"""A store of energy: a battery, or a reservoir."""

import math
from typing import Annotated

from pydantic import Field

from actors.participants.assets.asset import Asset, Capability, Dynamics
from actors.participants.assets.curve import Curve, Span
from actors.settings import Series, Settings, series, value_at


class StoreSettings(Settings):
    capacity: float = Field(ge=0, le=1e9)
    """The greatest output, in MW."""
    energy: float = Field(gt=0, le=1e12)
    """What it holds when full, in MWh."""
    value: float = Field(ge=0)
    """What stored energy is worth when it is half full, per MWh: a reservoir's water value."""
    value_spread: float = Field(0.0, ge=0, le=1)
    """The share by which that worth is higher when it is empty, and lower when it is full."""
    charge_capacity: float | None = Field(None, ge=0, le=1e9)
    """The most that it draws, in MW. By default, its capacity."""
    efficiency: float = Field(0.9, gt=0, le=1)
    """The MWh stored for each MWh drawn."""
    fill: float = Field(0.5, ge=0, le=1)
    """How full it is at the start, from 0 to 1."""
    inflow: Annotated[Series, series(ge=0, le=1e9)] = 0.0
    """What flows in by itself, in MW. What does not fit is spilled."""

    @property
    def links_hours(self) -> bool:
        return True


class Store(Asset):
    """Its cost is the worth of the energy that it gives up.

    That worth depends on the level alone, so a full cycle gains only its cash.
    """

    side = "sell"
    level: float

    def __init__(self, settings: StoreSettings) -> None:
        self.settings, self.capacity = settings, settings.capacity
        self.level = settings.fill * settings.energy
        self.history: list[tuple[float, float, float, float]] = []  # inflow, output, spill, level
        self._draw = self.capacity if settings.charge_capacity is None else settings.charge_capacity
        self._slope = 2 * settings.value_spread * settings.value / settings.energy

    def outlook(self, hour: int) -> Capability:
        """At the worth that its energy has now."""
        value = self.settings.value + self._slope * (self.settings.energy / 2 - self.level)
        curve = Curve([self.settings.efficiency * value, value], [0.0])
        return Capability("sell", 0.0 - self._draw, self.capacity, curve)

    def capability(self, hour: int, reserve: float) -> Capability:
        own, slope, stock = self.settings, self._slope, self._stock(hour)
        share, room = own.efficiency, max(0.0, own.energy - stock)
        excess = max(0.0, stock - own.energy)  # it would be spilled, so it is free
        value = own.value + slope * (own.energy / 2 - stock + excess)
        charging = Span(-math.inf, 0.0, share * value, share**2 * slope)
        selling = Span(excess, math.inf, value - slope * excess, slope)
        curve = Curve.of([Span(0.0, excess, 0.0, 0.0) if excess else charging, selling])
        least, most = 0.0 - min(self._draw, room / share), min(self.capacity, stock)
        return Capability("sell", least, most, curve).holding(reserve)

    def run(self, hour: int, amount: float, must_run: bool) -> None:
        own, stock = self.settings, self._stock(hour)
        left = stock - (amount if amount > 0 else own.efficiency * amount)
        level = round(min(max(left, 0.0), own.energy), 9)
        spilled = round(max(0.0, left - own.energy), 9)
        self.history.append((stock - self.level, amount, spilled, level))
        self.level = level

    def dynamics(self, hours: range) -> Dynamics:
        own = self.settings
        inflows = tuple(value_at(own.inflow, hour) for hour in hours)
        return Dynamics(stock=(self.level, own.energy, own.efficiency, inflows))

    def firm_reserve(self, hours: range, response_minutes: float | None) -> float:
        """What is withheld stays stored, so it can always deliver its reserve for an hour."""
        return min(self.capacity, self.level)

    def _stock(self, hour: int) -> float:
        return self.level + value_at(self.settings.inflow, hour)
