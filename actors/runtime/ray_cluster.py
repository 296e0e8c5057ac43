"""A user's own Ray cluster: joining it, checking its nodes, and finding places on them."""

import math
import os
import socket
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any
from urllib.parse import urlsplit

import psutil

from actors.runtime.ray_session import (
    CONNECTION,
    LOOPBACK,
    OF_DRIVERS,
    PRIVATE,
    connected,
    environment,
    is_connected,
)
from actors.runtime.ray_workers import detached, task

Inspect = Callable[[], dict[str, str]]  # gives the versions that all nodes must share

PATIENCE = 60.0  # s, for a first node with CPUs
_SECONDS = 5.0  # for an address to answer
_NODE_SECONDS = 120.0
_BE_A_NODE = (
    "Run bidwire on a node of the cluster, with the same versions of Ray and Python as the "
    "cluster. `ray start --address HOST:PORT --num-cpus 0` makes this machine a node."
)


class ClusterError(Exception):
    """Why the cluster cannot be used, and what to change."""


def address_from_environment() -> str | None:
    """RAY_ADDRESS, unless it asks for a private Ray or this process has its connection already."""
    address = os.environ.get("RAY_ADDRESS", "").strip()
    return None if address in ("", PRIVATE) or is_connected() else address


def cpu_slots(
    ray: Any, nodes: int = 1, seconds: float = PATIENCE, say: Callable[[str], None] | None = None
) -> list[str]:
    """A node's id for each of its cores, once so many nodes with cores have joined.

    A node without any, such as a head, gets no work.
    """

    def slots() -> list[str]:
        alive = (node for node in ray.nodes() if node["Alive"])
        cores = sorted((n["NodeID"], math.ceil(n["Resources"].get("CPU", 0))) for n in alive)
        return [node for node, count in cores for _ in range(count)]

    if (joined := len(set(found := slots()))) >= nodes:
        return found
    if say:
        say(f"Waiting for nodes with CPUs to join the cluster: it has {joined} of {nodes}.")
    # Our actors reserve no CPUs, so an autoscaler needs this to see that nodes are wanted.
    wanted = ray.util.placement_group([{"CPU": 1}] * nodes, strategy="STRICT_SPREAD")
    deadline = time.monotonic() + seconds
    try:
        while (joined := len(set(found := slots()))) < nodes:
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"after {seconds:g} s the cluster has {joined} nodes with CPUs, and the run "
                    f"needs {nodes}. Start more workers, or wait longer with --nodes and "
                    "--timeout."
                )
            time.sleep(0.25)
    finally:
        ray.util.remove_placement_group(wanted)
    return found


def on_node(ray: Any, node: str) -> dict[str, Any]:
    """Ray's options for that. A soft affinity would place an actor without CPUs at random."""
    strategy = ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy
    return {"scheduling_strategy": strategy(node, soft=False)}


@contextmanager
def joined(address: str | None) -> Iterator[Any]:
    """Yield the `ray` module, connected to that address; or with none, as it is connected now.

    Leaving the cluster ends only what this process started.
    """
    with CONNECTION.using(address or "auto", partial(_join, address or "auto")) as ray:
        if address not in (None, CONNECTION.address):
            raise ClusterError("this process is already connected to Ray. Leave the address out.")
        yield ray


@contextmanager
def _join(address: str) -> Iterator[None]:
    is_local = address != "auto" and _reach(address).startswith(("127.", "::1"))
    if not any(process.info["name"] == "raylet" for process in psutil.process_iter(["name"])):
        # Ray itself would take a minute to say so.
        raise ClusterError(f"this machine is not a node of a Ray cluster. {_BE_A_NODE}")
    # Ray would put the outward address in the place of a loopback one.
    settings = (LOOPBACK if is_local else {}) | OF_DRIVERS | {"RAY_NUM_REDIS_GET_RETRIES": "3"}
    with environment(settings), ExitStack() as stack:
        import ray

        try:
            stack.enter_context(connected(ray, address, is_local))
        except Exception as error:
            # An older Ray names the refusal only in the errors that led to this one.
            if "AuthenticationError" in "".join(traceback.format_exception(error)):
                raise ClusterError(
                    "the cluster requires a token, and the token was missing or refused. Set "
                    "RAY_AUTH_MODE=token, and put the cluster's token in RAY_AUTH_TOKEN or "
                    "~/.ray/auth_token."
                ) from None
            reason = str(error).rstrip(".") or type(error).__name__
            raise ClusterError(f"Ray cannot join it: {reason}.\n{_BE_A_NODE}") from None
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


def check_nodes(ray: Any, nodes: set[str], inspect: Inspect) -> None:
    """With other code on a node, a result would depend on where its agents were placed."""
    remote, own = task(ray, num_cpus=0, max_retries=1), inspect()
    names = {n["NodeID"]: f"{n['NodeManagerAddress']} ({n['NodeID'][:8]})" for n in ray.nodes()}
    pending = {n: remote.options(**on_node(ray, n)).remote(detached(inspect)) for n in nodes}
    for node, answer in pending.items():
        try:
            found = ray.get(answer, timeout=_NODE_SECONDS)
        except ray.exceptions.RayError as error:
            if isinstance(cause := getattr(error, "cause", None), ImportError):
                fault = f"the node {names[node]} cannot import bidwire ({cause})"
                raise ClusterError(f"{fault}. Install it there, beside Ray.") from None
            if isinstance(error, ray.exceptions.RuntimeEnvSetupError):
                reason = str(error).strip().rpartition("\n")[2]
                fault = f"the node {names[node]} cannot set up the job's runtime_env: {reason}"
                raise ClusterError(fault) from None
            raise ClusterError(f"the node {names[node]} does not answer. Restart it.") from None
        for name, version in own.items():
            if found[name] != version:
                fault = f"the node {names[node]} has {name} {found[name]}, and this one {version}"
                raise ClusterError(f"{fault}. Install the same on both.")
