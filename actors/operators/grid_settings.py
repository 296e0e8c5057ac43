"""The grid as a scenario describes it."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from operator import not_
from typing import Annotated, Protocol, Self, TypeVar, runtime_checkable

from pydantic import Field, ValidationInfo, field_validator, model_validator

from actors.agent import AgentSettings
from actors.settings import (
    Name,
    Power,
    Series,
    SettingError,
    Settings,
    rows_or_file,
    series,
    suggest,
    value_at,
)
from protocols.auction import SYSTEM
from solvers.grid import Grid, Line, Link


@runtime_checkable
class Located(Protocol):
    node: str


class _Branch(Settings):
    id: Name | None = None
    """Its name in the results. By default `from-to`, numbered if several run in parallel."""
    start: Name = Field(alias="from")
    """The node that a positive flow leaves."""
    end: Name = Field(alias="to")
    """The node that it reaches."""

    @model_validator(mode="after")
    def _has_two_ends(self) -> Self:
        if self.start == self.end:
            raise SettingError(f"the line also starts at '{self.end}': name another node", "to")
        return self


class TransferSettings(_Branch):
    """A link: a border between zones, or a DC line. It has no reactance and no loop flow."""

    limit: Power
    """The greatest flow from `from` to `to`, in MW."""
    reverse_limit: Power | None = None
    """The greatest flow the other way, in MW. By default, the same."""


class LineSettings(_Branch):
    """A line or a transformer."""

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
        return self


Branch = TypeVar("Branch", bound=_Branch)


def _named(branches: tuple[Branch, ...], taken: set[str]) -> tuple[Branch, ...]:
    """Name and sort them, in a way that does not depend on their order in the file."""
    for number, line in enumerate(branches):
        if line.id in taken:
            raise SettingError(f"two lines are called '{line.id}': rename one", number, "id")
        taken |= {line.id} if line.id else set()
    named, parallel = [], Counter[str]()
    for line in sorted(branches, key=repr):
        if line.id is None:
            name = plain = f"{line.start}-{line.end}"
            while name in taken:
                parallel[plain] += 1
                name = f"{plain}#{parallel[plain] + 1}"
            taken.add(name)
            line = line.model_copy(update={"id": name})
        named.append(line)
    return tuple(sorted(named, key=lambda line: str(line.id)))


class ZoneSettings(AgentSettings):
    """For a market that has one price unless it has links."""

    links: Annotated[tuple[TransferSettings, ...], rows_or_file("from", TransferSettings)] = Field(
        (), exclude_if=not_
    )
    """A list of links, or `{file: links.csv}`. A column `time` there makes their limits vary."""

    @field_validator("links")
    @classmethod
    def _name_links(cls, links: tuple[TransferSettings, ...]) -> tuple[TransferSettings, ...]:
        return _named(links, set())

    @property
    def branches(self) -> tuple[LineSettings | TransferSettings, ...]:
        return self.links

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        known = self.numbered_nodes()
        for name, member in members.items() if known else ():
            if isinstance(member, Located) and member.node not in known:
                fault = f"'{member.node}' is not a node of '{self.id}'"
                if "node" not in members[name].model_fields_set:
                    fault = "this is missing"
                branch = "link" if self.links else "line"
                mend = f"{suggest(member.node, known)} Or add a {branch} to it under '{self.id}'."
                raise SettingError(f"{fault}. {mend}", name, "node")
        return self

    def numbered_nodes(self) -> dict[str, int]:
        ends = {node for branch in self.branches for node in (branch.start, branch.end)}
        return {node: number for number, node in enumerate(sorted(ends.union(self._lone_nodes())))}

    def grid(self, period: int = 0) -> Grid:
        """With the limits of that period, counted from the start of the run."""
        number, links = self.numbered_nodes(), []
        for own in self.links:
            limits = own.limit, own.limit if own.reverse_limit is None else own.reverse_limit
            links.append(
                Link(number[own.start], number[own.end], *(value_at(mw, period) for mw in limits))
            )
        return Grid(len(number), links=tuple(links))

    def _lone_nodes(self) -> tuple[str, ...]:
        return ()


class GridSettings(ZoneSettings):
    lines: Annotated[tuple[LineSettings, ...], rows_or_file("from", LineSettings)] = ()
    """A list of lines, or `{file: lines.csv}` with a row for each. One node needs none."""
    nodes: tuple[Name, ...] = ()
    """Any nodes that no line reaches."""
    base_mva: float = Field(100.0, gt=0)
    """The base power of the reactances. Only phase shifts depend on it."""

    @field_validator("lines")
    @classmethod
    def _name_lines(
        cls, lines: tuple[LineSettings, ...], info: ValidationInfo
    ) -> tuple[LineSettings, ...]:
        return _named(lines, {link.id for link in info.data.get("links", ())})

    @property
    def branches(self) -> tuple[LineSettings | TransferSettings, ...]:
        return self.lines + self.links

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        if not self.branches and not self.nodes:
            stands = Counter(own.node for own in members.values() if isinstance(own, Located))
            node = stands.most_common(1)[0][0] if stands else SYSTEM
            return self.model_copy(update={"nodes": (node,)}).admit(members)
        return super().admit(members)

    def grid(self, period: int = 0) -> Grid:
        number = self.numbered_nodes()
        lines = (
            Line(
                *(number[line.start], number[line.end], line.reactance),
                limit=None if line.limit is None else value_at(line.limit, period),
                shift=math.radians(line.phase_shift) * self.base_mva,
            )
            for line in self.lines
        )
        return replace(super().grid(period), lines=tuple(lines))

    def _lone_nodes(self) -> tuple[str, ...]:
        return self.nodes
