"""A load."""

from typing import Annotated, Self

from pydantic import AliasChoices, Field, model_validator

from actors.participants.assets.asset import Asset, Capability
from actors.participants.assets.curve import Curve
from actors.settings import Series, SettingError, Settings, series, values_of

Demand = Annotated[Series, series(whole_with="responsive_share", ge=-1e9, le=1e9)]


class LoadSettings(Settings):
    responsive_share: float | None = Field(None, ge=0, le=1)
    """The share of its demand that it offers as reserve. By default none, except in a tender."""
    demand: Demand = Field(validation_alias=AliasChoices("demand", "load"))
    """The most that it uses, in MW. `load` is another name for this."""
    marginal_utility: float = Field(validation_alias=AliasChoices("marginal_utility", "benefit"))
    """The worth of the first MW, per MWh. `benefit` is another name for this."""
    utility_slope: float = Field(0.0, ge=0)
    """The fall in marginal utility with each MW."""
    firm_share: float = Field(0.0, ge=0, le=1)
    """The share of its demand that must be served at any price."""
    feeds_in: bool = False
    """Whether its demand may be negative. What it feeds in costs nothing, and must be taken."""
    reserve_price: float = Field(2.0, ge=0)
    """What holding reserve costs it, and so what it asks, per MW and hour."""
    deployment_price: float = Field(40.0, ge=0)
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
        self.demands, self._share = values_of(settings.demand), settings.responsive_share
        self.capacity, self._firm_share = max(self.demands), settings.firm_share
        self.reserve_cost, self.deployment_cost = settings.reserve_price, settings.deployment_price
        self._curve = Curve([settings.marginal_utility], slope=-settings.utility_slope)
        self._last = Capability("buy", 0.0, 0.0, self._curve)  # a steady load keeps it

    def outlook(self, hour: int) -> Capability:
        demand = self.demands[hour % len(self.demands)]
        if demand != self._last.most:
            firm = self._firm_share * demand if demand > 0 else demand
            self._last = Capability("buy", firm, demand, self._curve)
        return self._last

    def reserve_limit(self, hour: int, response_minutes: float | None) -> float:
        return (self._share or 0.0) * max(self.outlook(hour).most, 0.0)

    def firm_reserve(self, hours: range, response_minutes: float | None) -> float:
        if self._share is None:  # then it offers all that is not firm
            return min(able.most - able.least for able in map(self.outlook, hours))
        return super().firm_reserve(hours, response_minutes)
