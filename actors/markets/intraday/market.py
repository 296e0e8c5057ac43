"""The operator of the order books: it keeps the timetable, and puts what arrives in order."""

from collections import defaultdict
from math import floor, fsum
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from numpy.random import Generator

from actors.agent import Context
from actors.markets.intraday.indices import (
    Liquidity,
    depth_of,
    index_row,
    volume_of,
    weighted_price,
)
from actors.markets.intraday.product import Member, Product, Ticket, new_ticket, state_of
from actors.markets.intraday.settings import IntradaySettings
from actors.operators.later_market import LaterMarket
from protocols.auction import Trade
from protocols.intraday import (
    CLOSES_AT,
    INDICES,
    INTRADAY,
    MINUTE,
    ORDERS,
    QUOTES,
    SIGN,
    TRADES,
    Closing,
    Depth,
    Feed,
    Instructions,
    Order,
    QuoteRow,
    Report,
    Timetable,
    TradeRow,
    exact,
)
from protocols.message import Message
from solvers.intraday.links import Link

if TYPE_CHECKING:
    from protocols.exchange import Handover

PRODUCT = "intraday"
_CHANGED = "an order cannot change its period or its side"


class Arrival(NamedTuple):
    time: int
    sender: str
    orders: tuple[Order, ...]


