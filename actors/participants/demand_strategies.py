"""How much of its load demand offers as reserve (Lakić, Artač and Gubina, section 2)."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from actors.participants.strategy import Menu, Strategy
from actors.settings import Settings
from protocols.message import DAY_HOURS


class Hour(NamedTuple):
    """One hour of the next day, as the demand agent foresees it."""

    load: float
    share: float  # the responsive share that it starts from
    most: float  # the greatest that it can offer
    season: int  # counts up through the run
    season_loads: tuple[float, ...]  # the forecast for every hour of this season


class FixedShare(Strategy[Hour, float]):
    """Always offers its `responsive_share`."""

    def bid(self, situation: Hour) -> float:
        return situation.share


class DemandMenuSettings(Settings):
    multipliers: tuple[Annotated[float, Field(ge=0)], ...] = Field(
        (0.5, 1, 1.5, 2, 3), min_length=1
    )
    """The factors on its `responsive_share`. It starts from the one nearest to 1."""
    load_bins: int = Field(6, ge=1, le=1000)
    """A season's states: ranges of forecast load that are equally frequent."""


class DemandMenu(Menu[Hour, float]):
    """A multiplier for each hour, by season and forecast load. Each hour has its own reward."""

    Settings = DemandMenuSettings
    choices_a_round = DAY_HOURS

    def __init__(self, settings: DemandMenuSettings, first: Hour) -> None:
        self._multipliers, self._bins = settings.multipliers, settings.load_bins
        self.first = int(np.abs(np.array(self._multipliers) - 1).argmin())
        self._season: int | None = None
        self._edges: Sequence[float] = ()

    def __len__(self) -> int:
        return len(self._multipliers)

    def see(self, situation: Hour) -> None:
        if situation.season != self._season:
            cuts = np.arange(1, self._bins) / self._bins
            self._season = situation.season
            self._edges = np.quantile(situation.season_loads, cuts).tolist()
        self.state = situation.season * self._bins + bisect_right(self._edges, situation.load)

    def offer(self, action: int, situation: Hour) -> float:
        return min(self._multipliers[action] * situation.share, situation.most)
