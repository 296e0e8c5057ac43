"""Notices an agent that hangs. It counts its own ticks, so that a laptop's sleep does not count."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

TIMEOUT = 600.0  # seconds


class Hung(BaseException):
    """Raised inside the agent, whose own `except Exception` must not swallow it."""


def hung(timeout: float) -> str:
    return (
        f"the agent seems to hang: one turn took over {timeout:g} s. If it needs longer, raise "
        "--timeout."
    )


def tick_of(timeout: float) -> float:
    return min(1.0, timeout / 4) if timeout else 1.0


class Stall:
    """Says when the same turn has been seen for the whole time-out."""

    def __init__(self, timeout: float) -> None:
        self._timeout, self.seconds = timeout, 0.0
        self._turn: object = None

    def is_over(self, turn: object) -> bool:
        is_same = turn is not None and turn == self._turn
        self._turn, self.seconds = turn, self.seconds + tick_of(self._timeout) if is_same else 0.0
        return 0 < self._timeout <= self.seconds


@contextmanager
def ticking(timeout: float, tick: Callable[[], None]) -> Iterator[None]:
    """Call `tick` from another thread, until the block ends."""
    ended = threading.Event()

    def loop() -> None:
        while not ended.wait(tick_of(timeout)):
            tick()

    (thread := threading.Thread(target=loop, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


@contextmanager
def interrupting(timeout: float, turn: Callable[[], object]) -> Iterator[None]:
    """Raise `Hung` in this thread, if it is the main one, when a turn lasts too long."""
    main, stall = threading.main_thread(), Stall(timeout)
    if not timeout or threading.current_thread() is not main or not hasattr(signal, "SIGUSR2"):
        yield
        return

    def tick() -> None:
        if stall.is_over(turn()):
            signal.pthread_kill(main.ident or 0, signal.SIGUSR2)

    def interrupt(*_: object) -> None:
        if turn() is not None:
            raise Hung(hung(timeout))

    before = signal.signal(signal.SIGUSR2, interrupt)
    try:
        with ticking(timeout, tick):
            yield
    finally:
        signal.signal(signal.SIGUSR2, before or signal.SIG_DFL)
