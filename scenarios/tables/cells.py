"""A table's cells as text, whatever its format, and how a CSV file yields them."""

import csv
import io
import json
from collections.abc import Iterator
from datetime import date, time, timedelta
from typing import NamedTuple

from scenarios.places import InputError
from scenarios.text import tidy

Row = tuple[int, list[str]]  # its number in the file, and its cells
_END = "\0"  # no text holds it


class Exact(str):
    """A number that its file stored as a number, so that its point is surely decimal."""


class Unusable(str):
    """A cell with no value to read. Its text says why, and how to mend it."""


class Grid(NamedTuple):
    """One way to see a file as rows: a sheet of a workbook, or text cut at one delimiter."""

    name: str
    rows: list[Row]
    delimiter: str = ""
    sheet: str = ""
    is_hidden: bool = False


def cell_text(value: object) -> str:
    """A stored value as it would be written in a CSV file."""
    match value:
        case None:
            return ""
        case str():
            return tidy(value).strip()
        case bool():
            return str(value).lower()
        case float():
            return Exact(repr(value).removesuffix(".0"))
        case date() | time():
            return value.isoformat()
        case timedelta():
            return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
        case list() | dict():
            return json.dumps(value, default=str)
        case bytes():
            return value.decode(errors="backslashreplace")
    return Exact(value)


def text_rows(text: str, name: str, delimiter: str) -> Iterator[Row]:
    # A quote that is never closed would swallow the rows below it, and this last one with them.
    lines = io.StringIO(f"{text}\n{_END}")
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error("a quote is never closed")
            line = reader.line_num
            yield line, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{name}, line {line + 1}: {error}. Check the quotes.") from None
