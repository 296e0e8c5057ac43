"""A power plant."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from actors.agent import Context
from actors.participants.curve import Curve
from actors.participants.seller import Seller, SellerSettings
from actors.settings import Series, SettingError, Settings, series, value_at, values_of


class CostStep(Settings):
    """A rise in a generator's marginal cost."""

    above: float
    """The output at which the step begins, in MW."""
    marginal_cost: float
    """The cost from there on, per MWh."""


class GeneratorSettings(SellerSettings):
    capacity: float = Field(ge=0, le=1e9)
    """The greatest output, in MW."""
    marginal_cost: float
    """The cost of the first MW, per MWh."""
    cost_slope: float = Field(0.0, ge=0)
    """The rise in marginal cost with each MW of output."""
    cost_steps: tuple[CostStep, ...] = ()
    """Higher marginal costs for higher outputs, in rising order."""
    fixed_cost: float = 0.0
    """The cost of each hour, whatever the output. It counts in the payoff, not in the bid."""
    minimum: float = Field(0.0, ge=-1e9)
    """The output below which it never runs, sold or not, in MW. Below zero, it can also consume."""
    availability: Annotated[Series, series(ge=0, le=1)] = 1.0
    """The share of the capacity that can run, from 0 to 1. It caps the minimum too."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.minimum > self.capacity:
            raise SettingError(f"lower it to the capacity, {self.capacity:g}, or less", "minimum")
        above, cost = -np.inf, self.marginal_cost
        for number, step in enumerate(self.cost_steps):
            if step.above <= above or step.marginal_cost < cost:
                raise SettingError(
                    "each step must begin above the one before it, and cost no less",
                    *("cost_steps", number),
                )
            above, cost = step.above, step.marginal_cost
        return self

    def curve(self) -> Curve:
        """Its true marginal cost."""
        costs = [self.marginal_cost, *(step.marginal_cost for step in self.cost_steps)]
        return Curve(costs, [step.above for step in self.cost_steps], self.cost_slope)

    def limits(self, hour: int, capacity: float) -> tuple[float, float]:
        """Its least and its greatest output in that hour of the run."""
        share, minimum = value_at(self.availability, hour), self.minimum
        available = share * capacity
        return (min(minimum, available) if minimum >= 0 else share * minimum), available


class Generator(Seller):
    """Sells energy. Its payoff is its revenue less its costs."""

    Settings = GeneratorSettings
    settings: GeneratorSettings

    def __init__(self, settings: GeneratorSettings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        self.capacity = settings.capacity
        self.curve = settings.curve()
        is_steady = len(values_of(settings.availability)) == 1
        self._steady = is_steady and (self.capacity, settings.limits(0, self.capacity))
        self._fixed_cost = settings.fixed_cost

    def limits(self, hour: int) -> tuple[float, float]:
        if self._steady and self._steady[0] == self.capacity:  # a subclass may change that
            return self._steady[1]
        return self.settings.limits(hour, self.capacity)

    def base_payoff(self, ctx: Context) -> float:
        if self._fixed_cost and not self.is_out(ctx.round):
            return -self._fixed_cost * ctx.hours
        return 0.0
