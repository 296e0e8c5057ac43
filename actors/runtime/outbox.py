"""A host's outbox: it carries envelopes to its own agenda, or bundles them for other hosts."""

import pickle
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from actors.plugins import dumps
from actors.runtime.agenda import NEVER, Agenda, Envelope

DELAY = 1  # ms, on an ideal network


class Bundle(NamedTuple):
    """Everything from one host for another. The driver reads only the first two fields."""

    host: int
    next_send: int
    sealed: Any


class Outbox:
    """Every message takes this one path, wherever its recipient lives."""

    def __init__(self, host: int, agenda: Agenda) -> None:
        self._host, self._agenda = host, agenda
        self._queues: defaultdict[int, dict[tuple[int, bool], list[Any]]] = defaultdict(dict)
        self.first_answer = NEVER  # the earliest that the outbox can make another host send

    def queue(self, arrival: int, host: int, can_send: bool) -> list[Any]:
        """Where to put envelopes for a host, whose agents may or may not answer them."""
        if host == self._host:
            return self._agenda.at(arrival, can_send).envelopes
        if can_send and arrival < self.first_answer:
            self.first_answer = arrival
        return self._queues[host].setdefault((arrival, can_send), [])

    def spread(self, now: int, envelope: Envelope, answers_by_host: dict[int, bool]) -> None:
        """Take a public message to several hosts. It is encoded once, for them all."""
        packed = dumps(envelope) if len(answers_by_host) > 1 else envelope
        for host, can_send in answers_by_host.items():
            self.queue(now + DELAY, host, can_send).append(
                envelope if host == self._host else packed
            )

    def seal(self) -> list[Bundle]:
        """Empty the outbox."""
        bundles = [
            Bundle(
                host,
                min((arrival for arrival, can_send in queues if can_send), default=NEVER),
                dumps(queues),
            )
            for host, queues in self._queues.items()
        ]
        self._queues.clear()
        self.first_answer = NEVER
        return bundles

    def open(self, sealed: Iterable[bytes]) -> None:
        """Put other hosts' bundles on the agenda."""
        for bundle in sealed:
            for due, queue in pickle.loads(bundle).items():
                envelopes = (pickle.loads(e) if isinstance(e, bytes) else e for e in queue)
                self._agenda.at(*due).envelopes.extend(envelopes)
