"""All agents on one host in this process, a round at a time, for those who look inside."""

from copy import copy

from threadpoolctl import ThreadpoolController

from actors.plugins import afresh
from actors.runtime.host import Host, Request
from actors.runtime.journal import Journal
from actors.runtime.plan import HostPlan
from protocols.message import HOUR


class Stepper:
    def __init__(self, plan: HostPlan) -> None:
        self.host, self.round = Host(afresh(plan, plan.setup.code)), 0
        self._code = plan.setup.code
        self._span, self._threads = plan.setup.hours * HOUR, ThreadpoolController()
        self._step(Request([], 0))

    def next_round(self) -> Journal:
        self.round += 1
        return self._step(Request([], self.round * self._span - 1, collect=True)) or Journal()

    def fork(self) -> "Stepper":
        """A copy that can go on in its own way."""
        other = copy(self)
        other.host = Host.restored(self.host.save(is_leaving=False))
        return other

    def save_and_restore(self) -> None:
        self.host = afresh(Host.restored(self.host.save(is_leaving=False)), self._code)

    def _step(self, request: Request) -> Journal | None:
        with self._threads.limit(limits=1):  # NumPy's last bits depend on the number of threads
            reply = self.host.step(request)
        if reply.failure:
            raise reply.failure.as_error()
        return reply.journal
