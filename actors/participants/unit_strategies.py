"""How a unit in the day-ahead market prices its energy."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

from pydantic import Field

from actors.participants.strategy import Menu, Strategy
from actors.settings import Settings
from protocols.day_ahead import DayAheadCall


class Costs(NamedTuple):
    """The market's call, and the true cost of each step above the unit's minimum."""

    call: DayAheadCall
    steps: tuple[float, ...]

    def marked_up(self, share: float) -> tuple[float, ...]:
        """A cost over the cap is offered as it is, so that the rejection tells the user."""
        if math.isnan(share):  # `min` and `max` would hide it
            raise ValueError("marked_up() was given NaN. Bid only finite numbers")
        return tuple(max(cost, min(cost * (1 + share), self.call.price_cap)) for cost in self.steps)


class Truthful(Strategy[Costs, Sequence[float]]):
    """Offers its true costs."""

    def bid(self, situation: Costs) -> Sequence[float]:
        return situation.steps


class UnitMenuSettings(Settings):
    markups: tuple[Annotated[float, Field(ge=0)], ...] = Field((0, 0.1, 0.25, 0.5, 1), min_length=1)
    """The shares by which it can raise the prices of its steps."""


class UnitMenu(Menu[Costs, Sequence[float]]):
    """One markup for the day. All its other costs are offered as they are."""

    Settings = UnitMenuSettings

    def __init__(self, settings: UnitMenuSettings, first: Costs) -> None:
        self._markups = settings.markups

    def __len__(self) -> int:
        return len(self._markups)

    def offer(self, action: int, situation: Costs) -> Sequence[float]:
        return situation.marked_up(self._markups[action])
