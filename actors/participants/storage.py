"""A store of energy: a battery, or a reservoir."""

import math
from collections.abc import Sequence
from typing import Annotated

from numpy.random import Generator
from pydantic import Field

from actors.agent import Context
from actors.participants.curve import Curve, Span
from actors.participants.seller import Seller, SellerSettings
from actors.settings import Series, series, value_at
from protocols.auction import Trade
from protocols.records import STORES, StoreRow


class StorageSettings(SellerSettings):
    links_hours = True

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


class Storage(Seller):
    """Sells above the worth of its stored energy, and buys below it.

    Its payoff is its revenue, less its purchases and the worth of the energy that it gave up.
    """

    Settings = StorageSettings
    settings: StorageSettings

    def __init__(self, settings: StorageSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self.capacity, self._level = settings.capacity, settings.fill * settings.energy
        self._hour = 0  # of the run; `_level` is that of its start
        self._hours = 1  # of a round
        self._moved: dict[int, float] = {}
        self._curves: dict[int, Curve] = {}
        self._rows: list[StoreRow] = []
        self._open_hour()

    def start(self, ctx: Context) -> None:
        super().start(ctx)
        self._hours = ctx.hours

    def limits(self, hour: int) -> tuple[float, float]:
        self._reach(hour)
        settings, stock = self.settings, self._stock()
        most = settings.capacity if settings.charge_capacity is None else settings.charge_capacity
        room = max(0.0, settings.energy - stock) / settings.efficiency
        return 0.0 - min(most, room), min(settings.capacity, stock)

    def firm_room(self, hours: range) -> float:
        """What is withheld stays stored, so it can always deliver its reserve for an hour."""
        return min(self.capacity, self._level)

    def curve_in(self, period: int) -> Curve:
        return self._curves.get(period, self.curve)

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        self._reach(ctx.round * ctx.hours + period)
        return trades[0].payment - self.curve_in(period).area(trades[0].quantity)

    def move(self, period: int, amount: float) -> None:
        self._moved[period] = amount

    def close_books(self, ctx: Context) -> None:
        self._reach((ctx.round + 1) * ctx.hours)
        ctx.record(STORES, self._rows)
        self._rows = []
        super().close_books(ctx)

    def _stock(self) -> float:
        return self._level + value_at(self.settings.inflow, self._hour)

    def _reach(self, hour: int) -> None:
        """Carry the charge through every hour before that one, whether it traded or not."""
        while self._hour < hour:
            period, stock = self._hour % self._hours, self._stock()
            output = self.schedule.get(period, 0.0) + self._moved.pop(period, 0.0)
            left = stock - (output if output > 0 else self.settings.efficiency * output)
            level = round(min(max(left, 0.0), self.settings.energy), 9)
            spilled = round(max(0.0, left - self.settings.energy), 9)
            self._rows.append(StoreRow(period, stock - self._level, output, spilled, level))
            self._level, self._hour = level, self._hour + 1
            self._open_hour()

    def _open_hour(self) -> None:
        """The worth of a MWh depends on the level alone, so a full cycle gains only its cash."""
        settings, share = self.settings, self.settings.efficiency
        slope = 2 * settings.value_spread * settings.value / settings.energy
        excess = max(0.0, self._stock() - settings.energy)  # it would be spilled, so it is free
        value = settings.value + slope * (settings.energy / 2 - self._stock() + excess)
        spans = (
            [Span(0.0, excess, 0.0, 0.0)]
            if excess
            else [Span(-math.inf, 0.0, share * value, share**2 * slope)]
        )
        self.curve = Curve.of([*spans, Span(excess, math.inf, value - slope * excess, slope)])
        self._curves[self._hour % self._hours] = self.curve
