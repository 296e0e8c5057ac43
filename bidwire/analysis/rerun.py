"""A round played again by all its agents, with other bids from some.

This serves markets that share their bidders' MW, and users' own markets.
"""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from actors.participants.participant import Participant
from actors.participants.strategies.continuous import Continuous
from actors.participants.strategies.energy import Opportunity
from actors.participants.strategies.firm import Fleet, Instructed
from actors.participants.strategies.fixed import Truthful
from actors.participants.strategies.steered import Steered
from actors.participants.strategies.strategy import Choice, Strategy
from actors.participants.strategies.trained import Trained
from actors.runtime.failure import RunError
from actors.runtime.journal import Journal
from actors.runtime.stepper import Stepper
from bidwire.analysis.players import LEAST, Reply, steering
from bidwire.analysis.power import Sale, by_product, tidy
from bidwire.analysis.replay import NotCoveredError
from bidwire.analysis.search import UNDER, no_less_than
from bidwire.analysis.stores import Order
from bidwire.progress import Progress
from bidwire.storage.reader import Reader
from bidwire.stored_scenario import stored_scenario
from bidwire.unbilled import add_unbilled, rows_of
from protocols.auction import SIGN
from protocols.records import AWARDS, BIDS, PAYOFFS, UNBILLED

Question = tuple[str, str]  # the type of a call, and the side that it asks for
Prices = dict[tuple[Question, int], float]  # to name in each period, in place of the usual bid
_MOST_PRICES = 8  # of the rivals', for each question


class _Played(NamedTuple):
    payoff: float
    periods: dict[int, float]  # what each period's awards were worth
    asked: list[Opportunity]


class _Deviation(Strategy[Any, Any]):
    """Names these prices where it has one, and elsewhere bids as the `usual` strategy does."""

    _by_period = True

    def __init__(self, agent: Participant, usual: Strategy[Any, Any], prices: Prices) -> None:
        self._agent, self._usual, self._prices = agent, usual, prices
        self.asked: list[Opportunity] = []
        self.periods: dict[int, float] = {}

    def bid(self, situation: Any) -> Any:
        offer = self._usual.bid(situation)
        if not isinstance(situation, Opportunity):
            return offer
        self.asked.append(situation)
        price = self._prices.get((_question(situation), situation.call.period))
        return offer if price is None else _at(situation, price)

    def hear(self, message: Any) -> None:
        self._usual.hear(message)

    def close_round(self, payoff: float | None) -> None:
        for bidder in self._agent.bidders.values():
            for period, worth in bidder.heard.items():
                self.periods[period] = self.periods.get(period, 0.0) + (worth or 0.0)


class _Planned(Strategy[Opportunity, Any]):
    _by_period = True

    def __init__(self, orders: Sequence[Order]) -> None:
        self._orders = orders

    def bid(self, situation: Opportunity) -> Any:
        return self._orders[situation.call.period].steps(*_ends(situation))


