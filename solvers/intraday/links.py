"""The capacity between zones that trades can still use."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple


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
        while left and (way := next((w for zone, w in self._ways(source) if zone == sink), None)):
            moved = min(left, *(capacity - sign * flows[k] for k, sign, capacity in way))
            for k, sign, _ in way:
                flows[k] += sign * moved
            left -= moved
        return lots - left

    def reach(self, source: int) -> list[int]:
        """The zones to which that zone can still send, and itself."""
        return [source, *(zone for zone, _ in self._ways(source))]

    def _ways(self, source: int) -> Iterator[tuple[int, list[tuple[int, int, int]]]]:
        seen, queue = {source}, [(source, list[tuple[int, int, int]]())]
        for zone, way in queue:
            for other, k, sign, capacity in self._exits[zone]:
                if other not in seen and capacity > sign * self.flows[k]:
                    seen.add(other)
                    queue.append(found := (other, [*way, (k, sign, capacity)]))
                    yield found
