"""A table's cells as text, whatever its format, and how a CSV file yields them."""

import csv
import io
import json
import math
from collections.abc import Iterator, Sequence
from datetime import date, time, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pa_csv

from scenarios.places import InputError
from scenarios.text import tidy
from solvers.programme import Flags, Floats

Indices = np.ndarray[Any, np.dtype[np.int64]]
Row = tuple[int, list[str]]  # its number in the file, and its cells
_END = "\0"  # no text holds it


class Exact(str):
    """A number that its file stored as a number, so that its point is surely decimal."""


class Unusable(str):
    """A cell with no value to read. Its text says why, and how to mend it."""


class Cells(Sequence[str]):
    """A column. Arrow holds a long one, and a cell becomes text only when it is asked for."""

    def __init__(self, values: Any) -> None:
        self._values, self._is_arrow = values, not isinstance(values, list | tuple)

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, row: Any) -> Any:
        return _texts(self._values.slice(row, 1))[0] if self._is_arrow else self._values[row]

    def __iter__(self) -> Iterator[str]:
        return iter(_texts(self._values) if self._is_arrow else self._values)

    def take(self, rows: Indices) -> "Cells":
        if len(rows) == len(self):
            return self
        return Cells(self._values.take(rows) if self._is_arrow else [self[k] for k in rows])

    def texts(self) -> Any:
        """As an Arrow array."""
        if self._is_arrow and pa.types.is_string(self._values.type):
            return pc.utf8_trim_whitespace(self._values)
        if self._is_arrow and pa.types.is_integer(self._values.type):
            return self._values.cast(pa.string()).fill_null("")
        return pa.array(list(self), pa.string())

    def is_filled(self) -> Flags:
        is_typed = self._is_arrow and pa.types.is_primitive(self._values.type)
        filled = self._values.is_valid() if is_typed else pc.not_equal(self.texts(), "")
        return np.asarray(filled, bool)

    def floats(self, points_are_decimal: bool) -> Floats | None:
        """Its numbers, with NaN for an empty cell, if all are written plainly."""
        if not self._is_arrow:
            return None
        values, kind = self._values, self._values.type
        if pa.types.is_float32(kind):  # by its shortest spelling, so that 0.1 stays 0.1
            values = values.cast(pa.string())
        elif pa.types.is_string(kind) and points_are_decimal:
            values = pc.if_else(pc.equal(values, ""), None, values)
        elif not (pa.types.is_float64(kind) or pa.types.is_integer(kind)):
            return None
        try:
            return np.array(values.cast(pa.float64()), float)
        except pa.ArrowInvalid:
            return None

    def stamps(self) -> "pd.DatetimeIndex | None":
        """Its times, if its file stored them as times."""
        is_timed = self._is_arrow and pa.types.is_timestamp(self._values.type)
        return pd.DatetimeIndex(self._values.to_pandas()) if is_timed else None


def _texts(array: Any) -> list[str]:
    if pa.types.is_dictionary(array.type):
        used = pc.dictionary_encode(array.indices)
        words = _texts(array.dictionary.take(used.dictionary))
        return ["" if k is None else words[k] for k in used.indices.to_pylist()]
    if pa.types.is_float32(array.type):
        array = array.cast(pa.string()).cast(pa.float64())
    return [cell_text(value) for value in array.to_pylist()]


class Grid(NamedTuple):
    """One way to see a file as rows: a sheet of a workbook, or text cut at one delimiter."""

    name: str
    rows: list[Row]
    delimiter: str = ""
    sheet: str = ""
    is_hidden: bool = False
    columns: list[Cells] | None = None  # all under the header, in the place of further rows


def cell_text(value: object) -> str:
    """A stored value as it would be written in a CSV file."""
    match value:
        case None:
            return ""
        case str():
            return tidy(value).strip()
        case bool():
            return str(value).lower()
        case float() if math.isnan(value):  # how pandas marks an empty cell
            return ""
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


def text_columns(text: str, header: Row, delimiter: str) -> list[Cells] | None:
    """The columns under a header, if each further line is one full row. This is the quick way."""
    *_, body = parts = text.rstrip("\n").split("\n", header[0])
    # Arrow would keep a quote that follows a space, and would let the last one stay open.
    if len(parts) <= header[0] or f'{delimiter} "' in body or body.count('"') % 2:
        return None
    names = [str(k) for k in range(len(header[1]))]
    try:
        table = pa_csv.read_csv(
            pa.BufferReader(body.encode(errors="replace")),
            pa_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            pa_csv.ParseOptions(delimiter=delimiter),
            pa_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowException:
        return None
    if table.num_rows != body.count("\n") + 1:
        return None
    return [Cells(column.combine_chunks()) for column in table.columns]
