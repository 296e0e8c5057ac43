"""Reservoirs, inflows and the forward curve, as a scenario describes them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from actors.participants.provider import ProviderSettings
from actors.settings import (
    Columns,
    Name,
    Series,
    SettingError,
    Settings,
    read_columns,
    rows_or_file,
    series,
)

WEEKS, WEEK = 52, 168
_MINIMUM_SHARE = {"francis": 0.5, "pelton": 0.1}


class PlantSettings(Settings):
    """A storage plant. Water is counted in the MWh that it would generate."""

    id: Name
    """Its name, which also heads its column of inflows."""
    capacity: float = Field(gt=0, le=1e6)
    """The turbines' greatest output, in MW."""
    turbine: Literal["francis", "pelton"]
    """A Francis turbine's technical minimum is 50% of its capacity, and a Pelton's 10%."""
    reservoir: float = Field(gt=0, le=1e10)
    """What the reservoir holds when full, in MWh."""
    fill: float = Field(0.5, ge=0, le=1)
    """How full it is in the tender's week, from 0 to 1."""
    pump: float = Field(0.0, ge=0, le=1e6)
    """The most that its pumps draw, in MW."""
    efficiency: float = Field(0.75, ge=0.1, le=1)
    """The MWh stored for each MWh pumped."""

    @property
    def minimum(self) -> float:
        return _MINIMUM_SHARE[self.turbine] * self.capacity


class HydroPortfolioSettings(ProviderSettings):
    plants: Annotated[tuple[PlantSettings, ...], rows_or_file("id")] = Field(min_length=1)
    """A list of plants, or `{file: plants.csv}` with a row for each."""
    inflows: Columns
    """`{file: inflows.csv}`: a column for each plant, in MWh a week, for whole 52-week years."""
    forward_curve: Annotated[Series, series(hours=WEEKS * WEEK, ge=-1e6, le=1e6)]
    """The pool price expected in each of the year's 8,736 hours, per MWh."""
    week: int = Field(25, ge=0, lt=WEEKS)
    """The week of that year, from 0, which every round plays again."""
    price_spread: float = Field(0.15, ge=0, lt=1)
    """Each later week's prices are this share lower, as expected, or higher, with equal chances."""
    expected_reserve_price: float = Field(30.0, ge=0, le=1e6)
    """What reserve earns in later weeks, per MW and hour. At 0, water values leave it out."""
    max_clusters: int = Field(6, ge=1)
    """Plants are merged into at most this many clusters, each of which bids one price."""

    @field_validator("inflows", mode="before")
    @classmethod
    def _read(cls, given: Any, info: ValidationInfo) -> Columns:
        names = [plant.id for plant in info.data.get("plants", ())]
        inflows = read_columns(given, names, info, ge=0, le=1e10)
        for column in inflows.values.values():
            if not column or len(column) % WEEKS:
                raise SettingError(
                    f"it has {len(column)} rows. Give it one a week, for whole years of {WEEKS}",
                    "file",
                )
        return inflows

    @model_validator(mode="after")
    def _ids_are_sound(self) -> Self:
        self.check_ids("plants", self.plants)
        return self

    def check_round(self, hours: int) -> None:
        if hours != WEEK:
            raise SettingError("its tender is for a week. Set `round_length: week`", "kind")
