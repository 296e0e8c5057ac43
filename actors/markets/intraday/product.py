"""One delivery period's trading: the life of each order, and the trades."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from actors.markets.intraday.settings import IntradaySettings
from protocols import intraday
from protocols.intraday import MINUTE, SIGN, Depth, OrderState, Timetable, TradeRow, exact
from solvers.intraday.book import Book, Fill, Order
from solvers.intraday.links import Link

_MOST_MW = 1e9


class Member(NamedTuple):
    id: str
    firm: str
    zone: int


@dataclass(slots=True, eq=False, kw_only=True)
class Ticket(Order):
    """An order as the market knows it. Once it is closed, no later version opens it again."""

    agent: str
    terms: intraday.Order  # its latest version
    filled: int = 0
    outcome: str = "open"
    reason: str | None = None


class Product:
    def __init__(
        self, rules: IntradaySettings, times: Timetable, period: int, links: Sequence[Link]
    ) -> None:
        self._rules, self._zones, self.period = rules, times.zones, period
        self.opens, self.gate = times.opens[period], times.gates[period]
        self._delivery = times.deliveries[period]
        self.book = Book[Ticket](len(times.zones), links)
        self.trades: list[TradeRow] = []
        self._tapes: list[list[tuple[float, float]]] = [[] for _ in times.zones]  # price and MW
        self.touched: dict[Ticket, None] = {}  # those that the present matching has changed

    def minutes_ahead(self, now: int) -> float:
        return (self._delivery - now) / MINUTE

    def objection(self, order: intraday.Order, now: int) -> str | None:
        own = self._rules
        if now < self.opens:
            return f"the book of period {self.period} is not open yet"
        if not 0 <= order.quantity <= _MOST_MW or not _is_multiple(order.quantity, own.lot):
            return f"{order.quantity:g} MW are no number of lots of {own.lot:g} MW"
        if order.quantity and not own.floor <= order.price <= own.price_cap:
            return f"the price {order.price:g} lies outside {own.floor:g} to {own.price_cap:g}"
        if order.quantity and not _is_multiple(order.price, own.tick):
            return f"the price {order.price:.10g} is no multiple of the tick, {own.tick:g}"
        return None

    def revise(self, ticket: Ticket) -> bool:
        """Apply its latest terms. Say whether it must enter the book, at the end of the queue."""
        terms, self.touched[ticket] = ticket.terms, None
        lots = round(terms.quantity / self._rules.lot) - ticket.filled
        if lots <= 0:
            self.close(ticket, "cancelled")
            return False
        price = round(terms.price / self._rules.tick)
        is_kept = terms.condition == "rest" and price == ticket.price and lots <= ticket.lots
        if not (is_kept and ticket.rank):
            self.book.remove(ticket)
        ticket.price, ticket.lots, ticket.is_whole = price, lots, terms.condition == "fill-or-kill"
        return not ticket.rank

    def match(self, ticket: Ticket, now: int) -> None:
        fills, meets_own = self.book.match(ticket)
        for fill in fills:
            self._trade(fill, now, fill.maker.price, fill.maker.price, ticket.terms.side)
        if meets_own:
            self._stop_self_trade(ticket)
        elif ticket.lots and ticket.terms.condition == "rest":
            self.book.rest(ticket)
        elif ticket.lots:
            self.close(ticket, "killed")

    def queue(self, ticket: Ticket) -> None:
        """Let it wait for the end of the batch."""
        if self.book.crosses_own(ticket):
            self._stop_self_trade(ticket)
        else:
            self.book.rest(ticket)

    def hold_auction(self, now: int) -> None:
        fills, prices = self.book.uncross()
        for fill in fills:
            self._trade(fill, now, prices[fill.taker.zone], prices[fill.maker.zone], None)
        for ticket in self.touched:
            if ticket.outcome == "open" and ticket.terms.condition != "rest":
                self.close(ticket, "killed")

    def close(self, ticket: Ticket, outcome: str, reason: str | None = None) -> None:
        self.book.remove(ticket)
        ticket.outcome, ticket.reason, self.touched[ticket] = outcome, reason, None

    def depths(self) -> Iterator[Depth]:
        """What the feed shows to each zone."""
        own = self._rules
        for zone, tape in enumerate(self._tapes):
            bids, asks = (
                tuple(
                    (exact(ticks, own.tick), exact(lots, own.lot))
                    for ticks, lots in self.book.depth(zone, sign, own.levels)
                )
                for sign in (-1, 1)
            )
            yield Depth(bids, asks, tuple(tape[-own.levels :]), len(tape))

    def _stop_self_trade(self, ticket: Ticket) -> None:
        self.close(ticket, "killed", "it would have traded with an order of its own firm")

    def _trade(
        self, fill: Fill[Ticket], now: int, paid: float, received: float, aggressor: str | None
    ) -> None:
        own, (taker, maker, lots) = self._rules, fill
        seller, buyer = (taker, maker) if taker.sign > 0 else (maker, taker)
        for ticket in taker, maker:
            ticket.filled += lots
            ticket.outcome, self.touched[ticket] = "open" if ticket.lots else "filled", None
        when = self.period, len(self.trades), now, self.minutes_ahead(now)
        terms = exact(lots, own.lot), exact(paid, own.tick), exact(received, own.tick)
        for zone, price in {seller.zone: terms[2], buyer.zone: terms[1]}.items():
            self._tapes[zone].append((price, terms[0]))
        sides = seller.agent, buyer.agent, self._zones[seller.zone], self._zones[buyer.zone]
        self.trades.append(
            TradeRow(*when, *terms, *sides, seller.terms.id, buyer.terms.id, aggressor)
        )


def new_ticket(member: Member, order: intraday.Order) -> Ticket:
    return Ticket(member.firm, member.zone, SIGN[order.side], 0, 0, agent=member.id, terms=order)


def state_of(ticket: Ticket, lot: float) -> OrderState:
    terms, is_open = ticket.terms, ticket.outcome == "open"
    return OrderState(terms.id, terms.version, exact(ticket.filled, lot), is_open, ticket.reason)


def _is_multiple(value: float, unit: float) -> bool:
    return abs(value - round(value / unit) * unit) <= 1e-9 + 1e-14 * abs(value)
