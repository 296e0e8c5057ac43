"""What an owner could gain in one market, by changing the bids of all its plants together."""

from collections.abc import Sequence
from typing import Any

from actors.participants.strategies.firm import Fleet, Instructed, Steering
from actors.participants.strategies.steered import Steered
from bidwire.analysis.players import LEAST, Given, Player, Reply
from bidwire.analysis.replay import Book, Replay
from bidwire.analysis.search import Tried
from protocols.firm import Instruction

_SWEEPS = 2


class Owner:
    """It gets the payoffs of all its `players`, and steers those that sell."""

    def __init__(self, market: Replay, players: Sequence[Player], fleet: Fleet) -> None:
        self._market, self._players, self._fleet = market, players, fleet
        self._sellers = [player for player in players if player.sells]

    def best_reply(self, menu: Steered, searches: bool) -> Reply:
        market = self._market
        got = {period: self._worth(period, cleared) for period, cleared in market.outcome.items()}
        best = {period: (worth, market.books[period]) for period, worth in got.items()}
        gains: list[float] = []
        while not gains or len(gains) < len(menu.menu or ()):  # the first play lays it out
            menu.play([len(gains)])
            steering, total = menu.bid(self._fleet), 0.0
            for period in got:
                tried = self._try(period, book := self._steered(period, steering))
                total += tried.worth - got[period] if tried else -float("inf")
                if tried and tried.worth > best[period][0] + LEAST:
                    best[period] = tried.worth, book
            gains.append(total)
        gain = max(gains) if max(gains) > LEAST else 0.0
        action = gains.index(gain) if gain else None
        said = menu.in_words(action, len(got))
        if not searches:
            return Reply(gain, gain, action, len(gains), None, said)

        found = {period: self._search(period, *best[period]) for period in got}
        more = {period: worth - got[period] for period, (worth, _) in found.items()}
        period = max(more, key=more.__getitem__)
        words = found[period][1] and f"in period {period}, " * (len(got) > 1) + found[period][1]
        regret = sum(amount for amount in more.values() if amount > LEAST)
        return Reply(max(regret, gain), gain, action, len(gains), words or None, said)

    def _search(self, period: int, known: float, start: Book) -> tuple[float, str]:
        """One plant at a time: from the best bids so far, and from withholding them all.

        The second start finds the gains that need several plants to ask more at once.
        """
        best, withheld = (known, ""), self._fleet.steer(withhold=self._fleet.plants)
        for book, said in (
            (start, {}),
            (self._steered(period, withheld), {"": "withhold the other plants"}),
        ):
            now = self._try(period, book)
            state = now.worth if now else -float("inf"), book, said
            for player in self._sellers * _SWEEPS:
                state = (
                    self._improved(period, player, *state) if period in player.periods else state
                )
            if state[0] > best[0] + LEAST:
                best = (
                    state[0],
                    "; ".join(state[2][name] for name in sorted(state[2], reverse=True)),
                )
        return best

    def _improved(
        self, period: int, player: Player, worth: float, book: Book, said: dict[str, str]
    ) -> tuple[float, Book, dict[str, str]]:
        best = worth, book, said

        def trial(offer: Any, words: str) -> Tried | None:
            nonlocal best
            entry = player.entry(Given(offer), period)
            tried = entry and self._try(period, book | {player.name: entry})
            if entry and tried and tried.worth > best[0] + LEAST:
                changed = said | {player.name: f"{player.name}: {words}"}
                best = tried.worth, book | {player.name: entry}, changed
            return tried or None

        rivals = [entry.bid for name, entry in book.items() if name != player.name]
        self._market.offers.search(player.situation(period), rivals, trial)
        return best

    def _steered(self, period: int, steering: Steering) -> Book:
        book = dict(self._market.books[period])
        for player in (player for player in self._sellers if period in player.periods):
            told = steering.get(player.name, Instruction(round=0))
            if entry := player.entry(Instructed(told), period):
                book[player.name] = entry
        return book

    def _try(self, period: int, book: Book) -> Tried | None:
        if not (cleared := self._market.clear(period, book)):
            return None
        sales = [cleared.trades[own.name] for own in self._sellers if own.name in cleared.trades]
        amounts = [sum(trade.quantity for trade in trades) for trades in zip(*sales, strict=True)]
        return Tried(self._worth(period, cleared), amounts)

    def _worth(self, period: int, cleared: Any) -> float:
        return sum(player.worth(period, cleared) for player in self._players)
