"""A run's log: one JSON object a line."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import structlog

from bidwire.storage.files import LOG


class Warnings(NamedTuple):
    number: int = 0
    first: dict[str, Any] | None = None


class RunLog:
    """Writes every line, and remembers the first warning so that the user can be shown it."""

    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self.warnings = Warnings()

    def write(self, level: str, event: str, **fields: Any) -> None:
        """Lines that no agent wrote have an `agent` of null."""
        self._logger.bind(agent=None, round=None, level=level).msg(event, **fields)

    def add(self, lines: list[dict[str, Any]], is_new: bool = True) -> None:
        """The agents' lines. Those of a replay are in the file already."""
        for line in sorted(lines, key=lambda line: (line["round"], line["agent"])):
            if is_new:
                self.write(**line)
            if line["level"] == "warning":
                number, first = self.warnings
                fields = {key: value for key, value in line.items() if key != "level"}
                self.warnings = Warnings(number + 1, first or {"event": line["event"]} | fields)


@contextmanager
def run_log(folder: Path) -> Iterator[RunLog]:
    """The logger is the run's own, so a user's configuration of structlog is left alone."""
    with (folder / LOG).open("ab+") as raw:
        if raw.tell() and raw.seek(-1, 2) and raw.read(1) != b"\n":  # a kill cut the last line
            raw.seek(0)
            raw.truncate(sum(len(line) for line in raw if line.endswith(b"\n")))
    with (folder / LOG).open("a", encoding="utf-8") as file:
        processors: list[Any] = [
            structlog.processors.TimeStamper("iso"),
            structlog.processors.JSONRenderer(),
        ]
        yield RunLog(structlog.BoundLogger(structlog.WriteLogger(file), processors, {}))
