"""The TSO, which balances the system and settles each trader's imbalance."""

from itertools import pairwise
from math import fsum, inf
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from numpy.random import Generator
from pydantic import Field, model_validator

from actors.agent import Context
from actors.operators.later_market import LaterMarket, LaterMarketSettings
from actors.settings import PriceSeries, SettingError, Settings, value_at
from protocols.auction import Trade
from protocols.intraday import (
    BALANCES,
    BALANCING,
    LEAST_MW,
    METERED_AT,
    MINUTE,
    SIGN,
    BalancingRow,
    CallForReadings,
    Readings,
)
from protocols.message import Message

if TYPE_CHECKING:
    from protocols.exchange import Handover

PRODUCT = "imbalance"
_LAST_MS = 10  # before the round's end, so that its statements still arrive


class Reserve(Settings):
    """A step of balancing energy."""

    quantity: float | None = Field(None, gt=0, le=1e9)
    """The size of the step, in MW. Leave it out for the last step, which has no limit."""
    price: PriceSeries
    """What the TSO pays for upward energy, or is paid for downward energy, per MWh."""


class BalancingSettings(LaterMarketSettings):
    up: tuple[Reserve, ...] = Field(min_length=1)
    """The steps of balancing energy that the TSO activates when the system has too little energy.
    Each step has a `quantity` and a `price`."""
    down: tuple[Reserve, ...] = Field(min_length=1)
    """The steps that the TSO activates when the system has too much energy."""
    pricing: Literal["single", "dual"] = "single"
    """How imbalances are priced. `single` uses the same price for all. With `dual`, an imbalance
    that helps the system gets the day-ahead price."""

    @model_validator(mode="after")
    def _is_a_merit_order(self) -> Self:
        if self.pricing == "dual" and not self.market:
            raise SettingError(
                "this is missing. `pricing: dual` uses day-ahead prices, so give the id of an "
                "`exchange`",
                "market",
            )
        for name, steps, sign in ("up", self.up, 1), ("down", self.down, -1):
            for k, step in enumerate(steps):
                if (step.quantity is None) != (k == len(steps) - 1):
                    fault = (
                        "every step except the last must have a `quantity`, and the last step "
                        "must not"
                    )
                    raise SettingError(fault, name, k, "quantity")
            for k, (one, other) in enumerate(pairwise(step.price for step in steps), start=1):
                if isinstance(one, float) and isinstance(other, float) and sign * (other - one) < 0:
                    way = "rising" if sign > 0 else "falling"
                    raise SettingError(
                        f"the steps are in the wrong order. List them by {way} price",
                        name,
                        k,
                        "price",
                    )
        return self


class BalancingTso(LaterMarket):
    """Activates balancing energy for the net imbalance, and settles each member's imbalance.

    Its payoff is what they pay, less the cost of that energy.
    """

    Settings = BalancingSettings
    settings: BalancingSettings
    conversation, product = BALANCING, PRODUCT
    bidders_by_side: ClassVar = dict.fromkeys(SIGN, "actors.markets.intraday.meter:Meter")

    def __init__(self, settings: BalancingSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._readings: dict[str, tuple[float, ...]] | None = None  # while it waits for them
        self._payoff = 0.0

    def open(self, ctx: Context, handover: "Handover | None") -> None:
        end, self._handover = (ctx.round + 1) * ctx.hours * 60 * MINUTE, handover
        ctx.set_timer(end - round((1 - METERED_AT) * ctx.period_hours * 60 * MINUTE), "read")
        ctx.set_timer(end - _LAST_MS, "settle")

    def act(self, ctx: Context, timer: str) -> None:
        if timer == "read":
            self._readings = {}
            ctx.publish(CallForReadings(round=ctx.round))
        elif self._readings is not None:  # only in a live run can a reading be missing
            for name in sorted(self.settings.nodes.keys() - self._readings.keys()):
                ctx.log("warning", "no reading came, so its imbalance_price applies", trader=name)
            self._settle_round(ctx, self._readings)

    def hear(self, ctx: Context, sender: str, message: Message) -> None:
        assert isinstance(message, Readings)
        if self._readings is None or message.round != ctx.round:
            ctx.count_late()
            return
        self._readings[sender] = message.shortfalls
        if len(self._readings) == len(self.settings.nodes):
            self._settle_round(ctx, self._readings)

    def close_round(self, ctx: Context) -> None:
        self.record_payoff(ctx, self._payoff + 0.0)
        self._payoff = 0.0

    def _settle_round(self, ctx: Context, readings: dict[str, tuple[float, ...]]) -> None:
        self._readings = None
        for period in range(ctx.periods):
            own = {name: readings[name][period] for name in sorted(readings)}
            self._settle_period(ctx, period, {name: mw for name, mw in own.items() if mw})

    def _settle_period(self, ctx: Context, period: int, shortfalls: dict[str, float]) -> None:
        hours, net = ctx.period_hours, fsum(shortfalls.values())
        net = round(net, 9) if abs(net) > LEAST_MW else 0.0
        price, cost = self._call(ctx, period, net)
        self._payoff -= hours * cost
        for name, mw in shortfalls.items():
            paid = price
            if self._handover and self.settings.pricing == "dual" and mw * net <= 0:
                paid = self._handover.at(self.zone_of(name))[period]
            trade = Trade(PRODUCT, abs(mw), paid, hours * abs(mw) * paid)
            none = Trade(PRODUCT, 0.0, paid, 0.0)
            self.settle(ctx, name, period, *((none, trade) if mw > 0 else (trade, none)))
            self._payoff += hours * mw * paid
        gross = hours * fsum(map(abs, shortfalls.values()))
        self.record_price(ctx, period, PRODUCT, price, gross / hours)
        ctx.record(
            BALANCES, [BalancingRow(period, net, hours * abs(net), gross, price, hours * cost)]
        )

    def _call(self, ctx: Context, period: int, net: float) -> tuple[float, float]:
        """The price of the last MW of balancing energy, and the hourly cost of all of them.

        If none is called, the price lies midway between the first steps each way.
        """
        now, own = ctx.round * ctx.periods + period, self.settings
        up, down = (
            sorted(((value_at(s.price, now), s.quantity or inf) for s in steps), reverse=falls)
            for steps, falls in ((own.up, False), (own.down, True))
        )
        price, cost, left = (up[0][0] + down[0][0]) / 2, 0.0, abs(net)
        for asked, quantity in up if net > 0 else down:
            if left > LEAST_MW:
                price, cost, left = asked, cost + asked * min(left, quantity), left - quantity
        return price, cost if net >= 0 else -cost
