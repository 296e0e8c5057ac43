"""The grid as a scenario describes it."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from operator import not_
from typing import Annotated, ClassVar, Literal, Protocol, Self, TypeVar, runtime_checkable

from pydantic import Field, ValidationInfo, field_validator, model_validator

from actors.agent import AgentSettings
from actors.settings import (
    Name,
    Series,
    SettingError,
    Settings,
    cycles,
    is_unset,
    rows_or_file,
    series,
    suggest,
    value_at,
    values_of,
)
from protocols.auction import SYSTEM
from solvers.grid import Grid, Line, Link

_Flow = Annotated[Series, series("power", ge=-1e9, le=1e9)]


@runtime_checkable
class Located(Protocol):
    node: str


class _Branch(Settings):
    id: Name | None = None
    """The name of the line or link in the results. By default `from-to`, with a number if several
    run in parallel."""
    start: Name = Field(alias="from")
    """The node that a positive flow leaves."""
    end: Name = Field(alias="to")
    """The node that a positive flow reaches."""

    @model_validator(mode="after")
    def _has_two_ends(self) -> Self:
        if self.start == self.end:
            raise SettingError(
                f"the line starts and ends at '{self.end}'. Name two different nodes", "to"
            )
        return self


class TransferSettings(_Branch):
    """A link: a border between zones, or a DC line. It has no reactance and no loop flow."""

    limit: _Flow
    """The greatest flow from `from` to `to`, in MW."""
    reverse_limit: _Flow | None = None
    """The greatest flow from `to` to `from`, in MW. By default, the same as `limit`. A value below
    0 forces a flow from `from` to `to`."""

    @model_validator(mode="after")
    def _can_carry_something(self) -> Self:
        periods = range(max(len(values_of(own or 0.0)) for own in (self.limit, self.reverse_limit)))
        if self.forces_a_flow and any(sum(self.limits_in(t)) < 0 for t in periods):
            fault = (
                "no flow is possible, because `limit` is less than minus `reverse_limit`. Make "
                "both 0 or more"
            )
            raise SettingError(fault, "limit")
        return self

    @property
    def forces_a_flow(self) -> bool:
        return any(min(values_of(own or 0.0)) < 0 for own in (self.limit, self.reverse_limit))

    def limits_in(self, period: int) -> tuple[float, float]:
        back = self.limit if self.reverse_limit is None else self.reverse_limit
        return value_at(self.limit, period), value_at(back, period)


class Coordinates(Settings):
    """Where a node lies, for the report's map."""

    node: Name
    """The node's name."""
    x: float
    """The node's longitude in degrees, or any other coordinate that grows to the east."""
    y: float
    """The node's latitude in degrees, or any other coordinate that grows to the north."""


class LineSettings(_Branch):
    """A line or a transformer."""

    reactance: float = Field(ge=-1e6, le=1e6)
    """The reactance, in per unit. For a transformer, multiply it by the tap ratio."""
    limit: Annotated[Series, series("power", ge=0)] | None = None
    """The greatest flow in either direction, in MW. By default there is no limit."""
    phase_shift: float = 0.0
    """The angle of a phase shifter, in degrees. A positive shift lowers the flow."""

    @model_validator(mode="after")
    def _is_a_line(self) -> Self:
        if abs(self.reactance) < 1e-9:
            raise SettingError(
                "must not be 0. Give the line a small reactance, such as 0.001", "reactance"
            )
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
    """A list of links, or `{file: links.csv}`. If the table has a column `time`, the limits can
    change over time."""

    coordinates: Annotated[tuple[Coordinates, ...], rows_or_file("node", Coordinates)] = Field(
        (), exclude_if=not_
    )
    """A list that gives each `node` its `x` and `y`, or `{file: nodes.csv}`. Only maps use them."""

    can_force_flows: ClassVar[bool] = False

    @field_validator("links")
    @classmethod
    def _name_links(cls, links: tuple[TransferSettings, ...]) -> tuple[TransferSettings, ...]:
        for number, link in enumerate(links):
            if link.forces_a_flow and not cls.can_force_flows:
                fault = "a limit below 0 forces a flow, which this kind of market cannot do"
                raise SettingError(f"{fault}. Make both limits 0 or more", number)
        return _named(links, set())

    @property
    def branches(self) -> tuple[LineSettings | TransferSettings, ...]:
        return self.links

    @property
    def has_varying_limits(self) -> bool:
        limits = (*(own.limit for own in self.branches), *(k.reverse_limit for k in self.links))
        return bool(cycles(*limits))

    @property
    def is_secure(self) -> bool:
        return False

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        known = self.numbered_nodes()
        for name, member in members.items() if known else ():
            if isinstance(member, Located) and member.node not in known:
                fault = f"'{member.node}' is not a node of '{self.id}'"
                if "node" not in members[name].model_fields_set:
                    fault = "this is missing"
                branch = "link" if self.links else "line"
                mend = (
                    f"{suggest(member.node, known)} Or add a {branch} to that node in the "
                    f"settings of '{self.id}'."
                )
                raise SettingError(f"{fault}. {mend}", name, "node")
        return self

    def numbered_nodes(self) -> dict[str, int]:
        ends = {node for branch in self.branches for node in (branch.start, branch.end)}
        return {node: number for number, node in enumerate(sorted(ends.union(self._lone_nodes())))}

    def grid(self, period: int = 0) -> Grid:
        """With the limits of that period, counted from the start of the run."""
        number = self.numbered_nodes()
        links = (Link(number[k.start], number[k.end], *k.limits_in(period)) for k in self.links)
        return Grid(len(number), links=tuple(links))

    def _lone_nodes(self) -> tuple[str, ...]:
        return ()


class GridSettings(ZoneSettings):
    lines: Annotated[tuple[LineSettings, ...], rows_or_file("from", LineSettings)] = ()
    """A list of lines, or `{file: lines.csv}` with a row for each line. A grid with a single node
    needs no lines."""
    nodes: tuple[Name, ...] = ()
    """The names of further nodes, which no line reaches."""
    base_mva: float = Field(100.0, gt=0)
    """The base power of the per-unit reactances, in MVA. It matters only for phase shifts."""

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


class SecureSettings(GridSettings):
    """For an operator that dispatches on its grid."""

    can_force_flows = True

    security: Literal["n-1"] | None = Field(None, exclude_if=is_unset)
    """With `n-1`, every line must stay within its limit even after the loss of any one other
    line."""

    @property
    def is_secure(self) -> bool:
        return bool(self.security and self.lines)
