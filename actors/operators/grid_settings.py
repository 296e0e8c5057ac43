"""The grid as a scenario describes it."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Protocol, Self, runtime_checkable

from pydantic import Field, field_validator, model_validator

from actors.agent import AgentSettings
from actors.settings import (
    Name,
    Series,
    SettingError,
    Settings,
    rows_or_file,
    series,
    suggest,
    value_at,
)
from protocols.auction import SYSTEM
from solvers.grid import Grid, Line


@runtime_checkable
class Located(Protocol):
    node: str


class LineSettings(Settings):
    """A line or a transformer."""

    id: Name | None = None
    """Its name in the results. By default `from-to`, numbered if lines run in parallel."""
    start: Name = Field(alias="from")
    """The node that a positive flow leaves."""
    end: Name = Field(alias="to")
    """The node that it reaches."""
    reactance: float = Field(ge=-1e6, le=1e6)
    """Per unit. For a transformer, times its tap ratio."""
    limit: Annotated[Series, series("power", ge=0)] | None = None
    """The greatest flow either way, in MW. By default there is none."""
    phase_shift: float = 0.0
    """In degrees. A positive shift lowers the flow."""

    @model_validator(mode="after")
    def _is_a_line(self) -> Self:
        if abs(self.reactance) < 1e-9:
            raise SettingError("a line needs a reactance: give it one, such as 0.001", "reactance")
        if self.start == self.end:
            raise SettingError(f"the line also starts at '{self.end}': name another node", "to")
        return self


class GridSettings(AgentSettings):
    lines: Annotated[tuple[LineSettings, ...], rows_or_file("from", LineSettings)] = ()
    """A list of lines, or `{file: lines.csv}` with a row for each. One node needs none."""
    nodes: tuple[Name, ...] = ()
    """Any nodes that no line reaches."""
    base_mva: float = Field(100.0, gt=0)
    """The base power of the reactances. Only phase shifts depend on it."""

    @field_validator("lines")
    @classmethod
    def _named(cls, lines: tuple[LineSettings, ...]) -> tuple[LineSettings, ...]:
        """Name and sort the lines, in a way that does not depend on their order in the file."""
        taken: set[str] = set()
        for number, line in enumerate(lines):
            if line.id in taken:
                raise SettingError(f"two lines are called '{line.id}': rename one", number, "id")
            taken |= {line.id} if line.id else set()
        named, parallel = [], Counter[str]()
        for line in sorted(lines, key=repr):
            if line.id is None:
                name = plain = f"{line.start}-{line.end}"
                while name in taken:
                    parallel[plain] += 1
                    name = f"{plain}#{parallel[plain] + 1}"
                taken.add(name)
                line = line.model_copy(update={"id": name})
            named.append(line)
        return tuple(sorted(named, key=lambda line: str(line.id)))

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        stands = {
            name: member.node for name, member in members.items() if isinstance(member, Located)
        }
        if not self.lines and not self.nodes:
            node = Counter(stands.values()).most_common(1)[0][0] if stands else SYSTEM
            return self.model_copy(update={"nodes": (node,)}).admit(members)
        known = self.numbered_nodes()
        for name, node in stands.items():
            if node not in known:
                fault = f"'{node}' is not a node of '{self.id}'"
                if "node" not in members[name].model_fields_set:
                    fault = "this is missing"
                mend = f"{suggest(node, known)} Or add a line to it under '{self.id}'."
                raise SettingError(f"{fault}. {mend}", name, "node")
        return self

    def numbered_nodes(self) -> dict[str, int]:
        ends = {node for line in self.lines for node in (line.start, line.end)}
        return {node: number for number, node in enumerate(sorted(ends.union(self.nodes)))}

    def grid(self, period: int = 0) -> Grid:
        """With the limits of that period, counted from the start of the run."""
        number = self.numbered_nodes()
        lines = (
            Line(
                *(number[line.start], number[line.end], line.reactance),
                limit=None if line.limit is None else value_at(line.limit, period),
                shift=math.radians(line.phase_shift) * self.base_mva,
            )
            for line in self.lines
        )
        return Grid(len(number), tuple(lines))
