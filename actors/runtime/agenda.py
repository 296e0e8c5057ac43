"""A host's future: the messages and timers that are due, by simulated time."""

from dataclasses import dataclass, field
from heapq import heappop, heappush
from typing import TypeAlias

from protocols.message import Message

NEVER = 2**63

# Sender, its sequence number, recipient (None if public), message, and whether it is final.
# Envelopes are plain tuples because there are many. On an ideal network, one may also hold a tuple
# of recipients, with a message of the same type for each.
Envelope: TypeAlias = tuple[str, int, str | None, Message, bool]


@dataclass(slots=True)
class Moment:
    """What is due in one millisecond."""

    envelopes: list[Envelope] = field(default_factory=list)
    timers: list[tuple[str, str]] = field(default_factory=list)  # agent and name, as they were set
    can_send: bool = False  # whether any of it can make an agent send


class Agenda:
    """Moments in order of time. Empty time takes no room."""

    def __init__(self) -> None:
        self._moments: dict[int, Moment] = {}
        self._times: list[int] = []
        self._sending_times: list[int] = []

    def at(self, time: int, can_send: bool) -> Moment:
        """The moment to add something to."""
        moment = self._moments.get(time)
        if moment is None:
            moment = self._moments[time] = Moment()
            heappush(self._times, time)
        if can_send and not moment.can_send:
            moment.can_send = True
            heappush(self._sending_times, time)
        return moment

    def pop(self, until: int) -> tuple[int, Moment] | None:
        """Take the next moment, unless it lies after `until`."""
        if not self._times or self._times[0] > until:
            return None
        time = heappop(self._times)
        moment = self._moments.pop(time)
        if moment.can_send:
            heappop(self._sending_times)
        return time, moment

    @property
    def next_time(self) -> int:
        return self._times[0] if self._times else NEVER

    @property
    def next_send(self) -> int:
        """No agent here sends before this time, unless more arrives."""
        return self._sending_times[0] if self._sending_times else NEVER
