"""The Ray actor that holds a host."""

import pickle
import secrets
import socket
import sys
import threading
import traceback
from contextlib import ExitStack, closing, suppress
from typing import Any

from threadpoolctl import threadpool_limits

from actors.plugins import Pickled, Source, install
from actors.runtime.failure import place_of
from actors.runtime.garbage import seldom_collected
from actors.runtime.host import Host, Reply, Request
from actors.runtime.plan import HostPlan
from actors.runtime.ray_session import private_folder, settle_worker
from actors.runtime.socket_channel import SocketChannel
from actors.runtime.watch import ticking

_LARGE = 100_000  # bytes: larger bundles go from host to host through Ray's object store


class HostActor:
    """Takes and returns bytes, which pickle makes faster than Ray's own serialiser.

    While it is busy, it posts whose turn it is under `key` in Ray's key-value store.
    """

    def __init__(self, key: str, timeout: float, agents: int) -> None:
        import ray

        settle_worker()
        self._ray, self._key, self._thread = ray, key, threading.get_ident()
        self._host: Host | None = None
        self._listener: socket.socket | None = None
        self._is_busy, self._beats = False, 0
        self._for_life = ExitStack()
        self._for_life.enter_context(seldom_collected(agents))
        if timeout:
            self._for_life.enter_context(ticking(timeout, self._post_turn))

    def load(self, start: Pickled[HostPlan] | bytes, sources: dict[str, Source]) -> str:
        """From a plan or a saved state. It returns its node."""
        install(sources)
        self._host = Host.restored(start) if isinstance(start, bytes) else Host(start.open())
        threadpool_limits(1)  # NumPy's last bits depend on the number of BLAS threads
        return str(self._ray.get_runtime_context().get_node_id())

    def save(self) -> bytes:
        assert self._host
        return self._host.save()

    def ping(self) -> None:
        pass

    def step(self, packed: bytes, *stored: bytes) -> bytes | tuple[bytes, list[Any]]:
        request: Request = pickle.loads(packed)
        request.sealed.extend(stored)
        reply = self._step(request)
        large = [b for b in reply.bundles if len(b.sealed) > _LARGE]
        if not large:
            return pickle.dumps(reply)
        small = [b for b in reply.bundles if len(b.sealed) <= _LARGE]
        references = [b._replace(sealed=self._ray.put(b.sealed)) for b in large]
        return pickle.dumps(reply._replace(bundles=small)), references

    def listen(self) -> str | None:
        """Where the driver can connect to it, if this Ray is the driver's private one."""
        if not (folder := private_folder()) or not hasattr(socket, "AF_UNIX"):
            return None
        if self._listener is None:
            self._listener = socket.socket(socket.AF_UNIX)
            self._listener.bind(f"{folder}/{secrets.token_hex(8)}")
            self._listener.listen()
        return str(self._listener.getsockname())

    def serve(self) -> None:
        """Take steps over the socket, until the driver disconnects."""
        assert self._listener
        with (
            closing(SocketChannel(self._listener.accept()[0])) as channel,
            suppress(ConnectionError),
        ):
            while True:
                channel.send(pickle.dumps(self._step(pickle.loads(channel.receive()))))

    def _step(self, request: Request) -> Reply:
        assert self._host
        self._is_busy = True
        try:
            return self._host.step(request)
        finally:
            self._is_busy = False

    def _post_turn(self) -> None:
        if self._is_busy and self._host:
            self._beats += 1  # between turns, this shows that it is alive
            place = place_of(traceback.extract_stack(sys._current_frames()[self._thread]))
            with suppress(Exception):  # a missed beat is harmless
                posted = pickle.dumps((self._host.turn() or self._beats, place))
                self._ray.experimental.internal_kv._internal_kv_put(self._key, posted)
