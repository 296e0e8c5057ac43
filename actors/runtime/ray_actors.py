"""A Ray actor for each host, spread over the cluster's nodes."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from actors.runtime.failure import LostError, RunError, StateError
from actors.runtime.plan import HostPlan
from actors.runtime.ray_cluster import ClusterError, cpu_slots, on_node
from actors.runtime.ray_workers import actor_class, detached

LEAST_SILENCE = 30.0  # s: a crowded machine can keep a sound process from answering for a while


class RayActors:
    """Each method that waits raises `LostError` if an actor has died."""

    def __init__(self, ray: Any, plans: list[HostPlan], **options: Any) -> None:
        self.ray, self._plans, self._class = ray, plans, actor_class(ray, **options)
        self.handles: dict[int, Any] = {}
        self._nodes: dict[int, str] = {}

    @property
    def nodes(self) -> list[str]:
        """Of each host."""
        return [self._nodes[host] for host in sorted(self._nodes)]

    def call(self, host: int, method: str, *arguments: Any) -> Any:
        return self.handles[host].call.remote(method, *arguments)

    def ask(self, hosts: Iterable[int], method: str, *arguments: Any) -> list[Any]:
        return self.answers({host: self.call(host, method, *arguments) for host in hosts})

    def drop_dead(self) -> set[int]:
        """End the actors that do not answer, and say which those are."""
        dead, deadline = set(), time.monotonic() + LEAST_SILENCE
        for host, answer in {host: self.call(host, "ping") for host in self.handles}.items():
            try:
                self.ray.get(answer, timeout=max(0.1, deadline - time.monotonic()))
            except self.ray.exceptions.RayError:
                dead.add(host)
        self.end(dead)
        return dead

    def start_missing(self, maker: Callable[[HostPlan], Callable[[], Any]]) -> None:
        """`maker` gives what builds the object in a host's actor."""
        try:
            slots, pending = cpu_slots(self.ray), {}
        except ClusterError as error:
            raise RunError(f"the cluster cannot go on: {error}") from None
        for host, plan in enumerate(self._plans):
            if host not in self.handles:  # neighbours talk most, so they share a node
                node = self._nodes[host] = slots[host * len(slots) // len(self._plans)]
                self.handles[host] = self._class.options(**on_node(self.ray, node)).remote()
                pending[host] = self.handles[host].build.remote(detached(maker(plan)))
        self.answers(pending)

    def end(self, hosts: Iterable[int]) -> None:
        for host in list(hosts):
            with suppress(Exception):  # the cluster itself may be gone
                self.ray.kill(self.handles.pop(host))

    def answers(
        self,
        pending: dict[int, Any],
        tick: float = 1.0,
        on_wait: Callable[[int], None] = lambda host: None,
    ) -> list[Any]:
        """`on_wait` is called for each host that has not answered, every `tick` seconds."""
        errors = self.ray.exceptions
        while True:
            try:
                return list(self.ray.get([*pending.values()], timeout=tick))
            except errors.RayError as raised:
                is_late = isinstance(raised, errors.GetTimeoutError)
            for host, answer in pending.items():
                try:
                    self.ray.get(answer, timeout=0)
                except errors.GetTimeoutError:
                    if is_late:
                        on_wait(host)
                except errors.RayError as error:
                    raise self.explained(host, error) from None

    def explained(self, host: int, error: Exception) -> Exception:
        errors, who = self.ray.exceptions, self.name(host)
        cause = getattr(error, "cause", None)
        if isinstance(cause, StateError | RunError):
            return cause
        if isinstance(cause, Exception) and not isinstance(cause, errors.RayError):
            mend = " Every package that its classes import must be on every node."
            fault = f"{who} failed: {cause!r}.{mend * isinstance(cause, ImportError)}"
            return RunError(fault, traceback=str(error))
        if isinstance(error, errors.RuntimeEnvSetupError):
            reason = str(error).strip().rpartition("\n")[2]
            fault = f"Ray could not set up the environment of {who}: {reason}"
            return RunError(f"{fault}\nCheck the job's runtime_env.", traceback=str(error))
        return LostError(f"{who} has died", traceback=str(error))

    def name(self, host: int) -> str:
        plan = self._plans[host]
        more = f" and {plan.size - 1:,} more" if plan.size > 1 else ""
        return f"the Ray actor that holds '{plan.recipes[0].settings.id}'{more}"
