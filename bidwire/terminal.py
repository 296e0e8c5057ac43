"""Text for a terminal. Users' names stay text: no markup, emoji codes or escape sequences."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table


def console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def printable(text: object) -> str:
    """The text, with control characters other than line ends spelled out."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def number(value: float) -> str:
    """Two decimals, or three significant digits where those would show less."""
    return f"{value:.3g}" if 0 < abs(value) < 1 else f"{value + 0.0:,.2f}"


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], names: int = 1) -> None:
    """The first `names` columns are text, and the others numbers.

    The table takes the width that it needs: squeezed into a narrow terminal, it would lose digits.
    """
    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, header in enumerate(headers):
        shown.add_column(printable(header), justify="left" if place < names else "right")
    for row in rows:
        shown.add_row(*map(printable, row))
    wide = console()
    wide.width = 100_000
    wide.print(shown)


def natural(name: str) -> list[str | int]:
    """A sort key that puts gen-2 before gen-10."""
    return [int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"([0-9]+)", name))]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def duration(seconds: float) -> str:
    units = ("days", 86_400), ("hours", 3600), ("minutes", 60), ("s", 1), ("ms", 0.001)
    name, length = next((unit for unit in units if seconds >= 2 * unit[1]), units[-1])
    return f"{seconds / length:,.{seconds < 10 * length:d}f} {name}"


def relative(path: Path) -> Path:
    """The path from the working folder, if it lies under it."""
    with suppress(ValueError, OSError):  # the working folder may be gone
        return path.relative_to(Path.cwd())
    return path
