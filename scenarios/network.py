"""The scenario's `network`, and the link that it makes between any two agents."""

import math
import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
)

from actors.settings import Name, Rounds, SettingError, Settings, suggest
from protocols.message import HOUR
from protocols.network import IDEAL, Link

_NO_ZONE = frozenset[str]()
_Names = Annotated[
    tuple[Name, ...],
    Field(min_length=1),
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
]


class Faults(Settings):
    delay_ms: int = Field(1, ge=1, le=10**12)
    """The least that a message takes, in ms."""
    jitter_ms: float = Field(0.0, ge=0, le=1e12)
    """The mean of a further delay, which is drawn from an exponential distribution, in ms."""
    loss: float = Field(0.0, ge=0, le=1)
    """The share of messages lost."""
    burst_length: float | None = Field(None, ge=1)
    """How many messages in a row a link loses, on average. By default, losses are independent."""
    duplication: float = Field(0.0, ge=0, le=1)
    """The share of messages that arrive twice."""
    bandwidth: float | None = Field(None, ge=1e-3)
    """The bytes a second that a link carries each way. Messages queue for it."""
    retries: int = Field(0, ge=0, le=100)
    """Have each message acknowledged, and send it again at most this often until it is."""
    retry_ms: int = Field(2000, ge=1, le=10**12)
    """How long to wait for an acknowledgement, in ms."""


class LinkSettings(Faults):
    """Any of the network's settings above, for some links. The last that matches wins."""

    start: _Names = Field(("*",), alias="from")
    """The agents at one end: ids, patterns such as `gen-*`, counted populations, or kinds."""
    end: _Names = Field(("*",), alias="to")
    """The agents at the other."""
    one_way: bool = False
    """Leave the way back as it is."""

    @model_serializer(mode="wrap")
    def _as_given(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A default that was filled in would override the network's setting."""
        inherited = set(Faults.model_fields) - self.model_fields_set
        return {name: value for name, value in dump(self).items() if name not in inherited}


class Partition(Rounds):
    """A span of rounds in which nothing passes between some agents and all the others."""

    agents: _Names
    """Those that are cut off, named as a link's ends are."""


class Network(Faults):
    """How messages travel. By default the network is ideal: each message arrives, after 1 ms."""

    links: tuple[LinkSettings, ...] = ()
    """Other settings for some links, as in `[{from: gen-1, to: iso, loss: 0.2}]`."""
    partitions: tuple[Partition, ...] = ()
    """Spans in which agents are cut off, as in `[{agents: [gen-1], start: 10, end: 20}]`."""
    metered: bool = False
    """Count bytes and delays even on an ideal network, which takes longer."""

    def names(self) -> dict[str, tuple[str | int, ...]]:
        """The ids, patterns and kinds that it names, each with the path to its setting."""
        named: dict[str, tuple[str | int, ...]] = {}
        for number, link in enumerate(self.links):
            named |= dict.fromkeys(link.start, ("links", number, "from"))
            named |= dict.fromkeys(link.end, ("links", number, "to"))
        for number, partition in enumerate(self.partitions):
            named |= dict.fromkeys(partition.agents, ("partitions", number, "agents"))
        return named


class Links:
    """Finds each link's settings. Agents that the same names match are one zone."""

    def __init__(self, network: Network, kinds: Mapping[str, str], hours: int) -> None:
        self._network, self._span = network, hours * HOUR
        named = network.names()
        self._zones = {
            agent: frozenset(name for name in named if _matches(name, agent, kind))
            for agent, kind in (kinds.items() if named else ())
        }
        self._by_stem = {_stem(agent): zone for agent, zone in self._zones.items()}
        zones = set(self._zones.values()) or {_NO_ZONE}
        for name in sorted(set(named).difference(*zones)):
            mend = suggest(name, [*kinds, *sorted(set(kinds.values()))])
            raise SettingError(f"'{name}' names no agent. {mend}", "network", *named[name])
        self._links = {(a, b): self._link(a, b) for a in zones for b in zones}
        self.is_ideal = set(self._links.values()) <= {IDEAL}

    def __call__(self, sender: str, recipient: str) -> Link:
        return self._links[self._zone(sender), self._zone(recipient)]

    def _zone(self, agent: str) -> frozenset[str]:
        """Of a cohort, only the first member is listed, and the others are in its zone."""
        zone = self._zones.get(agent)
        return self._by_stem.get(_stem(agent), _NO_ZONE) if zone is None else zone

    def _link(self, sender: frozenset[str], recipient: frozenset[str]) -> Link:
        fields = {name: getattr(self._network, name) for name in Faults.model_fields}
        path: tuple[str | int, ...] = ("network",)
        for number, link in enumerate(self._network.links):
            ways = [(sender, recipient), (recipient, sender)][: 2 - link.one_way]
            if any(a.intersection(link.start) and b.intersection(link.end) for a, b in ways):
                fields |= {
                    name: getattr(link, name) for name in link.model_fields_set & set(fields)
                }
                path = "network", "links", number
        loss, burst = fields["loss"], fields["burst_length"]
        if burst is not None and loss < 1 and burst < loss / (1 - loss):
            fault = (
                f"at a loss of {loss:g}, bursts are longer: make it {loss / (1 - loss):g} or more"
            )
            raise SettingError(fault, *path, "burst_length")
        cuts = tuple(
            (cut.start * self._span, (cut.end or math.inf) * self._span)
            for cut in self._network.partitions
            if sender.isdisjoint(cut.agents) != recipient.isdisjoint(cut.agents)
        )
        return Link(**fields, cuts=cuts)


def _matches(name: str, agent: str, kind: str) -> bool:
    return name in (agent, kind, _stem(agent)) or fnmatchcase(agent, name)


def _stem(agent: str) -> str | None:
    """The id of the counted population that it may be a member of."""
    is_member = re.fullmatch(r"(.+)-[0-9]+", agent)
    return is_member[1] if is_member else None
