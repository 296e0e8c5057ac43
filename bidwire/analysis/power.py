"""Market power in one round: against the competitive outcome, and in the market's structure."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from actors.operators.auction import Entry
from bidwire.analysis.players import Player
from bidwire.analysis.replay import Book, Cleared, Replay
from protocols.auction import SIGN, Step
from protocols.energy import Bid
from solvers.merit_order import cheapest


class Sale(NamedTuple):
    product: str
    seller: str
    quantity: float
    price: float


def market_power(
    market: Replay, players: dict[str, Player], is_known: bool, is_wanted: Callable[[str], bool]
) -> dict[str, Any]:
    """Unless every participant's true values are known, there is no competitive outcome."""
    truthful = {period: _truthful(period, book, players) for period, book in market.books.items()}
    competitive = {p: market.clear(p, book, is_ideal=False) for p, book in truthful.items()}
    fair = {period: cleared for period, cleared in competitive.items() if cleared}
    lost = sum(
        _welfare(market, period, truthful[period], fair[period], players)
        - _welfare(market, period, market.books[period], market.outcome[period], players)
        for period in fair
    )
    # A shortfall has no stated value, so outcomes that differ in it cannot be compared.
    is_alike = all(abs(fair[p].shortfall - market.outcome[p].shortfall) < 1e-6 for p in fair)
    sales = _sales(market, truthful, market.outcome), _sales(market, truthful, fair) * is_known
    products = by_product(*sales, market.owners)
    pivotal = set[str]()
    for period, book in truthful.items():
        sellers = defaultdict[str, list[str]](list)
        for name in (name for name in book if _sells(book[name])):
            sellers[market.owners.get(name, name)].append(name)
        pivotal |= {
            k
            for k in sellers.keys() - pivotal
            if is_wanted(k) and _is_pivotal(market, period, book, sellers[k])
        }
    welfare = tidy(lost) if is_known and is_alike else None
    return {"products": products, "lost_welfare": welfare, "pivotal": sorted(pivotal)}


def by_product(
    sales: list[Sale], fair_sales: list[Sale], owners: Mapping[str, str]
) -> dict[str, dict[str, float | None]]:
    """What sellers were paid on average, beside the competitive outcome if that is known."""
    products = {}
    for product in sorted({sale.product for sale in (*sales, *fair_sales) if sale.quantity >= 0}):
        sold, fair = (
            [s for s in own if s[0] == product and s.quantity > 0] for own in (sales, fair_sales)
        )
        price, fair_price, shares = _price(sold), _price(fair), defaultdict[str, float](float)
        total = sum(sale.quantity for sale in sold)
        for sale in sold:
            shares[owners.get(sale.seller, sale.seller)] += 100 * sale.quantity / total
        markup = 100 * (price / fair_price - 1) if price is not None and fair_price else None
        products[product] = {
            "price": tidy(price),
            "competitive_price": tidy(fair_price),
            "markup_percent": tidy(markup if (fair_price or 0) > 0 else None),
            "hhi": tidy(sum(share**2 for share in shares.values()) if shares else None),
        }
    return products


def _price(sales: list[Sale]) -> float | None:
    amount = sum(sale.quantity for sale in sales)
    return sum(sale.quantity * sale.price for sale in sales) / amount if amount else None


def tidy(value: float | None) -> float | None:
    return None if value is None else round(value, 6) + 0.0


def _truthful(period: int, book: Book, players: dict[str, Player]) -> Book:
    """With those whose bids were lost or rejected."""
    honest = {name: player.truthful(period) for name, player in players.items()}
    return book | {name: entry for name, entry in honest.items() if entry}


def _sells(entry: Entry[Any]) -> bool:
    return not isinstance(entry.bid, Bid) or entry.bid.side == "sell"


def _welfare(
    market: Replay, period: int, book: Book, cleared: Cleared, players: dict[str, Player]
) -> float:
    """A bidder whose true values are unknown is taken at its word."""
    total = 0.0
    for name, (_, _, bid) in book.items():
        if name in players:
            total += players[name].value(period, cleared)
        elif isinstance(bid, Bid):
            sign, steps = SIGN[bid.side], bid.steps
            free = cleared.trades[name][0].quantity - sum(step.minimum for step in steps)
            order = [
                (q - low, sign * (price + slope * low), sign * slope)
                for q, price, slope, low in steps
            ]
            amounts = cheapest(order, free)
            hourly = sum(s.area(s.minimum + x) for s, x in zip(steps, amounts, strict=True))
            total -= sign * hourly * market.clock.period_hours
        else:
            total -= sum(trade.payment for trade in cleared.trades[name])
    return total


def _sales(market: Replay, books: dict[int, Book], outcome: dict[int, Cleared]) -> list[Sale]:
    return [
        Sale(trade.product, name, trade.quantity, trade.price)
        for period, cleared in outcome.items()
        for name, trades in cleared.trades.items()
        for lot, trade in zip(market.operator.lots(books[period][name].bid), trades, strict=True)
        if lot.side == "sell"
    ]


def _is_pivotal(market: Replay, period: int, truthful: Book, sellers: list[str]) -> bool:
    """Whether the others, offering all that they have, cannot deliver what was bought."""
    actual, book = market.outcome[period], {}
    for name, entry in truthful.items():
        if not _sells(entry):
            amount = sum(trade.quantity for trade in actual.trades.get(name, ())[:1])
            firm = (Step(amount, 0.0, minimum=amount - 1e-6),)
            entry = entry._replace(bid=entry.bid.model_copy(update={"steps": firm}))
        book[name] = entry
    if not any(trade.quantity > 0 for name in sellers for trade in actual.trades.get(name, ())):
        return False
    without = market.clear(period, {k: entry for k, entry in book.items() if k not in sellers})
    return without is None or without.shortfall > actual.shortfall + 1e-6
