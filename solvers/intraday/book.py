"""One delivery period's limit orders, matched one by one or in batches.

Prices are whole ticks and quantities whole lots, so no rounding residue can trade.
"""

from bisect import bisect_left, insort
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from solvers.intraday.links import Link, Links


@dataclass(slots=True, eq=False)
class Order:
    firm: str
    zone: int
    sign: int  # 1 to sell, and -1 to buy
    price: int
    lots: int  # that are not yet filled
    is_whole: bool = False  # it trades all of them at once, or none
    rank: int = 0  # in time, while it is in the book


AnyOrder = TypeVar("AnyOrder", bound=Order)


class Fill(NamedTuple, Generic[AnyOrder]):
    taker: AnyOrder  # in a batch, the bid
    maker: AnyOrder
    lots: int


class Book(Generic[AnyOrder]):
    """Orders rank by price, and then by time. One that the links cannot reach is passed over."""

    def __init__(self, zones: int = 1, links: Sequence[Link] = ()) -> None:
        self.links, self._zones, self._ranks = Links(zones, links), zones, 0
        self._queues: dict[int, list[tuple[int, int, AnyOrder]]] = {1: [], -1: []}  # the best last

    def rest(self, order: AnyOrder) -> None:
        """Put it behind all others of its price."""
        order.rank = self._ranks = self._ranks + 1
        insort(self._queues[order.sign], (-order.sign * order.price, -order.rank, order))

    def remove(self, order: AnyOrder) -> None:
        if order.rank:
            queue = self._queues[order.sign]
            del queue[bisect_left(queue, (-order.sign * order.price, -order.rank))]
            order.rank = 0

    def match(self, order: AnyOrder) -> tuple[list[Fill[AnyOrder]], bool]:
        """Trade a new order, at the resting orders' prices.

        Also say whether it stopped at an order of its own firm. If so, its remainder must not rest.
        """
        flows = self.links.flows[:]
        fills, meets_own = self._sweep(order)
        if order.is_whole and order.lots:
            self._undo(fills, flows)
            return [], meets_own
        for _, maker, _ in fills:
            if not maker.lots:
                self.remove(maker)
        return fills, meets_own

    def crosses_own(self, order: AnyOrder) -> bool:
        """Whether its price meets that of an order of its firm, in any zone."""
        for key, _, other in reversed(self._queues[-order.sign]):
            if key < order.sign * order.price:
                break
            if other.firm == order.firm:
                return True
        return False

    def uncross(self) -> tuple[list[Fill[AnyOrder]], dict[int, float]]:
        """A call auction of the greatest surplus. Return its fills, and each trading zone's price.

        Each bid in turn takes the best asks that it can reach. A whole order that would be filled
        in part is removed, the youngest first, and the auction is held again.
        """
        while True:
            flows, fills = self.links.flows[:], list[Fill[AnyOrder]]()
            for price, _, bid in reversed(self._queues[-1]):
                if not self._queues[1] or price < self._queues[1][-1][2].price:
                    break
                fills += self._sweep(bid)[0]
            traded = [order for fill in fills for order in (fill.taker, fill.maker)]
            if not (broken := [order for order in traded if order.is_whole and order.lots]):
                break
            self._undo(fills, flows)
            self.remove(max(broken, key=lambda order: order.rank))
        for order in traded:
            if not order.lots:
                self.remove(order)
        return fills, self._prices(traded) if fills else {}

    def depth(self, zone: int, sign: int, levels: int) -> list[tuple[int, int]]:
        """The best prices on one side, each with the lots that can be traded from that zone."""
        links, found, cut_off = self.links, dict[int, int](), set[int]()
        flows = links.flows[:]
        for _, _, order in reversed(self._queues[sign]):
            price, lots = order.price, order.lots
            if len(found) == levels and price not in found:
                break
            if order.zone in cut_off:
                continue
            if order.zone != zone:
                source, sink = (order.zone, zone) if sign > 0 else (zone, order.zone)
                if (lots := links.carry(source, sink, lots)) < order.lots:
                    cut_off.add(order.zone)
            if lots:
                found[price] = found.get(price, 0) + lots
        links.flows = flows
        return [*found.items()]

    def _sweep(self, taker: AnyOrder) -> tuple[list[Fill[AnyOrder]], bool]:
        """A zone that is cut off stays so, since all further flow is to or from the same zone."""
        fills: list[Fill[AnyOrder]] = []
        limit, cut_off = taker.sign * taker.price, set()
        for key, _, maker in reversed(self._queues[-taker.sign]):
            if key < limit or not taker.lots:
                break
            if maker.zone in cut_off or not maker.lots:
                continue
            source, sink = (taker.zone, maker.zone) if taker.sign > 0 else (maker.zone, taker.zone)
            if maker.firm == taker.firm:
                if sink in self.links.reach(source):
                    return fills, True
            elif lots := self.links.carry(source, sink, min(taker.lots, maker.lots)):
                taker.lots -= lots
                maker.lots -= lots
                fills.append(Fill(taker, maker, lots))
            else:
                cut_off.add(maker.zone)
        return fills, False

    def _undo(self, fills: list[Fill[AnyOrder]], flows: list[int]) -> None:
        self.links.flows = flows
        for taker, maker, lots in fills:
            taker.lots += lots
            maker.lots += lots

    def _prices(self, traded: list[AnyOrder]) -> dict[int, float]:
        """The middle of the prices that suit every order, filled or not.

        A zone that could send more to another cannot be cheaper than that one.
        """
        waiting = [order for queue in self._queues.values() for _, _, order in queue]
        lower = [o for o in traded if o.sign > 0] + [o for o in waiting if o.sign < 0]
        upper = [o for o in traded if o.sign < 0] + [o for o in waiting if o.sign > 0]
        reach, prices = [self.links.reach(zone) for zone in range(self._zones)], {}
        for zone in {order.zone for order in traded}:
            low = max(order.price for order in lower if order.zone in reach[zone])
            high = min(order.price for order in upper if zone in reach[order.zone])
            prices[zone] = (low + high) / 2
        return prices
