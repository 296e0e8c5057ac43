"""The search for a better offer beyond a menu: the prices that matter in an auction."""

import heapq
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from actors.participants.assets.curve import Curve, Span
from actors.participants.strategies.energy import Opportunity
from actors.participants.strategies.strategy import Menu
from protocols.auction import SIGN, Step

UNDER = 1e-3  # by how much a price lies "just under" another
_MOST_PRICES = 60  # that are tried along one line


class Tried(NamedTuple):
    """What an offer earned, and the MW of each product that it won."""

    worth: float
    amounts: Sequence[float]


Trial = Callable[[Any, str], Tried | None]  # takes what a strategy returns, and that in words


class MarketOffers(ABC):
    """What the analysis must know of a market whose recorded bids it clears again."""

    menu: type[Menu[Any, Any]] | None = None  # for those who do not learn; by default a learner's
    about_menu = ""
    clears_hourly = True
    draws_lots = False  # to settle ties

    def plans_stores(self, market: Mapping[str, Any]) -> bool:
        """Whether a store can trade its plan there by energy bids at any price."""
        return False

    @abstractmethod
    def search(self, situation: Any, rivals: Sequence[Any], trial: Trial) -> None:
        """Try offers against the other bids of a period. `trial` keeps the best."""


def no_less_than(situation: Opportunity, price: float) -> tuple[Step, ...]:
    """Its true bid, with each MW above zero at `price` where that is better for it."""
    sign, least, most = SIGN[situation.side], situation.minimum, situation.maximum
    spans = []
    for whole in situation.curve.spans:
        for start, end, first, slope in whole.cut([price], least, most):
            for low, high in pairwise(sorted({start, min(max(start, 0.0), end), end})):
                span = Span(low, high, first, slope)
                true = first + slope * (span.clamp(least) + span.clamp(most)) / 2
                is_raised = low >= 0 and sign * true < sign * price
                spans.append(Span(low, high, price, 0.0) if is_raised else span)
    used = [span for span in spans if span.end > min(least, 0.0)]
    return situation._replace(curve=Curve.of(used)).steps()


def along(
    at: Callable[[float], tuple[float, float] | None],
    low: float,
    high: float,
    marks: Iterable[float],
) -> float:
    """The best price from `low` to `high`. `at` gives a price's worth and the MW that it wins.

    A higher price never wins more, so a range can gain at most its first MW times its width. The
    most promising range is split next: at a rival's price or just under it, or else in the middle.
    """
    corners = sorted({mark - margin for mark in (*marks, high) for margin in (0, UNDER)})
    found = {price: at(price) or (-float("inf"), 0.0) for price in (low, high)}
    ranges: list[tuple[float, float, float]] = []

    def keep(start: float, end: float) -> None:
        (worth, amount), (_, less) = found[start], found[end]
        if end - start > 1.5 * UNDER and amount > less + 1e-7:  # else its end is its best
            heapq.heappush(ranges, (-worth - amount * (end - start), start, end))

    keep(low, high)
    while ranges and len(found) < _MOST_PRICES and -ranges[0][0] > max(found.values())[0]:
        _, start, end = heapq.heappop(ranges)
        inside = [corner for corner in corners if start < corner < end]
        price = inside[len(inside) // 2] if inside else round((start + end) / 2, 6)
        found[price] = at(price) or (-float("inf"), 0.0)
        keep(start, price)
        keep(price, end)
    return max(found, key=lambda price: found[price][0])
