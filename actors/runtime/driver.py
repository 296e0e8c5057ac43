"""The driver keeps the clock and hands bundles on. It knows nothing of markets."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from actors.runtime.agenda import NEVER
from actors.runtime.failure import Failure
from actors.runtime.host import Reply, Request
from actors.runtime.journal import Journal
from actors.runtime.plan import HostPlan
from protocols.message import HOUR

Call = Callable[[dict[int, Request]], list[Reply]]  # steps some hosts, at the same time

_BATCH_SECONDS = 0.4  # how often results are collected; it changes none of them
_CROWD = 500  # agents on a host, from which its work outweighs the cost of calling it


class Driver:
    def __init__(self, call: Call, plans: list[HostPlan]) -> None:
        hosts = len(plans)
        self._call, self._span = call, plans[0].setup.hours * HOUR
        self._in_step = hosts > 1 and len(plans[0].routes) >= _CROWD
        self._next_prompt = [NEVER] * hosts  # of each host, with the bundles that wait for it
        self._waiting: list[list[Any]] = [[] for _ in range(hosts)]
        self._failures: list[Failure] = []

    def start(self) -> None:
        """Build and start every agent."""
        self._step(range(len(self._waiting)), until=0)

    def run(self, rounds: int) -> Iterator[tuple[int, Journal]]:
        """Yield, every so often, the number of finished rounds and what the new ones recorded."""
        done, batch = 0, 1
        while done < rounds:
            began = time.monotonic()
            end = min(rounds, done + batch)
            self._advance(end * self._span - 1)
            end = min([end, *(failure.round for failure in self._failures)])
            journal = self._collect(end * self._span - 1)
            if self._failures:
                failure = min(self._failures)
                journal.keep_before(failure.round)
                yield failure.round, journal
                raise failure.as_error()
            pace = _BATCH_SECONDS / max(time.monotonic() - began, 1e-6)
            done, batch = end, max(1, int(batch * min(pace, 4)))
            yield done, journal

    def _advance(self, until: int) -> None:
        """Step the hosts that are due first, as far as no other host can disturb them.

        What a host sends at time t arrives after t. So all may go as far as the earliest prompt,
        and a host that is due alone may go as far as the earliest prompt of any other. Crowded
        hosts keep in step instead: running ahead by turns, they would never work at the same time.
        """
        while not self._failures and (first := min(self._next_prompt)) <= until:
            if self._in_step:
                self._step(range(len(self._waiting)), first)
                continue
            due = [host for host, time in enumerate(self._next_prompt) if time == first]
            later = (time for time in self._next_prompt if time != first)
            self._step(due, min(until, min(later, default=NEVER)) if len(due) == 1 else first)

    def _collect(self, until: int) -> Journal:
        journal = Journal()
        for reply in self._step(range(len(self._waiting)), until, collect=True):
            if reply.journal:
                journal.add(reply.journal)
        return journal

    def _step(self, hosts: range | list[int], until: int, collect: bool = False) -> list[Reply]:
        replies = self._call({h: Request(self._waiting[h], until, collect) for h in hosts})
        for host, reply in zip(hosts, replies, strict=True):
            self._waiting[host], self._next_prompt[host] = [], reply.next_prompt
            if reply.failure:
                self._failures.append(reply.failure)
        for reply in replies:
            for host, next_prompt, sealed in reply.bundles:
                self._waiting[host].append(sealed)
                self._next_prompt[host] = min(self._next_prompt[host], next_prompt)
        return replies
