"""A host of a live run. It knows neither the clock nor Ray: its receipts fix all that it does."""

import pickle
from collections import Counter, defaultdict
from copy import copy
from typing import NamedTuple

from actors.plugins import dumps
from actors.runtime.host import Host, Reply, Request
from actors.runtime.live.network import GUARD, LiveNetwork, Measured, Timing, period_end
from actors.runtime.plan import HostPlan


class Packet(NamedTuple):
    """What one moment sent to one host. Those between two hosts are numbered from 0."""

    number: int
    timing: Timing
    content: bytes
    must_be_saved: bool  # it binds, and its recipient may close the round without it


class Receipt(NamedTuple):
    """The host opened the sender's next packet, when it had handled all up to the time `after`.

    Without a `stamp`, the packet came while it was down. Without a `sender`, it was restarted.
    """

    after: int
    sender: int | None
    stamp: float | None


def horizon(time: int, minutes: int) -> int:
    """How far a market's members may go, once the market has handled all up to that time.

    Whatever binding message it sends next can then still arrive within its period.
    """
    return max(time + 1, period_end(time + 1, minutes) - 1 - GUARD)


class LiveHost(Host):
    def __init__(self, plan: HostPlan) -> None:
        super().__init__(plan)
        self._state.network = self._network = LiveNetwork(plan, self._state)
        self.plan, self.time = plan, -1  # all up to this time has been handled
        self.sent, self.opened = Counter[int](), Counter[int]()  # packets, by the other host
        self.receipts = 0
        self.unsaved: defaultdict[int, list[Packet]] = defaultdict(list)  # by their recipients

    @property
    def next_time(self) -> int:
        return min(self._state.agenda.next_time, self._network.next_time)

    def open(self, receipt: Receipt, packet: Packet | None) -> None:
        self.receipts += 1
        if receipt.sender is None or packet is None:
            self._network.lose_waiting()
            return
        self.opened[receipt.sender] += 1
        transits = pickle.loads(packet.content) if packet.content else []
        self._network.receive(receipt.sender, transits, packet.timing, receipt.stamp, self.time)

    def go_to(self, time: int, collect: bool = False) -> Reply:
        """Handle the moment at that time, which must be no later than the next."""
        if envelopes := self._network.take(time):
            self._state.agenda.at(time, can_send=False).envelopes += envelopes
        reply = self.step(Request([], time, collect))
        self.time = time
        return reply

    def seal(self, departure: float, thinking: float) -> dict[int, Packet]:
        """What the last moment has sent, by host."""
        timing, packets = Timing(self.time, departure, thinking * (self.plan.size == 1)), {}
        is_last = self.time + 1 == period_end(self.time, self.plan.setup.minutes)
        for host, transits in self._network.outgoing.items():
            may_cross = is_last or host not in self.plan.members
            must_be_saved = may_cross and any(transit.is_binding for transit in transits)
            packets[host] = Packet(self.sent[host], timing, dumps(transits), must_be_saved)
            self.sent[host] += 1
            if host != self.plan.number:
                self.unsaved[host].append(packets[host])
        self._network.outgoing.clear()
        return packets

    def note_lag(self, ms: float) -> None:
        if self.plan.members and ms > (measured := self._network.measured).behind:
            measured.behind = ms

    def take_measured(self) -> Measured:
        measured, self._network.measured = self._network.measured, Measured()
        return measured

    def save(self, is_leaving: bool = True) -> bytes:
        """Packets on their way are saved empty, so a roll-back loses them, unless they bind."""
        saved = copy(self)
        saved.unsaved = defaultdict(list)
        for host, packets in list(self.unsaved.items()):
            saved.unsaved[host] = [
                p if p.must_be_saved else p._replace(content=b"") for p in packets
            ]
        return Host.save(saved, is_leaving)

    def _advance(self, request: Request) -> None:
        super()._advance(request)
        self._close_rounds((request.until + 1) // self._span)  # before the next call is waiting
