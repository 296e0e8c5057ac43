"""A participant as the analysis sees it: its true values, its menu, and its truthful bid."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from actors.operators.auction import Entry
from actors.participants.energy_strategies import EnergyMenu, EnergyMenuSettings, Opportunity
from actors.participants.steered import Steered
from bidwire.analysis.offers import Tried, search
from bidwire.analysis.replay import Cleared, Replay
from protocols.auction import SIGN

_LEAST = 1e-6  # in money: less is the solver's rounding
KINDS = ("generator", "consumer", "reserve-generator", "hydro-producer", "hydro-portfolio")


class WideMenu(EnergyMenu):
    """0 to 12 twelfths of its MW, at markups of 0, 10, 25, 50 and 100%, and a seller at the cap"""

    def __init__(self, settings: EnergyMenuSettings, first: Opportunity) -> None:
        super().__init__(settings, first)
        self._quantities = [first.capacity * twelfths / 12 for twelfths in range(13)]
        if first.side == "sell":
            self._moves.append((0.0, first.call.price_cap - first.call.price_floor))


class Reply(NamedTuple):
    regret: float
    menu_regret: float  # from one action of its menu, for the whole round
    best_action: int | None
    actions: int
    best_offer: str | None  # if one beats the menu


class _Given:
    """A strategy that makes one offer, or else another strategy's, and keeps what it was shown."""

    def __init__(self, offer: Any, otherwise: Any = None) -> None:
        self._offer, self._otherwise = offer, otherwise
        self.situation: Any = None

    def bid(self, situation: Any) -> Any:
        self.situation = situation
        return self._otherwise.bid(situation) if self._offer is None else self._offer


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

    def best_reply(self) -> Reply:
        """Each period is an auction of its own, so beyond the menu each has its own best offer."""
        market, known = self._market, dict[Any, float | None]()
        got = {period: self.worth(period, market.outcome[period]) for period in self.periods}
        self._entry(self._steered, self.periods[0])  # lays the menu out
        gain, best, actions = 0.0, None, len(self._steered.menu or ())
        most = dict(got)
        for action in range(actions):
            self._steered.play([action])
            worths = []
            for period in self.periods:
                if (entry := self._entry(self._steered, period)) not in known:
                    tried = self._try(period, entry)
                    known[entry] = tried and tried.worth
                worths.append(worth := known[entry])
                most[period] = most[period] if worth is None else max(most[period], worth)
            more = sum(filter(None, worths)) - sum(got.values())
            if None not in worths and more > gain + _LEAST:
                gain, best = more, action
        if self.given:
            return Reply(gain, gain, best, actions, None)
        offers = {period: self._best_offer(period, most[period]) for period in self.periods}
        gains = {period: worth - got[period] for period, (worth, _) in offers.items()}
        period = max(gains, key=gains.__getitem__)
        when = f"in period {period}, " * (len(market.books) > 1)
        words = (offer := offers[period][1]) and f"{when}{offer}"
        regret = sum(more for more in gains.values() if more > _LEAST)
        return Reply(max(regret, gain), gain, best, actions, words)

    def _best_offer(self, period: int, known: float) -> tuple[float, str | None]:
        """The most that it could earn, and by which offer if that beats what is known."""
        best: tuple[float, str | None] = known, None

        def trial(offer: Any, words: str) -> Tried | None:
            nonlocal best
            tried = self._try(period, self._entry(_Given(offer), period))
            if tried and tried.worth > best[0] + _LEAST:
                best = tried.worth, words
            return tried

        self._entry(asked := _Given(None, self._truthful), period)
        rivals = [e.bid for name, e in self._market.books[period].items() if name != self.name]
        search(asked.situation, rivals, trial)
        return best

    def _try(self, period: int, entry: Entry[Any] | None) -> Tried | None:
        book = self._market.books[period]
        if not (cleared := entry and self._market.clear(period, book | {self.name: entry})):
            return None
        amounts = [trade.quantity for trade in cleared.trades[self.name]]
        return Tried(self.worth(period, cleared), amounts)

    def _entry(self, strategy: Any, period: int) -> Entry[Any] | None:
        self._agent.strategy = strategy
        bid = self._agent.bid(self._market.context, self._market.call(period))
        return None if self._market.operator.objection(bid) else Entry(self.name, 0, bid)
