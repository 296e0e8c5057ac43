"""A Unix socket between the driver and an actor on its own machine, far quicker than a Ray call."""

import socket
from collections.abc import Callable


class SocketChannel:
    """Carries whole messages. `on_wait` is called each time that the socket's time-out passes."""

    def __init__(self, end: socket.socket, on_wait: Callable[[], None] = lambda: None) -> None:
        self._end, self._on_wait = end, on_wait

    def send(self, content: bytes) -> None:
        rest = memoryview(len(content).to_bytes(8) + content)
        while rest:
            try:
                rest = rest[self._end.send(rest) :]
            except TimeoutError:
                self._on_wait()

    def receive(self) -> bytearray:
        """Raises `ConnectionError` once the other side has gone."""
        return self._take(int.from_bytes(self._take(8)))

    def close(self) -> None:
        self._end.close()

    def _take(self, size: int) -> bytearray:
        rest = memoryview(content := bytearray(size))
        while rest:
            try:
                if not (count := self._end.recv_into(rest)):
                    raise ConnectionError
                rest = rest[count:]
            except TimeoutError:
                self._on_wait()
        return content
