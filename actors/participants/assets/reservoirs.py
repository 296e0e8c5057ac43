"""Reservoirs, and what reserve costs them (Abgottspon and Andersson, sections II-A and II-D)."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from actors.participants.assets.portfolio import Source
from actors.settings import (
    Columns,
    Name,
    Series,
    SettingError,
    Settings,
    read_columns,
    rows_or_file,
    series,
    values_of,
)
from solvers.hydro import Margins, Plant, pool_profit, reservoir_worth, water_value

WEEKS, WEEK = 52, 168
_MINIMUM_SHARE = {"francis": 0.5, "pelton": 0.1}


class HydroPlant(Settings):
    """A storage plant. Water is counted in the MWh that it would generate."""

    id: Name
    """The plant's name, which is also the header of its column in `inflows`."""
    capacity: float = Field(gt=0, le=1e6)
    """The turbines' greatest output, in MW."""
    turbine: Literal["francis", "pelton"]
    """A Francis turbine's technical minimum is 50% of its capacity, and a Pelton's 10%."""
    reservoir: float = Field(gt=0, le=1e10)
    """What the reservoir holds when full, in MWh."""
    fill: float = Field(0.5, ge=0, le=1)
    """How full the reservoir is in the week of the tender, from 0 to 1."""
    pump: float = Field(0.0, ge=0, le=1e6)
    """The most that the plant's pumps draw, in MW."""
    efficiency: float = Field(0.75, ge=0.1, le=1)
    """The MWh stored for each MWh pumped."""

    @property
    def minimum(self) -> float:
        return _MINIMUM_SHARE[self.turbine] * self.capacity


class ReservoirSettings(Settings):
    plants: Annotated[tuple[HydroPlant, ...], rows_or_file("id", HydroPlant)] = Field(min_length=1)
    """A list of plants, or `{file: plants.csv}` with a row for each."""
    inflows: Columns
    """`{file: inflows.csv}`: a column for each plant, in MWh a week, for whole 52-week years."""
    forward_curve: Annotated[Series, series("price", hours=WEEKS * WEEK, ge=-1e6, le=1e6)]
    """The pool price expected in each of the year's 8,736 hours, per MWh."""
    week: int = Field(25, ge=0, lt=WEEKS)
    """The week of that year that is simulated, counted from 0. Every round repeats this week."""
    price_spread: float = Field(0.15, ge=0, lt=1)
    """The uncertainty of prices. With equal probabilities, a later week's prices are as expected,
    lower by this share, or higher by this share."""
    expected_reserve_price: float = Field(30.0, ge=0, le=1e6)
    """What reserve earns in later weeks, per MW and hour. At 0, the water values ignore income from
    reserve."""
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
                    f"the table has {len(column)} rows. It needs one row for each week, for whole "
                    f"years of {WEEKS} weeks",
                    "file",
                )
        return inflows


class Valued(NamedTuple):
    """A plant in the tender's week."""

    water_value: float
    pool_profit: float  # without reserve
    source: Source


def value(given: HydroPlant, producer: ReservoirSettings) -> Valued:
    """Look ahead over the year after the tender's week, and over a second for what is left then."""
    plant = Plant(given.capacity, given.minimum, given.reservoir, given.pump, given.efficiency)
    prices = np.resize(values_of(producer.forward_curve), (WEEKS, WEEK))
    inflows = np.reshape(producer.inflows.values[given.id], (-1, WEEKS)).T
    ahead = (producer.week + 1 + np.arange(2 * WEEKS)) % WEEKS
    spread = producer.price_spread
    factors = (1 - spread, 1.0, 1 + spread) if spread else (1.0,)
    worth = reservoir_worth(
        plant, prices[ahead], inflows[ahead], factors, producer.expected_reserve_price
    )
    water = water_value(*worth, given.fill * given.reservoir)
    margins = Margins.of(prices[producer.week], water, plant.efficiency)
    # The profit that reserve costs is linear in its MW, so two amounts give the whole line.
    free, half, full = (float(pool_profit(plant, margins, k * plant.reserve)) for k in (0, 0.5, 1))
    each = 2 * (half - full) / plant.reserve / WEEK
    start = (free - full) / WEEK - each * plant.reserve
    # Holding reserve means running above the minimum all week, even in the driest year.
    at_hand = given.fill * given.reservoir + float(inflows[producer.week].min())
    reserve = min(plant.reserve, max(0.0, at_hand / WEEK - plant.minimum))
    return Valued(water, free, Source(reserve, each, start))
