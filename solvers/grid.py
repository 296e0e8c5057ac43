"""A transmission grid under the DC approximation."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.programme import Floats, Indices


class Line(NamedTuple):
    """Its flow from `start` to `end`, in MW, is (angle difference - shift) / reactance.

    Angles and the shift are in radians times the base power, which keeps them near 1.
    """

    start: int
    end: int
    reactance: float
    limit: float | None = None
    shift: float = 0.0


class Link(NamedTuple):
    """Carries any flow from -`reverse_limit` to `limit` MW, whatever the angles."""

    start: int
    end: int
    limit: float
    reverse_limit: float


@dataclass(frozen=True)
class Grid:
    """Nodes, numbered from 0, and the lines and links between them."""

    nodes: int
    lines: tuple[Line, ...] = ()
    links: tuple[Link, ...] = ()

    @property
    def branches(self) -> tuple[Line | Link, ...]:
        """In the order of their flows."""
        return self.lines + self.links

    def line_arrays(self) -> tuple[Indices, Indices, Floats, Floats]:
        """The lines' starts, ends, reactances and shifts."""
        fields = [(line.start, line.end, line.reactance, line.shift) for line in self.lines]
        start, end, reactance, shift = np.reshape(fields, (-1, 4)).T
        return start.astype(np.int32), end.astype(np.int32), reactance, shift

    def limits(self) -> tuple[Floats, Floats]:
        """The least and the greatest flow of each line and link."""
        most = [np.inf if own.limit is None else own.limit for own in self.branches]
        back = [*most[: len(self.lines)], *(link.reverse_limit for link in self.links)]
        return -np.array(back, float), np.array(most, float)

    def islands(self, with_links: bool = False) -> list[list[int]]:
        """The sets of nodes that lines connect, or lines and links."""
        neighbours: list[list[int]] = [[] for _ in range(self.nodes)]
        for line in self.branches if with_links else self.lines:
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
