"""Hosts in this process."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from actors.plugins import afresh
from actors.runtime.garbage import seldom_collected
from actors.runtime.host import Host, Reply, Request
from actors.runtime.plan import HostPlan
from actors.runtime.watch import TIMEOUT, interrupting


class InlineHosts:
    def __init__(self, plans: list[HostPlan]) -> None:
        self._plans, self._hosts = plans, list[Host]()
        self.nodes: list[str] = []  # of Ray

    def load(self, states: list[bytes] | None) -> None:
        plans = afresh(self._plans, self._plans[0].setup.code)
        self._hosts = list(map(Host.restored, states) if states else map(Host, plans))

    def step(self, requests: dict[int, Request]) -> list[Reply]:
        return [self._hosts[host].step(request) for host, request in requests.items()]

    def save(self) -> list[bytes]:
        return [host.save() for host in self._hosts]

    def turn(self) -> object:
        return next(filter(None, (host.turn() for host in self._hosts)), None)


@contextmanager
def inline_hosts(plans: list[HostPlan], timeout: float = TIMEOUT) -> Iterator[InlineHosts]:
    hosts = InlineHosts(plans)
    with (
        seldom_collected(sum(plan.size for plan in plans)),
        threadpool_limits(1),  # NumPy's last bits depend on the number of BLAS threads
        interrupting(timeout, hosts.turn),
    ):
        yield hosts
