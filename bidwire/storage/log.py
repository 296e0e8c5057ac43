"""A run's log: one JSON object a line."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import structlog

from bidwire.storage.files import LOG


class RunLog:
    """Writes every line, and remembers the first warning so that the user can be shown it."""

    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self.warnings = 0
        self.first_warning: dict[str, Any] | None = None

    def write(self, level: str, event: str, **fields: Any) -> None:
        """Lines that no agent wrote have an `agent` of null."""
        self._logger.bind(agent=None, round=None, level=level).msg(event, **fields)
        if level == "warning":
            self.warnings += 1
            self.first_warning = self.first_warning or {"event": event, **fields}

    def write_all(self, lines: list[dict[str, Any]]) -> None:
        for line in sorted(lines, key=lambda line: (line["round"], line["agent"])):
            self.write(**line)


@contextmanager
def run_log(folder: Path) -> Iterator[RunLog]:
    """The logger is the run's own, so a user's configuration of structlog is left alone."""
    # "x" also settles a race between two runs for one empty folder.
    with (folder / LOG).open("x", encoding="utf-8") as file:
        processors: list[Any] = [
            structlog.processors.TimeStamper("iso"),
            structlog.processors.JSONRenderer(),
        ]
        yield RunLog(structlog.BoundLogger(structlog.WriteLogger(file), processors, {}))
