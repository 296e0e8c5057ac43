"""The Ray actor that holds a host."""

import pickle
import secrets
import socket
import threading
from contextlib import ExitStack, closing, suppress
from typing import Any

from threadpoolctl import threadpool_limits

from actors.plugins import Pickled, Source, install
from actors.runtime.failure import place_in
from actors.runtime.garbage import seldom_collected
from actors.runtime.host import Host, Reply, Request, Turn
from actors.runtime.plan import HostPlan
from actors.runtime.ray_session import private_folder
from actors.runtime.socket_channel import SocketChannel

_LARGE = 100_000  # bytes: larger bundles go from host to host through Ray's object store


class HostActor:
    """Takes and returns bytes, which pickle makes faster than Ray's own serialiser."""

    def __init__(self, agents: int) -> None:
        import ray

        self._ray, self._thread, self._looks = ray, threading.get_ident(), 0
        self._host: Host | None = None
        self._listener: socket.socket | None = None
        self._for_life = ExitStack()
        self._for_life.enter_context(seldom_collected(agents))

    def load(self, start: Pickled[HostPlan] | bytes, sources: dict[str, Source]) -> None:
        """From a plan or a saved state."""
        install(sources)
        self._host = None  # so that two of them need not fit in memory
        self._host = Host.restored(start) if isinstance(start, bytes) else Host(start.open())
        threadpool_limits(1)  # NumPy's last bits depend on the number of BLAS threads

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

    def look(self) -> tuple[Turn | int, str]:
        """From another thread: whose turn it is, and the line. A count shows life between turns."""
        self._looks += 1
        return (self._host and self._host.turn()) or self._looks, place_in(self._thread)

    def _step(self, request: Request) -> Reply:
        assert self._host
        self._thread = threading.get_ident()
        reply = self._host.step(request)
        self._host.pack(reply.journal)
        return reply
