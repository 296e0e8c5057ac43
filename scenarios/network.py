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
    """The shortest time that a message takes to arrive, in ms."""
    jitter_ms: float = Field(0.0, ge=0, le=1e12)
    """The mean of an additional random delay, in ms. The delay is drawn from an exponential
    distribution."""
    loss: float = Field(0.0, ge=0, le=1)
    """The share of messages lost."""
    burst_length: float | None = Field(None, ge=1)
    """How many messages in a row a link loses, on average. By default, losses are independent."""
    duplication: float = Field(0.0, ge=0, le=1)
    """The share of messages that arrive twice."""
    bandwidth: float | None = Field(None, ge=1e-3)
    """The bytes per second that a link carries in each direction. Messages wait in a queue while
    the link is busy."""
    retries: int = Field(0, ge=0, le=100)
    """The most times that a message is sent again if no acknowledgement arrives. At 0, messages are
    not acknowledged."""
    retry_ms: int = Field(2000, ge=1, le=10**12)
    """How long to wait for an acknowledgement, in ms."""


class LinkSettings(Faults):
    """Network settings for some links only. If several entries match a link, the last one wins."""

    start: _Names = Field(("*",), alias="from")
    """The agents at one end of the link. Give ids, patterns such as `gen-*`, the ids of populations
    that have a `count`, or kinds."""
    end: _Names = Field(("*",), alias="to")
    """The agents at the other end, named in the same way."""
    one_way: bool = False
    """Apply these settings only to messages from `from` to `to`, and not to the way back."""

    @model_serializer(mode="wrap")
    def _as_given(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A default that was filled in would override the network's setting."""
        inherited = set(Faults.model_fields) - self.model_fields_set
        return {name: value for name, value in dump(self).items() if name not in inherited}


class Partition(Rounds):
    """A span of rounds in which nothing passes between some agents and all the others."""

    agents: _Names
    """The agents that are cut off from the others, named in the same way as the ends of a link."""


class Network(Faults):
    """How messages travel. By default the network is ideal: each message arrives, after 1 ms."""

    links: tuple[LinkSettings, ...] = ()
    """Different settings for some links, as in `[{from: gen-1, to: iso, loss: 0.2}]`."""
    partitions: tuple[Partition, ...] = ()
    """Ranges of rounds in which agents are cut off, as in
    `[{agents: [gen-1], start: 10, end: 20}]`."""
    metered: bool = False
    """Count bytes and delays even on an ideal network. This makes the run slower."""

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
            raise SettingError(
                f"'{name}' does not match any agent. {mend}", "network", *named[name]
            )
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
                f"must be {loss / (1 - loss):g} or more, because a `loss` of {loss:g} is not "
                "possible with shorter bursts"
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
