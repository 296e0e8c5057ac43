"""What an agent knows as a round begins, as named numbers for a neural network."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from actors.agent import Context
from actors.clock import Clock
from protocols.auction import Award, Call, Dated, Notice, Rejection, Statement
from protocols.day_ahead import DayAheadPrices
from protocols.energy import Prices
from protocols.exchange import ExchangeCall, ExchangePrices
from protocols.message import DAY_HOURS, Message

if TYPE_CHECKING:
    from actors.participants.participant import Strategist

# By label, a value in its own unit, and the size that is typical of it. Shares and flags have 0.
Figures = dict[str, tuple[float, float]]
PRICE = 100.0  # per MWh
_WEEK = 7 * DAY_HOURS


class Observer:
    """It looks before its agent handles the round's first message, so every runtime sees alike."""

    def __init__(self, agent: "Strategist") -> None:
        self._agent, self._round = agent, -1
        self.figures: Figures = {}
        self._heard: list[tuple[str, Dated]] = []
        self._prices = deque[float](maxlen=agent.settings.run_clock.periods_in(DAY_HOURS))

    def hear(self, ctx: Context, sender: str, message: Message) -> None:
        self.look(ctx)
        if isinstance(message, Dated) and message.round == ctx.round:
            self._heard.append((sender, message))

    def look(self, ctx: Context) -> Figures:
        if ctx.round != self._round:
            last = [pair for pair in self._heard if pair[1].round == ctx.round - 1]
            time = _time(self._agent.settings.run_clock, ctx.round)
            self.figures = time | self._agent._figures(ctx) | (self._news(last) if last else {})
            self._round, self._heard = ctx.round, []
        return self.figures

    def _news(self, messages: Sequence[tuple[str, Dated]]) -> Figures:
        agent: Any = self._agent
        found, node = Figures(), vars(agent.settings).get("node", "")
        for sender, message in messages:
            head = "" if sender == agent.settings.market else f"{sender}."
            if isinstance(message, Award):
                found[f"{head}award.{message.period}.heard"] = 1.0, 0.0
                for product, quantity, price, _ in message.trades:
                    name = f"{head}award.{message.period}.{product}"
                    found[f"{name}.quantity"] = quantity, agent._size
                    found[f"{name}.price"] = price, PRICE
            elif isinstance(message, ExchangeCall):
                found |= _forecasts(message)
            elif not isinstance(message, Call | Statement | Notice | Rejection):
                found[f"{head}prices.{message.period}.heard"] = 1.0, 0.0
                for label, price in _public(message, node):
                    if not head and head + label not in found and label.endswith(".energy"):
                        self._prices.append(price)
                    found[head + label] = price, PRICE
        if self._prices:
            found["prices.mean"] = math.fsum(self._prices) / len(self._prices), PRICE
        return found


def scaled(figures: Figures, sizes: Mapping[str, float]) -> list[float]:
    """From -1 to 1: x / (|x| + size) needs no bound on x. A figure that is missing gives 0."""
    values = ((figures.get(label, (0.0,))[0], size) for label, size in sizes.items())
    return [x / (abs(x) + size) if size else x for x, size in values]


def public_figures(message: Dated) -> Iterator[tuple[str, float]]:
    """Each number in a public message. Those in a list are taken to be by period."""
    for name, value in message:
        if isinstance(value, float):
            yield f"prices.{message.period}.{name}", value
        elif isinstance(value, tuple):
            yield from _listed(name, value)


def _listed(name: str, values: tuple[Any, ...]) -> Iterator[tuple[str, float]]:
    for place, value in enumerate(values):
        if isinstance(value, tuple):
            yield from _listed(f"{name}.{place}", value)
        elif not isinstance(value, str):
            yield f"prices.{place}.{name}", value


def _public(message: Dated, node: str) -> Iterator[tuple[str, float]]:
    """Of a grid's prices, only those of its own node."""
    if isinstance(message, Prices):
        place = message.nodes.index(node) if node in message.nodes else 0
        return iter([(f"prices.{message.period}.energy", message.prices[place])])
    if isinstance(message, ExchangePrices):
        return _listed("energy", message.at(node))
    return public_figures(message.at(node) if isinstance(message, DayAheadPrices) else message)


def _forecasts(call: ExchangeCall) -> Figures:
    """Those that the last round's call held for this one."""
    found = Figures()
    for name, values in ("load", call.load), ("renewables", call.renewables):
        size = max(map(abs, values), default=0.0) or 1.0
        coming = enumerate(values[call.periods : 2 * call.periods])
        found |= {f"forecast.{period}.{name}": (mw, size) for period, mw in coming}
    return found | {"forecast.heard": (1.0, 0.0)}


def _time(clock: Clock, round: int) -> Figures:
    """A run without a `start` begins at midnight on a Monday."""
    first = clock.start.weekday() * DAY_HOURS + clock.start.hour if clock.start else 0
    return _dials((first + round * clock.hours) % _WEEK, clock.hours)


@lru_cache(maxsize=1024)
def _dials(hour: int, a_round: int) -> Figures:
    return {  # rounded, because their last digits vary by processor
        f"time.{name}.{wave.__name__}": (round(wave(math.tau * hour / hours), 6) + 0.0, 0.0)
        for name, hours in (("day", DAY_HOURS), ("week", _WEEK))
        for wave in (math.sin, math.cos)
        if a_round < hours
    }
