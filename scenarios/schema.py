"""A scenario's top-level settings, and a scenario that has been checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from actors.coordination.protocol import COORDINATOR, SealedBids
from actors.participants.participant import StrategistSettings
from actors.plugins import Code
from actors.runtime.plan import HostPlan, Setup, plan_hosts
from actors.runtime.recipes import Blueprint, Cohort, Recipe, agents_in
from actors.settings import Settings
from protocols.records import Detail
from scenarios.cohorts import stored
from scenarios.network import Links, Network
from scenarios.protocol import CHOICE, ProtocolChoice, cast
from scenarios.world import World

VERSION = 1


class Measure(Settings):
    """How a run is summed up into its metrics."""

    last_rounds: int | None = Field(None, ge=1)
    """How many of the last rounds count. By default a tenth if any agent learns, or else all."""
    statistic: Literal["mean", "median"] = "mean"
    """What is taken over them."""


class Header(World):
    """Everything but the agents."""

    version: int = VERSION
    """The version of the scenario format."""
    description: str = ""
    """One line on what it studies."""
    seed: int = Field(1, ge=0)
    """The seed of every random stream."""
    network: Network = Network()
    """How messages travel."""
    protocol: Annotated[ProtocolChoice, CHOICE] = Field("sealed-bids", validate_default=True)
    """How customers under local markets agree on their load: a name, or `file.py:Class`."""
    measure: Measure = Measure()
    """How the run is summed up."""
    record: Detail = "all"
    """What to keep: `totals` leaves out bids and awards, and `prices` every agent's rows too."""
    max_messages: int = Field(10_000, ge=1, exclude_if=lambda most: most == 10_000)
    """The run stops when one agent sends another well over this many in a simulated hour."""
    agents: list[Any] = Field(min_length=1, exclude=True)
    """An entry for each operator, participant or population."""

    @field_validator("version")
    @classmethod
    def _is_known(cls, version: int) -> int:
        if version != VERSION:
            raise ValueError(f"this bidwire reads version {VERSION}. Write that, or upgrade")
        return version


@dataclass(frozen=True)
class Scenario:
    """Ready to run: it needs no file."""

    name: str
    header: Header
    recipes: list[Recipe]
    kinds: dict[str, str]  # by agent; of a cohort, by its first
    inputs: dict[str, bytes]  # by their path in the result folder
    references: dict[str, str]  # those paths, by the path that the scenario gave
    notes: list[str]  # what the user should know about how it was read
    code: Code  # the user's own
    plugins: dict[str, str | None]  # what each of its kinds is like: a built-in agent, or "learner"

    @cached_property
    def blueprints(self) -> list[Blueprint]:
        """One for each agent. A run does without them, since they may be millions."""
        found = (blueprint for recipe in self.recipes for blueprint in recipe.spelled_out())
        return sorted(found, key=lambda blueprint: blueprint.settings.id)

    @property
    def roster(self) -> Sequence[Recipe]:
        """The `cast`, with its cohorts left whole."""
        return self.recipes if self.header.protocol.cls is SealedBids else self.cast

    @property
    def size(self) -> int:
        return agents_in(self.roster)

    @cached_property
    def cast(self) -> list[Blueprint]:
        """The agents as they run under the protocol."""
        return cast(self.header.protocol, self.blueprints, self.header.seed)

    @property
    def strategists(self) -> dict[str, StrategistSettings]:
        """The agents that act through a strategy, by id."""
        return {own.id: own for _, own in self.cast if isinstance(own, StrategistSettings)}

    @cached_property
    def links(self) -> Links:
        kinds = {COORDINATOR: COORDINATOR} | self.kinds
        return Links(self.header.network, kinds, self.header.hours)

    def changed(self, **header: Any) -> "Scenario":
        """With other top-level settings, which are not checked again."""
        return replace(self, header=self.header.model_copy(update=header))

    def plan(self, hosts: int, trace: bool = False, **changes: Any) -> list[HostPlan]:
        """`changes` are to the hosts' `Setup`."""
        header = self.header
        network = self.links.is_ideal, header.network.metered, trace, header.max_messages
        setup = Setup(header.seed, header.hours, header.rounds, header.record, *network)._replace(
            code=self.code, minutes=header.period_minutes, **changes
        )
        return plan_hosts(self.roster, hosts, setup, self.links)

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The scenario as plain data, with every default filled in, and each agent or cohort."""
        agents = []
        for recipe in self.recipes:
            own = recipe.settings
            agents.append({"id": own.id, "kind": self.kinds[own.id]} | own.model_dump(mode="json"))
            if isinstance(recipe, Cohort):
                agents[-1] |= stored(recipe.stem, recipe.numbers)
        return self.header.model_dump(mode="json") | {"agents": agents}
