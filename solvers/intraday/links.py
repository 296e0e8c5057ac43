"""The capacity between zones that trades can still use."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

_Way = tuple[tuple[int, int, int], ...]  # each link on it, with its direction and its capacity


class Link(NamedTuple):
    """The lots that could flow each way before any trade."""

    start: int
    end: int
    spare: int
    spare_back: int


class Links:
    """A trade one way frees as much capacity the other way."""

    def __init__(self, zones: int, links: Sequence[Link]) -> None:
        self.flows = [0] * len(links)
        # From each zone: the zone that a link reaches, that link, its direction and its capacity.
        self._exits: list[list[tuple[int, int, int, int]]] = [[] for _ in range(zones)]
        for k, link in enumerate(links):
            self._exits[link.start].append((link.end, k, 1, link.spare))
            self._exits[link.end].append((link.start, k, -1, link.spare_back))

    def carry(self, source: int, sink: int, lots: int) -> int:
        """Send as many of these lots as can flow, by the shortest ways first. Return how many."""
        if source == sink:
            return lots
        left, flows = lots, self.flows
        while left and (way := self._ways(source).get(sink)):
            moved = left
            for k, sign, capacity in way:
                moved = min(moved, capacity - sign * flows[k])
            for k, sign, _ in way:
                flows[k] += sign * moved
            left -= moved
        return lots - left

    def reach(self, source: int) -> Collection[int]:
        """The zones to which that zone can still send, and itself."""
        return self._ways(source).keys()

    def _ways(self, source: int) -> dict[int, _Way]:
        ways: dict[int, _Way] = {source: ()}
        for zone in (queue := [source]):
            for other, k, sign, capacity in self._exits[zone]:
                if other not in ways and capacity > sign * self.flows[k]:
                    ways[other] = (*ways[zone], (k, sign, capacity))
                    queue.append(other)
        return ways
