"""Hosts inside Ray actors, which the driver steps."""

import pickle
import socket
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from actors.plugins import Pickled
from actors.runtime.failure import Failure, RunError
from actors.runtime.host import Reply, Request, Turn
from actors.runtime.host_actor import HostActor
from actors.runtime.plan import HostPlan
from actors.runtime.ray_actors import LEAST_SILENCE, RayActors
from actors.runtime.ray_session import ray_session
from actors.runtime.socket_channel import SocketChannel
from actors.runtime.watch import TIMEOUT, Stall, hung, tick_of
from protocols.message import HOUR

_WATCH = "watch"  # a second thread in each actor, which answers while the first is busy


class RayHosts:
    def __init__(self, ray: Any, plans: list[HostPlan], timeout: float) -> None:
        self._plans, self._timeout, self._until = plans, timeout, 0
        self.actors = RayActors(ray, plans, concurrency_groups={_WATCH: 1})
        self._stalls = defaultdict[int, Stall](lambda: Stall(timeout))
        self._looks: dict[int, Any] = {}  # the call that asks each busy host what it is doing
        self._seen: dict[int, tuple[object, str]] = {}  # and its last answer
        self._paths: list[str | None] = []  # of each host's socket
        self._channels: dict[int, tuple[SocketChannel, Any]] = {}  # and the call that serves each

    @property
    def nodes(self) -> list[str]:
        return self.actors.nodes

    def load(self, states: list[bytes] | None) -> None:
        self._disconnect()
        self.actors.drop_dead()
        self.actors.start_missing(lambda plan: partial(HostActor, plan.size))
        pending = {}
        for host, plan in enumerate(self._plans):
            start = states[host] if states else Pickled(plan, plan.setup.code)
            pending[host] = self.actors.call(host, "load", start, plan.setup.code.sources)
        self.actors.answers(pending)
        self._paths = self.actors.ask(pending, "listen")

    def save(self) -> list[bytes]:
        self._disconnect()
        return self.actors.ask(range(len(self._plans)), "save")

    def step(self, requests: dict[int, Request]) -> list[Reply]:
        if self._stalls:
            self._stalls.clear()
            self._looks, self._seen = {}, {}
        self._until = next(iter(requests.values())).until
        return (
            self._step_by_channels(requests) if all(self._paths) else self._step_by_calls(requests)
        )

    def close(self) -> None:
        self._disconnect()
        self.actors.end(self.actors.handles)

    def _step_by_channels(self, requests: dict[int, Request]) -> list[Reply]:
        replies, host = [], 0
        try:
            for host, request in requests.items():
                (self._channels.get(host) or self._connect(host))[0].send(pickle.dumps(request))
            for host in requests:
                replies.append(pickle.loads(self._channels[host][0].receive()))
        except OSError as error:
            if host in self._channels:
                self.actors.answers({host: self._channels[host][1]})  # Ray knows why
            raise self.actors.explained(host, error) from None
        return replies

    def _connect(self, host: int) -> tuple[SocketChannel, Any]:
        end = socket.socket(socket.AF_UNIX)
        end.settimeout(tick_of(self._timeout))
        end.connect(str(self._paths[host]))
        channel = SocketChannel(end, partial(self._watch, host))
        self._channels[host] = channel, self.actors.call(host, "serve")
        return self._channels[host]

    def _disconnect(self) -> None:
        """An actor takes no other call while it serves its socket."""
        while self._channels:
            self._channels.popitem()[1][0].close()

    def _step_by_calls(self, requests: dict[int, Request]) -> list[Reply]:
        pending = {}
        for host, request in requests.items():
            small = [sealed for sealed in request.sealed if isinstance(sealed, bytes)]
            stored = [sealed for sealed in request.sealed if not isinstance(sealed, bytes)]
            packed = pickle.dumps(request._replace(sealed=small))
            pending[host] = self.actors.call(host, "step", packed, *stored)
        answers = self.actors.answers(pending, tick_of(self._timeout), self._watch)
        return list(map(_unpack, answers))

    def _watch(self, host: int) -> None:
        if not self._timeout:
            return
        stall, (turn, place) = self._stalls[host], self._look(host)
        if stall.is_over(turn) and isinstance(turn, Turn):
            raise Failure(*turn, f"{hung(self._timeout)}\n  {place}", "").as_error()
        if stall.seconds >= max(self._timeout, LEAST_SILENCE):
            when = f"in or before round {self._until // (self._plans[0].setup.hours * HOUR)}"
            fault = f"{self.actors.name(host)} does not answer, {when}"
            raise RunError(f"{fault}: {hung(self._timeout)}")

    def _look(self, host: int) -> tuple[object, str]:
        """What a host was last seen to do. One that is silent seems to do the same as before."""
        ray, look = self.actors.ray, self._looks.get(host)
        if look is None or ray.wait([look], timeout=0)[0]:
            if look is not None:
                [self._seen[host]] = self.actors.answers({host: look})
            call = self.actors.handles[host].call.options(concurrency_group=_WATCH)
            self._looks[host] = call.remote("look")
        return self._seen.get(host, (0, ""))


@contextmanager
def ray_hosts(plans: list[HostPlan], timeout: float = TIMEOUT) -> Iterator[RayHosts]:
    with ray_session() as ray:
        hosts = RayHosts(ray, plans, timeout)
        try:
            yield hosts
        finally:
            hosts.close()


def _unpack(answer: bytes | tuple[bytes, list[Any]]) -> Reply:
    packed, references = (answer, []) if isinstance(answer, bytes) else answer
    reply: Reply = pickle.loads(packed)
    reply.bundles.extend(references)
    return reply
