"""The search for a better offer beyond a menu: the prices that matter in an auction."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from actors.participants.curve import Curve, Span
from actors.participants.energy_strategies import Opportunity
from actors.participants.joint_strategies import Asking, JointOpportunity
from actors.participants.tender_strategies import TenderOpportunity
from protocols.auction import SIGN, Step
from solvers import tender

UNDER = 1e-3  # by how much a price lies "just under" another
_MOST_PRICES = 60  # that are tried along one line
_MOST_PAIRS = 200
_SWEEPS = 2


class Tried(NamedTuple):
    """What an offer earned, and the MW of each product that it won."""

    worth: float
    amounts: Sequence[float]


Trial = Callable[[Any, str], Tried | None]  # takes what a strategy returns, and that in words


def search(situation: Any, rivals: Sequence[Any], trial: Trial) -> None:
    """Try offers against the other bids of a period. `trial` keeps the best."""
    if isinstance(situation, Opportunity):
        _energy(situation, rivals, trial)
    elif isinstance(situation, JointOpportunity):
        _joint(situation, rivals, trial)
    elif isinstance(situation, TenderOpportunity):
        _tender(situation, rivals, trial)


def _energy(situation: Opportunity, rivals: Sequence[Any], trial: Trial) -> None:
    """A buyer is a seller mirrored, so the levels here are prices times the side's sign."""
    sign, call = SIGN[situation.side], situation.call
    words = "ask at least" if sign > 0 else "bid at most"

    def at(level: float) -> tuple[float, float] | None:
        found = trial(_no_less_than(situation, sign * level), f"{words} {sign * level:,.10g}")
        return found and (found.worth, found.amounts[0])

    ends = (s.price + s.slope * x for bid in rivals for s in bid.steps for x in s[::3])
    lowest, highest = sorted((sign * call.price_floor, sign * call.price_cap))
    first = situation.curve.seen_from(0.0, "sell").spans[0].price
    _along(at, min(max(lowest, sign * first), highest), highest, [sign * end for end in ends])


def _no_less_than(situation: Opportunity, price: float) -> tuple[Step, ...]:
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


def _joint(situation: JointOpportunity, rivals: Sequence[Any], trial: Trial) -> None:
    """Its two prices in turn, from its costs and from the caps."""
    call, costs, _ = situation
    caps = Asking(call.price_cap, call.reserve_price_cap)
    lines = (price for b in rivals for price in (b.intercept, b.intercept + b.slope * b.capacity))
    marks = [*lines], [bid.reserve_price for bid in rivals]

    def best_with(asking: Asking, product: int) -> Asking:
        def changed(price: float) -> Asking:
            return asking._replace(**{Asking._fields[product]: price})

        def at(price: float) -> tuple[float, float] | None:
            words = "ask {:,.10g} for energy and {:,.10g} for reserve".format(*changed(price))
            found = trial(changed(price), words)
            return found and (found.worth, found.amounts[product])

        return changed(
            _along(at, min(costs[product], caps[product]), caps[product], marks[product])
        )

    for asking in costs, costs._replace(reserve_price=caps.reserve_price):
        for _ in range(_SWEEPS):
            asking = best_with(best_with(asking, 0), 1)


def _tender(situation: TenderOpportunity, rivals: Sequence[Any], trial: Trial) -> None:
    """Each quantity alone, at just under what the TSO would save by taking it."""
    call, portfolio = situation
    bids = [bid.pairs for bid in rivals]

    def cost(demand: float) -> float:
        if tender.coverable(bids, demand) < demand:
            return float("inf")
        taken = zip(bids, tender.clear(bids, max(demand, 0), range(len(bids))), strict=True)
        return sum(bid[k][0] * bid[k][1] for bid, k in taken if k is not None)

    alone = cost(call.demand)
    most = portfolio.capacity + 1e-9
    for quantity in _some(range(call.min_quantity, int(most) + 1, call.quantity_step), call.demand):
        saved = (alone - cost(call.demand - quantity)) / quantity if alone < float("inf") else alone
        for price in {min(saved - margin, call.price_cap) for margin in (0, UNDER)}:
            trial([(quantity, price)], f"offer {quantity:,} MW at {price:,.10g}")


def _some(quantities: range, demand: float) -> Iterator[int]:
    """Those up to the first that covers the demand, evenly if they are many; and the largest."""
    useful = quantities[: sum(quantity < demand for quantity in quantities) + 1]
    yield from {*useful[:: -(len(useful) // _MOST_PAIRS + 1)], *quantities[-1:]}


def _along(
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
