"""A participant as the analysis sees it: its true values, its menu, and its truthful bid."""

from collections.abc import Mapping
from typing import Any

from actors.operators.auction import Entry
from actors.participants.energy_strategies import EnergyMenu, EnergyMenuSettings, Opportunity
from actors.participants.steered import Steered
from bidwire.analysis.replay import Book, Cleared, Replay
from protocols.auction import SIGN

KINDS = ("generator", "consumer", "reserve-generator", "hydro-producer", "hydro-portfolio")


class WideMenu(EnergyMenu):
    """0 to 12 twelfths of its MW, at markups of 0, 10, 25, 50 and 100%, and a seller at the cap"""

    def __init__(self, settings: EnergyMenuSettings, first: Opportunity) -> None:
        super().__init__(settings, first)
        self._quantities = [first.capacity * twelfths / 12 for twelfths in range(13)]
        if first.side == "sell":
            self._moves.append((0.0, first.call.price_cap - first.call.price_floor))


class Player:
    """`menu` holds settings for the menus that have them, in place of the participant's own."""

    def __init__(
        self, market: Replay, entry: dict[str, Any], learns: bool, menu: Mapping[str, Any]
    ) -> None:
        self.name, self.learns, self._market = entry["id"], learns, market
        self._agent = market.build(entry | {"strategy": "truthful"})
        self._truthful, cls = self._agent.strategy, self._agent.settings.strategy.menu
        fields = cls.Settings.model_fields
        own = {key: value for key, value in entry["strategy"].items() if learns and key in fields}
        self.given = {key: value for key, value in menu.items() if key in fields}
        self.menu = "given" if self.given else "own" if learns else "default"
        if self.menu == "default" and cls is EnergyMenu:
            cls = WideMenu
        self._steered = Steered(cls, cls.Settings.model_validate(self.given or own))
        self.is_out: bool = self._agent.is_out(market.round)
        # Where its bid was lost, no other action would have reached the market either.
        self.periods = [
            period
            for period, book in market.books.items()
            if (period, self.name) in market.rejected
            or (self.name in book and book[self.name].attempt >= 0)
        ]

    def worth(self, period: int, cleared: Cleared) -> float:
        trades = cleared.trades.get(self.name)
        return self._agent.worth(self._market.context, period, trades) if trades else 0.0

    def value(self, period: int, cleared: Cleared) -> float:
        """Its utility less its costs, which no payment changes."""
        paid = sum(trade.payment for trade in cleared.trades.get(self.name, ()))
        return self.worth(period, cleared) - SIGN[getattr(self._agent, "side", "sell")] * paid

    def truthful(self, period: int) -> Entry[Any] | None:
        return self._entry(self._truthful, period)

    def best_reply(self) -> tuple[float, int | None, int]:
        """The most that another action would have gained, that action, and the menu's size."""
        market, known = self._market, dict[Any, float | None]()
        got = sum(self.worth(period, market.outcome[period]) for period in self.periods)
        self._entry(self._steered, self.periods[0])  # lays the menu out
        gain, best, actions = 0.0, None, len(self._steered.menu or ())
        for action in range(actions):
            self._steered.play([action])
            worths = []
            for period in self.periods:
                if (entry := self._entry(self._steered, period)) not in known:
                    known[entry] = self._try(period, market.books[period], entry)
                worths.append(known[entry])
            if None not in worths and (more := sum(filter(None, worths)) - got) > gain + 1e-6:
                gain, best = more, action
        return gain, best, actions

    def _try(self, period: int, book: Book, entry: Entry[Any] | None) -> float | None:
        cleared = entry and self._market.clear(period, book | {self.name: entry})
        return self.worth(period, cleared) if cleared else None

    def _entry(self, strategy: Any, period: int) -> Entry[Any] | None:
        self._agent.strategy = strategy
        bid = self._agent.bid(self._market.context, self._market.call(period))
        return None if self._market.operator.objection(bid) else Entry(self.name, 0, bid)
