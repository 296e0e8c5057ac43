"""A load."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from actors.agent import Context
from actors.participants.curve import Curve
from actors.participants.energy_strategies import Opportunity
from actors.participants.trader import Trader, TraderSettings
from actors.settings import Series, SettingError, series, values_of
from protocols.auction import Step, Trade


class ConsumerSettings(TraderSettings):
    demand: Annotated[Series, series(ge=-1e9, le=1e9)]
    """The most that it uses, in MW."""
    marginal_utility: float
    """The worth of the first MW, per MWh."""
    utility_slope: float = Field(0.0, ge=0)
    """The fall in marginal utility with each MW."""
    firm_share: float = Field(0.0, ge=0, le=1)
    """The share of its demand that must be served at any price."""
    feeds_in: bool = False
    """Whether its demand may be negative. What it feeds in costs nothing, and must be taken."""

    @model_validator(mode="after")
    def _is_negative_on_purpose(self) -> Self:
        if (least := min(values_of(self.demand))) < 0 and not self.feeds_in:
            raise SettingError(
                f"it falls to {least:g} MW. Make it 0 or more; "
                "or, if this load really feeds in, set feeds_in: true",
                "demand",
            )
        return self


class Consumer(Trader):
    """Buys energy. Its payoff is its utility less its payment."""

    Settings = ConsumerSettings
    settings: ConsumerSettings
    side = "buy"

    def __init__(self, settings: ConsumerSettings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        self.capacity = max(values_of(settings.demand))
        self.curve = Curve([settings.marginal_utility], slope=-settings.utility_slope)
        self._demands, self._firm_share = values_of(settings.demand), settings.firm_share

    def limits(self, hour: int) -> tuple[float, float]:
        demand = self._demands[hour % len(self._demands)]
        return self._firm_share * demand if demand > 0 else demand, demand

    def ask(self, situation: Opportunity) -> Sequence[Step]:
        """What it feeds in costs nothing and must be taken, whatever its strategy would bid."""
        steps: Sequence[Step] = super().ask(situation)  # a learner still plays its round
        if (amount := situation.maximum) >= 0:
            return steps
        price = min(max(0.0, situation.call.price_floor), situation.call.price_cap)
        return (Step(amount, price, minimum=amount),)

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        [(_, quantity, _, payment)] = trades
        return self.curve.area(quantity) - payment if quantity > 0 else 0.0 - payment
