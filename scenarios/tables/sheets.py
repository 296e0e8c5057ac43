"""The columns under a table's header. Cells stay text, and the schema decides what they mean."""

import math
from collections import Counter
from contextlib import suppress
from functools import cached_property
from itertools import chain

from scenarios import limits
from scenarios.places import Fields, InputError
from scenarios.tables import numerals
from scenarios.tables.cells import Grid, Unusable
from scenarios.yaml_text import parse_value

UNTITLED = "#:"  # starts the key of a column with no header
_NAMES = ("id", "node", "market", "from", "to", "outage")  # their cells are never numbers or YAML
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt")


def header_key(header: str) -> str:
    """A header without its letter case and spacing."""
    return "_".join(header.lower().split())


class Sheet:
    """Made from a grid whose first row is the header."""

    def __init__(self, grid: Grid, decimal: str | None, notes: list[str]) -> None:
        self.name, self._delimiter = grid.name, grid.delimiter
        self._decimal, self._notes = decimal, notes
        (_, self.titles), *body = grid.rows  # the headers as they were written
        while (grid.delimiter or grid.sheet) and body and not any(body[-1][1]):  # Parquet pads none
            body.pop()
        if not grid.delimiter:  # a workbook has no short or long rows
            width = max((len(cells) for _, cells in body), default=0)
            self.titles = self.titles + [""] * (width - len(self.titles))
        keys = [header_key(title) or f"{UNTITLED}{k + 1}" for k, title in enumerate(self.titles)]
        if twice := [key for key, count in Counter(keys).items() if count > 1]:
            raise InputError(f"{self.name}: two columns are called '{twice[0]}'. Rename one.")
        if any(isinstance(title, Unusable) for title in self.titles):
            fault = next(title for title in self.titles if isinstance(title, Unusable))
            raise InputError(f"{self._at(grid.rows[0][0])}: {fault}.")
        if grid.delimiter and len(keys) > 1:
            # A blank line among several columns is a spacer. Other empty rows may be lost hours.
            body = [(line, cells) for line, cells in body if len(cells) > 1 or any(cells)]
        limits.check_cells(self.name, len(body) * len(keys))
        rows = [cells if len(cells) == len(keys) else self._fitted(n, cells) for n, cells in body]
        self.lines = [line for line, _ in body]
        self.filled = [k for k, cells in enumerate(rows) if any(cells)]
        columns = zip(*rows, strict=True) if rows else [()] * len(keys)
        self.columns: dict[str, tuple[str, ...]] = dict(zip(keys, columns, strict=True))

    def place(self, row: int) -> str:
        return self._at(self.lines[row])

    def records(self) -> list[Fields]:
        """A mapping for each row. An empty cell is left out, so that its default applies."""
        records = {row: Fields(self.place(row)) for row in self.filled}
        for key, written in self.columns.items():
            if key.startswith(UNTITLED) and any(written):
                self._note(f"{self.name}: column {key[2:]} has no header, and was not read.")
            if key.startswith("#"):  # such a column holds remarks
                continue
            cells = written if key in _NAMES else self.numbers(key)
            for row, record in records.items():
                if isinstance(cell := cells[row], Unusable):
                    raise InputError(f"{record.place}: {key}: {cell}.")
                if cell.startswith(("[", "{")) and key not in _NAMES:
                    record[key] = parse_value(cell, record.place)
                elif cell:
                    record[key] = str(cell)
        found = list(records.values())
        _refuse_a_total(found)
        return found

    def numbers(self, key: str) -> tuple[str, ...]:
        """A column with its numbers spelled plainly. One that reads two ways is `Unusable`."""
        cells = self.columns[key]
        points_are_decimal = self._delimiter in (",", "") and self._decimal != ","
        if points_are_decimal and not numerals.UNUSUAL.search("\n".join(cells)):
            return cells
        cells = tuple(map(numerals.signed, cells))
        doubtful = set() if self._decimal else set(filter(None, map(numerals.doubtful_mark, cells)))
        decimal = {mark: self._decimal_beside(mark, cells) for mark in sorted(doubtful)}

        def spelled(cell: str) -> str:
            mark = numerals.doubtful_mark(cell) if decimal else None
            if mark and not decimal[mark]:
                return Unusable(
                    f"in '{cell}', the '{mark}' could mark thousands or decimals. "
                    "Say which mark is decimal, with `decimal: '.'` or `decimal: ','`"
                )
            return numerals.plain(cell, decimal[mark] if mark else self._decimal)

        return tuple(map(spelled, cells))

    def _decimal_beside(self, mark: str, cells: tuple[str, ...]) -> str | None:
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
            self._note(
                f"{self.name}: in numbers such as 1{mark}250, the '{mark}' was read as the decimal "
                "mark. If it marks thousands, set `decimal` to the other mark."
            )
        return mark

    @cached_property
    def _proven(self) -> set[str]:
        columns = (cells for key, cells in self.columns.items() if key not in _NAMES)
        return numerals.decimal_marks(chain.from_iterable(columns))

    def _note(self, note: str) -> None:
        if note not in self._notes:
            self._notes.append(note)

    def _at(self, line: int) -> str:
        return f"{self.name}, {'line' if self._delimiter else 'row'} {line}"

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
            )
        return (cells + [""] * width)[:width]


def _refuse_a_total(records: list[Fields]) -> None:
    """A last row of sums would be one more unit, as large as all the others."""
    if len(records) < 3 or records[-1].get("id", "").lower().rstrip(":") not in _TOTALS:
        return
    *others, last = records
    for key in last:
        with suppress(ValueError, TypeError):
            total = sum(float(record.get(key, 0)) for record in others)
            if total and math.isclose(float(last[key]), total, rel_tol=1e-3):
                raise InputError(f"{last.place}: this row adds up those above it. Remove it.")
