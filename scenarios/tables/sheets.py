"""The columns under a table's header. Cells stay text, and the schema decides what they mean."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property, lru_cache
from itertools import chain
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from actors.settings import suggest
from scenarios import limits
from scenarios.places import InputError
from scenarios.tables import numerals, units
from scenarios.tables.cells import Cells, Grid, Indices, Row, Unusable
from solvers.programme import Floats

Choice = Mapping[str, Sequence[str]]  # values, by the header of their column
UNTITLED = "#:"  # starts the key of a column with no header
# The cells of these are never numbers or YAML.
_FEW_ROWS = 50  # up to which Python reads a column more quickly than Arrow
NAMES = ("id", "node", "market", "from", "to", "outage", "owner", "fuel", "technology")


def header_key(header: str) -> str:
    """A header without its letter case and spacing."""
    return "_".join(normalize("NFKC", header).lower().split())


class Sheet:
    """Made from a grid whose first row is the header."""

    def __init__(self, grid: Grid, decimal: str | None, notes: list[str]) -> None:
        self.name, self._delimiter = grid.name, grid.delimiter
        self._decimal, self._notes = decimal, notes
        self.doubt: str | None = None  # a fault that only a column of values can be read despite
        (first, self.titles), *body = grid.rows  # the headers as they were written
        if grid.columns is None:
            self.lines, columns = self._columns_of(
                body, is_padded=bool(grid.delimiter or grid.sheet)
            )
        else:
            self.lines, columns = first + 1 + np.arange(len(grid.columns[0])), grid.columns
        keys = [header_key(title) or f"{UNTITLED}{k + 1}" for k, title in enumerate(self.titles)]
        if twice := [key for key, count in Counter(keys).items() if count > 1]:
            raise InputError(f"{self.name}: two columns are called '{twice[0]}'. Rename one.")
        if any(isinstance(title, Unusable) for title in self.titles):
            fault = next(title for title in self.titles if isinstance(title, Unusable))
            raise InputError(f"{self._at(first)}: {fault}.")
        self.columns = dict(zip(keys, columns, strict=True))
        if grid.delimiter and len(self.filled) < len(self.lines):  # empty rows at the end
            self._keep(np.arange(self.filled.max(initial=-1) + 1))
        self._titles = dict(zip(keys, self.titles, strict=True))
        self._take_units()

    @cached_property
    def filled(self) -> Indices:
        """The rows that are not empty."""
        is_filled = np.zeros(len(self.lines), bool)
        for cells in self.columns.values():
            is_filled |= cells.is_filled()
            if is_filled.all():
                break
        return np.flatnonzero(is_filled)

    def place(self, row: int) -> str:
        return self._at(self.lines[row])

    def title(self, key: str) -> str:
        """A column's header as it was written, with any unit from the row under it."""
        return self._titles[key]

    def where(self, wanted: Choice, unwanted: Choice, may_be_empty: bool) -> "Sheet":
        """Only the rows that have a wanted value in each of these columns, and no unwanted one."""
        chosen = copy(self)
        for is_kept, choice in (True, wanted), (False, unwanted):
            for title, values in choice.items():
                if (key := header_key(title)) not in self.columns:
                    mend = suggest(title, filter(None, self.titles))
                    raise InputError(
                        f"{self.name}: `{'where' if is_kept else 'unless'}` names the column "
                        f"'{title}', which the table does not have. {mend}"
                    )
                coded = pc.dictionary_encode(chosen.columns[key].texts())
                words = coded.dictionary.to_pylist()
                every = (
                    set(map(_loosely, pc.unique(self.columns[key].texts()).to_pylist()))
                    if may_be_empty
                    else set(map(_loosely, words))
                )
                for value in (v for v in values if _loosely(v) not in every):
                    said = f"{self.name}: no row that is read has {title} '{value}'."
                    if is_kept and not may_be_empty:
                        raise InputError(f"{said} {suggest(value, filter(None, words))}")
                    self.note(said)
                is_named = np.array(
                    [_loosely(word) in map(_loosely, values) for word in words], bool
                )
                chosen._keep(np.flatnonzero(is_named[np.asarray(coded.indices)] == is_kept))
        return chosen

    def floats(self, key: str) -> Floats:
        """A column's numbers. A cell that holds none gives NaN."""
        is_plain = self._delimiter in (",", "") and self._decimal != ","
        if (found := self.columns[key].floats(is_plain)) is not None:
            return found
        is_text = self._delimiter and len(self.lines) > _FEW_ROWS  # other files store numbers
        texts = self.columns[key].texts() if is_text else None
        if texts and (pointed := numerals.with_points(texts, self._decimal)):
            return np.array(pointed.cast(pa.float64()), float)
        cells = self.numbers(key)
        known = {cell: _number(cell) for cell in set(cells)}
        return np.fromiter(map(known.__getitem__, cells), float, len(cells))

    def numbers(self, key: str) -> tuple[str, ...]:
        """A column with its numbers spelled plainly. One that reads two ways is `Unusable`."""
        cells = numerals.without_currency(tuple(self.columns[key]))
        points_are_decimal = self._delimiter in (",", "") and self._decimal != ","
        if points_are_decimal and not numerals.UNUSUAL.search("\n".join(cells)):
            return cells
        cells = tuple(map(numerals.signed, cells))
        written = {cell for cell in cells if type(cell) is str}
        doubtful = (
            set() if self._decimal else set(filter(None, map(numerals.doubtful_mark, written)))
        )
        decimal = {mark: self._decimal_beside(mark, written) for mark in sorted(doubtful)}

        def spelled(cell: str) -> str:
            mark = numerals.doubtful_mark(cell) if decimal else None
            if mark and not decimal[mark]:
                return Unusable(
                    f"in '{cell}', the '{mark}' could mark thousands or decimals. "
                    "Say which mark is decimal, with `decimal: '.'` or `decimal: ','` beside the "
                    "file's name, as in `table: {file: plants.csv, decimal: '.'}`"
                )
            return numerals.plain(cell, decimal[mark] if mark else self._decimal)

        return tuple(map(lru_cache(maxsize=None, typed=True)(spelled), cells))

    def _decimal_beside(self, mark: str, cells: set[str]) -> str | None:
        """The decimal mark of a column in which `mark` comes before three last digits."""
        proven = numerals.decimal_marks(cells)
        if not proven and self._delimiter not in (",", ""):
            proven = self._proven
        if proven == {mark}:
            return mark
        if len(proven) == 1 and numerals.groups_with(mark, cells):
            return next(iter(proven))
        if proven or mark != ("," if self._delimiter == ";" else "."):
            return None
        if self._delimiter != ",":
            self.note(
                f"{self.name}: in numbers such as 1{mark}250, the '{mark}' was read as the decimal "
                "mark. If it marks thousands, set `decimal` to the other mark."
            )
        return mark

    @cached_property
    def _proven(self) -> set[str]:
        columns = (cells for key, cells in self.columns.items() if key not in NAMES)
        return numerals.decimal_marks(chain.from_iterable(columns))

    def note(self, note: str) -> None:
        if note not in self._notes:
            self._notes.append(note)

    def _at(self, line: int) -> str:
        return f"{self.name}, {'line' if self._delimiter else 'row'} {line}"

    def _take_units(self) -> None:
        """A row of units under the header belongs to the header."""
        first = (
            {key: cells[0] for key, cells in self.columns.items()} if len(self.lines) > 1 else {}
        )
        named = [key for key, cell in first.items() if units.is_unit(cell)]
        has_values = any(re.match(r"[-+]?\d", cell) for cell in first.values())
        if named and not has_values and any(re.search(r"\d", self.columns[k][1]) for k in named):
            self._titles |= {k: f"{self._titles[k]} ({first[k].strip('()[]')})" for k in named}
            self.note(f"{self.place(0)} was read as the columns' units.")
            self._keep(np.arange(1, len(self.lines)))

    def _keep(self, rows: Indices) -> None:
        self.lines = self.lines[rows]
        self.columns = {key: cells.take(rows) for key, cells in self.columns.items()}
        vars(self).pop("filled", None)

    def _columns_of(self, body: list[Row], is_padded: bool) -> tuple[Indices, list[Cells]]:
        while is_padded and body and not any(body[-1][1]):
            body.pop()
        if not self._delimiter:  # a workbook has no short or long rows
            width = max((len(cells) for _, cells in body), default=0)
            self.titles = self.titles + [""] * (width - len(self.titles))
        elif len(self.titles) > 1:
            # A blank line among several columns is a spacer. Other empty rows may be lost hours.
            body = [(line, cells) for line, cells in body if len(cells) > 1 or any(cells)]
        width = len(self.titles)
        limits.check_cells(self.name, len(body) * width)
        if self._delimiter and width > 2 and {len(cells) for _, cells in body} == {width - 1}:
            try:
                self._fitted(*body[0])
            except InputError as fault:  # some programs put a remark in a last header
                self.doubt = str(fault)
            body = [(line, [*cells, ""]) for line, cells in body]
        rows = [cells if len(cells) == width else self._fitted(n, cells) for n, cells in body]
        columns = zip(*rows, strict=True) if rows else [()] * width
        return np.array([line for line, _ in body], np.int64), list(map(Cells, columns))

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        width = len(self.titles)
        if any(cells[width:]):
            raise InputError(
                f"{self._at(line)}: there are more cells than headers. "
                "Write decimals with a point, and put quotes around text that holds a comma."
            )
        if self._delimiter and any(cells) and any(self.titles[len(cells) :]):
            raise InputError(
                f"{self._at(line)}: there are fewer cells than headers. "
                f"Add the missing ones, with a {self._delimiter!r} for each that is empty."
                + f" If '{cells[0][:40]}' is a remark, remove its line."
                * (len(cells) == 1)
            )
        return (cells + [""] * width)[:width]


def _number(cell: str) -> float:
    try:
        return float(cell) if cell.isascii() else math.nan
    except ValueError:
        return math.nan


def _loosely(cell: str) -> str | float:
    return cell.casefold() if math.isnan(number := _number(cell)) else number
