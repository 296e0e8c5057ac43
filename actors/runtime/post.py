"""A host's post: it carries envelopes to its own agenda, or bundles them for other hosts."""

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
    next_prompt: int
    sealed: Any


class Post:
    """Every message takes this one path, wherever its recipient lives."""

    def __init__(self, host: int, agenda: Agenda) -> None:
        self._host, self._agenda = host, agenda
        self._outbox: defaultdict[int, dict[tuple[int, bool], list[Any]]] = defaultdict(dict)
        self.first_prompt = NEVER  # the earliest that the outbox can make another host send

    def tray(self, arrival: int, host: int, prompts: bool) -> list[Any]:
        """Where to put envelopes for a host, which may or may not prompt an answer there."""
        if host == self._host:
            return self._agenda.at(arrival, prompts).envelopes
        if prompts and arrival < self.first_prompt:
            self.first_prompt = arrival
        return self._outbox[host].setdefault((arrival, prompts), [])

    def spread(self, now: int, envelope: Envelope, prompts_by_host: dict[int, bool]) -> None:
        """Take a public message to several hosts. It is encoded once, for them all."""
        packed = dumps(envelope) if len(prompts_by_host) > 1 else envelope
        for host, prompts in prompts_by_host.items():
            self.tray(now + DELAY, host, prompts).append(envelope if host == self._host else packed)

    def seal(self) -> list[Bundle]:
        """Empty the outbox."""
        bundles = [
            Bundle(
                host,
                min((arrival for arrival, prompts in trays if prompts), default=NEVER),
                dumps(trays),
            )
            for host, trays in self._outbox.items()
        ]
        self._outbox.clear()
        self.first_prompt = NEVER
        return bundles

    def open(self, sealed: Iterable[bytes]) -> None:
        """Put other hosts' bundles on the agenda."""
        for bundle in sealed:
            for due, tray in pickle.loads(bundle).items():
                envelopes = (pickle.loads(e) if isinstance(e, bytes) else e for e in tray)
                self._agenda.at(*due).envelopes.extend(envelopes)
