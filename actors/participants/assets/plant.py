"""A power plant."""

import math
from collections.abc import Sequence
from itertools import pairwise
from operator import not_
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, SkipValidation, ValidationInfo, field_validator, model_validator

from actors.participants.assets.asset import Asset, Bounds, Capability, Dynamics
from actors.participants.assets.curve import Curve
from actors.participants.assets.fuel import Fuel as Fuel  # stored classes name it here
from actors.participants.assets.fuel import FuelUse, HeatRate, check_heat_rates
from actors.settings import (
    Clocked,
    Cost,
    Name,
    Power,
    Price,
    Series,
    SettingError,
    Settings,
    Share,
    cycles,
    derived,
    files_of,
    is_unset,
    most_of,
    series,
    suggest,
    value_at,
    values_of,
)


class CostStep(Settings):
    """A rise in a generator's marginal cost."""

    above: float
    """The output at which the step begins, in MW."""
    marginal_cost: Price
    """The marginal cost of output above that level, per MWh."""


class PlantSettings(Clocked):
    capacity: Power
    """The greatest output, in MW."""
    marginal_cost: Price = 0.0
    """The marginal cost of the first MW, per MWh. It is required unless the plant has a `fuel`.
    With a `fuel`, it is added to the cost of the fuel."""
    fuel: Name | None = Field(None, exclude_if=is_unset)
    """The name of the fuel that the plant burns, from the scenario's `fuels`."""
    efficiency: Annotated[Series, series("share", gt=0, le=1)] | None = Field(
        None, exclude_if=is_unset
    )
    """The MWh of electricity from each MWh of its fuel, from 0 to 1."""
    heat_rate_curve: tuple[HeatRate, ...] = Field((), exclude_if=not_)
    """An alternative to `efficiency`: a list of pieces, each with `up_to` and `heat_rate`, in
    rising order of output."""
    subsidy: Price = Field(0.0, exclude_if=lambda subsidy: subsidy == 0)
    """A payment for the plant's output from outside the market, per MWh. It lowers the plant's
    marginal cost."""
    cost_slope: Annotated[Series, series(ge=0)] = 0.0
    """The rise in marginal cost with each MW of output."""
    cost_steps: tuple[CostStep, ...] = ()
    """Higher marginal costs for higher outputs, in rising order."""
    availability: Share = 1.0
    """The share of the capacity that can run, from 0 to 1."""
    must_run: Share = Field(0.0, exclude_if=lambda share: share == 0)
    """The share of the capacity that runs at any price, for example to supply heat. That output may
    be below `minimum`."""
    committable: bool = False
    """Whether the plant can be switched off. If it cannot, its `minimum` and `fixed_cost` apply in
    every period."""
    minimum: Annotated[Series, series("power", ge=-1e9)] = 0.0
    """The lowest output while the plant runs, in MW, whether or not that output is sold. A value
    below zero lets the plant consume too."""
    fixed_cost: Annotated[Series, series()] = 0.0
    """The cost of each hour in which the plant runs, whatever its output."""
    start_cost: Annotated[Series, series(ge=0)] = 0.0
    """The cost of each start, if the plant is committable."""
    min_up: float = Field(0, ge=0, le=10_000)
    """The minimum up time of a committable plant: the hours that it must run after a start."""
    min_down: float = Field(0, ge=0, le=10_000)
    """The minimum down time of a committable plant: the hours that it must stay off after a
    stop."""
    ramp: float | None = Field(None, gt=0, le=1e9)
    """The most that the plant's output can change within an hour, in MW."""
    reserve_capacity: float | None = Field(None, ge=0, le=1e9)
    """The most reserve that the plant can hold, in MW. By default, all the capacity that its output
    leaves free."""
    reserve_cost: Cost = 0.0
    """The cost of holding reserve, per MW and hour. It does not include the profit lost on energy
    that is not sold."""
    deployment_cost: Cost | None = None
    """The full cost of the energy that is delivered when upward reserve is activated, per MWh. By
    default, the cost of the fuel."""
    burns: SkipValidation[Fuel | None] = derived(None)

    @field_validator("fuel")
    @classmethod
    def _is_known(cls, fuel: str | None, info: ValidationInfo) -> str | None:
        if fuel is not None and fuel not in (known := files_of(info).fuels):
            mend = f"Add it with its price, or as `{fuel}: {{}}` if it is free, like wind. "
            mend += suggest(fuel, known) if known else ""
            raise ValueError(f"'{fuel}' is not among the scenario's `fuels`. {mend.strip()}")
        return fuel

    @field_validator("burns")
    @classmethod
    def _look_up(cls, _: None, info: ValidationInfo) -> Any:
        return files_of(info).fuels[fuel] if (fuel := info.data.get("fuel")) else None

    @model_validator(mode="after")
    def _has_its_costs(self) -> Self:
        if self.fuel is None and "marginal_cost" not in self.model_fields_set:
            raise SettingError("this is missing. Add it", "marginal_cost")
        given = [key for key in ("efficiency", "heat_rate_curve") if vars(self)[key]]
        if self.fuel is None and given:
            raise SettingError(
                "this setting has no effect without a `fuel`. Name the plant's fuel", given[0]
            )
        if self.heat_rate_curve:
            for key in (key for key in ("efficiency", "cost_steps") if vars(self)[key]):
                raise SettingError(
                    "a plant cannot have both this setting and `heat_rate_curve`. Remove one of "
                    "the two",
                    key,
                )
            check_heat_rates(self.heat_rate_curve, min(values_of(self.minimum)))
        if self.burns and not (given or self.burns.is_free):
            mend = (
                "A plant with a `fuel` needs an efficiency: the MWh of electricity from each MWh "
                "of fuel, such as 0.4"
            )
            raise SettingError(f"this is missing. {mend}", "efficiency")
        first = CostStep.model_construct(above=-math.inf, marginal_cost=self.marginal_cost)
        for number, (below, step) in enumerate(pairwise([first, *self.cost_steps])):
            if step.above <= below.above or _is_ever_less(step.marginal_cost, below.marginal_cost):
                fault = (
                    "each step must have a higher `above` than the step before it, and its "
                    "marginal cost must not be lower"
                )
                raise SettingError(fault, "cost_steps", number)
        return self

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if max(minimums := values_of(self.minimum)) > (most := max(values_of(self.capacity))):
            raise SettingError(f"must not exceed the capacity, which is {most:g} MW", "minimum")
        if self.committable and min(minimums) < 0:
            raise SettingError(
                "must be 0 or more, because a committable plant cannot consume", "minimum"
            )
        if not self.committable and (given := self._switching(1)):
            raise SettingError(
                "this setting applies only to a plant that can be switched off. Set "
                "`committable: true` too",
                given[0],
            )
        return self

    @property
    def links_hours(self) -> bool:
        switches = self.committable and bool(self._switching(self.run_clock.period_hours))
        return switches or self.ramp is not None

    @property
    def slowness(self) -> float:
        """The most hours for which its output or a switch can bind it."""
        times = (
            hours for hours in (self.min_up, self.min_down) if hours > self.run_clock.period_hours
        )
        return max([max(values_of(self.capacity)) / (self.ramp or math.inf), *times])

    def dearest(self, periods: range) -> float:
        """A cost per MWh that none of its MW exceeds in those periods."""
        cost = self.cost_steps[-1].marginal_cost if self.cost_steps else self.marginal_cost
        top = most_of(cost, periods) + most_of(self.cost_slope, periods) * most_of(
            self.capacity, periods
        )
        if self.burns and not self.burns.is_free:
            co2 = self.burns.emissions * most_of(self.burns.co2_price, periods)
            fuel = most_of(self.burns.price, periods) + co2
            if self.efficiency:
                return top + fuel / min(values_of(self.efficiency))
            return top + fuel * self.heat_rate_curve[-1].heat_rate
        return top

    def _switching(self, hours: float) -> list[str]:
        """The settings that make starts and stops matter, in periods of that length."""
        given = {
            "start_cost": any(values_of(self.start_cost)),
            "min_up": self.min_up > hours,
            "min_down": self.min_down > hours,
        }
        return [name for name, is_set in given.items() if is_set]