class IntradayMarket(LaterMarket):
    """Keeps an order book for each delivery period, matched continuously or in frequent batches.

    Its payoff is the congestion rent of its batch auctions.
    """

    Settings = IntradaySettings
    settings: IntradaySettings
    conversation = INTRADAY
    bidders_by_side: ClassVar = dict.fromkeys(SIGN, "actors.markets.intraday.bidder:BookBidder")

    def __init__(self, settings: IntradaySettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._begin()

    def _begin(self) -> None:
        self._products: list[Product] = []
        self._waiting: dict[int, list[Arrival]] = {}  # by the time of their matching
        self._tickets: dict[tuple[str, int], Ticket] = {}
        self._stale: set[int] = set()  # the periods whose books the feed has yet to show
        self._closed = self._orders = self._feeds = self._next_feed = 0
        self._rent = 0.0

    def open(self, ctx: Context, handover: "Handover | None") -> None:
        own, zones = self.settings, list(self.zones)
        self._borders = handover.borders if handover else ()
        self._members = {
            name: Member(name, firm, zones.index(self.zone_of(name)))
            for name, firm in own.owners.items()
        }
        times = self._timetable(ctx, handover)
        for t in range(ctx.periods):
            links = [
                Link(
                    zones.index(b.start),
                    zones.index(b.end),
                    *(floor(mw[t] / own.lot + 1e-6) for mw in (b.spare, b.spare_back)),
                )
                for b in self._borders
            ]
            self._products.append(Product(own, times, t, links))
        self._liquidity = [Liquidity(opens, len(zones)) for opens in times.opens]
        ctx.publish(times)
        for gate in sorted({max(gate, ctx.now) for gate in times.gates}):
            ctx.set_timer(gate + 1, "gate")

    def _timetable(self, ctx: Context, handover: "Handover | None") -> Timetable:
        """Like every market's, a book closes within its own period. Delivery counts from there."""
        own, length = self.settings, round(ctx.period_hours * 60) * MINUTE
        first = ctx.round * ctx.periods
        gates = [round((first + t + CLOSES_AT) * length) for t in range(ctx.periods)]
        ahead = round(own.gate_minutes * MINUTE)
        window = round(own.opens_minutes * MINUTE) - ahead
        return Timetable(
            round=ctx.round,
            opens=[max(gate - window, ctx.now) for gate in gates],
            gates=gates,
            deliveries=[gate + ahead for gate in gates],
            price_floor=own.floor,
            price_cap=own.price_cap,
            tick=own.tick,
            lot=own.lot,
            zones=self.zones,
            day_ahead_prices=handover.prices if handover else (),
        )

    def hear(self, ctx: Context, sender: str, message: Message) -> None:
        """An order waits for the end of its millisecond, or of its batch."""
        assert isinstance(message, Instructions)
        if message.round != ctx.round or not self._products:
            ctx.count_late()
            return
        step, gates = (
            self.settings.batch_ms or 1,
            (own.gate for own in self._products[self._closed :]),
        )
        gate = next((gate for gate in gates if gate >= ctx.now), ctx.now)
        due = min(-(-ctx.now // step) * step, gate) + 1  # a gate closure also ends a batch
        if due not in self._waiting:
            ctx.set_timer(due, "match")
        self._waiting.setdefault(due, []).append(Arrival(ctx.now, sender, message.orders))

    def act(self, ctx: Context, timer: str) -> None:
        if arrivals := self._waiting.pop(ctx.now, None):
            self._match(ctx, arrivals)
        for product in self._products[self._closed :] if timer == "gate" else ():
            if product.gate < ctx.now:
                self._close(ctx, product)
        if self._stale and ctx.now >= self._next_feed:
            self._feed(ctx)

    def close_round(self, ctx: Context) -> None:
        self.record_payoff(ctx, round(self._rent, 9) + 0.0)
        self._begin()

    def _match(self, ctx: Context, arrivals: list[Arrival]) -> None:
        """Senders take turns in a drawn order, so that no name has an advantage."""
        by_sender, is_batch = defaultdict[str, list[Arrival]](list), bool(self.settings.batch_ms)
        for arrival in arrivals:
            by_sender[arrival.sender].append(arrival)
        senders = sorted(by_sender)
        if len(senders) > 1:
            senders = [senders[k] for k in self.rng.permutation(len(senders))]
        named, news = dict[Ticket, None](), list[tuple[int, Order, Ticket]]()
        for time, sender, orders in (arrival for name in senders for arrival in by_sender[name]):
            entering = {}
            for order in orders:  # first take the old terms out, which the new ones may cross
                ticket, is_new = self._ticket(sender, order)
                named[ticket] = None
                if is_new:
                    news.append((time, order, ticket))
                    entering[ticket] = self._revise(ctx, ticket, order, time)
            for ticket in (ticket for ticket, enters in entering.items() if enters):
                product = self._products[ticket.terms.period]
                product.queue(ticket) if is_batch else product.match(ticket, ctx.now)
        was_stale = bool(self._stale)
        for product in (product for product in self._products if product.touched):
            if is_batch:
                product.hold_auction(ctx.now)
            named |= product.touched
            product.touched = {}
            self._stale.add(product.period)
        if self._stale and not was_stale and ctx.now < self._next_feed:
            ctx.set_timer(self._next_feed, "feed")
        self._report(ctx, named)
        if ctx.records(ORDERS):
            ctx.record(ORDERS, [self._order_row(*new) for new in news])

    def _ticket(self, sender: str, order: Order) -> tuple[Ticket, bool]:
        """Also whether the order is news, and neither a copy nor overtaken by a later version."""
        if ticket := self._tickets.get((sender, order.id)):
            return ticket, order.version > ticket.terms.version
        ticket = self._tickets[sender, order.id] = new_ticket(self._members[sender], order)
        return ticket, True

    def _revise(self, ctx: Context, ticket: Ticket, order: Order, time: int) -> bool:
        """Say whether it must enter its book. A version that is refused closes the order."""
        period, side = ticket.terms.period, ticket.terms.side
        is_same = (order.period, order.side) == (period, side)
        ticket.terms = order if is_same else order._replace(period=period, side=side)
        product = self._products[period] if 0 <= period < len(self._products) else None
        if product and not product.opens < product.gate >= time:
            ctx.count_late()
            if ticket.outcome == "open":
                ticket.outcome, ticket.reason = "late", f"the book of period {period} has closed"
            return False
        if ticket.outcome != "open":
            return False
        if not product:
            reason: str | None = f"a round has no period {period}"
            ticket.outcome, ticket.reason = "rejected", reason
        elif reason := product.objection(order, time) if is_same else _CHANGED:
            product.close(ticket, "rejected", reason)
        else:
            return product.revise(ticket)
        ctx.log("warning", "bid rejected", bidder=ticket.agent, reason=reason)
        return False

    def _order_row(self, time: int, order: Order, ticket: Ticket) -> Any:
        self._orders += 1
        period = min(max(ticket.terms.period, 0), len(self._products) - 1)
        when = period, self._orders, time, self._products[period].minutes_ahead(time)
        who = ticket.agent, self.zones[ticket.zone], order.id, order.version
        outcome = ticket.outcome if ticket.terms.version == order.version else "replaced"
        filled = exact(ticket.filled, self.settings.lot)
        return *when, *who, *order[3:], outcome, filled, ticket.reason

    def _report(self, ctx: Context, tickets: dict[Ticket, None]) -> None:
        states = defaultdict(list)
        for ticket in tickets:
            states[ticket.agent].append(state_of(ticket, self.settings.lot))
        for agent, own in states.items():
            ctx.send(agent, Report(round=ctx.round, orders=own))

    def _feed(self, ctx: Context) -> None:
        changed = {}
        for period in sorted(self._stale):
            product, liquidity = self._products[period], self._liquidity[period]
            if (books := list(product.depths())) == liquidity.shown:
                continue
            self._show(ctx, product, books, ctx.now)
            changed[period] = books
        self._stale.clear()
        if changed:
            by_zone = [*zip(*changed.values(), strict=True)]
            ctx.publish(
                Feed(round=ctx.round, number=self._feeds, periods=[*changed], books=by_zone)
            )
            self._feeds, self._next_feed = self._feeds + 1, ctx.now + self.settings.feed_ms

    def _show(self, ctx: Context, product: Product, books: list[Depth], now: int) -> None:
        liquidity, rows = self._liquidity[product.period], []
        for zone, book, old in zip(self.zones, books, liquidity.shown, strict=True):
            bid, ask = (side[0][0] if side else None for side in (book.bids, book.asks))
            trade = book.trades[-1][0] if book.trade_count > old.trade_count else None
            head = product.period, self._feeds, zone, product.minutes_ahead(now)
            rows.append(QuoteRow(*head, bid, ask, depth_of(book), trade))
        ctx.record(QUOTES, rows)
        liquidity.show(now, books)

    def _close(self, ctx: Context, product: Product) -> None:
        """What is left in the book expires, and the trades bind."""
        period, trades, hours = product.period, product.trades, ctx.period_hours
        self._closed += 1
        self._stale.discard(period)
        if product.opens < product.gate:
            self._show(ctx, product, list(product.depths()), product.gate)
        ctx.record(INDICES, [index_row(period, trades, self._liquidity[period], hours)])
        ctx.record(TRADES, trades)
        for border, lots in zip(self._borders, product.book.links.flows, strict=True):
            self.record_flow(ctx, period, border, exact(lots, self.settings.lot))
        if (price := weighted_price(trades)) is None:
            return
        for zone in self.zones:  # one that bought nothing gets the price of its sales, or of all
            bought = [trade for trade in trades if trade.buyer_node == zone]
            sold = [t._replace(price=t.seller_price) for t in trades if t.seller_node == zone]
            paid = weighted_price(bought or sold or trades) or 0.0
            self.record_price(ctx, period, PRODUCT, paid, volume_of(bought), zone)
        ctx.publish(Closing(round=ctx.round, period=period, price=price, volume=volume_of(trades)))
        self._settle(ctx, period, trades)

    def _settle(self, ctx: Context, period: int, trades: list[TradeRow]) -> None:
        sales, purchases = (defaultdict[str, list[tuple[float, float]]](list) for _ in SIGN)
        for trade in trades:
            sales[trade.seller].append((trade.quantity, trade.seller_price))
            purchases[trade.buyer].append((trade.quantity, trade.price))
            self._rent += ctx.period_hours * trade.quantity * (trade.price - trade.seller_price)
        for agent in sorted({*sales, *purchases}):
            sold, bought = (_summed(own[agent], ctx.period_hours) for own in (sales, purchases))
            self.settle(ctx, agent, period, sold, bought)


def _summed(fills: list[tuple[float, float]], hours: float) -> Trade:
    total, hourly = round(fsum(mw for mw, _ in fills), 6), fsum(mw * price for mw, price in fills)
    return Trade(PRODUCT, total, hourly / total if total else 0.0, hours * hourly)
