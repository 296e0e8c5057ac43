"""The context that a host hands to one agent. It enforces the conversation."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from operator import attrgetter
from typing import Any, NoReturn

from numpy.random import Generator

from actors.agent import MarketError
from actors.clock import Clock
from actors.runtime.agenda import Agenda
from actors.runtime.journal import Journal
from actors.runtime.network_model import NetworkModel
from actors.runtime.outbox import DELAY, Outbox
from actors.runtime.plan import Route, Setup
from actors.runtime.recipes import Blueprint
from actors.streams import random_stream
from protocols.conversation import ProtocolError
from protocols.message import HOUR, Alike, Message
from protocols.records import Detail, Row, Table

_UNWATCHED, _FEW = 100, 10  # messages


@dataclass(slots=True)
class HostState:
    """What the contexts of one host's agents share."""

    setup: Setup
    agenda: Agenda
    outbox: Outbox
    details: tuple[Detail, ...]  # of the tables that are kept
    network: NetworkModel | None = None  # an ideal network has a quicker way
    journal: Journal = field(default_factory=Journal)
    now: int = 0
    round: int = 0
    agent: str = ""  # whose turn it is
    silenced_by: str | None = None  # what it is handling, if that allows no answer


class AgentContext:
    """Implements `Context`. It stamps its agent's id on all that passes through it."""

    __slots__ = (
        "_agent",
        "_audiences",
        "_blueprint",
        "_routes",
        "_sequence",
        "_state",
        "_tally",
        "_unwatched",
        "hours",
        "is_ideal",
        "period_hours",
        "periods",
    )

    def __init__(self, blueprint: Blueprint, routes: dict[str, Route], state: HostState) -> None:
        self._agent, self._blueprint = blueprint.settings.id, blueprint
        self._routes, self._state = routes, state
        self.hours, self.is_ideal = state.setup.hours, state.setup.is_ideal
        self.periods, self.period_hours = _periods(self.hours, state.setup.minutes)
        self._sequence, self._unwatched = 0, _UNWATCHED
        self._tally: tuple[int, Counter[str]] | None = None  # an hour's messages, by recipient
        self._audiences: dict[type[Message], tuple[int, dict[int, bool]]] = {}

    # These getters run in C, and are asked for several times with each message.
    now: Any = property(attrgetter("_state.now"))
    round: Any = property(attrgetter("_state.round"))

    def send(self, recipient: str, message: Message) -> None:
        state, route = self._state, self._routes.get(recipient)
        rule = route and route.outgoing.get(type(message))
        if not (route and rule) or rule.public or state.silenced_by or state.agent != self._agent:
            self._refuse_to_send(recipient, type(message))
        self._sequence += 1
        if self._sequence > self._unwatched:
            self._count(recipient)
        envelope = self._agent, self._sequence, recipient, message, rule.final
        if state.network:
            state.network.send(state.now, envelope, _size(message), route, rule)
        else:
            state.journal.sent += 1
            state.outbox.queue(state.now + DELAY, route.host, not rule.final).append(envelope)

    def send_each(self, recipients: Sequence[str], messages: Sequence[Message]) -> None:
        """Those that go the same way as the one before need no check, and share an envelope."""
        state, first = self._state, 0
        if len(recipients) != len(messages):
            raise ValueError(
                f"`send_each` needs one message for each recipient, but got {len(recipients)} "
                f"recipients and {len(messages)} messages"
            )
        if state.network or len(recipients) < _FEW:
            for recipient, message in zip(recipients, messages, strict=True):
                self.send(recipient, message)
            return
        if not isinstance(messages, Alike):
            messages = tuple(messages)
        ways: Iterable[object] = map(id, map(self._routes.get, recipients := tuple(recipients)))
        if not isinstance(messages, Alike):
            ways = zip(ways, map(type, messages), strict=True)
        for _, run in groupby(ways):
            self.send(recipients[first], message := messages[first])
            rest = slice(first + 1, first := first + len(list(run)))
            if others := recipients[rest]:
                route = self._routes[others[0]]
                final = route.outgoing[type(message)].final
                envelope = self._agent, self._sequence + 1, others, messages[rest], final
                state.outbox.queue(state.now + DELAY, route.host, not final).append(envelope)
                self._sequence += len(others)
                state.journal.sent += len(others)

    def publish(self, message: Message) -> None:
        kind, state = type(message), self._state
        if kind not in self._audiences:
            self._audiences[kind] = self._audience(kind)
        listeners, hosts = self._audiences[kind]
        self._check_free_to("send")
        self._sequence += 1
        if self._sequence > self._unwatched:
            self._count("")
        if not state.network:
            state.journal.sent += listeners
            state.outbox.spread(
                state.now, (self._agent, self._sequence, None, message, False), hosts
            )
            return
        size = _size(message)
        for name, route in self._routes.items():  # each copy has a fate of its own
            if (rule := route.outgoing.get(kind)) and rule.public:
                envelope = self._agent, self._sequence, name, message, rule.final
                state.network.send(state.now, envelope, size, route, rule)

    def set_timer(self, time: int, name: str) -> None:
        self._check_free_to("set a timer")
        if time != int(time) or time <= self.now:
            raise ProtocolError(
                "a timer's time must be a whole number of ms that is later than now "
                f"({self.now}). It is {time}"
            )
        self._state.agenda.at(int(time), can_send=True).timers.append((self._agent, name))

    def record(self, table: Table[Row], rows: Iterable[Row]) -> None:
        state = self._state
        if table.detail in state.details:
            stamp, kept = (state.round, self._agent), state.journal.rows_of(table)
            for row in rows:
                kept.append(stamp + row)

    def records(self, table: Table[Any]) -> bool:
        return table.detail in self._state.details

    def common_stream(self, name: str) -> Generator:
        return random_stream(self._state.setup.seed, f"\0{name}")  # no agent has such an id

    def count_late(self) -> None:
        self._state.journal.late += 1

    def log(self, level: str, event: str, **fields: str | float | None) -> None:
        stamp = {"level": level, "event": event, "agent": self._agent, "round": self.round}
        self._state.journal.log.append(fields | stamp)

    def _count(self, recipient: str) -> None:
        """Stop an endless exchange. To keep sending quick, an hour's first few go uncounted."""
        hour, most = self._state.now // HOUR, self._state.setup.max_messages
        if self._tally is None or self._tally[0] != hour:
            self._tally, self._unwatched = (hour, Counter()), self._sequence + _UNWATCHED
        sent = self._tally[1]
        sent[recipient] += 1
        if sent[recipient] > most:
            others = [recipient] if recipient else list(self._routes)
            whom = ", ".join(f"'{name}'" for name in others[:3]) + " and more" * (len(others) > 3)
            raise MarketError(
                f"the agent has sent {whom} more than {most:,} messages in one simulated hour. If "
                "the agents answer each other for ever, make them stop. If so many messages are "
                "intended, raise max_messages."
            )

    def _refuse_to_send(self, recipient: str, kind: type[Message]) -> NoReturn:
        self._check_free_to("send")
        if recipient not in self._routes:
            raise ProtocolError(f"'{self._agent}' is in no conversation with '{recipient}'")
        raise self._refusal(f"send {kind.__name__} privately to '{recipient}'")

    def _audience(self, kind: type[Message]) -> tuple[int, dict[int, bool]]:
        """How many hear a public message, on which hosts, and whether any there may answer."""
        listeners, hosts = 0, dict[int, bool]()
        for route in self._routes.values():
            if (rule := route.outgoing.get(kind)) and rule.public:
                listeners += 1
                hosts[route.host] = hosts.get(route.host) or not rule.final
        own = talk.rules if (talk := self._blueprint.conversation) else ()
        allowed = ((rule.sender, rule.message) for rule in own if rule.public)
        if not listeners and (self._blueprint.cls.role, kind) not in allowed:
            raise self._refusal(f"publish {kind.__name__}")
        return listeners, hosts

    def _check_free_to(self, act: str) -> None:
        if self._state.agent != self._agent:
            raise ProtocolError(f"'{self._state.agent}' used the context of '{self._agent}'")
        if self._state.silenced_by:
            raise ProtocolError(
                f"an agent may not {act} while it handles {self._state.silenced_by}, which is "
                "final and allows no reaction"
            )

    def _refusal(self, act: str) -> ProtocolError:
        return ProtocolError(
            f"the conversation does not let the role '{self._blueprint.cls.role}' {act}"
        )


@cache
def _periods(hours: int, minutes: int) -> tuple[int, float]:
    return (clock := Clock(hours, minutes)).periods, clock.period_hours


def _size(message: Message) -> int:
    """The bytes of its JSON."""
    return len(message.__pydantic_serializer__.to_json(message))
