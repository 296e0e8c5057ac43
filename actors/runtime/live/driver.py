"""Starts a live run, collects its results, and restarts the hosts that are lost.

A host of participants is restarted alone, while the market goes on. A market cannot go on without
its operator, so if one is lost, all hosts go back to their last common save, and the clock too.
"""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count, product
from typing import Any

from actors.plugins import Pickled
from actors.runtime.driver import MOST_RESTARTS
from actors.runtime.failure import Failure, LostError, RunError
from actors.runtime.journal import Journal
from actors.runtime.live.actor import LiveActor, Save, Status, WallClock
from actors.runtime.live.network import Measured
from actors.runtime.plan import HostPlan
from actors.runtime.ray_actors import LEAST_SILENCE, RayActors
from actors.runtime.ray_session import ray_session
from actors.runtime.watch import hung
from protocols.message import MINUTE

OnLoss = Callable[[LostError, int | None], None]  # with the round that all go back to, if they do

_POLL_SECONDS = 0.25
_LEAST_SECONDS = 2.0  # between saves
_SECONDS_PER_AGENT = 5e-3  # between saves too, so that they take about 2% of the time
_LEAST_HANG = 20.0  # s
_LEAD_SECONDS = 0.3  # from setting the clocks to their start


class LiveDriver:
    def __init__(
        self, ray: Any, plans: list[HostPlan], speed: float, timeout: float, on_loss: OnLoss
    ) -> None:
        self.done, self.restarts, self.measured = 0, 0, Measured()
        self.actors, self._plans, self._setup = RayActors(ray, plans), plans, plans[0].setup
        self._all, self._speed, self._timeout = range(len(plans)), speed, timeout
        self._on_loss, self._round_seconds = on_loss, self._setup.hours * 3600 / speed
        seconds = max(_LEAST_SECONDS, _SECONDS_PER_AGENT * max(plan.size for plan in plans))
        self._rounds_a_save = math.ceil(seconds / self._round_seconds)
        self._checkpoint: list[Save] = []  # none before the first
        self._epoch, self._lives = 0.0, Counter[int]()
        self._watches: dict[int, _Watch] = {}
        self._failed_at, self._in_a_row = dict[int, int](), Counter[int]()

    @property
    def nodes(self) -> list[str]:
        return self.actors.nodes

    def start(self) -> None:
        """Build or restore every host, and set the clock going."""
        for attempt in count(1):
            try:
                self.actors.end(self.actors.handles)
                self._load(self._all)
                clocks = [self._offset(host) for host in self._all]
                passed = self.done * self._round_seconds
                self._epoch = time.monotonic() + _LEAD_SECONDS + len(clocks) / 500 - passed
                self._begin(dict(enumerate(clocks)), None)
                return
            except LostError as error:
                if attempt > MOST_RESTARTS:
                    raise error.given_up(attempt, "time") from None
                self._on_loss(error, self.done)

    def run(self) -> Iterator[Journal]:
        """Yield what the new rounds recorded, each time that all hosts have saved."""
        while self.done < self._setup.rounds:
            time.sleep(_POLL_SECONDS)
            if losses := self._poll():
                self._recover(losses)
                continue
            watches = self._watches.values()
            while all(watch.saves for watch in watches):
                yield self._keep([self._watches[host].saves.pop(0) for host in self._all])
            self._raise_failure()
            if all(watch.time == self._setup.end - 1 for watch in watches):
                self._finish()

    def _load(self, hosts: Iterable[int]) -> None:
        if any(save.state is None for save in self._checkpoint):
            raise RunError(
                "the run cannot restart a lost actor, because an agent cannot be pickled."
            )
        self.actors.start_missing(lambda plan: partial(LiveActor, plan.size, self._rounds_a_save))
        pending, code = {}, self._setup.code
        for host in hosts:
            start = self._checkpoint[host].state if self.done else Pickled(self._plans[host], code)
            pending[host] = self.actors.call(host, "load", start, code.sources)
            self._watches[host] = _Watch()
        self.actors.answers(pending)
        self.actors.answers({host: self._connect(host, self._all) for host in pending})

    def _connect(self, host: int, among: Iterable[int]) -> Any:
        peers = self._plans[host].peers.intersection(among) - {host}
        handles = {peer: self.actors.handles[peer] for peer in peers}
        return self.actors.call(host, "connect", handles, self._lives)

    def _offset(self, host: int) -> float:
        """How far its clock is ahead of ours, by the quickest of a few round trips."""
        trips = []
        for _ in range(5):
            sent = time.monotonic()
            [theirs] = self.actors.ask([host], "ping")
            trips.append(((took := time.monotonic() - sent), theirs - sent - took / 2))
        took, offset = min(trips)
        return float(offset) if abs(offset) > took / 2 else 0.0  # as on one machine

    def _begin(self, offsets: dict[int, float], witnesses: dict[int, Any] | None) -> None:
        pending = {}
        for host, offset in offsets.items():
            clock = WallClock(self._epoch + offset, self._speed)
            pending[host] = self.actors.call(host, "begin", clock, witnesses and witnesses[host])
        self.actors.answers(pending)

    def _poll(self) -> dict[int, LostError]:
        """Ask each host how it is doing, without waiting for any. Return those that are lost."""
        ray, losses = self.actors.ray, {}
        for host, watch in self._watches.items():
            if watch.asked is None:
                watch.asked, watch.kept = self.actors.call(host, "status", watch.kept), {}
        asked = [watch.asked for watch in self._watches.values()]
        ready = set(ray.wait(asked, num_returns=len(asked), timeout=_POLL_SECONDS)[0])
        for host, watch in self._watches.items():
            try:
                [status] = (
                    self.actors.answers({host: watch.asked}) if watch.asked in ready else [None]
                )
                watch.see(status)
                self._check(host, watch)
            except LostError as error:
                losses[host] = error
        return losses

    def _check(self, host: int, watch: "_Watch") -> None:
        status, is_market = watch.status, bool(self._plans[host].members)
        if status and status.has_gap:
            raise _GapError(f"{self.actors.name(host)} has missed a call")
        # A bid that takes longer than a whole round is of no use, so waiting gains nothing.
        most = min(self._timeout, math.inf if is_market else max(_LEAST_HANG, self._round_seconds))
        turn = status and status.turn
        if not most or watch.stalled < (most if turn else max(most, LEAST_SILENCE)):
            return
        if status and turn and is_market and watch.asked is None:
            raise Failure(*turn, f"{hung(most)}\n  {status.place}", "").as_error()
        if status and turn:
            fault = f"the agent '{turn.agent}' hangs in round {turn.round}, for over {most:g} s"
            raise LostError(fault, place=status.place)
        raise LostError(f"{self.actors.name(host)} does not answer")

    def _recover(self, losses: dict[int, LostError]) -> None:
        self.actors.end(losses)
        lost, error = {*losses, *self.actors.drop_dead()}, next(iter(losses.values()))
        self.restarts += 1
        for host in lost:
            period = self._watches[host].time // (self._setup.minutes * MINUTE)
            self._in_a_row[host] *= period <= self._failed_at.get(host, -1)
            self._in_a_row[host] += 1
            self._failed_at[host] = max(period, self._failed_at.get(host, -1))
            if self._in_a_row[host] > MOST_RESTARTS:
                raise error.given_up(self._in_a_row[host], "time")
        # Hosts that talk to each other would each need the other as a witness.
        is_alone = all(not (p := self._plans[h]).members and p.peers & lost <= {h} for h in lost)
        if is_alone and not any(isinstance(loss, _GapError) for loss in losses.values()):
            with suppress(LostError):
                for loss in losses.values():
                    self._on_loss(loss, None)
                self._restart(sorted(lost))
                return
        self._on_loss(error, self.done)
        self.start()

    def _restart(self, lost: list[int]) -> None:
        peers = sorted({peer for host in lost for peer in self._plans[host].peers} - {*lost})
        said = dict(zip(peers, self.actors.ask(peers, "testify", lost), strict=True))
        self._lives.update(lost)
        for host, peer in product(lost, peers) if self.done else ():
            if said[peer][host].packets < self._checkpoint[host].sent[peer]:
                raise LostError("a packet from before the last save has not arrived")
        self._load(lost)
        witnesses = {host: {peer: said[peer][host] for peer in peers} for host in lost}
        self._begin({host: self._offset(host) for host in lost}, witnesses)
        self.actors.answers({peer: self._connect(peer, lost) for peer in peers})

    def _keep(self, saves: list[Save]) -> Journal:
        """Make those saves the checkpoint."""
        self._checkpoint, self.done, journal = saves, saves[0].round, Journal()
        for host, save in enumerate(saves):
            journal.add(save.journal)
            self.measured.add(save.measured)
            peers = {host, *self._plans[host].peers}
            self._watches[host].kept = {
                p: (saves[p].opened[host], saves[p].receipts) for p in peers
            }
        return journal

    def _raise_failure(self) -> None:
        statuses = (watch.status for watch in self._watches.values())
        if failures := [status.failure for status in statuses if status and status.failure]:
            raise min(failures).as_error()

    def _finish(self) -> None:
        """Tell each host how many packets it must still count, as undelivered."""
        expected = defaultdict[int, Counter[int]](Counter)
        for sender, watch in self._watches.items():
            for host, packets in watch.status.sent.items() if watch.status else ():
                expected[host][sender] = packets
        for host in self._all:
            self.actors.call(host, "finish", expected[host])