def _is_ever_less(one: Series, other: Series) -> bool:
    lengths = len(values_of(one)), len(values_of(other))
    span = min(math.lcm(*lengths), 100 * max(lengths))
    return bool((np.resize(values_of(one), span) < np.resize(values_of(other), span)).any())


class Plant(Asset):
    """A run begins with the plant on, at whatever output the first period asks of it."""

    side = "sell"

    def __init__(self, settings: PlantSettings) -> None:
        own, clock, fuel = settings, settings.run_clock, settings.burns
        self.settings, self.capacity = own, max(values_of(own.capacity))
        self.reserve_cost, self.deployment_cost = own.reserve_cost, own.deployment_cost
        self.standing_cost = 0.0 if own.committable else own.fixed_cost
        self.start_cost, self._is_linked = own.start_cost, own.links_hours
        ramp = own.ramp and own.ramp * clock.period_hours
        times = clock.periods_in(own.min_up), clock.periods_in(own.min_down)
        self._dynamics = Dynamics(own.committable, ramp, *times)

        self._fuel_use = FuelUse(own.heat_rate_curve) if own.heat_rate_curve else None

        # Most periods are like the one before, so what follows from their values is kept.
        self._costs = [own.marginal_cost, *(step.marginal_cost for step in own.cost_steps)]
        prices = (fuel.price, fuel.co2_price, own.efficiency) if fuel else ()
        self._cost_cycles = cycles(*self._costs, own.cost_slope, own.subsidy, *prices)
        self._cycles = (
            cycles(own.capacity, own.availability, own.must_run, own.minimum, own.fixed_cost)
            + self._cost_cycles
        )
        self._curve, self._cost_values = self._curve_in(0), [x[0] for x in self._cost_cycles]
        self._last = [x[0] for x in self._cycles], self.capacity, self._in(0)

        self._steady = range(0)  # periods that are known to be like the last
        self._linked: tuple[Any, Any, Capability] = None, None, self._last[2]
        self._varies_in_starts = bool(cycles(own.start_cost, own.minimum))
        self._output: float | None = None
        self._is_on, self._bound_until = True, 0  # the first period in which it may switch

    def outlook(self, period: int) -> Capability:
        if period in self._steady and self.capacity == self._last[1]:
            return self._last[2]
        self._steady = range(0)
        values = [x[period % len(x)] for x in self._cycles] if self._cycles else []
        if values != self._last[0] or self.capacity != self._last[1]:
            costs = values[len(values) - len(self._cost_cycles) :]
            if costs != self._cost_values:
                self._curve, self._cost_values = self._curve_in(period), costs
            self._last = values, self.capacity, self._in(period)
        return self._last[2]

    def _curve_in(self, period: int) -> Curve:
        own, costs = self.settings, [value_at(cost, period) for cost in self._costs]
        if own.burns and own.efficiency:
            fuel = own.burns.cost(period) / value_at(own.efficiency, period)
            costs = [cost + fuel for cost in costs]
        breaks = [step.above for step in own.cost_steps]
        if own.burns and (use := self._fuel_use):
            costs = [costs[0] + own.burns.cost(period) * rate for rate in use.rates]
            breaks = use.breaks
        if subsidy := value_at(own.subsidy, period):
            costs = [cost - subsidy for cost in costs]
        return Curve(costs, breaks, value_at(own.cost_slope, period))

    def _in(self, period: int) -> Capability:
        own = self.settings
        share, minimum = value_at(own.availability, period), value_at(own.minimum, period)
        capacity = (
            self.capacity if isinstance(own.capacity, float) else value_at(own.capacity, period)
        )
        most, fixed = share * capacity, value_at(own.fixed_cost, period) * own.committable
        if own.burns and self._fuel_use and most:
            fixed += own.burns.cost(period) * self._fuel_use.no_load
        if forced := min(value_at(own.must_run, period) * capacity, most):
            if own.committable and forced < minimum <= most:
                return Capability("sell", forced, most, self._curve, minimum, fixed, False, True)
            least = max(forced, min(minimum, most))
            return Capability("sell", least, most, self._curve, 0.0, fixed, True, True)
        if own.committable:
            most *= most >= minimum
            return Capability("sell", 0.0, most, self._curve, minimum, fixed)
        least = min(minimum, most) if minimum >= 0 else share * minimum
        return Capability("sell", least, most, self._curve, 0.0, fixed, bool(fixed))

    def capability(self, period: int, reserve: float) -> Capability:
        able = self.outlook(period).holding(reserve) if reserve else self.outlook(period)
        if not self._is_linked or self._output is None:
            return able
        last, is_bound = self._output, period < self._bound_until
        known, state, answer = self._linked  # a plant that stays as it is can do the same again
        if able is not known or state != (last, is_bound, self._is_on) or self._varies_in_starts:
            answer = self._after_the_last(able, period)
            self._linked = able, (last, is_bound, self._is_on), answer
        return answer

    def _after_the_last(self, able: Capability, period: int) -> Capability:
        last, is_bound = self._output or 0.0, period < self._bound_until
        ramp = self._dynamics.ramp or math.inf
        if not self._is_on:  # it starts to, and stops from, its minimum or one ramp
            forced = self.outlook(period).least
            most = forced if is_bound else min(able.most, max(able.minimum, ramp, forced))
            start = value_at(self.start_cost, period) / self.settings.run_clock.period_hours
            cost = able.running_cost + start
            return able._replace(least=min(able.least, most), most=most, running_cost=cost)
        # Its availability overrides both its ramp and its minimum time.
        edge = max(value_at(self.settings.minimum, period - 1), ramp)
        bound = able.running() if able.most and (is_bound or last > edge + 1e-9) else able
        least = min(max(bound.least, last - ramp), able.most)
        most = max(least, min(able.most, last + ramp))
        return bound._replace(
            least=least, most=most, can_spill=able.can_spill or least > able.least
        )

    def prospects(self, periods: range, reserve: float) -> list[Capability]:
        parts = [x[(k := periods.start % len(x)) : k + len(periods)] for x in self._cycles]
        if all(part.count(part[0]) == len(periods) for part in parts):
            found = [self.outlook(periods.start).holding(reserve)] * len(periods)
            self._steady = periods
        else:
            found = super().prospects(periods, reserve)
        last = self._output
        if last is None:
            return found
        for k, able in enumerate(found[: max(0, self._bound_until - periods.start)]):
            resting = able._replace(most=able.least)
            found[k] = resting if not self._is_on else able.running() if able.most else able
        for k, able in enumerate(found if (ramp := self._dynamics.ramp) else ()):
            reach = (k + 1) * (ramp or 0.0)
            least = max(able.least, min(last - reach, able.most))
            found[k] = able._replace(
                least=least, most=min(able.most, max(least, able.minimum, last + reach))
            )
        return found

    def leeway(
        self, able: Capability, periods: range, place: int, outputs: Bounds, reserve: float
    ) -> Capability:
        """It stays on or off as its position has it, and within a ramp of both neighbours."""
        now = able.nearest(outputs[place][0])
        if able.minimum:
            able = able.running() if able.is_on(now) else able._replace(most=able.least)
        if not (ramp := self._dynamics.ramp):
            return able
        least, most = able.least, able.most
        for low, high in (*outputs[max(place - 1, 0) : place], *outputs[place + 1 : place + 2]):
            is_off = self._dynamics.committable and high <= 0
            least = max(least, high - ramp)
            most = min(most, max(able.minimum, ramp) if is_off else low + ramp)
        return able._replace(least=min(least, now), most=max(most, now))

    @property
    def is_on(self) -> bool:
        return self._is_on

    def run(self, period: int, amount: float, is_on: bool) -> None:
        own, self._output = self._dynamics, amount
        if own.committable and self._is_on != is_on:
            self._is_on = not self._is_on
            self._bound_until = period + (own.min_up if self._is_on else own.min_down)

    def steady_until(self, period: int) -> int:
        if period not in self._steady or self._varies_in_starts:
            return period + 1
        end = self._steady.stop
        return min(end, self._bound_until) if period < self._bound_until else end

    def dynamics(self, periods: range) -> Dynamics:
        return self._dynamics

    def emission_rates(self, periods: range, outputs: Sequence[Any]) -> list[float]:
        fuel, efficiency = self.settings.burns, self.settings.efficiency
        if fuel and (use := self._fuel_use):
            return [fuel.emissions * use.at(mw) / mw if mw else 0.0 for mw in outputs]
        if not (fuel and efficiency):
            return super().emission_rates(periods, outputs)
        if isinstance(efficiency, float):
            return [fuel.emissions / efficiency] * len(periods)
        return [fuel.emissions / value_at(efficiency, period) for period in periods]

    def reserve_limit(self, period: int, response_minutes: float | None) -> float:
        own = self.settings
        most = self.capacity if own.reserve_capacity is None else own.reserve_capacity
        return (
            min(most, own.ramp * response_minutes / 60) if own.ramp and response_minutes else most
        )

    def firm_reserve(self, periods: range, response_minutes: float | None) -> float:
        is_resting = not self._is_on and periods.start < self._bound_until
        return 0.0 if is_resting else super().firm_reserve(periods, response_minutes)
