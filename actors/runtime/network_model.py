"""The way that messages take when the network is imperfect, metered or traced."""

from typing import Protocol

from actors.runtime.agenda import Envelope
from actors.runtime.journal import Journal, Meter
from actors.runtime.outbox import DELAY, Outbox
from actors.runtime.plan import HostPlan, Route
from protocols.conversation import Rule
from protocols.message import HOUR
from protocols.network import ACK_BYTES, Channel, Passage
from protocols.records import TRACE


class HasJournal(Protocol):
    journal: Journal


class NetworkModel:
    """Decides each message's fate on its sender's host, so that no placement can change it."""

    def __init__(self, plan: HostPlan, outbox: Outbox, state: HasJournal) -> None:
        self._setup, self._outbox, self._state = plan.setup, outbox, state
        self._channels: dict[tuple[str, str], tuple[Channel, Channel | None]] = {}
        self._last_arrivals: dict[tuple[str, str, str], int] = {}

    def send(self, now: int, envelope: Envelope, size: int, route: Route, rule: Rule) -> None:
        round = now // (self._setup.hours * HOUR)
        for passage in self._passages(now, envelope, size, route, rule):
            if (arrival := self._count(round, now, envelope, size, passage)) is not None:
                self._outbox.queue(arrival, route.host, not rule.final).append(envelope)

    def _passages(
        self, now: int, envelope: Envelope, size: int, route: Route, rule: Rule
    ) -> list[Passage]:
        if rule.binding:
            return [Passage("message", 0, now, now + DELAY, "delivered")]
        sender, recipient, end = envelope[0], str(envelope[2]), self._setup.end
        there, back = self._channels.get((sender, recipient)) or self._open(
            sender, recipient, route
        )
        return [passage for passage in there.carry(now, size, back) if passage.sent < end]

    def _count(
        self, round: int, now: int, envelope: Envelope, size: int, passage: Passage
    ) -> int | None:
        """Meter and trace it. Return when it reaches an agent, if it does."""
        sender, sequence, recipient, message, _ = envelope
        assert recipient is not None
        part, attempt, sent, arrival, fate = passage
        journal, is_ack = self._state.journal, part == "ack"
        if arrival is not None and arrival >= self._setup.end:
            arrival, fate = None, "undelivered"
        link = (recipient, sender, "Ack") if is_ack else (sender, recipient, type(message).__name__)
        meter = journal.meters.get(link) or journal.meters.setdefault(link, Meter())
        if part == "duplicate":
            meter.duplicated += 1
        else:
            journal.sent += 1
            meter.sent += 1
            meter.bytes += ACK_BYTES if is_ack else size
        meter.busy_ms += self._longer_by(link, now, arrival or sent)
        if arrival is None:
            meter.undelivered += fate == "undelivered"
            meter.lost += fate != "undelivered"
        else:
            meter.delay_ms += arrival - sent
            if is_ack:  # it is for the network alone
                journal.traffic[link] += 1
        if self._setup.trace:
            start = round, link[0], sent, link[1], link[2], sequence
            fields = attempt, part, ACK_BYTES if is_ack else size, arrival, fate
            journal.rows_of(TRACE).append(start + fields)
        return None if is_ack else arrival

    def _open(self, sender: str, recipient: str, route: Route) -> tuple[Channel, Channel | None]:
        name = repr((self._setup.seed, sender, recipient))
        back = Channel(route.back, f"{name} back") if route.link.retries else None
        self._channels[sender, recipient] = channels = Channel(route.link, name), back
        return channels

    def _longer_by(self, link: tuple[str, str, str], now: int, arrival: int) -> int:
        """What an arrival or a loss adds to the time from the hour's start to the link's last."""
        before = max(self._last_arrivals.get(link, 0), now - now % HOUR)
        self._last_arrivals[link] = max(before, arrival)
        return max(0, arrival - before)


class RecordedNetwork(NetworkModel):
    """Delivers each message when a live run did. It counts nothing, since that run has."""

    def send(self, now: int, envelope: Envelope, size: int, route: Route, rule: Rule) -> None:
        assert self._setup.arrivals is not None
        for arrival in self._setup.arrivals.get(envelope[:3], ()):
            # An agent that departs from the record must not send into the past.
            due = max(arrival, now + DELAY)
            self._outbox.queue(due, route.host, not rule.final).append(envelope)
