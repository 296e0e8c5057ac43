"""The context that a host hands to one agent. It enforces the conversation."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from actors.runtime.agenda import Agenda
from actors.runtime.journal import Journal
from actors.runtime.plan import Route
from actors.runtime.post import Post
from protocols.conversation import ProtocolError
from protocols.message import Message
from protocols.records import Row, Table


@dataclass(slots=True)
class Desk:
    """What the ports of one host share."""

    hours: int
    agenda: Agenda
    post: Post
    journal: Journal = field(default_factory=Journal)
    now: int = 0
    round: int = 0
    agent: str = ""  # whose turn it is
    silenced_by: str | None = None  # what it is handling, if that allows no answer


class Port:
    """Implements `Context`. It stamps its agent's id on all that passes through it."""

    __slots__ = ("_agent", "_audiences", "_desk", "_role", "_routes", "_sequence")

    def __init__(self, agent: str, role: str, routes: dict[str, Route], desk: Desk) -> None:
        self._agent, self._role, self._routes, self._desk = agent, role, routes, desk
        self._sequence = 0
        self._audiences: dict[type[Message], tuple[int, dict[int, bool]]] = {}

    @property
    def now(self) -> int:
        return self._desk.now

    @property
    def round(self) -> int:
        return self._desk.round

    @property
    def hours(self) -> int:
        return self._desk.hours

    def send(self, recipient: str, message: Message) -> None:
        route = self._routes.get(recipient)
        if route is None:
            raise ProtocolError(f"'{self._agent}' is in no conversation with '{recipient}'")
        rule = route.outgoing.get(type(message))
        if rule is None or rule.public:
            raise self._refusal(f"send {type(message).__name__} privately to '{recipient}'")
        self._post(recipient, message, 1, {route.host: not rule.final})

    def publish(self, message: Message) -> None:
        kind = type(message)
        if kind not in self._audiences:
            self._audiences[kind] = self._audience(kind)
        self._post(None, message, *self._audiences[kind])

    def set_timer(self, time: int, name: str) -> None:
        self._check_free_to("set a timer")
        if time != int(time) or time <= self.now:
            raise ProtocolError(f"a timer needs a whole ms after now ({self.now}), not {time}")
        self._desk.agenda.at(int(time), prompts=True).timers.append((self._agent, name))

    def record(self, table: Table[Row], rows: Iterable[Row]) -> None:
        stamp = (self._desk.round, self._agent)
        self._desk.journal.rows_of(table).extend([stamp + row for row in rows])

    def count_late(self) -> None:
        self._desk.journal.late += 1

    def log(self, level: str, event: str, **fields: str | float | None) -> None:
        stamp = {"level": level, "event": event, "agent": self._agent, "round": self.round}
        self._desk.journal.log.append(fields | stamp)

    def _post(
        self, recipient: str | None, message: Message, copies: int, hosts: dict[int, bool]
    ) -> None:
        self._check_free_to("send")
        desk = self._desk
        self._sequence += 1
        desk.journal.sent += copies
        desk.post.carry(desk.now, (self._agent, self._sequence, recipient, message), hosts)

    def _audience(self, kind: type[Message]) -> tuple[int, dict[int, bool]]:
        """How many hear a public message, on which hosts, and whether it can prompt any there."""
        listeners, hosts = 0, dict[int, bool]()
        for route in self._routes.values():
            if (rule := route.outgoing.get(kind)) and rule.public:
                listeners += 1
                hosts[route.host] = hosts.get(route.host) or not rule.final
        if self._routes and not listeners:
            raise self._refusal(f"publish {kind.__name__}")
        return listeners, hosts

    def _check_free_to(self, act: str) -> None:
        if self._desk.agent != self._agent:
            raise ProtocolError(f"'{self._desk.agent}' used the context of '{self._agent}'")
        if self._desk.silenced_by:
            raise ProtocolError(f"an agent may not {act} on {self._desk.silenced_by}: it is final")

    def _refusal(self, act: str) -> ProtocolError:
        return ProtocolError(f"the conversation does not let the role '{self._role}' {act}")
