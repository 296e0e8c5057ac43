"""An agent's exception, as plain data that says where to look."""

import sys
import sysconfig
import traceback
from pathlib import Path
from typing import NamedTuple

from actors.agent import MarketError
from actors.runtime.watch import Hung

_ROOT = Path(__file__).parents[2]
_OURS = tuple(_ROOT / package for package in ("actors", "protocols", "solvers"))


class Failure(NamedTuple):
    """Failures sort by simulated time."""

    time: int
    round: int
    agent: str
    cause: str
    traceback: str

    @classmethod
    def of(cls, error: BaseException, time: int, round: int, agent: str) -> "Failure":
        cause = str(error)
        if not isinstance(error, MarketError):
            name = "" if isinstance(error, Hung) else f"{type(error).__name__}: "
            cause = f"{name}{error}\n  {place_of(traceback.extract_tb(error.__traceback__))}"
        return cls(time, round, agent, cause, "".join(traceback.format_exception(error)))

    def as_error(self) -> "RunError":
        message = f"the agent '{self.agent}' failed in round {self.round}: {self.cause}"
        return RunError(message, agent=self.agent, round=self.round, traceback=self.traceback)


class RunError(Exception):
    """The run cannot go on. `details` are for the log."""

    def __init__(self, message: str, **details: str | int) -> None:
        super().__init__(message)
        self.details = details


class LostError(RunError):
    """A host's process or node has died."""

    def given_up(self, times: int, unit: str) -> RunError:
        mend = "If memory ran out, use fewer actors. The log has Ray's own error message."
        return RunError(
            f"{self}. This happened {times} times with no {unit} gained. {mend}", **self.details
        )


class StateError(Exception):
    """A host cannot be saved, or restored."""


def place_of(frames: list[traceback.FrameSummary]) -> str:
    frame = max(reversed(frames), key=lambda frame: _interest(Path(frame.filename)))
    return f"at {frame.filename}, line {frame.lineno}: {frame.line}"


def place_in(thread: int) -> str:
    """Where another thread is now."""
    frame = sys._current_frames().get(thread)
    return place_of(traceback.extract_stack(frame)) if frame else ""


def _interest(file: Path) -> int:
    """The user's own code is the likeliest culprit, then a built-in agent, and last a library."""
    if file.is_relative_to(_ROOT / "actors" / "runtime"):
        return 0
    if any(map(file.is_relative_to, _OURS)):
        return 2
    libraries = (sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    is_library = "site-packages" in file.parts or any(map(file.is_relative_to, libraries))
    return 1 if file.name.startswith("<") or is_library else 3
