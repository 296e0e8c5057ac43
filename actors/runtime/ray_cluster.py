"""A user's own Ray cluster: joining it, checking its nodes, and finding places on them."""

import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from actors.runtime.ray_session import CONNECTION, LOOPBACK, connected, environment

Inspect = Callable[[], dict[str, str]]  # gives the versions that all nodes must share

_SECONDS = 5.0  # for an address to answer
_NODE_SECONDS = 120.0


class ClusterError(Exception):
    """Why the cluster cannot be used, and what to change."""


def cpu_slots(ray: Any) -> list[str]:
    """A node's id for each of its cores. A node without any, such as a head, gets no work."""
    nodes = sorted((n["NodeID"], n["Resources"].get("CPU", 0)) for n in ray.nodes() if n["Alive"])
    return [node for node, cores in nodes for _ in range(int(cores))] or [n for n, _ in nodes]


def on_node(ray: Any, node: str) -> dict[str, Any]:
    """Ray's options for that. A soft affinity would place an actor without CPUs at random."""
    strategy = ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy
    return {"scheduling_strategy": strategy(node, soft=False)}


@contextmanager
def joined(address: str, inspect: Inspect) -> Iterator[int]:
    """Connect, and yield the cluster's cores. Leaving it ends only what this process started."""
    with CONNECTION.using(address, partial(_join, address, inspect)) as is_there:
        if not is_there:
            raise ClusterError("this process is already connected to Ray. Leave the address out.")
        yield len(cpu_slots(sys.modules["ray"]))


@contextmanager
def _join(address: str, inspect: Inspect) -> Iterator[None]:
    is_local = address != "auto" and _reach(address).startswith(("127.", "::1"))
    # Ray would put the outward address in the place of a loopback one.
    settings = (LOOPBACK if is_local else {}) | {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
    with environment(settings), ExitStack() as stack:
        import ray

        if not ray._private.services.find_node_ids():  # type: ignore[no-untyped-call]
            raise ClusterError(
                "this machine is no node of a Ray cluster. Run bidwire on one, or join with "
                f"`ray start --address {address} --num-cpus 0`."
            )
        try:
            stack.enter_context(connected(ray, address, is_local, retries=2))
        except ray.exceptions.AuthenticationError:
            raise ClusterError(
                "the cluster wants a token, and has refused this one or got none. Set "
                "RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN or ~/.ray/auth_token to the cluster's."
            ) from None
        except Exception as error:
            mend = "Give the address that `ray start --head` printed, and use its Ray and Python."
            raise ClusterError(f"Ray cannot join it: {str(error).rstrip('.')}. {mend}") from None
        _check_nodes(ray, inspect)
        yield


def _reach(address: str) -> str:
    """The IP address that answers. Ray itself would try for minutes."""
    host = port = None
    with suppress(ValueError):
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port
    if "/" in address or not host or not port:
        raise ClusterError("write HOST:PORT, as `ray start --head` prints it, or auto.")
    try:
        with socket.create_connection((host, port), _SECONDS) as connection:
            return str(connection.getpeername()[0])
    except (OSError, UnicodeError) as error:
        mend = "Check the address, and that the cluster is running."
        raise ClusterError(f"nothing answers there ({error}). {mend}") from None


def _check_nodes(ray: Any, inspect: Inspect) -> None:
    """With other code on a node, a result would depend on where its agents were placed."""
    task, own = ray.remote(num_cpus=0, max_retries=1)(inspect), inspect()
    names = {n["NodeID"]: f"{n['NodeManagerAddress']} ({n['NodeID'][:8]})" for n in ray.nodes()}
    pending = {n: task.options(**on_node(ray, n)).remote() for n in set(cpu_slots(ray))}
    for node, answer in pending.items():
        try:
            found = ray.get(answer, timeout=_NODE_SECONDS)
        except ray.exceptions.RayError as error:
            if isinstance(cause := getattr(error, "cause", None), ImportError):
                fault = f"the node {names[node]} cannot import bidwire ({cause})"
                raise ClusterError(f"{fault}. Install it there, beside Ray.") from None
            raise ClusterError(f"the node {names[node]} does not answer. Restart it.") from None
        for name, version in own.items():
            if found[name] != version:
                fault = f"the node {names[node]} has {name} {found[name]}, and this one {version}"
                raise ClusterError(f"{fault}. Install the same on both.")
