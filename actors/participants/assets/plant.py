"""A power plant."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from actors.participants.assets.asset import Asset, Capability, Dynamics
from actors.participants.assets.curve import Curve
from actors.settings import Series, SettingError, Settings, series, values_of


class CostStep(Settings):
    """A rise in a generator's marginal cost."""

    above: float
    """The output at which the step begins, in MW."""
    marginal_cost: float
    """The cost from there on, per MWh."""


class PlantSettings(Settings):
    capacity: float = Field(ge=0, le=1e9)
    """The greatest output, in MW."""
    marginal_cost: float
    """The cost of the first MW, per MWh."""
    cost_slope: float = Field(0.0, ge=0)
    """The rise in marginal cost with each MW of output."""
    cost_steps: tuple[CostStep, ...] = ()
    """Higher marginal costs for higher outputs, in rising order."""
    availability: Annotated[Series, series(ge=0, le=1)] = 1.0
    """The share of the capacity that can run, from 0 to 1."""
    committable: bool = False
    """Whether it may be off. If not, its `minimum` and `fixed_cost` apply in every hour."""
    minimum: float = Field(0.0, ge=-1e9)
    """The least output while it runs, sold or not, in MW. Below zero, it can also consume."""
    fixed_cost: float = 0.0
    """The cost of each hour in which it runs, whatever the output."""
    start_cost: float = Field(0.0, ge=0)
    """The cost of each start, if it is committable."""
    min_up: int = Field(1, ge=1, le=10_000)
    """The fewest hours that it runs once it has started, if it is committable."""
    min_down: int = Field(1, ge=1, le=10_000)
    """The fewest hours that it rests once it has stopped, if it is committable."""
    ramp: float | None = Field(None, gt=0, le=1e9)
    """The most that its output can change from one hour to the next, in MW."""
    reserve_capacity: float | None = Field(None, ge=0, le=1e9)
    """The most reserve that it can hold, in MW. By default, all that its output leaves."""
    reserve_cost: float = Field(0.0, ge=0)
    """The cost of holding reserve, per MW and hour, apart from the energy not sold."""
    deployment_cost: float | None = Field(None, ge=0)
    """The whole cost of delivering up reserve, per MWh. By default, that of the fuel."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.minimum > self.capacity:
            raise SettingError(f"lower it to the capacity, {self.capacity:g}, or less", "minimum")
        if self.committable and self.minimum < 0:
            raise SettingError("a committable plant cannot consume. Make it 0 or more", "minimum")
        if not self.committable and (given := self._switching()):
            raise SettingError("this plant is never off. Set `committable: true` too", given[0])
        above, cost = -math.inf, self.marginal_cost
        for number, step in enumerate(self.cost_steps):
            if step.above <= above or step.marginal_cost < cost:
                fault = "each step must begin above the one before it, and cost no less"
                raise SettingError(fault, "cost_steps", number)
            above, cost = step.above, step.marginal_cost
        return self

    @property
    def links_hours(self) -> bool:
        return self.ramp is not None or bool(self._switching())

    def _switching(self) -> list[str]:
        given = {"start_cost": self.start_cost, "min_up": self.min_up > 1}
        return [
            name for name, is_set in (given | {"min_down": self.min_down > 1}).items() if is_set
        ]


class Plant(Asset):
    """A run begins with the plant on, at whatever output the first hour asks of it."""

    side = "sell"

    def __init__(self, settings: PlantSettings) -> None:
        self.settings, self.capacity = settings, settings.capacity
        self.reserve_cost, self.deployment_cost = settings.reserve_cost, settings.deployment_cost
        self.standing_cost = 0.0 if settings.committable else settings.fixed_cost
        steps = settings.cost_steps
        costs = [settings.marginal_cost, *(step.marginal_cost for step in steps)]
        self._curve = Curve(costs, [step.above for step in steps], settings.cost_slope)
        self._shares, self._is_linked = values_of(settings.availability), settings.links_hours
        self._last = 1.0, self.capacity, self._at(1.0)  # most hours are alike
        self._output: float | None = None
        self._is_on, self._bound_until = True, 0  # the first hour in which it may switch

    def rating(self) -> Capability:
        return self._at(1.0)

    def outlook(self, hour: int) -> Capability:
        share = self._shares[hour % len(self._shares)]
        if share != self._last[0] or self.capacity != self._last[1]:
            self._last = share, self.capacity, self._at(share)
        return self._last[2]

    def _at(self, share: float) -> Capability:
        own, most = self.settings, share * self.capacity
        if own.committable:
            most *= most >= own.minimum
            return Capability("sell", 0.0, most, self._curve, own.minimum, own.fixed_cost)
        least = min(own.minimum, most) if own.minimum >= 0 else share * own.minimum
        return Capability("sell", least, most, self._curve)

    def capability(self, hour: int, reserve: float) -> Capability:
        able = self.outlook(hour).holding(reserve) if reserve else self.outlook(hour)
        if not self._is_linked or self._output is None:
            return able
        own, last, is_bound = self.settings, self._output, hour < self._bound_until
        ramp = own.ramp or math.inf
        edge = max(own.minimum, ramp)  # it starts to, and stops from, its minimum or one ramp
        if not self._is_on:
            most, cost = 0.0 if is_bound else min(able.most, edge), own.fixed_cost + own.start_cost
            return able._replace(least=min(able.least, most), most=most, running_cost=cost)
        # Its availability overrides both its ramp and its minimum time.
        bound = able.running() if able.most and (is_bound or last > edge + 1e-9) else able
        least = min(max(bound.least, last - ramp), able.most)
        most = max(least, min(able.most, last + ramp))
        return bound._replace(
            least=least, most=most, can_spill=able.can_spill or least > able.least
        )

    def run(self, hour: int, amount: float, must_run: bool) -> None:
        own, self._output = self.settings, amount
        if own.committable and self._is_on != (must_run or amount > 0):
            self._is_on = not self._is_on
            self._bound_until = hour + (own.min_up if self._is_on else own.min_down)

    def dynamics(self, hours: range) -> Dynamics:
        own = self.settings
        return Dynamics(own.committable, own.start_cost, own.ramp, own.min_up, own.min_down)

    def reserve_limit(self, hour: int, response_minutes: float | None) -> float:
        own = self.settings
        most = self.capacity if own.reserve_capacity is None else own.reserve_capacity
        return (
            min(most, own.ramp * response_minutes / 60) if own.ramp and response_minutes else most
        )

    def firm_reserve(self, hours: range, response_minutes: float | None) -> float:
        is_resting = not self._is_on and hours.start < self._bound_until
        return 0.0 if is_resting else super().firm_reserve(hours, response_minutes)
