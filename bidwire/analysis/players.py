"""A participant as the analysis sees it: its true values, its menu, and its truthful bid."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from actors.operators.auction import Entry
from actors.participants.strategies.steered import Steered
from actors.participants.trader import Trader
from bidwire.analysis.replay import Cleared, Replay
from bidwire.analysis.search import Tried
from protocols.auction import SIGN

LEAST = 1e-6  # in money: less is the solver's rounding


class Reply(NamedTuple):
    regret: float
    menu_regret: float  # from one action of its menu, for the whole round
    best_action: int | None
    actions: int
    best_offer: str | None  # if one beats the menu
    best_action_words: str | None = None


class Given:
    """A strategy that makes one offer, or else another strategy's, and keeps what it was shown."""

    def __init__(self, offer: Any, otherwise: Any = None) -> None:
        self._offer, self._otherwise = offer, otherwise
        self.situation: Any = None

    def bid(self, situation: Any) -> Any:
        self.situation = situation
        return self._otherwise.bid(situation) if self._offer is None else self._offer


def steering(
    cls: Any, entry: dict[str, Any], learns: bool, menu: Mapping[str, Any], default: Any = None
) -> tuple[dict[str, Any], str, Steered]:
    """The settings in `menu` that apply to a participant, whose menu it gets, and that menu."""
    fields = cls.Settings.model_fields
    own = {key: value for key, value in entry["strategy"].items() if learns and key in fields}
    given = {key: value for key, value in menu.items() if key in fields}
    cls = cls if given or learns else default or cls
    whose = "given" if given else "own" if learns else "default"
    return given, whose, Steered(cls, cls.Settings.model_validate(given or own))


class Player:
    def __init__(
        self, market: Replay, entry: dict[str, Any], learns: bool, menu: Mapping[str, Any]
    ) -> None:
        self.name, self.learns, self._market = entry["id"], learns, market
        self._agent = market.build(entry | {"strategy": "truthful"})
        self._truthful, cls = self._agent.strategy, self._agent.bidder.menu
        self.given, self.menu, self._steered = steering(
            cls, entry, learns, menu, market.offers.menu
        )
        self.links_hours: bool = self._agent.settings.links_hours
        self.sells: bool = isinstance(self._agent, Trader) and self._agent.asset.side == "sell"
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
        return self._agent.bidder.worth(self._market.context, period, trades) if trades else 0.0

    def value(self, period: int, cleared: Cleared) -> float:
        """Its utility less its costs, which no payment changes."""
        entry, trades = (
            self.truthful(period) or self._market.books[period].get(self.name),
            cleared.trades.get(self.name, ()),
        )
        lots = self._market.operator.lots(entry.bid) if entry else ()
        cash = sum(SIGN[lot.side] * trade.payment for lot, trade in zip(lots, trades, strict=False))
        return float(self.worth(period, cleared) - cash)

    def truthful(self, period: int) -> Entry[Any] | None:
        return self.entry(self._truthful, period)

    def best_reply(self) -> Reply:
        """Each period is an auction of its own, so beyond the menu each has its own best offer."""
        market, known = self._market, dict[Any, float | None]()
        got = {period: self.worth(period, market.outcome[period]) for period in self.periods}
        self.entry(self._steered, self.periods[0])  # lays the menu out
        gain, best, actions = 0.0, None, len(self._steered.menu or ())
        most = dict(got)
        for action in range(actions):
            self._steered.play([action])
            worths = []
            for period in self.periods:
                if (entry := self.entry(self._steered, period)) not in known:
                    tried = self._try(period, entry)
                    known[entry] = tried and tried.worth
                worths.append(worth := known[entry])
                most[period] = most[period] if worth is None else max(most[period], worth)
            more = sum(filter(None, worths)) - sum(got.values())
            if None not in worths and more > gain + LEAST:
                gain, best = more, action
        said = self._steered.in_words(best, len(market.books))
        if self.given:
            return Reply(gain, gain, best, actions, None, said)
        offers = {period: self._best_offer(period, most[period]) for period in self.periods}
        gains = {period: worth - got[period] for period, (worth, _) in offers.items()}
        period = max(gains, key=gains.__getitem__)
        when = f"in period {period}, " * (len(market.books) > 1)
        words = (offer := offers[period][1]) and f"{when}{offer}"
        regret = sum(more for more in gains.values() if more > LEAST)
        return Reply(max(regret, gain), gain, best, actions, words, said)

    def _best_offer(self, period: int, known: float) -> tuple[float, str | None]:
        """The most that it could earn, and by which offer if that beats what is known."""
        best: tuple[float, str | None] = known, None

        def trial(offer: Any, words: str) -> Tried | None:
            nonlocal best
            tried = self._try(period, self.entry(Given(offer), period))
            if tried and tried.worth > best[0] + LEAST:
                best = tried.worth, words
            return tried

        rivals = [e.bid for name, e in self._market.books[period].items() if name != self.name]
        self._market.offers.search(self.situation(period), rivals, trial)
        return best

    def situation(self, period: int) -> Any:
        """What its strategy is shown."""
        self.entry(asked := Given(None, self._truthful), period)
        return asked.situation

    def _try(self, period: int, entry: Entry[Any] | None) -> Tried | None:
        book = self._market.books[period]
        if not (cleared := entry and self._market.clear(period, book | {self.name: entry})):
            return None
        amounts = [trade.quantity for trade in cleared.trades[self.name]]
        return Tried(self.worth(period, cleared), amounts)

    def entry(self, strategy: Any, period: int) -> Entry[Any] | None:
        self._agent.strategy = strategy
        bid = self._agent.bidder.bid(self._market.context, self._market.call(period))
        return None if self._market.operator.objection(bid) else Entry(self.name, 0, bid)
