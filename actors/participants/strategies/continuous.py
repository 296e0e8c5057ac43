"""Bids from continuous actions. Each market's menu says what their numbers mean."""

from collections.abc import Sequence
from typing import Any

from actors.participants.strategies.strategy import Choice, Menu, Strategy
from actors.settings import Settings


class Continuous(Strategy[Any, Any]):
    """Plays the action that it is told to: for each of `labels`, a number from -1 to 1."""

    _by_period = True

    def __init__(self, menu: type[Menu[Any, Any]], periods: int) -> None:
        self._menu_class, self._periods, self.settings = menu, periods, Settings()
        self.menu: Menu[Any, Any] | None = None  # laid out when the first call arrives
        self.choices: Sequence[Choice] = (Choice(0.5),)

    @property
    def labels(self) -> list[str]:
        assert self.menu is not None
        slots = self.menu.slots(self._periods)
        return [f"{name}.{slot}" for slot in slots for name in self.menu.controls]

    @property
    def first_action(self) -> list[float]:
        """Where a new policy should start."""
        assert self.menu is not None
        first = self.menu.first_choice._asdict()
        return [2 * first[label.partition(".")[0]] - 1 for label in self.labels]

    def play(self, action: Sequence[float]) -> None:
        names, shares = self._menu_class.controls, [(x + 1) / 2 for x in action]
        self.choices = [
            Choice(**dict(zip(names, shares[first:], strict=False)))
            for first in range(0, len(shares), len(names))
        ]

    def bid(self, situation: Any) -> Any:
        return self._laid_out(situation).offer_at(self.choices, situation)

    def _laid_out(self, situation: Any) -> Menu[Any, Any]:
        if self.menu is None:
            self.menu = self._menu_class(self._menu_class.Settings(), situation)
        return self.menu


def reach(share: float, start: float, limit: float) -> float:
    """How far a share from 0 to 1 moves a price from `start` towards `limit`.

    A cap is often a hundred times a cost. So the lower shares cover the prices near `start`
    finely, and only the highest shares go on to the limit.
    """
    room = abs(limit - start)
    near, cube = min(room, max(abs(start), room / 50)), share * share * share
    return near * share + (room - near) * cube * cube * share
