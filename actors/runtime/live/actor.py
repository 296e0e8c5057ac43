"""The Ray actor that runs a host against the wall clock.

Ray's thread takes calls and stamps each packet with the time. A second thread runs the agents, so
that one who thinks cannot make another's message late.
"""

import pickle
import sys
import threading
import time
from collections import Counter, defaultdict, deque
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple, cast

from threadpoolctl import threadpool_limits

from actors.agent import MarketError
from actors.plugins import Pickled, Source, install
from actors.runtime.failure import Failure, StateError, place_in
from actors.runtime.garbage import seldom_collected
from actors.runtime.host import Turn
from actors.runtime.journal import Journal
from actors.runtime.live.host import LiveHost, Packet, Receipt, horizon
from actors.runtime.live.network import Measured, period_end
from actors.runtime.plan import HostPlan
from protocols.message import HOUR

_SWITCH_SECONDS = 0.0005  # how long an agent at work can keep a packet from its stamp
_DEPARTED = (
    "after a restart, an agent did not repeat what it had done before. It keeps state outside "
    "`self`, or reads the real time. `bidwire check` finds such faults."
)


class WallClock(NamedTuple):
    epoch: float  # the reading of this machine's monotonic clock at which the run began
    speed: float

    def now(self) -> float:
        """In simulated ms."""
        return (time.monotonic() - self.epoch) * self.speed * 1000

    def seconds_until(self, ms: float) -> float:
        return max(0.0, (ms - self.now()) / self.speed / 1000)


class Save(NamedTuple):
    """A host between two rounds, and what it has recorded since its last save."""

    round: int
    state: bytes | None  # None at the end of the run, or if an agent cannot be pickled
    journal: Journal
    measured: Measured
    sent: Counter[int]
    opened: Counter[int]
    receipts: int


class Testimony(NamedTuple):
    """What one host knows of a lost one: enough to bring that back to its last message."""

    receipts: dict[int, Receipt]  # by their place
    time: int  # of its last packet
    packets: int


class Status(NamedTuple):
    time: int
    turn: Turn | None
    place: str
    saves: list[Save]
    sent: Counter[int]
    failure: Failure | None
    has_gap: bool  # Ray has dropped a packet


class _Call(NamedTuple):
    """From one host to another."""

    sender: int
    life: int  # how often the sender has been restarted
    packets: list[Packet]
    sent: int  # all so far
    horizon: int
    receipts: dict[int, Receipt]
    is_resent: bool


