"""What agents are built from: one at a time, or a whole cohort."""

import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from actors.agent import Agent, AgentSettings
from protocols.conversation import Conversation


class Blueprint(NamedTuple):
    """All that an agent is built from."""

    cls: type[Agent]
    settings: AgentSettings

    @property
    def conversation(self) -> Conversation | None:
        return self.settings.conversation() or self.cls.conversation

    @property
    def size(self) -> int:
        return 1

    def spelled_out(self) -> Iterable["Blueprint"]:
        return (self,)


class Cohort(NamedTuple):
    """Agents that differ only in their ids, which are `stem-number`. Their host spells them out."""

    cls: type[Agent]
    settings: AgentSettings  # of the first
    stem: str
    numbers: range

    @property
    def conversation(self) -> None:
        """Nobody can join them."""

    @property
    def size(self) -> int:
        return len(self.numbers)

    def ids(self) -> Iterable[str]:
        return numbered(self.stem, self.numbers)

    def spelled_out(self) -> Iterable[Blueprint]:
        return (Blueprint(self.cls, self.settings.called(name)) for name in self.ids())

    def part(self, start: int, stop: int) -> "Cohort":
        numbers = self.numbers[start:stop]
        return Cohort(
            self.cls, self.settings.called(f"{self.stem}-{numbers[0]}"), self.stem, numbers
        )


Recipe = Blueprint | Cohort


def numbered(stem: str, numbers: range) -> Iterator[str]:
    """The ids of a cohort. An agent and its market share each text."""
    return (sys.intern(f"{stem}-{number}") for number in numbers)
