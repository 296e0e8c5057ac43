"""What agents are built from: one at a time, or a whole cohort."""

import sys
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from functools import partial
from itertools import islice
from typing import NamedTuple

from actors.agent import Agent, AgentSettings
from actors.kinds import is_ours
from actors.streams import random_stream, random_streams
from protocols.conversation import Conversation
from protocols.message import rebuilt

_AT_ONCE = 2000  # members of a cohort whose random numbers are drawn together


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

    def builders(self, seed: int) -> Iterator[tuple["Blueprint", Callable[[], Agent]]]:
        """Each agent is built apart from the others, so that a failure can name it."""
        cls, settings = self
        own = settings if is_ours(cls) else deepcopy(settings)
        yield self, partial(cls, own, random_stream(seed, settings.id))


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
        return (Blueprint(self.cls, called(self.settings, name)) for name in self.ids())

    def builders(self, seed: int) -> Iterator[tuple[Blueprint, Callable[[], Agent]]]:
        blueprints = iter(self.spelled_out())
        if not is_ours(self.cls):
            yield from (pair for blueprint in blueprints for pair in blueprint.builders(seed))
        while some := list(islice(blueprints, _AT_ONCE)):
            settings = [blueprint.settings for blueprint in some]
            streams = random_streams(seed, [own.id for own in settings])
            yield from zip(some, self.cls._builders(settings, streams), strict=True)

    def part(self, start: int, stop: int) -> "Cohort":
        numbers = self.numbers[start:stop]
        return Cohort(
            self.cls, called(self.settings, f"{self.stem}-{numbers[0]}"), self.stem, numbers
        )


Recipe = Blueprint | Cohort


def numbered(stem: str, numbers: range) -> Iterator[str]:
    """The ids of a cohort. An agent and its market share each text."""
    return (sys.intern(f"{stem}-{number}") for number in numbers)


def agents_in(recipes: Iterable[Recipe]) -> int:
    return sum(recipe.size for recipe in recipes)


def called(settings: AgentSettings, name: str) -> AgentSettings:
    """The same settings, for an agent with another id."""
    if settings.__pydantic_private__:
        return settings.model_copy(update={"id": name})
    values = settings.__dict__ | {"id": name}
    return rebuilt(type(settings), values, settings.__pydantic_fields_set__)
