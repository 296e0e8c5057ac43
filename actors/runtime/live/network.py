"""A live run's messages. The scenario's network acts on them first, and the real one after that."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from typing import Literal, NamedTuple

from actors.runtime.agenda import NEVER, Envelope
from actors.runtime.context import HostState
from actors.runtime.network_model import NetworkModel
from actors.runtime.plan import HostPlan, Route
from protocols.auction import Call, SealedBid
from protocols.conversation import Rule
from protocols.message import MINUTE
from protocols.network import Passage

Cause = Literal["scenario", "thinking", "restart", "machine"]
GUARD = 6  # ms at the end of a period, in which a chain of binding messages can still be passed on


class Gate(NamedTuple):
    round: int
    period: int
    market: str
    agent: str


@dataclass(slots=True)
class Transit:
    """A message on its way, with the passages that the scenario's network gave it."""

    envelope: Envelope
    size: int
    passages: list[Passage]
    is_binding: bool
    gate: Gate | None = None  # that a call or a first bid must be in time for
    closure: int = 0
    held_up: int = 0  # ms by which real delay held up the call that a bid answers


class Timing(NamedTuple):
    """Of all the messages that one moment on one host sent to another, in simulated ms."""

    time: int  # the moment
    departure: float
    thinking: float  # how much of the time between those two a lone agent was at work


@dataclass
class Measured:
    delays: Counter[float] = field(default_factory=Counter)  # in simulated ms, to two digits
    missed: dict[Gate, Cause] = field(default_factory=dict)
    behind: float = 0.0  # the most ms by which a market began something late

    def add(self, other: "Measured") -> None:
        self.delays += other.delays
        for gate, cause in other.missed.items():
            self.missed.setdefault(gate, cause)
        self.behind = max(self.behind, other.behind)


def period_end(time: int, minutes: int) -> int:
    span = minutes * MINUTE
    return (time // span + 1) * span


class LiveNetwork(NetworkModel):
    """The recipient's host counts and traces each message, since only it knows the arrival."""

    def __init__(self, plan: HostPlan, state: HostState) -> None:
        super().__init__(plan, state.outbox, state)
        self._host = state
        self.outgoing: defaultdict[int, list[Transit]] = defaultdict(list)  # by host
        self.measured = Measured()
        self._due: dict[int, list[tuple[int, Transit, Passage]]] = {}  # each with when it was sent
        self._times: list[int] = []
        self._calls: dict[tuple[str, str], Transit] = {}  # not yet answered, by market and agent
        self._last_binding: dict[int, int] = {}  # arrival, by the host that sent it

    @property
    def next_time(self) -> int:
        return self._times[0] if self._times else NEVER

    def send(self, now: int, envelope: Envelope, size: int, route: Route, rule: Rule) -> None:
        sender, recipient, message = envelope[0], str(envelope[2]), envelope[3]
        passages = self._passages(now, envelope, size, route, rule)
        self.outgoing[route.host].append(transit := Transit(envelope, size, passages, rule.binding))
        if isinstance(message, Call):
            transit.gate = Gate(message.round, message.period, sender, recipient)
            transit.closure = message.gate_closure
        elif isinstance(message, SealedBid):
            gate = Gate(message.round, message.period, recipient, sender)
            if (call := self._calls.get((recipient, sender))) and call.gate == gate:
                transit.gate, transit.closure, transit.held_up = gate, call.closure, call.held_up
                del self._calls[recipient, sender]

    def receive(
        self, host: int, transits: list[Transit], timing: Timing, stamp: float | None, after: int
    ) -> None:
        """Schedule messages that came at the time `stamp`, or while this host was down.

        None is delivered at or before the time `after`, which has been handled.
        """
        time = timing.time
        departure = timing.departure if stamp is None else min(timing.departure, stamp)
        early = max(0, math.floor(departure - time))
        late = 0 if stamp is None else max(early, math.ceil(stamp - time))
        if stamp is not None:
            self.measured.delays[float(f"{stamp - departure:.2g}")] += len(transits)
        # Physics does not wait for a slow machine: the recipient waits, at the end of the period.
        binds = min(time + late + 1, period_end(time, self._setup.minutes) - GUARD)
        binds = max(binds, time + 1, after + 1, self._last_binding.get(host, 0))
        for transit in transits:
            if transit.is_binding:
                self._last_binding[host] = binds
                self._schedule(time, transit, transit.passages[0]._replace(arrival=binds))
                continue
            planned = first = NEVER
            for part, attempt, sent, arrival, fate in transit.passages:
                if part != "ack":
                    planned = min(planned, arrival or NEVER)
                if arrival is not None and stamp is None:
                    arrival, fate = None, "lost"
                elif arrival is not None:
                    arrival = max(arrival + late, after + 1)
                    first = first if part == "ack" else min(first, arrival)
                self._schedule(time, transit, Passage(part, attempt, sent + early, arrival, fate))
            if transit.gate and first > transit.closure:
                cause = "restart" if stamp is None else _cause(transit, timing, planned)
                self.measured.missed.setdefault(transit.gate, cause)
                transit.gate = None
            elif transit.gate:
                transit.held_up = first - planned

    def take(self, time: int) -> list[Envelope]:
        """What arrives at that time."""
        if self.next_time != time:
            return []
        due = self._due.pop(heappop(self._times))
        for sent, transit, passage in due:
            self._note(sent, transit, passage)
            if (gate := transit.gate) and isinstance(transit.envelope[3], Call):
                self._calls[gate.market, gate.agent] = replace(transit, passages=[])
            transit.gate = None  # a copy that comes later changes nothing
        return [transit.envelope for _, transit, _ in due]

    def lose_waiting(self) -> None:
        """The host has died. Of the messages that it had not yet handled, the binding ones stay."""
        for due in self._due.values():
            for sent, transit, passage in due:
                if not transit.is_binding:
                    self._note(sent, transit, passage._replace(arrival=None, fate="lost"))
                if transit.gate:
                    self.measured.missed.setdefault(transit.gate, "restart")
            due[:] = [item for item in due if item[1].is_binding]

    def _schedule(self, sent: int, transit: Transit, passage: Passage) -> None:
        arrival = passage.arrival
        if arrival is None or arrival >= self._setup.end or passage.part == "ack":
            self._note(sent, transit, passage)
            return
        if arrival not in self._due:
            self._due[arrival] = []
            heappush(self._times, arrival)
        self._due[arrival].append((sent, transit, passage))

    def _note(self, sent: int, transit: Transit, passage: Passage) -> None:
        round = min(self._host.round, self._setup.rounds - 1)
        self._count(round, sent, transit.envelope, transit.size, passage)


def _cause(transit: Transit, timing: Timing, planned: int) -> Cause:
    """Why it missed its gate. Without real delay, it would have arrived at the time `planned`."""
    if planned > transit.closure + transit.held_up:
        return "scenario"
    had = transit.closure + transit.held_up - timing.time
    is_bid = isinstance(transit.envelope[3], SealedBid)
    return "thinking" if is_bid and timing.thinking > had / 2 else "machine"
