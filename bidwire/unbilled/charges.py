"""What the kinds of unbilled cost share."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeVar

from actors.agent import AgentSettings
from actors.participants.participant import ParticipantSettings
from actors.runtime.journal import Journal
from protocols.records import Row, Table

Agents = Mapping[str, AgentSettings]
Member = TypeVar("Member", bound=ParticipantSettings)


class Charge(NamedTuple):
    round: int
    operator: str
    period: int
    cause: str
    cost: float


def rows_of(journal: Journal, table: Table[Row]) -> Iterator[tuple[int, str, Row]]:
    """Each row, with its round and its author."""
    for day, author, *fields in journal.rows.get(table.name, ()):
        yield day, author, table.row(*fields)


def members(agents: Agents, kind: type[Member], market: str) -> list[Member]:
    return [own for own in agents.values() if isinstance(own, kind) and own.market == market]
