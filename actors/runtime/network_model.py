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
        self._plan, self._outbox, self._state = plan, outbox, state
        self._channels: dict[tuple[str, str], tuple[Channel, Channel | None]] = {}
        self._last_arrivals: dict[tuple[str, str, str], int] = {}

    def send(self, now: int, envelope: Envelope, size: int, route: Route, rule: Rule) -> None:
        sender, sequence, recipient, message, _ = envelope
        assert recipient is not None
        journal, setup = self._state.journal, self._plan.setup
        if rule.binding:
            passages = [Passage("message", 0, now, now + DELAY, "delivered")]
        else:
            there, back = self._channels.get((sender, recipient)) or self._open(
                sender, recipient, route
            )
            passages = there.carry(now, size, back)

        for part, attempt, sent, arrival, fate in passages:
            if sent >= setup.end:
                continue
            if arrival is not None and arrival >= setup.end:
                arrival, fate = None, "undelivered"
            is_ack = part == "ack"
            link = (
                (recipient, sender, "Ack")
                if is_ack
                else (sender, recipient, type(message).__name__)
            )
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
                else:
                    self._outbox.queue(arrival, route.host, not rule.final).append(envelope)
            if setup.trace:
                start = now // (setup.hours * HOUR), link[0], sent, link[1], link[2], sequence
                fields = attempt, part, ACK_BYTES if is_ack else size, arrival, fate
                journal.rows_of(TRACE).append(start + fields)

    def _open(self, sender: str, recipient: str, route: Route) -> tuple[Channel, Channel | None]:
        name = repr((self._plan.setup.seed, sender, recipient))
        back = Channel(route.back, f"{name} back") if route.link.retries else None
        self._channels[sender, recipient] = channels = Channel(route.link, name), back
        return channels

    def _longer_by(self, link: tuple[str, str, str], now: int, arrival: int) -> int:
        """What an arrival or a loss adds to the time from the hour's start to the link's last."""
        before = max(self._last_arrivals.get(link, 0), now - now % HOUR)
        self._last_arrivals[link] = max(before, arrival)
        return max(0, arrival - before)
