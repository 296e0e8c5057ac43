"""A strategy that plays whichever action of a menu it is told to."""

from collections.abc import Sequence
from typing import Any

from actors.participants.strategies.strategy import Menu, Strategy
from actors.settings import Settings
from protocols.message import Message


class Steered(Strategy[Any, Any]):
    def __init__(self, menu: type[Menu[Any, Any]], settings: Settings) -> None:
        self._menu_class, self.settings = menu, settings
        self.menu: Menu[Any, Any] | None = None  # laid out when the first call arrives
        self.heard: list[Message] = []
        self._actions: Sequence[int] = (-1,)
        self._bids = 0
        self._situation: Any = None

    def play(self, actions: Sequence[int]) -> None:
        """One for a round, or on an hourly menu, one for each period. -1 is the menu's last."""
        self._actions, self._bids, self.heard = actions, 0, []

    def bid(self, situation: Any) -> Any:
        if self.menu is None:
            self.menu = self._menu_class(self.settings, situation)
        self.menu.see(situation)
        action = self._actions[self._bids % len(self._actions)] % len(self.menu)
        self._bids, self._situation = self._bids + 1, situation
        return self.menu.offer(action, situation)

    def in_words(self, action: int | None, periods: int) -> str | None:
        if action is None or self.menu is None:
            return None
        is_only = periods == 1 and self._bids <= 1
        return self.menu.in_words(action, self._situation if is_only else None)

    def hear(self, message: Message) -> None:
        self.heard.append(message)
