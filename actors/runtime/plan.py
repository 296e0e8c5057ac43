"""Which agent lives on which host, and whom each may talk to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

from actors.agent import Agent, AgentSettings
from actors.plugins import Code
from protocols.conversation import Conversation, Rule
from protocols.message import HOUR, Message
from protocols.network import IDEAL, Link
from protocols.records import Detail

Placement = Literal["auto", "each"] | int
CROWD = 5000  # agents
AGENTS_PER_CORE = 20  # an actor takes about 60 MB, and half a second to start


class Blueprint(NamedTuple):
    """All that an agent is built from."""

    cls: type[Agent]
    settings: AgentSettings

    @property
    def conversation(self) -> Conversation | None:
        return self.settings.conversation() or self.cls.conversation


class Route(NamedTuple):
    """Where a contact lives, what may be sent to it, and what may come from it."""

    host: int
    outgoing: dict[type[Message], Rule]
    incoming: dict[type[Message], Rule]
    link: Link
    back: Link


class Setup(NamedTuple):
    """What all hosts of a run have in common."""

    seed: int
    hours: int  # of a round
    rounds: int
    record: Detail = "all"
    is_ideal: bool = True  # the network
    is_metered: bool = False
    trace: bool = False
    max_messages: int = 10_000  # from one agent to another, in an hour
    is_crowd: bool = False
    code: Code = Code()  # the user's, which a host needs before it can build its agents
    minutes: int = 60  # of a period

    @property
    def end(self) -> int:
        return self.rounds * self.hours * HOUR


@dataclass(frozen=True)
class HostPlan:
    """One host's share of a run. It holds nothing of other hosts' agents but their ids."""

    number: int
    setup: Setup
    blueprints: list[Blueprint]
    routes: dict[str, dict[str, Route]]  # by agent, then by contact


def count_hosts(placement: Placement, blueprints: Sequence[Blueprint], cores: int) -> int:
    """How many Ray actors a placement asks for."""
    agents = len(blueprints)
    if placement == "auto" and agents > AGENTS_PER_CORE * cores:
        placement = cores + sum(settings.own_actor for _, settings in blueprints)
    return min(placement, agents) if isinstance(placement, int) else agents


def plan_hosts(
    blueprints: Sequence[Blueprint],
    hosts: int,
    setup: Setup,
    link: Callable[[str, str], Link] = lambda *_: IDEAL,
) -> list[HostPlan]:
    """Share the agents evenly among hosts, keeping each market's members together."""
    by_id = {blueprint.settings.id: blueprint for blueprint in blueprints}
    order, setup = _by_market(by_id), setup._replace(is_crowd=len(by_id) >= CROWD)
    alone = [agent for agent in order if by_id[agent].settings.own_actor]
    host_of = {agent: place for place, agent in enumerate(alone if len(alone) < hosts else ())}
    packed, first = [agent for agent in order if agent not in host_of], len(host_of)
    host_of |= {a: first + place * (hosts - first) // len(packed) for place, a in enumerate(packed)}

    @cache  # large markets have many routes, but few different ones
    def route(talk: Conversation, own: str, other: str, host: int, *links: Link) -> Route:
        return Route(host, talk.between(own, other), talk.between(other, own), *links)

    routes: dict[str, dict[str, Route]] = {agent: {} for agent in order}
    for member in order:
        for market in by_id[member].settings.contacts().values():
            conversation = by_id[market].conversation
            if conversation is None:
                raise ValueError(f"'{member}' cannot join '{market}', which holds no conversation")
            for own, other in (member, market), (market, member):
                roles = by_id[own].cls.role, by_id[other].cls.role
                links = (IDEAL, IDEAL) if setup.is_ideal else (link(own, other), link(other, own))
                routes[own][other] = route(conversation, *roles, host_of[other], *links)

    plans = [HostPlan(number, setup, [], {}) for number in range(hosts)]
    for agent in order:
        plans[host_of[agent]].blueprints.append(by_id[agent])
        plans[host_of[agent]].routes[agent] = routes[agent]
    return plans


def _by_market(by_id: dict[str, Blueprint]) -> list[str]:
    """All ids, with each market followed by its members."""

    def lineage(agent: str) -> list[str]:
        chain = [agent]
        while (market := by_id[chain[0]].settings.contacts().get("market", agent)) not in chain:
            chain.insert(0, market)
        return chain

    return sorted(by_id, key=lineage)