class _GapError(LostError):
    """Ray has dropped a call between two hosts."""


class _Watch:
    """What the driver knows of one host."""

    def __init__(self) -> None:
        self.asked: Any = None  # the call that has yet to be answered
        self.status: Status | None = None
        self.saves: list[Save] = []  # since the checkpoint
        self.kept: dict[int, tuple[int, int]] = {}  # what to tell it of a new checkpoint
        self.stalled, self._seen = 0.0, time.monotonic()  # s in one turn, or without an answer

    @property
    def time(self) -> int:
        return self.status.time if self.status else -1

    def see(self, status: Status | None) -> None:
        before, self._seen = self._seen, time.monotonic()
        self.stalled += min(self._seen - before, 4 * _POLL_SECONDS)  # a laptop may have slept
        if status:
            if not (status.turn and self.status and status.turn == self.status.turn):
                self.stalled = 0.0
            self.asked, self.status = None, status
            self.saves += status.saves


@contextmanager
def live_driver(
    plans: list[HostPlan], speed: float, timeout: float, on_loss: OnLoss
) -> Iterator[LiveDriver]:
    with ray_session() as ray:
        driver = LiveDriver(ray, plans, speed, timeout, on_loss)
        try:
            yield driver
        finally:
            driver.actors.end(driver.actors.handles)
