"""All agents on one host in this process, a round at a time, for those who look inside."""

from copy import copy
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from actors.plugins import afresh
from actors.runtime.host import Host, Request
from actors.runtime.journal import Journal
from actors.runtime.plan import HostPlan
from protocols.message import HOUR


@cache
def _pools() -> Any:
    return ThreadpoolController().select(user_api="blas")


class Stepper:
    def __init__(self, plan: HostPlan, first_round: int = 0) -> None:
        self.host, self.round = Host(afresh(plan, plan.setup.code)), first_round
        self._code, self._span = plan.setup.code, plan.setup.hours * HOUR
        self.host.begin_at(first_round)
        self._step(Request([], 0, only_builds=True))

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
        with _pools().limit(limits=1):  # NumPy's last bits depend on the number of threads
            reply = self.host.step(request)
        if reply.failure:
            raise reply.failure.as_error()
        return reply.journal
