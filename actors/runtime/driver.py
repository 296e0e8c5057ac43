"""The driver keeps the clock and hands bundles on. It knows nothing of markets."""

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol, TypeVar

from actors.runtime.agenda import NEVER
from actors.runtime.failure import Failure, LostError, RunError
from actors.runtime.host import Reply, Request
from actors.runtime.journal import Journal
from actors.runtime.plan import HostPlan
from protocols.message import HOUR

Result = TypeVar("Result")

MOST_RESTARTS = 5  # in a row, with no round gained
_BATCH_SECONDS = 0.4  # how often results are collected; it changes none of them
_CROWD = 500  # agents on a host, from which its work outweighs the cost of calling it


class Hosts(Protocol):
    """A run's hosts, wherever they are. Each method raises `LostError` if one has died."""

    def load(self, states: list[bytes] | None) -> None:
        """Make each anew: from its saved state, or else from its plan."""

    def step(self, requests: dict[int, Request]) -> list[Reply]:
        """Step some of them, at the same time."""

    def save(self) -> list[bytes]:
        """Each one's state."""


class Checkpoint(NamedTuple):
    """Between two rounds every message in flight is on some host's agenda, so this is all."""

    round: int = 0
    states: list[bytes] | None = None


class Driver:
    def __init__(
        self, hosts: Hosts, plans: list[HostPlan], on_loss: Callable[[LostError, int], None]
    ) -> None:
        self.done = 0  # rounds
        self._hosts, self._all, self._on_loss = hosts, range(len(plans)), on_loss
        self._span = plans[0].setup.hours * HOUR
        self._in_step = len(plans) > 1 and plans[-1].size >= _CROWD
        self._checkpoint, self._batch = Checkpoint(), 1
        self._played = 0  # the fingerprint of the rounds since the checkpoint
        self._next_send: list[int] = []  # of each host, with the bundles that wait for it
        self._waiting: list[list[Any]] = []
        self._failures: list[Failure] = []

    def start(self, checkpoint: Checkpoint) -> None:
        """Build and start every agent, or restore them."""
        self._checkpoint, self.done, self._played = checkpoint, checkpoint.round, 0
        self._surely(lambda: None, is_loaded=False)

    def run(self, rounds: int) -> Iterator[Journal]:
        """Go on until that many are `done`. Every so often, yield what the new rounds recorded."""
        while self.done < rounds:
            began = time.monotonic()
            self.done, journal = self._surely(lambda: self._play(self.done, rounds))
            if self._failures:
                failure = min(self._failures)
                journal.keep_before(failure.round)
                self.done = min(self.done, failure.round)
                yield journal
                raise failure.as_error()
            self._played += journal.fingerprint
            pace = _BATCH_SECONDS / max(time.monotonic() - began, 1e-6)
            self._batch = max(1, int(self._batch * min(pace, 4)))
            yield journal

    @property
    def is_sound(self) -> bool:
        return not self._failures

    def save(self) -> Checkpoint:
        self._checkpoint = Checkpoint(self.done, self._surely(self._hosts.save))
        self._played = 0
        return self._checkpoint

    def _surely(self, work: Callable[[], Result], is_loaded: bool = True) -> Result:
        """Do it, and start again from the checkpoint whenever a host is lost."""
        restarts = 0
        while True:
            try:
                if restarts or not is_loaded:
                    self._roll_back()
                return work()
            except LostError as error:
                if (restarts := restarts + 1) > MOST_RESTARTS:
                    raise error.given_up(restarts, "round") from None
                self._on_loss(error, self._checkpoint.round)

    def _roll_back(self) -> None:
        """The rounds since the checkpoint must come out as before, and their rows are dropped."""
        round, states = self._checkpoint
        self._next_send, self._waiting = [NEVER for _ in self._all], [[] for _ in self._all]
        self._failures = []
        self._hosts.load(states)
        self._step(self._all, until=max(0, round * self._span - 1))
        again = 0
        while round < self.done:
            round, journal = self._play(round, self.done)
            again += journal.fingerprint
            if self._failures:
                raise min(self._failures).as_error()
        if again != self._played:
            raise RunError(
                "the rounds gave different results when they were repeated after a roll-back, so "
                "an agent keeps state outside `self`. `bidwire check` finds such state, and "
                "`bidwire resume` replays the run from the start."
            )

    def _play(self, first: int, most: int) -> tuple[int, Journal]:
        """Play a batch of rounds, and return where it ended and its journal."""
        end, journal = min(most, first + self._batch), Journal()
        self._advance(end * self._span - 1)
        end = min([end, *(failure.round for failure in self._failures)])
        for reply in self._step(self._all, end * self._span - 1, collect=True):
            if reply.journal:
                journal.add(reply.journal)
        return end, journal

    def _advance(self, until: int) -> None:
        """Step the hosts that are due first, as far as no other host can disturb them.

        What a host sends at time t arrives after t. So all may go as far as the earliest send,
        and a host that is due alone may go as far as the earliest send of any other. Crowded
        hosts keep in step instead: running ahead by turns, they would never work at the same time.
        """
        while not self._failures and (first := min(self._next_send)) <= until:
            if self._in_step:
                self._step(self._all, first)
                continue
            due = [host for host, time in enumerate(self._next_send) if time == first]
            later = (time for time in self._next_send if time != first)
            self._step(due, min(until, min(later, default=NEVER)) if len(due) == 1 else first)

    def _step(self, hosts: range | list[int], until: int, collect: bool = False) -> list[Reply]:
        replies = self._hosts.step({h: Request(self._waiting[h], until, collect) for h in hosts})
        for host, reply in zip(hosts, replies, strict=True):
            self._waiting[host], self._next_send[host] = [], reply.next_send
            if reply.failure:
                self._failures.append(reply.failure)
        for reply in replies:
            for host, next_send, sealed in reply.bundles:
                self._waiting[host].append(sealed)
                self._next_send[host] = min(self._next_send[host], next_send)
        return replies
