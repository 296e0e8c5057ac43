"""A generating unit that must be committed: it has a minimum output, and costs to start and run."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from actors.agent import Context
from actors.kinds import UNIT_STRATEGIES
from actors.participants.choice import StrategyChoice, strategies
from actors.participants.participant import Participant, ParticipantSettings
from actors.participants.unit_strategies import Costs, UnitMenu
from actors.settings import SettingError
from protocols.auction import Call, Trade
from protocols.day_ahead import Case, DayAheadCall, Deployment, UnitOffer
from protocols.message import DAY_HOURS, Message


class ThermalUnitSettings(ParticipantSettings):
    strategy: Annotated[StrategyChoice, strategies(UNIT_STRATEGIES, UnitMenu)] = Field(
        "truthful", validate_default=True
    )
    """How it prices its steps of energy."""
    capacity: float = Field(gt=0, le=1e9)
    """The greatest output, in MW."""
    marginal_cost: float = Field(ge=0)
    """The cost of the first MW, per MWh."""
    cost_slope: float = Field(0.0, ge=0)
    """The rise in marginal cost with each MW of output."""
    fixed_cost: float = Field(0.0, ge=0)
    """The cost of each hour in which it runs, whatever the output."""
    minimum: float = Field(0.0, ge=0)
    """The least output while it runs, in MW."""
    start_cost: float = Field(0.0, ge=0)
    """The cost of each start."""
    segments: int = Field(3, ge=1, le=100)
    """In how many equal steps it offers a sloped cost."""
    reserve_capacity: float | None = Field(None, ge=0, le=1e9)
    """The most reserve either way, in MW. By default, all that its output leaves."""
    reserve_cost: float = Field(0.0, ge=0)
    """The cost of holding reserve, per MW and hour."""
    deployment_cost: float | None = Field(None, ge=0)
    """The whole cost of delivering up reserve, per MWh. By default, that of the fuel."""
    ramp: float | None = Field(None, gt=0, le=1e9)
    """The most that its schedule can change from one hour to the next, in MW."""
    min_up: int = Field(1, ge=1, le=10_000)
    """The fewest hours that it runs, once started."""
    min_down: int = Field(1, ge=1, le=10_000)
    """The fewest hours that it rests, once stopped."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.minimum > self.capacity:
            raise SettingError(f"lower it to the capacity, {self.capacity:g}, or less", "minimum")
        return self

    def cost(self, output: float) -> float:
        """Of an hour's running."""
        return self.fixed_cost + (self.marginal_cost + self.cost_slope * output / 2) * output

    def steps(self) -> tuple[tuple[float, float], ...]:
        """MW above its minimum, each step at the marginal cost of its middle: its mean cost."""
        segments = self.segments if self.cost_slope else 1
        ends = np.linspace(self.minimum, self.capacity, segments + 1).tolist()
        return tuple(
            (high - low, self.marginal_cost + self.cost_slope * (low + high) / 2)
            for low, high in pairwise(ends)
            if high > low
        )

    def offer(self, round: int, steps: Sequence[tuple[float, float]]) -> UnitOffer:
        """These steps, and all its other costs as they are."""
        most = self.capacity if self.reserve_capacity is None else self.reserve_capacity
        return UnitOffer(
            round=round,
            period=0,
            minimum=self.minimum,
            minimum_cost=self.cost(self.minimum),
            steps=steps,
            start_cost=self.start_cost,
            reserve_capacity=most,
            reserve_price=self.reserve_cost,
            deployment_price=self.deployment_cost,
            ramp=self.ramp,
            min_up=self.min_up,
            min_down=self.min_down,
        )


class ThermalUnit(Participant):
    """Offers a day's energy and reserve. Its payoff is its expected income less its true costs."""

    Settings = ThermalUnitSettings
    settings: ThermalUnitSettings
    role = "thermal-unit"

    def __init__(self, settings: ThermalUnitSettings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        self._steps = settings.steps()
        self._cases: dict[int, tuple[Case, ...]] = {}  # today's, by hour

    def periods(self, call: Call) -> Sequence[int]:
        return range(DAY_HOURS)

    def bid(self, ctx: Context, call: DayAheadCall) -> UnitOffer:
        prices = self.ask(Costs(call, tuple(price for _, price in self._steps)))
        steps = [(width, price) for (width, _), price in zip(self._steps, prices, strict=True)]
        return self.settings.offer(call.round, steps)

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if isinstance(message, Deployment):
            self._cases = dict(enumerate(message.hours))
        else:
            super().receive(ctx, sender, message)

    def close_books(self, ctx: Context) -> None:
        self._cases = {}

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        energy, up, down, running, start, _ = (trade.quantity for trade in trades)
        settings = self.settings
        cost = running * settings.cost(energy) + start * settings.start_cost
        cost += settings.reserve_cost * (up + down)
        for case in self._cases.get(period, ()):
            cost += case.probability * self._extra_cost(energy, case)
        return sum(trade.payment for trade in trades) - cost

    def _extra_cost(self, scheduled: float, case: Case) -> float:
        """Against keeping to its schedule. It saves fuel when it is backed down, or fails."""
        cost, price = self.settings.cost, self.settings.deployment_cost
        if case.fails:
            return -cost(scheduled)
        if price is None:
            return cost(scheduled + case.up - case.down) - cost(scheduled)
        return price * case.up + cost(scheduled - case.down) - cost(scheduled)
