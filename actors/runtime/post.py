"""A host's post: it carries envelopes to its own agenda, or bundles them for other hosts."""

import pickle
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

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
        self._outbox: defaultdict[int, list[tuple[int, bool, Any]]] = defaultdict(list)
        self.first_prompt = NEVER  # the earliest that the outbox can make another host send

    def carry(self, now: int, envelope: Envelope, prompts_by_host: dict[int, bool]) -> None:
        """Take an envelope to some hosts. On each, it may or may not prompt an answer."""
        arrival, packed = now + DELAY, None
        for host, prompts in prompts_by_host.items():
            if host == self._host:
                self._agenda.at(arrival, prompts).envelopes.append(envelope)
                continue
            if packed is None:  # a public message is encoded once, for all hosts
                packed = pickle.dumps(envelope) if len(prompts_by_host) > 1 else envelope
            self._outbox[host].append((arrival, prompts, packed))
            if prompts and arrival < self.first_prompt:
                self.first_prompt = arrival

    def seal(self) -> list[Bundle]:
        """Empty the outbox."""
        bundles = [
            Bundle(
                host,
                min((arrival for arrival, prompts, _ in items if prompts), default=NEVER),
                pickle.dumps(items),
            )
            for host, items in self._outbox.items()
        ]
        self._outbox.clear()
        self.first_prompt = NEVER
        return bundles

    def open(self, sealed: Iterable[bytes]) -> None:
        """Put other hosts' bundles on the agenda."""
        for bundle in sealed:
            for arrival, prompts, packed in pickle.loads(bundle):
                envelope = pickle.loads(packed) if isinstance(packed, bytes) else packed
                self._agenda.at(arrival, prompts).envelopes.append(envelope)
