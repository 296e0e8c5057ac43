"""A household with critical and controllable load."""

import math
from collections.abc import Sequence
from typing import Annotated

from numpy.random import Generator
from pydantic import Field

from actors.agent import Context, random_stream
from actors.kinds import CUSTOMER_STRATEGIES
from actors.participants.choice import StrategyChoice, strategies
from actors.participants.customer_strategies import CustomerMenu, Unresponsive, Urgency
from actors.participants.household import synthetic_day
from actors.participants.participant import BalancedSettings, Participant
from actors.settings import Series, SettingError, series, value_at
from protocols.auction import Statement, Trade
from protocols.energy import CallForBids
from protocols.local import CallForNeeds, CustomerBid, Needs
from protocols.message import DAY_HOURS
from protocols.records import CUSTOMERS, CustomerRow

_SLACK = 1e-10  # MWh: what rounding leaves of a need that has been met
_UNMETERED = 1e-9  # MW


class CustomerSettings(BalancedSettings):
    strategy: Annotated[StrategyChoice, strategies(CUSTOMER_STRATEGIES, CustomerMenu)] = Field(
        "three-block", validate_default=True
    )
    """How it bids for its controllable load."""
    load: Annotated[Series, series(ge=0, le=1e9)] | None = None
    """Its usual load, in MW. By default a synthetic household's, the same every day."""
    seed: int | None = Field(None, ge=0)
    """Draw the synthetic load from this seed and its id, whatever the run's seed."""
    households: int = Field(1, ge=1, le=10**8, exclude_if=lambda count: count == 1)
    """How many alike it stands for: a factor on the synthetic load."""
    controllable_share: float = Field(0.4, ge=0, le=1)
    """The share of each hour's load that it could move to any hour of the same day."""
    max_power: float | None = Field(None, ge=0, le=1e9)
    """The most that it can draw, in MW, where that exceeds its usual load. By default, its peak."""
    penalty: float = Field(200.0, ge=0)
    """What it loses on energy that it needed and did not get, per MWh."""

    def check_round(self, hours: int) -> None:
        if hours != DAY_HOURS:
            raise SettingError("a customer's need is daily: set `round_length: day`", "kind")
        if self.households > 1 and self.load is not None:
            raise SettingError(
                "it scales only a synthetic load. Use the column's `scale`", "households"
            )


class Customer(Participant):
    """Buys its critical load at any price, and its controllable energy in hours that suit it.

    Its payoff is equation 15: minus its bill, and minus a penalty on what it did not get.
    """

    Settings = CustomerSettings
    settings: CustomerSettings
    role = "customer"

    def __init__(self, settings: CustomerSettings, rng: Generator) -> None:
        self._usual: list[float] = []
        if settings.load is None:  # drawn first, so that no strategy can change it
            own = rng if settings.seed is None else random_stream(settings.seed, settings.id)
            self._usual = synthetic_day(own, settings.households)
        super().__init__(settings, rng)
        self._share = 0.0 if type(self.strategy) is Unresponsive else settings.controllable_share
        self._penalty = settings.penalty
        self._bought = self._paid = self._remaining = 0.0
        self._begin(0)

    def bid(self, ctx: Context, call: CallForBids | CallForNeeds) -> CustomerBid | Needs:
        if type(call) is not CallForBids:
            return self.needs(call.round)
        usual = self._usual[period := call.period]
        critical, limit = (1 - self._share) * usual, usual if usual > self._limit else self._limit
        blocks = ()
        if self._share:
            blocks = self.ask(Urgency(call, critical, limit, self._remaining))
        bid = CustomerBid(
            round=call.round, period=period, critical=critical, baseline=usual, blocks=blocks
        )
        if blocks:  # the market cannot know the customer's limits, so they are checked here
            most, asked = min(limit - critical, self._remaining), sum(q for q, _ in bid.blocks)
            if most + _SLACK < asked < math.inf:
                name = type(self.strategy).__name__
                raise ValueError(f"{name} bid for {asked:g} MW, but it can only use {most:g}")
        return bid

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        return self._penalty * trades[0].quantity - trades[0].payment

    def base_payoff(self, ctx: Context) -> float:
        return 0.0 if self.is_out(ctx.round) else -self._penalty * self._energy

    def reward(self, ctx: Context, heard: float) -> float:
        return heard + self.base_payoff(ctx)

    def settle(self, ctx: Context, statement: Statement) -> None:
        [(_, quantity, _, payment)] = statement.trades
        self._consume(ctx, statement.period, quantity, payment)

    def close_books(self, ctx: Context) -> None:
        for hour in self.hours_without_statement(ctx):
            self._consume(ctx, hour, 0.0, 0.0)
        if not self.is_out(ctx.round):
            need = self._share * self._energy
            totals = need, self._bought, self._remaining, self._paid
            ctx.record(CUSTOMERS, [CustomerRow(self._energy - need, *totals)])

    def close_round(self, ctx: Context) -> None:
        super().close_round(ctx)
        self._bought = self._paid = 0.0
        self._begin(ctx.round + 1)

    def _consume(self, ctx: Context, hour: int, bought: float, payment: float) -> None:
        """It uses its critical and planned load whatever it bought, and no more than it can."""
        usual = self._usual[hour]
        used = critical = (1 - self._share) * usual
        wanted = bought if self._planned is None else self._planned[hour]
        if wanted > critical:
            used = min(wanted, max(usual, self._limit), critical + self._remaining)
            self._bought += used - critical
            left = self._share * self._energy - self._bought
            self._remaining = left if left > _SLACK else 0.0
        if not -_UNMETERED < used - bought < _UNMETERED:
            self.settle_imbalance(ctx, hour, used - bought, self.settings.imbalance_price)
        self._paid += payment
        self._payoff += self._penalty * used - payment

    def _begin(self, day: int) -> None:
        settings = self.settings
        if settings.load is not None:
            self._usual = [
                value_at(settings.load, day * DAY_HOURS + hour) for hour in range(DAY_HOURS)
            ]
        self._limit = max(self._usual) if settings.max_power is None else settings.max_power
        self._planned: list[float] | None = None  # under a protocol that fixes the day's load
        self._energy = math.fsum(self._usual)
        self._remaining = self._share * self._energy

    def needs(self, day: int) -> Needs:
        return Needs(
            round=day,
            period=0,
            critical=[(1 - self._share) * load for load in self._usual],
            baseline=self._usual,
            limit=[max(load, self._limit) for load in self._usual],
            penalty=self._penalty,
        )
