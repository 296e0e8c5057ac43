"""A trader's orders in one book, as far as it knows them.

Any order may have been filled without its knowledge, in any version that the market has not yet
confirmed replacing. So its limits count the most that each order could still trade.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil, floor

from actors.markets.intraday.situation import Quote
from protocols.intraday import SIGN, Condition, Order, OrderState, Side, Timetable, exact

_SLACK = 1e-6  # of a lot or a tick


@dataclass(slots=True, eq=False)
class OwnOrder:
    """Its quantities are in lots, and include what has been filled."""

    terms: Order  # as they were last sent
    total: int
    most: int
    filled: int = 0
    is_confirmed: bool = False

    @property
    def stands(self) -> bool:
        """Whether it is meant to stay in the book."""
        return self.total > self.filled and self.terms.condition == "rest"


class OwnOrders:
    def __init__(self, times: Timetable, period: int) -> None:
        self._times, self._period = times, period
        self._open: dict[int, OwnOrder] = {}
        self._count = 0
        self._sold = 0  # net, in lots

    @property
    def sold(self) -> float:
        return exact(self._sold, self._times.lot)

    def bounds(self) -> tuple[float, float]:
        """The least and the most MW that it may have sold in this book when the gate closes."""
        if not self._open:
            return (self._sold * self._times.lot,) * 2
        ends = {"sell": self._sold, "buy": self._sold}
        for own in self._open.values():
            ends[own.terms.side] += SIGN[own.terms.side] * (own.most - own.filled)
        return ends["buy"] * self._times.lot, ends["sell"] * self._times.lot

    def standing(self) -> tuple[Quote, ...]:
        lot = self._times.lot
        return tuple(
            [
                Quote(own.terms.side, exact(own.total - own.filled, lot), own.terms.price)
                for own in self._open.values()
                if own.stands
            ]
        )

    def room(self, side: Side, mw: float) -> float:
        """How much of that is free for the orders that stand, and for new ones."""
        if (lots := floor(mw / self._times.lot + _SLACK)) <= 0:
            return 0.0
        for own in self._open.values():
            if own.terms.side == side and not own.stands:
                lots -= own.most - own.filled
        return exact(lots, self._times.lot) if lots > 0 else 0.0

    def hear(self, state: OrderState) -> bool:
        """Say whether the order has traded or closed, or has freed some of the trader's room."""
        if not (own := self._open.get(state.id)):
            return False
        more, before = max(0, round(state.filled / self._times.lot) - own.filled), own.most
        own.filled += more
        self._sold += SIGN[own.terms.side] * more
        if not state.is_open:
            del self._open[state.id]
        elif state.version == own.terms.version:
            own.most, own.is_confirmed = own.total, True
        return bool(more) or not state.is_open or own.most < before

    def change_to(self, side: Side, quotes: Sequence[Quote], room: float) -> Iterator[Order]:
        """The orders to send, so that these quotes stand. An unchanged one keeps its place."""
        old = [own for own in self._open.values() if own.terms.side == side and own.stands]
        free = round(room / self._times.lot) - sum([own.most - own.filled for own in old])
        wanted = []
        for quote in quotes:
            lots, price = floor(quote.quantity / self._times.lot + _SLACK), self._on_a_tick(quote)
            same = next((own for own in old if own.terms.price == price), None)
            if lots and same:
                old.remove(same)
            wanted += [(lots, price, quote.condition, same)] if lots else []
        for lots, price, condition, same in wanted:
            own = same or (old.pop(0) if old else None)
            held = own.most - own.filled if own else 0
            fitting = min(lots, held + max(free, 0))
            lots = 0 if fitting < lots and condition == "fill-or-kill" else fitting
            free -= max(0, lots - held)
            if not own and lots:
                yield self._place(side, lots, price, condition)
            elif own and (own is not same or condition != "rest" or lots != own.total - own.filled):
                yield self._change(own, lots, (price, condition))
        for own in old:
            yield self._change(own, 0)

    def repeats(self, sent: Sequence[Order]) -> Iterator[Order]:
        """What the market has not confirmed, apart from these. An order for the moment is void."""
        for own in self._open.values():
            if not own.is_confirmed and own.terms not in sent:
                yield own.terms if own.stands or not own.total else self._change(own, 0)

    def _place(self, side: Side, lots: int, price: float, condition: Condition) -> Order:
        """An id tells its period, as the remainder of a division by the number of periods."""
        number, self._count = self._count * len(self._times.gates) + self._period, self._count + 1
        terms = Order(number, 0, self._period, side, exact(lots, self._times.lot), price, condition)
        self._open[number] = OwnOrder(terms, lots, lots)
        return terms

    def _change(
        self, own: OwnOrder, lots: int, terms: tuple[float, Condition] | None = None
    ) -> Order:
        own.total, own.is_confirmed = own.filled + lots if lots else 0, False
        own.most, quantity = max(own.most, own.total), exact(own.total, self._times.lot)
        number, version, period, side, _, old_price, old_condition = own.terms
        price, condition = terms or (old_price, old_condition)
        own.terms = Order(number, version + 1, period, side, quantity, price, condition)
        return own.terms

    def _on_a_tick(self, quote: Quote) -> float:
        """Rounded in the trader's favour, unless that would take it beyond the floor or the cap."""
        times, sign = self._times, SIGN[quote.side]
        price = exact(sign * ceil(sign * quote.price / times.tick - _SLACK), times.tick)
        is_beyond = not times.price_floor <= price <= times.price_cap
        if is_beyond and times.price_floor <= quote.price <= times.price_cap:
            return exact(round(price / times.tick) - sign, times.tick)
        return price
