"""Hosts inside Ray actors, spread over the cluster's nodes."""

import pickle
import secrets
import socket
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from actors.plugins import Pickled
from actors.runtime.failure import Failure, LostError, RunError, StateError
from actors.runtime.host import Reply, Request, Turn
from actors.runtime.host_actor import HostActor
from actors.runtime.plan import HostPlan
from actors.runtime.ray_cluster import cpu_slots, on_node
from actors.runtime.ray_session import ray_session
from actors.runtime.socket_channel import SocketChannel
from actors.runtime.watch import TIMEOUT, Stall, hung, tick_of
from protocols.message import HOUR

_LEAST_SILENCE = 30.0  # s: a crowded machine can keep a sound process from answering for a while


class RayHosts:
    def __init__(self, ray: Any, plans: list[HostPlan], timeout: float) -> None:
        self._ray, self._plans, self._timeout = ray, plans, timeout
        # An actor that reserved a core would leave the next ones waiting for ever on a laptop.
        self._class = ray.remote(num_cpus=0, enable_task_events=False)(HostActor)
        self._actors: dict[int, Any] = {}
        self._key, self._until = f"bidwire-{secrets.token_hex(8)}-", 0
        self._store = ray.experimental.internal_kv
        self._stalls = defaultdict[int, Stall](lambda: Stall(timeout))
        self._paths: list[str | None] = []  # of each host's socket
        self._channels: dict[int, tuple[SocketChannel, Any]] = {}  # and the call that serves each
        self.nodes: list[str] = []  # of each host

    def load(self, states: list[bytes] | None) -> None:
        self._disconnect()
        for host, answer in {h: actor.ping.remote() for h, actor in self._actors.items()}.items():
            try:
                self._ray.get(answer, timeout=_LEAST_SILENCE)
            except self._ray.exceptions.RayError:
                self._ray.kill(self._actors.pop(host))
        places, pending = cpu_slots(self._ray), {}
        for host, plan in enumerate(self._plans):
            if host not in self._actors:  # neighbours talk most, so they share a node
                node = on_node(self._ray, places[host * len(places) // len(self._plans)])
                about = f"{self._key}{host}", self._timeout, len(plan.routes)
                self._actors[host] = self._class.options(**node).remote(*about)
            start = states[host] if states else Pickled(plan, plan.setup.code)
            pending[host] = self._actors[host].load.remote(start, plan.setup.code.sources)
        self.nodes = self._answers(pending)
        self._paths = self._answers({host: self._actors[host].listen.remote() for host in pending})

    def save(self) -> list[bytes]:
        self._disconnect()
        return self._answers(
            {host: self._actors[host].save.remote() for host in sorted(self._actors)}
        )

    def step(self, requests: dict[int, Request]) -> list[Reply]:
        self._stalls.clear()
        self._until = next(iter(requests.values())).until
        return (
            self._step_by_channels(requests) if all(self._paths) else self._step_by_calls(requests)
        )

    def _step_by_channels(self, requests: dict[int, Request]) -> list[Reply]:
        replies, host = [], 0
        try:
            for host, request in requests.items():
                (self._channels.get(host) or self._connect(host))[0].send(pickle.dumps(request))
            for host in requests:
                replies.append(pickle.loads(self._channels[host][0].receive()))
        except OSError as error:
            if host in self._channels:
                self._answers({host: self._channels[host][1]})  # Ray knows why
            raise self._explained(host, error) from None
        return replies

    def _connect(self, host: int) -> tuple[SocketChannel, Any]:
        end = socket.socket(socket.AF_UNIX)
        end.settimeout(tick_of(self._timeout))
        end.connect(str(self._paths[host]))
        self._channels[host] = (
            SocketChannel(end, partial(self._watch, host)),
            self._actors[host].serve.remote(),
        )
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
            pending[host] = self._actors[host].step.remote(packed, *stored)
        return [_unpack(answer) for answer in self._answers(pending, is_watched=True)]

    def close(self) -> None:
        self._disconnect()
        with suppress(Exception):  # the cluster itself may be gone
            for actor in self._actors.values():
                self._ray.kill(actor)
            self._store._internal_kv_del(self._key, del_by_prefix=True)

    def _answers(self, pending: dict[int, Any], is_watched: bool = False) -> list[Any]:
        errors = self._ray.exceptions
        while True:
            try:
                return list(self._ray.get([*pending.values()], timeout=tick_of(self._timeout)))
            except errors.RayError as raised:
                is_late = isinstance(raised, errors.GetTimeoutError)
            for host, answer in pending.items():
                try:
                    self._ray.get(answer, timeout=0)
                except errors.GetTimeoutError:
                    if is_late and is_watched:
                        self._watch(host)
                except errors.RayError as error:
                    raise self._explained(host, error) from None

    def _watch(self, host: int) -> None:
        if not self._timeout:
            return
        stall, posted = self._stalls[host], self._store._internal_kv_get(f"{self._key}{host}")
        turn, place = pickle.loads(posted) if posted else (0, "")
        if stall.is_over(turn) and isinstance(turn, Turn):
            raise Failure(*turn, f"{hung(self._timeout)}\n  {place}", "").as_error()
        if stall.seconds >= max(self._timeout, _LEAST_SILENCE):
            who = f"the Ray actor that holds {self._agents(host)}"
            when = f"in or before round {self._until // (self._plans[0].setup.hours * HOUR)}"
            raise RunError(f"{who} does not answer, {when}: {hung(self._timeout)}")

    def _explained(self, host: int, error: Exception) -> Exception:
        cause, who = getattr(error, "cause", None), f"the Ray actor that holds {self._agents(host)}"
        if isinstance(cause, StateError):
            return cause
        if isinstance(cause, Exception) and not isinstance(cause, self._ray.exceptions.RayError):
            mend = "Every package that its classes import must be on every node."
            return RunError(f"{who} failed: {cause!r}. {mend}", traceback=str(error))
        return LostError(f"{who} has died", traceback=str(error))

    def _agents(self, host: int) -> str:
        first, *others = self._plans[host].routes
        return f"'{first}'" + (f" and {len(others)} more" if others else "")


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
