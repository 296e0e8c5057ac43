"""An exchange's bids: what is wrong with one, and all of them as a clearing problem."""

from collections.abc import Mapping, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np

from actors.operators.auction import MOST_MW, Entry
from protocols.exchange import Block, Orders
from solvers import zonal
from solvers.exchange import statement
from solvers.programme import Floats


def objection(bid: Orders, periods: int, floor: float, cap: float) -> str | None:
    if not len(bid.periods) == len(bid.quantities) == len(bid.prices):
        return "its lists of periods, quantities and prices differ in length"
    if bid.periods and not 0 <= min(bid.periods) <= max(bid.periods) < periods:
        return f"it names a period outside 0 to {periods - 1}"
    prices, quantities = bid.prices, bid.quantities
    if bid.blocks:
        prices += tuple(block.price for block in bid.blocks)
        quantities += tuple(mw for block in bid.blocks for mw in block.quantities)
    if not abs(sum(prices)) + sum(map(abs, quantities)) <= 1e6 * MOST_MW:
        return "it holds a number that is not finite, or is too large"
    if prices and not floor <= min(prices) <= max(prices) <= cap:
        price = min(prices) if min(prices) < floor else max(prices)
        return f"it names the price {price:g}, outside {floor:g} to the cap of {cap:g}"
    return block_fault(bid.blocks, periods) if bid.blocks else None


def block_fault(blocks: Sequence[Block], periods: int) -> str | None:
    parents = {block.id: block.parent for block in blocks}
    if len(parents) < len(blocks):
        return "two of its blocks have the same id"
    for block in blocks:
        if len(block.quantities) != periods or not any(block.quantities):
            return f"the block '{block.id}' needs {periods} quantities, and not all of them 0"
        if not 0 <= block.min_share <= 1:
            return f"the block '{block.id}' has a min_share outside 0 to 1"
        line = [block.id]
        while (parent := parents[line[-1]]) is not None:
            if parent not in parents or parent in line:
                return f"the block '{line[-1]}' cannot have '{parent}' as its parent"
            line.append(parent)
    return None


class Pool:
    """All orders, sorted by period and price, and all blocks, in the order of a draw."""

    def __init__(
        self,
        book: Sequence[Entry[Orders]],
        nodes: Mapping[str, int],
        periods: int,
        draw: Sequence[int],
    ) -> None:
        bids = [entry.bid for entry in book]
        self.nodes = np.array([nodes.get(bid.node, 0) for bid in bids], np.int32)
        self.bidder = np.repeat(np.arange(len(bids)), [len(bid.periods) for bid in bids])
        self.period = np.fromiter(chain.from_iterable(bid.periods for bid in bids), np.int64)
        self.quantity = np.fromiter(chain.from_iterable(bid.quantities for bid in bids), float)
        self.price = np.fromiter(chain.from_iterable(bid.prices for bid in bids), float)
        self._order = np.lexsort((self.price, self.period))
        ends = np.searchsorted(self.period[self._order], range(periods + 1)).tolist()
        columns: list[Any] = [
            own[self._order] for own in (self.nodes[self.bidder], self.quantity, self.price)
        ]
        self.orders = [zonal.Orders(*(own[a:b] for own in columns)) for a, b in pairwise(ends)]
        listed = [(k, block) for k, bid in enumerate(bids) for block in bid.blocks]
        self.named = [listed[place] for place in draw]  # each block, with its bidder
        self._shape = len(bids), periods

    def blocks(self) -> list[statement.Block]:
        places = {(k, block.id): place for place, (k, block) in enumerate(self.named)}
        groups = {(k, block.group): place for place, (k, block) in enumerate(self.named)}
        return [
            statement.Block(
                int(self.nodes[k]),
                own.price,
                np.array(own.quantities),
                own.min_share,
                None if own.parent is None else places[k, own.parent],
                None if own.group is None else groups[k, own.group],
            )
            for k, own in self.named
        ]

    def accepted(self, periods: Sequence[zonal.Dispatch]) -> Floats:
        """Of each order, as the bids list them."""
        found = np.empty(len(self._order))
        found[self._order] = np.concatenate([dispatch.accepted for dispatch in periods])
        return found

    def totals(self, accepted: Floats, shares: Floats, sign: int) -> Floats:
        """The MW that each bidder sells in each period, or with a sign of -1, buys."""
        bidders, periods = self._shape
        own = np.bincount(
            self.bidder * periods + self.period, np.maximum(sign * accepted, 0), bidders * periods
        )
        totals: Floats = own.reshape(self._shape).astype(float)
        for (k, block), share in zip(self.named, shares, strict=True):
            totals[k] += share * np.maximum(sign * np.array(block.quantities), 0)
        return totals.round(9) + 0.0
