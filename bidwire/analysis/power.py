"""Market power in one round: against the competitive outcome, and in the market's structure."""

from collections import defaultdict
from typing import Any

from actors.operators.auction import Entry
from bidwire.analysis.players import Player
from bidwire.analysis.replay import Book, Cleared, Replay
from protocols.auction import SIGN, Step
from solvers.merit_order import cheapest


def market_power(market: Replay, players: dict[str, Player], is_known: bool) -> dict[str, Any]:
    """Unless every participant's true values are known, there is no competitive outcome."""
    truthful = {period: _truthful(period, book, players) for period, book in market.books.items()}
    competitive = {p: market.clear(p, book, is_ideal=False) for p, book in truthful.items()}
    fair = {period: cleared for period, cleared in competitive.items() if cleared}
    lost = sum(
        _welfare(period, truthful[period], fair[period], players)
        - _welfare(period, market.books[period], market.outcome[period], players)
        for period in fair
    )
    # A shortfall has no stated value, so outcomes that differ in it cannot be compared.
    is_alike = all(abs(fair[p].shortfall - market.outcome[p].shortfall) < 1e-6 for p in fair)
    products = {}
    selling = {name for book in truthful.values() for name in book if _sells(book[name])}
    sales, fair_sales = _sales(selling, market.outcome), _sales(selling, fair)
    for product in sorted({*sales, *fair_sales}):
        price = _price(market, sellers := sales[product])
        fair_price = _price(market, fair_sales[product]) if is_known else None
        markup = 100 * (price / fair_price - 1) if price is not None and fair_price else None
        total = sum(mw for mw, _ in sellers.values())
        shares = [100 * mw / total for mw, _ in sellers.values() if total]
        products[product] = {
            "price": tidy(price),
            "competitive_price": tidy(fair_price),
            "markup_percent": tidy(markup if (fair_price or 0) > 0 else None),
            "hhi": tidy(sum(share**2 for share in shares) if shares else None),
        }
    pivotal = {
        name
        for period, book in truthful.items()
        for name in book
        if _sells(book[name]) and _is_pivotal(market, period, book, name)
    }
    welfare = tidy(lost) if is_known and is_alike else None
    return {"products": products, "lost_welfare": welfare, "pivotal": sorted(pivotal)}


def tidy(value: float | None) -> float | None:
    return None if value is None else round(value, 6) + 0.0


def _truthful(period: int, book: Book, players: dict[str, Player]) -> Book:
    """With those whose bids were lost or rejected."""
    honest = {name: player.truthful(period) for name, player in players.items()}
    return book | {name: entry for name, entry in honest.items() if entry}


def _sells(entry: Entry[Any]) -> bool:
    return getattr(entry.bid, "side", "sell") == "sell"


def _welfare(period: int, book: Book, cleared: Cleared, players: dict[str, Player]) -> float:
    """A bidder whose true values are unknown, such as a local market, is taken at its word."""
    total = 0.0
    for name, (_, _, bid) in book.items():
        if name in players:
            total += players[name].value(period, cleared)
        elif hasattr(bid, "steps"):
            sign, steps = SIGN[bid.side], bid.steps
            free = cleared.trades[name][0].quantity - sum(step.minimum for step in steps)
            order = [
                (q - low, sign * (price + slope * low), sign * slope)
                for q, price, slope, low in steps
            ]
            amounts = cheapest(order, free)
            total -= sign * sum(s.area(s.minimum + x) for s, x in zip(steps, amounts, strict=True))
        else:
            total -= sum(trade.payment for trade in cleared.trades[name])
    return total


def _sales(sellers: set[str], outcome: dict[int, Cleared]) -> dict[str, dict[str, list[float]]]:
    """MW and payment over the periods, by product and seller."""
    sales: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(lambda: [0.0, 0.0]))
    for cleared in outcome.values():
        for name, trades in cleared.trades.items():
            for product, quantity, _, payment in trades:
                if name in sellers and quantity >= 0:
                    sales[product][name][0] += quantity
                    sales[product][name][1] += payment
    return sales


def _price(market: Replay, sellers: dict[str, list[float]]) -> float | None:
    """What sellers were paid, on average."""
    amount = sum(mw for mw, _ in sellers.values()) * market.operator.period_hours(market.context)
    return sum(paid for _, paid in sellers.values()) / amount if amount else None


def _is_pivotal(market: Replay, period: int, truthful: Book, seller: str) -> bool:
    """Whether the others, offering all that they have, cannot deliver what was bought."""
    actual, book = market.outcome[period], {}
    for name, entry in truthful.items():
        if not _sells(entry):
            amount = sum(trade.quantity for trade in actual.trades.get(name, ()))
            firm = (Step(amount, 0.0, minimum=amount - 1e-6),)
            entry = entry._replace(bid=entry.bid.model_copy(update={"steps": firm}))
        book[name] = entry
    if not any(trade.quantity > 0 for trade in actual.trades.get(seller, ())):
        return False
    del book[seller]
    without = market.clear(period, book)
    return without is None or without.shortfall > actual.shortfall + 1e-6
