"""A load."""

from typing import Annotated, Self

from pydantic import AliasChoices, Field, model_validator

from actors.agent import PRICE_CAP
from actors.participants.assets.asset import Asset, Capability
from actors.participants.assets.curve import Curve
from actors.settings import (
    Cost,
    Price,
    Series,
    SettingError,
    Settings,
    Share,
    cycles,
    series,
    value_at,
    values_of,
)

Demand = Annotated[Series, series("power", whole_with="responsive_share", ge=-1e9, le=1e9)]


class LoadSettings(Settings):
    responsive_share: float | None = Field(None, ge=0, le=1)
    """The share of its demand that it offers as reserve. By default none, except in a tender."""
    demand: Demand = Field(validation_alias=AliasChoices("demand", "load"))
    """The most that it uses, in MW. `load` is another name for this."""
    marginal_utility: Price = Field(
        PRICE_CAP, validation_alias=AliasChoices("marginal_utility", "benefit")
    )
    """The most that it will pay, per MWh (or `benefit`). By default, its market's price cap."""
    utility_slope: Annotated[Series, series(ge=0)] = 0.0
    """The fall in marginal utility with each MW."""
    firm_share: Share = 0.0
    """The share of its demand that must be served at any price."""
    feeds_in: bool = False
    """Whether its demand may be negative. What it feeds in costs nothing, and must be taken."""
    reserve_price: Cost = 2.0
    """What holding reserve costs it, and so what it asks, per MW and hour."""
    deployment_price: Cost = 40.0
    """What delivering reserve either way costs it, and so what it asks, per MWh."""

    @model_validator(mode="after")
    def _is_negative_on_purpose(self) -> Self:
        if (least := min(values_of(self.demand))) < 0 and not self.feeds_in:
            mend = "Make it 0 or more; or, if this load really feeds in, set feeds_in: true"
            name = type(self).model_fields["demand"].serialization_alias or "demand"
            raise SettingError(f"it falls to {least:g} MW. {mend}", name)
        return self


class Load(Asset):
    side = "buy"

    def __init__(self, settings: LoadSettings) -> None:
        self.settings, self._share = settings, settings.responsive_share
        self.demands = values_of(settings.demand)
        self.capacity = max(self.demands)
        self.reserve_cost, self.deployment_cost = settings.reserve_price, settings.deployment_price
        self._varies = bool(
            cycles(settings.marginal_utility, settings.utility_slope, settings.firm_share)
        )
        self._firm_share, self._curve = self._terms(0)
        self._last = Capability("buy", 0.0, 0.0, self._curve)  # a steady load keeps it

    def outlook(self, period: int) -> Capability:
        demand = self.demands[period % len(self.demands)]
        if self._varies:
            self._firm_share, self._curve = self._terms(period)
        if self._varies or demand != self._last.most:
            firm = self._firm_share * demand if demand > 0 else demand
            self._last = Capability("buy", firm, demand, self._curve)
        return self._last

    def _terms(self, period: int) -> tuple[float, Curve]:
        own = self.settings
        utility, slope = value_at(own.marginal_utility, period), value_at(own.utility_slope, period)
        return value_at(own.firm_share, period), Curve([utility], slope=-slope)

    def reserve_limit(self, period: int, response_minutes: float | None) -> float:
        return (self._share or 0.0) * max(self.outlook(period).most, 0.0)

    def firm_reserve(self, periods: range, response_minutes: float | None) -> float:
        if self._share is None:  # then it offers all that is not firm
            return min(able.most - able.least for able in map(self.outlook, periods))
        return super().firm_reserve(periods, response_minutes)
