"""Progress and remarks, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars

from bidwire.terminal import console, printable

_LINE_SECONDS = 30.0


class Progress:
    """A bar on a terminal, and a line now and then in a log file."""

    def __init__(self, visible: bool) -> None:
        self._visible = visible
        self._console = console(stderr=True)

    def say(self, text: str) -> None:
        if self._visible:
            self._console.print(printable(text), soft_wrap=True)

    @contextmanager
    def bar(self, name: str, total: int, unit: str) -> Iterator[Callable[[int], None]]:
        """Yield a function that takes how many are done. Until it is called, the bar pulses."""
        if not (self._visible and (self._console.is_terminal or self._console.is_jupyter)):
            yield self._lines(name, total, unit)
            return
        columns = (
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TextColumn(f"{unit}, time left"),
            bars.TimeRemainingColumn(),
        )
        with bars.Progress(*columns, console=self._console, transient=True) as shown:
            task = shown.add_task(f"{printable(name)}: starting", total=None)
            yield lambda done: shown.update(
                task, description=printable(name), total=total, completed=done
            )

    def _lines(self, name: str, total: int, unit: str) -> Callable[[int], None]:
        said = time.monotonic()

        def advance(done: int) -> None:
            nonlocal said
            if time.monotonic() - said >= _LINE_SECONDS or done == total:
                said = time.monotonic()
                self.say(f"{name}: {done:,} of {total:,} {unit}")

        return advance