class LiveActor:
    _host: LiveHost

    def __init__(self, agents: int, rounds_a_save: int) -> None:
        sys.setswitchinterval(_SWITCH_SECONDS)
        self._for_life = ExitStack()
        self._for_life.enter_context(seldom_collected(agents))
        self._rounds_a_save, self._thread = rounds_a_save, 0
        self._changed = threading.Condition()  # guards all that both threads touch
        self._peers: dict[int, Any] = {}
        self._lives = Counter[int]()
        self._inbox = defaultdict[int, deque[tuple[Packet, float | None]]](deque)  # by sender
        self._receipts: dict[int, Receipt] = {}  # its own since the checkpoint, by their place
        self._witnessed = defaultdict[int, dict[int, Receipt]](dict)  # and those of others
        self._told = Counter[int]()  # how many of its own each peer has
        self._last_heard: dict[int, int] = {}
        self._saves: list[Save] = []
        self._expected: Counter[int] | None = None  # packets in all, once every host has ended
        self._failure: Failure | None = None
        self._has_gap, self._woken = False, 0.0
        self._posted_to = self._promised = -1  # the time up to which it has sent, and its horizon
        self._clock = WallClock(0.0, 0.0)  # it stands still until the run begins

    # The driver's calls.

    def ping(self) -> float:
        return time.monotonic()

    def load(self, start: Pickled[HostPlan] | bytes, sources: dict[str, Source]) -> None:
        """Build and start the agents, or restore them."""
        install(sources)
        if isinstance(start, bytes):
            self._host = host = cast(LiveHost, LiveHost.restored(start))
        else:
            self._host = host = LiveHost(start.open())
            if failure := host.go_to(0).failure:
                raise failure.as_error()
        self._number, self._setup = host.plan.number, host.plan.setup
        self._received, self._saved_at = host.opened.copy(), host.time
        self._horizons = dict.fromkeys(host.plan.markets - {self._number}, host.time)

    def connect(self, peers: dict[int, Any], lives: Counter[int]) -> None:
        """A first call between two actors is slow, so it is made before any message needs it."""
        with self._changed:
            self._lives = lives
            for number, handle in peers.items():
                self._peers[number] = handle.call.options(max_task_retries=3)
                self._peers[number].remote("ping")
                self._told[number] = 0
                if self._thread:  # the peer was restarted
                    self._post(number, self._host.unsaved[number], is_resent=True)

    def begin(self, clock: WallClock, witnesses: dict[int, Testimony] | None) -> None:
        """With `witnesses`, it alone was lost, and the others have gone on."""
        self._clock = clock
        with self._changed:
            for peer in self._peers:
                self._post(peer, self._host.unsaved[peer], is_resent=True)
        thread = threading.Thread(target=self._live, args=[witnesses], daemon=True)
        thread.start()
        self._thread = thread.ident or 0

    def testify(self, lost: list[int]) -> dict[int, Testimony]:
        """From now on, it ignores whatever those hosts had still sent."""
        with self._changed:
            self._lives.update(lost)
            return {
                h: Testimony(self._witnessed[h], self._last_heard.get(h, -1), self._received[h])
                for h in lost
            }

    def status(self, kept: dict[int, tuple[int, int]]) -> Status:
        """`kept` is what a new checkpoint holds of each host: our packets, and its receipts."""
        with self._changed:
            host, saves, self._saves = self._host, self._saves, []
            for peer, (opened, receipts) in kept.items():
                host.unsaved[peer] = [p for p in host.unsaved[peer] if p.number >= opened]
                known = self._receipts if peer == self._number else self._witnessed[peer]
                for place in [place for place in known if place < receipts]:
                    del known[place]
            line = place_in(self._thread) if (turn := host.turn()) else ""
            sent = host.sent.copy()
            return Status(self._posted_to, turn, line, saves, sent, self._failure, self._has_gap)

    def finish(self, expected: Counter[int]) -> None:
        with self._changed:
            self._expected = expected
            self._changed.notify()

    # Other hosts' calls.

    def deliver(self, packed: bytes) -> None:
        call: _Call = pickle.loads(packed)
        with self._changed:
            if call.life >= self._lives[call.sender]:
                self._take(call)
                self._changed.notify()

    def _take(self, call: _Call) -> None:
        sender, stamp = call.sender, None if call.is_resent else self._clock.now()
        for packet in call.packets:
            if packet.number == self._received[sender]:  # a lower one has come before
                self._received[sender] += 1
                self._last_heard[sender] = packet.timing.time
                self._inbox[sender].append((packet, stamp))
        self._has_gap |= call.sent > self._received[sender]
        self._witnessed[sender] |= call.receipts
        if sender in self._horizons and not self._has_gap:
            self._horizons[sender] = max(self._horizons[sender], call.horizon)

    # The agents' thread.

    def _live(self, witnesses: dict[int, Testimony] | None) -> None:
        try:
            threadpool_limits(1)  # NumPy's last bits depend on the number of BLAS threads
            time.sleep(self._clock.seconds_until(self._host.time))
            self._send()
            if witnesses is not None:
                self._recover(witnesses)
            while not self._failure and self._go_on():
                pass
        except Exception as error:
            agent = self._host.plan.recipes[0].settings.id
            round = self._host.time // (self._setup.hours * HOUR)
            self._failure = Failure.of(error, self._host.time, round, agent)

    def _recover(self, witnesses: dict[int, Testimony]) -> None:
        """Do again all that the others have seen it do, and lose what else had reached it."""
        host, receipts = self._host, dict[int, Receipt]()
        for testimony in witnesses.values():
            receipts |= testimony.receipts
        while receipt := receipts.get(host.receipts):
            self._go_to(receipt.after)
            packet = None
            if receipt.sender is not None:
                with self._changed:
                    inbox = self._inbox[receipt.sender]
                    if receipt.sender == self._number and not inbox:
                        raise MarketError(_DEPARTED)
                    self._changed.wait_for(inbox.__len__)
                    packet, _ = inbox.popleft()
            self._open(receipt, packet)
        self._go_to(max([host.time, *(testimony.time for testimony in witnesses.values())]))
        if not self._failure and any(host.sent[h] < t.packets for h, t in witnesses.items()):
            raise MarketError(_DEPARTED)
        self._open(Receipt(host.time, None, None), None)

    def _go_on(self) -> bool:
        """Open what has come, and then handle one moment or wait. Say whether there is more."""
        host, last = self._host, self._setup.end - 1
        with self._changed:
            now = self._clock.now()  # whatever comes from here on gets a later stamp
            arrived = [(sender, *item) for sender, items in self._inbox.items() for item in items]
            self._inbox.clear()
            limit = min(last, *self._horizons.values()) if self._horizons else last
            # The end of a period is a moment too: members wait for it, and rounds close on it.
            due = min(host.next_time, period_end(host.time + 1, self._setup.minutes) - 1, limit)
            is_over = host.time == last and self._expected == host.opened
            if not (arrived or is_over or host.time < due < now):
                self._changed.wait(self._clock.seconds_until(due) if host.time < due else None)
                self._woken = self._clock.now()
                return True
        for sender, packet, stamp in arrived:
            self._open(Receipt(host.time, sender, stamp), packet)
        if is_over:
            self._save()
        elif not arrived:
            if due == host.next_time:
                host.note_lag(now - due)
            self._go_to(due)
        return not is_over

    def _open(self, receipt: Receipt, packet: Packet | None) -> None:
        with self._changed:
            if not self._host.plan.members:  # a market is never restarted alone
                self._receipts[self._host.receipts] = receipt
        self._host.open(receipt, packet)

    def _go_to(self, time: int) -> None:
        host, span = self._host, self._rounds_a_save * self._setup.hours * HOUR
        while host.time < time and not self._failure:
            if (host.time + 1) % span == 0 and host.time > self._saved_at:
                self._save()
            next_save = ((host.time + 1) // span + 1) * span - 1
            self._failure = host.go_to(min(time, host.next_time, next_save)).failure
            if not self._failure:
                self._send()

    def _save(self) -> None:
        host, state = self._host, None
        reply = host.go_to(host.time, collect=True)
        host.pack(reply.journal)
        self._failure, self._saved_at, measured = reply.failure, host.time, host.take_measured()
        round = (host.time + 1) // (self._setup.hours * HOUR)
        if round < self._setup.rounds:
            with suppress(StateError):
                state = host.save()
        counts = host.sent.copy(), host.opened.copy(), host.receipts
        with self._changed:
            if not self._failure:
                self._saves.append(
                    Save(round, state, reply.journal or Journal(), measured, *counts)
                )

    def _send(self) -> None:
        """Post what the last moment has sent, and tell the members how far they may go."""
        host, now = self._host, self._clock.now()
        with self._changed:
            packets = host.seal(now, now - max(host.time, self._woken))
            self._posted_to, promised = host.time, self._promised
            self._promised = horizon(host.time, self._setup.minutes)
            waiting = host.plan.members if self._promised != promised else ()
            for peer in {*packets, *waiting}:
                self._post(peer, [packets[peer]] if peer in packets else [])

    def _post(self, peer: int, packets: list[Packet], is_resent: bool = False) -> None:
        host, own, receipts = self._host, self._number, {}
        if packets and peer != own and self._receipts:
            first = max(self._told[peer], next(iter(self._receipts)))
            self._told[peer] = next(reversed(self._receipts)) + 1
            receipts = {place: self._receipts[place] for place in range(first, self._told[peer])}
        about = host.sent[peer], self._promised, receipts, is_resent
        call = _Call(own, self._lives[own], packets, *about)
        if peer == own:
            self._take(call)
        else:
            self._peers[peer].remote("deliver", pickle.dumps(call))
