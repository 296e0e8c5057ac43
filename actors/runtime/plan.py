"""Which agent lives on which host, and whom each may talk to."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal, NamedTuple

from actors.plugins import Code
from actors.runtime.recipes import Cohort, Recipe, agents_in, numbered
from protocols.conversation import Conversation, Rule
from protocols.message import HOUR, Message
from protocols.network import IDEAL, Link
from protocols.records import Detail

Placement = Literal["auto", "each"] | int
Arrivals = Mapping[tuple[str, int, str | None], Sequence[int]]  # by sender, sequence and recipient
CROWD = 5000  # agents
AGENTS_PER_CORE = 20  # an actor takes about 60 MB, and half a second to start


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
    is_live: bool = False
    arrivals: Arrivals | None = None  # of the live run that is being replayed

    @property
    def end(self) -> int:
        return self.rounds * self.hours * HOUR


@dataclass(frozen=True)
class HostPlan:
    """One host's share of a run. It holds nothing of other hosts' agents but their ids."""

    number: int
    setup: Setup
    recipes: list[Recipe] = field(default_factory=list)
    # By agent, then by contact. The first of a cohort stands for all of it, on both sides.
    routes: dict[str, dict[str, Route]] = field(default_factory=dict)
    cohorts: dict[str, tuple[str, range]] = field(default_factory=dict)  # among those contacts
    # By their numbers, the hosts that its agents talk to, that hold the markets whose statements
    # bind them, and that hold the members whom its own markets bind. Each may include this one.
    peers: set[int] = field(default_factory=set)
    markets: set[int] = field(default_factory=set)
    members: set[int] = field(default_factory=set)

    @cached_property
    def size(self) -> int:
        """How many agents it holds."""
        return agents_in(self.recipes)

    def agents(self) -> Iterator[tuple[Recipe, dict[str, Route]]]:
        """Each agent or cohort, with its route to each of its contacts."""
        for recipe in self.recipes:
            routes = dict(self.routes[recipe.settings.id])
            for first in routes.keys() & self.cohorts.keys():
                routes |= dict.fromkeys(numbered(*self.cohorts[first]), routes[first])
            yield recipe, routes


def count_hosts(
    placement: Placement, recipes: Sequence[Recipe], cores: int, is_live: bool = False
) -> int:
    """How many Ray actors a placement asks for."""
    agents = agents_in(recipes)
    if placement == "auto" and agents > AGENTS_PER_CORE * cores:
        placement = cores + is_live + agents_in(r for r in recipes if r.settings.own_actor)
    return min(placement, agents) if isinstance(placement, int) else agents


def plan_hosts(
    recipes: Sequence[Recipe],
    hosts: int,
    setup: Setup,
    link: Callable[[str, str], Link] = lambda *_: IDEAL,
) -> list[HostPlan]:
    """Share the agents evenly among hosts, keeping each market's members together."""
    setup = setup._replace(is_crowd=agents_in(recipes) >= CROWD)
    plans = [HostPlan(number, setup) for number in range(hosts)]
    by_id, plan_of = dict[str, Recipe](), dict[str, HostPlan]()
    for host, recipe in _placed(_by_market(recipes), hosts, setup.is_live):
        name = recipe.settings.id
        by_id[name], plan_of[name], plans[host].routes[name] = recipe, plans[host], {}
        plans[host].recipes.append(recipe)

    @cache  # large markets have many routes, but few different ones
    def route(talk: Conversation, own: str, other: str, host: int, *links: Link) -> Route:
        return Route(host, talk.between(own, other), talk.between(other, own), *links)

    for member, recipe in by_id.items():
        for market in recipe.settings.contacts().values():
            conversation = by_id[market].conversation
            if conversation is None:
                raise ValueError(f"'{member}' cannot join '{market}', which holds no conversation")
            for own, other in (member, market), (market, member):
                roles, host = (by_id[own].cls.role, by_id[other].cls.role), plan_of[other].number
                links = (IDEAL, IDEAL) if setup.is_ideal else (link(own, other), link(other, own))
                plan_of[own].routes[own][other] = route(conversation, *roles, host, *links)
                plan_of[own].peers.add(host)
            above, below = plan_of[market], plan_of[member]
            if isinstance(recipe, Cohort):
                above.cohorts[member] = recipe.stem, recipe.numbers
            if any(rule.binding for rule in above.routes[market][member].outgoing.values()):
                above.members.add(below.number)
                below.markets.add(above.number)
    return plans


def _placed(recipes: list[Recipe], hosts: int, is_live: bool) -> Iterator[tuple[int, Recipe]]:
    """Each recipe's host. A cohort is cut where a host is full."""
    first, alone = 0, [recipe for recipe in recipes if recipe.settings.own_actor]
    if agents_in(alone) < hosts:
        yield from _shared_out(alone, range(first := agents_in(alone)))
        recipes = [recipe for recipe in recipes if not recipe.settings.own_actor]
    if is_live and hosts - first > 1:  # a participant that hangs must not stop its market
        markets = [r for r in recipes if _is_market(r)]
        if markets and (others := [r for r in recipes if not _is_market(r)]):
            share = max(1, (hosts - first) * len(markets) // agents_in(recipes))
            yield from _shared_out(markets, range(first, first := first + share))
            recipes = others
    yield from _shared_out(recipes, range(first, hosts))


def _shared_out(recipes: list[Recipe], hosts: range) -> Iterator[tuple[int, Recipe]]:
    total, before = agents_in(recipes), 0
    for recipe in recipes:
        done = 0
        while done < recipe.size:
            place = (before + done) * len(hosts) // total
            full = -(-(place + 1) * total // len(hosts)) - before
            yield hosts[place], recipe.part(done, full) if isinstance(recipe, Cohort) else recipe
            done = full
        before += recipe.size


def _is_market(recipe: Recipe) -> bool:
    rules = talk.rules if (talk := recipe.conversation) else ()
    return any(rule.binding and rule.sender == recipe.cls.role for rule in rules)


def _by_market(recipes: Sequence[Recipe]) -> list[Recipe]:
    """With each market followed by its members."""
    by_id = {recipe.settings.id: recipe for recipe in recipes}

    def lineage(recipe: Recipe) -> list[str]:
        chain = [name := recipe.settings.id]
        while (market := by_id[chain[0]].settings.contacts().get("market", name)) not in chain:
            chain.insert(0, market)
        return chain

    return sorted(recipes, key=lineage)
