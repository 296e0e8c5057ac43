"""How a unit prices its energy, and how much reserve demand offers (Lakić, Artač and Gubina)."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from actors.participants.strategies.energy import margin_at, moved
from actors.participants.strategies.strategy import Choice, Menu, Part, PeriodicMenu
from actors.settings import Settings
from protocols.day_ahead import DayAheadCall
from protocols.message import DAY_HOURS


class Costs(NamedTuple):
    """The market's call, and the true cost of each step above the unit's minimum."""

    call: DayAheadCall
    steps: tuple[float, ...]
    bought: int = 0  # how many of the first steps lie below zero output, where it is a buyer
    last_output: float | None = None
    level: float | None = None

    def marked_up(self, share: float, margin: float = 0.0) -> tuple[float, ...]:
        """A cost over the cap is offered as it is, so that the rejection tells the user."""
        if math.isnan(share + margin):  # `min` and `max` would hide it
            raise ValueError("marked_up() was given NaN. Bid only finite numbers")
        cap, buying, selling = (
            self.call.price_cap,
            self.steps[: self.bought],
            self.steps[self.bought :],
        )
        return (
            *(min(x, max(x - abs(x) * min(share, 1) - margin, -cap)) for x in buying),
            *(max(x, min(x * (1 + math.copysign(share, x)) + margin, cap)) for x in selling),
        )

    def truthful(self) -> tuple[float, ...]:
        return self.steps


class UnitMenuSettings(Settings):
    markups: tuple[Annotated[float, Field(ge=0)], ...] = Field((0, 0.1, 0.25, 0.5, 1), min_length=1)
    """The markups that the learner can choose from. At 0.1, the prices of the unit's energy steps
    are 10% higher."""


class UnitMenu(Menu[Costs, Sequence[float]]):
    """The learner chooses one markup on energy for the day. Other costs are offered truthfully."""

    Settings = UnitMenuSettings
    controls = "price", "quantity"

    def __init__(self, settings: UnitMenuSettings, first: Costs) -> None:
        self._markups = settings.markups

    def __len__(self) -> int:
        return len(self._markups)

    def offer(self, action: int, situation: Costs) -> Sequence[float]:
        return situation.marked_up(self._markups[action])

    def in_words(self, action: int, situation: Costs | None) -> str:
        return f"offer its energy {moved('sell', self._markups[action])}"

    def offer_at(self, choices: Sequence[Choice], situation: Costs) -> Part:
        (price, quantity, _), cap = choices[0], situation.call.price_cap
        first = (*situation.steps[situation.bought :], cap)[0]
        return Part(situation.marked_up(0.0, margin_at(price, "sell", first, -cap, cap)), quantity)


class Hour(NamedTuple):
    """One period of the next day, as the demand agent foresees it."""

    load: float
    share: float  # the responsive share that it starts from
    most: float  # the greatest that it can offer
    season: int  # counts up through the run
    season_loads: tuple[float, ...]  # the forecast for every period of this season
    periods: int = DAY_HOURS  # of the day

    def truthful(self) -> float:
        return self.share


class DemandMenuSettings(Settings):
    multipliers: tuple[Annotated[float, Field(ge=0)], ...] = Field(
        (0.5, 1, 1.5, 2, 3), min_length=1
    )
    """The factors on the consumer's `responsive_share` that the learner can choose from. It starts
    with the factor nearest to 1."""
    load_bins: int = Field(6, ge=1, le=1000)
    """The number of states in each season. A state is a range of forecast load, and all ranges are
    equally frequent."""


class DemandMenu(PeriodicMenu[Hour, float]):
    """The learner chooses a multiplier for each period, by season and forecast load."""

    Settings = DemandMenuSettings
    controls = ("quantity",)
    _asked = -1  # it is asked about the periods in their order

    def __init__(self, settings: DemandMenuSettings, first: Hour) -> None:
        self._multipliers, self._bins = settings.multipliers, settings.load_bins
        self.choices_a_round = first.periods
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

    def in_words(self, action: int, situation: Hour | None) -> str:
        return f"offer {self._multipliers[action]:g} times its responsive share"

    def offer_at(self, choices: Sequence[Choice], situation: Hour) -> float:
        self._asked += 1
        return choices[self._asked % len(choices)].quantity * situation.most
