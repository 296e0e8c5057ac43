"""A producer's plants in service, and what reserve costs it."""

from collections.abc import Sequence
from typing import NamedTuple


class Block(NamedTuple):
    """MW of reserve, at a marginal cost per MW and hour."""

    quantity: float
    cost: float


class Source(NamedTuple):
    """Up to `quantity` MW of reserve, for a cost each hour of `start` plus `each` per MW."""

    quantity: float
    each: float
    start: float = 0.0  # of running at the technical minimum

    @property
    def block(self) -> Block:
        """All of it, at the price that just makes up for its cost."""
        return Block(
            self.quantity, self.each + (self.start / self.quantity if self.quantity else 0)
        )


class Portfolio:
    """Sources as they are, and merged into at most `clusters` blocks for bidding."""

    def __init__(self, sources: Sequence[Source], clusters: int) -> None:
        self._sources = sorted((s for s in sources if s.quantity), key=lambda s: (s.each, s))
        self._costs: dict[float, float] = {}
        self.capacity = sum(source.quantity for source in self._sources)
        ranked = sorted((source.block for source in self._sources), key=lambda block: block.cost)
        self.blocks = cluster(ranked, clusters)

    def cost(self, reserve: float) -> float:
        """The least cost of holding that many MW for an hour."""
        if reserve not in self._costs:
            self._costs[reserve] = self._least_cost(min(reserve, self.capacity)) if reserve else 0.0
        return self._costs[reserve]

    def _least_cost(self, reserve: float) -> float:
        """Of the sources that run, all are full but the one that is dearest per MW."""
        finished = []
        unfinished = [(reserve, 0.0)]  # the MW still needed and the cost so far; none is beaten
        for quantity, each, start in self._sources:
            ways = list(unfinished)
            for needed, spent in unfinished:
                cost = spent + start + each * min(needed, quantity)
                if needed <= quantity + 1e-9:
                    finished.append(cost)
                else:
                    ways.append((needed - quantity, cost))
            unfinished = []
            for needed, spent in sorted(ways):
                if not unfinished or spent < unfinished[-1][1]:
                    unfinished.append((needed, spent))
        return min(finished, default=0.0)


def cluster(blocks: Sequence[Block], most: int) -> tuple[Block, ...]:
    """Merge neighbours in cost by Ward's rule, into at most `most` at their weighted mean cost."""
    merged = list(blocks)

    def harm(first: int) -> float:
        one, other = merged[first : first + 2]
        return (one.cost - other.cost) ** 2 / (1 / one.quantity + 1 / other.quantity)

    while len(merged) > most:
        first = min(range(len(merged) - 1), key=harm)
        pair = merged[first : first + 2]
        quantity = sum(block.quantity for block in pair)
        merged[first : first + 2] = [Block(quantity, sum(q * cost for q, cost in pair) / quantity)]
    return tuple(merged)