class Rerun:
    def __init__(self, reader: Reader, round: int, run_code: bool, progress: Progress) -> None:
        self._scenario = stored_scenario(reader, run_code)
        self._owners, self._periods = reader.owners, reader.clock.periods
        self._start = Stepper(self._scenario.plan(1)[0])
        with progress.bar("replaying", round, "rounds") as advance:
            while self._start.round < round:
                self._start.next_round()
                advance(self._start.round)
        self._played = self._finish(self._start.fork())
        self._payoffs = _payoffs(self._played)
        stored = reader.frame("payoffs", range(round, round + 1))
        for name, payoff in zip(stored["agent"], stored["payoff"], strict=True):
            if not math.isclose(self._payoffs.get(name, 0.0), payoff, abs_tol=1e-4):
                raise NotCoveredError("playing the run again does not give its payoffs")

    def agent(self, name: str) -> Any:
        return self._start.host.agent(name)

    def best_reply(
        self, entry: dict[str, Any], learns: bool, menu: Mapping[str, Any]
    ) -> tuple[Reply, str, dict[str, Any]]:
        """Also whose menu it was, and the settings that it took from `menu`."""
        name = entry["id"]
        given, whose, steered = steering(self.agent(name).bidder.menu, entry, learns, menu)
        got, gains = self._payoffs[name], list[float]()
        while not gains or len(gains) < len(steered.menu or ()):  # the first play lays it out
            steered.play([len(gains)])
            gains.append(self._play(name, {}, steered).payoff - got)
        gain = max(gains) if max(gains) > LEAST else 0.0
        best, prices = (got, {}) if given else self._best_prices(name)
        words = _in_words(prices) if best > got + gain + LEAST else None
        if isinstance(self.agent(name).strategy, Trained) and not given:
            payoff, said = self._best_choice(name)
            if payoff > max(best, got + gain) + LEAST:
                best, words = payoff, said
        action = gains.index(gain) if gain else None
        regret, meant = best - got if words else gain, steered.in_words(action, self._periods)
        return Reply(regret, gain, action, len(gains), words, meant), whose, given

    def probe(self, name: str, orders: Sequence[Order]) -> list[tuple[float, float]]:
        """For a store in a market that clears the whole round at once."""
        run = self._start.fork()
        agent: Any = run.host.agent(name)
        agent.strategy, agent.bidder._forecast = _Planned(orders), None
        rows = (row for _, _, row in rows_of(run.next_round(), AWARDS) if row.agent == name)
        traded = {row.period: (row.quantity, row.payment) for row in rows}
        return [traded.get(period, (0.0, 0.0)) for period in range(len(orders))]

    def owners_reply(self, members: Sequence[str], fleet: Fleet, menu: Steered) -> Reply:
        """The best action of a firm's menu, for the summed payoff of those that it owns."""
        gains: list[float] = []
        while not gains or len(gains) < len(menu.menu or ()):
            menu.play([len(gains)])
            run = self._start.fork()
            for name, told in menu.bid(fleet).items():
                agent: Any = run.host.agent(name)
                agent.strategy = _Deviation(agent, Instructed(told), {})  # which no firm can change
            try:
                payoffs = _payoffs(run.next_round())
                gains.append(sum(payoffs[name] - self._payoffs[name] for name in members))
            except RunError:
                gains.append(-math.inf)
        gain = max(gains) if max(gains) > LEAST else 0.0
        action = gains.index(gain) if gain else None
        return Reply(gain, gain, action, len(gains), None, menu.in_words(action, self._periods))

    def market_power(self, markets: Sequence[str]) -> dict[str, dict[str, Any]]:
        """Against a round in which all are truthful. The first market gets all the lost welfare."""
        run = self._start.fork()
        for _, own in self._scenario.blueprints:
            agent = run.host.agent(own.id)
            if isinstance(agent, Participant) and "truthful" in agent.bidder.strategies:
                agent.strategy = Truthful(Truthful.Settings(), agent.rng)
        try:
            fair = self._finish(run)
        except RunError:
            fair = Journal()
        lost = self._welfare(fair) - self._welfare(self._played) if fair.rows else None
        return {
            name: {
                "products": by_product(
                    _sales(self._played, name), _sales(fair, name), self._owners
                ),
                "lost_welfare": tidy(lost) if name == markets[0] else None,
                "pivotal": None,
            }
            for name in markets
        }

    def _best_choice(self, name: str) -> tuple[float, str]:
        """Of some continuous actions. Unlike most menus, those can withhold MW."""
        found = []
        for price, quantity in product((-1, 0, 1), (-1, -0.5, 0, 0.5, 1)):
            own = Continuous(self.agent(name).bidder.menu, 1)
            own.choices = [Choice((price + 1) / 2, (quantity + 1) / 2, (price + 1) / 2)]
            words = f"the continuous action with price {price} and quantity {quantity}"
            found.append((self._play(name, {}, own).payoff, words))
        return max(found)

    def _best_prices(self, name: str) -> tuple[float, Prices]:
        """One question at a time, with the best price of each period.

        Selling in one market to buy back in the next pays only if both bids change. So the search
        also starts from the two extremes of the first bid.
        """
        usual = self._play(name, {})
        best: tuple[float, Prices] = usual.payoff, {}
        if not (free := [own for own in usual.asked if own.minimum < own.maximum]):
            return best
        first, periods = _question(free[0]), {own.call.period for own in usual.asked}
        starts = [{}, *({(first, p): end for p in periods} for end in _ends(free[0]))]
        for prices in starts if len(self.agent(name).bidders) > 1 else starts[:1]:
            now = self._play(name, prices) if prices else usual
            later = {_question(own): own for own in now.asked if _question(own) != first}
            for question, situation in [*later.items(), (first, free[0])]:
                worths, before, seen = dict(now.periods), prices, set[Any]()
                for price in self._levels(name, situation):
                    if not self._changes_a_bid(now, question, price, seen):
                        continue
                    tried = before | {(question, period): price for period in periods}
                    played = self._play(name, tried)
                    best = (played.payoff, tried) if played.payoff > best[0] + LEAST else best
                    for period, worth in played.periods.items():
                        if worth > worths.get(period, -math.inf) + LEAST:
                            worths[period], prices = worth, prices | {(question, period): price}
                now = now if prices is before else self._play(name, prices)
                best = (now.payoff, prices) if now.payoff > best[0] + LEAST else best
        return best

    @staticmethod
    def _changes_a_bid(now: _Played, question: Question, price: float, seen: set[Any]) -> bool:
        """Whether a price gives other bids than those tried, since each try costs a whole round."""
        asked = (own for own in now.asked if _question(own) == question)
        bids = tuple(tuple(_at(own, price)) for own in asked if own.minimum < own.maximum)
        is_new = bool(bids) and bids not in seen
        seen.add(bids)
        return is_new

    def _levels(self, name: str, situation: Opportunity) -> list[float]:
        """The floor and the cap, and just better than the prices that rivals named."""
        bids = (row for _, _, row in rows_of(self._played, BIDS) if row.agent != name)
        marks = sorted({row.price for row in bids if row.quantity > row.minimum})
        marks = marks[:: -(len(marks) // _MOST_PRICES + 1)]
        low, high = _ends(situation)
        levels = {mark - SIGN[situation.side] * UNDER for mark in marks}
        return sorted(level for level in {low, high, *levels} if low <= level <= high)

    def _play(self, name: str, prices: Prices, usual: Strategy[Any, Any] | None = None) -> _Played:
        run = self._start.fork()
        agent: Any = run.host.agent(name)
        agent.strategy = deviation = _Deviation(agent, usual or agent.strategy, prices)
        try:
            return _Played(_payoffs(run.next_round())[name], deviation.periods, deviation.asked)
        except RunError:  # no dispatch is feasible
            return _Played(-math.inf, {}, [])

    def _finish(self, run: Stepper) -> Journal:
        add_unbilled(self._scenario, journal := run.next_round())
        return journal

    def _welfare(self, journal: Journal) -> float:
        """The participants' payoffs without the money that changed hands, less unbilled costs."""
        own = {k: v for k, v in _payoffs(journal).items() if isinstance(self.agent(k), Participant)}
        awards = (row for _, _, row in rows_of(journal, AWARDS) if row.agent in own)
        cash = sum(row.payment if row.side == "sell" else -row.payment for row in awards)
        return sum(own.values()) - cash - sum(row.cost for _, _, row in rows_of(journal, UNBILLED))


def _payoffs(journal: Journal) -> dict[str, float]:
    return {name: row.payoff for _, name, row in rows_of(journal, PAYOFFS)}


def _sales(journal: Journal, market: str) -> list[Sale]:
    rows = (row for _, name, row in rows_of(journal, AWARDS) if name == market)
    return [Sale(r.product, r.agent, r.quantity, r.price) for r in rows if r.side == "sell"]


def _question(situation: Opportunity) -> Question:
    return type(situation.call).__name__, situation.side


def _ends(situation: Opportunity) -> tuple[float, float]:
    return situation.call.price_floor, situation.call.price_cap


def _at(situation: Opportunity, price: float) -> Any:
    """All its MW at this price, or at better ones for it. Its first MW may go at a loss."""
    margin = SIGN[situation.side] * (price - situation.curve.first_price)
    return no_less_than(situation, price) if margin > 0 else situation.steps(margin=margin)


def _in_words(prices: Prices) -> str:
    """The deviation of the first period that has the most."""
    periods = [period for _, period in prices]
    period = max(sorted(periods), key=periods.count)
    parts = (
        f"{side} at {x:,.10g} in the {re.sub(r'(?<=[a-z])(?=[A-Z])', ' ', call).lower()}"
        for ((call, side), p), x in prices.items()
        if p == period
    )
    return f"in period {period}, {' and '.join(parts)}"
