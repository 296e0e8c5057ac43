"""A transmission grid under the DC approximation."""

from dataclasses import dataclass
from typing import NamedTuple


class Line(NamedTuple):
    """Its flow from `start` to `end`, in MW, is (angle difference - shift) / reactance.

    Angles and the shift are in radians times the base power, which keeps them near 1.
    """

    start: int
    end: int
    reactance: float
    limit: float | None = None
    shift: float = 0.0


@dataclass(frozen=True)
class Grid:
    """Nodes, numbered from 0, and the lines between them."""

    nodes: int
    lines: tuple[Line, ...] = ()

    def islands(self) -> list[list[int]]:
        """The sets of nodes that lines connect."""
        neighbours: list[list[int]] = [[] for _ in range(self.nodes)]
        for line in self.lines:
            neighbours[line.start].append(line.end)
            neighbours[line.end].append(line.start)
        islands: list[list[int]] = []
        seen: set[int] = set()
        for first in range(self.nodes):
            if first not in seen:
                seen.add(first)
                islands.append(island := [first])
                for node in island:  # grows as it is walked
                    island += (found := sorted(set(neighbours[node]) - seen))
                    seen.update(found)
        return islands
