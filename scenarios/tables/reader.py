"""One reader for users' tables: it tells the format, and finds the sheet and the header."""

import gzip
import io
import zlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from itertools import islice, pairwise

from actors.settings import RowsFile, TableFile, suggest
from scenarios import limits
from scenarios.places import InputError
from scenarios.tables.cells import Grid, Row, text_columns, text_rows
from scenarios.tables.layouts import is_aligned_by_tabs, refuse_markup, strange_layout
from scenarios.tables.parquet import parquet_grid
from scenarios.tables.sheets import Sheet, header_key
from scenarios.tables.time_columns import heads_times
from scenarios.tables.workbooks import workbook_grids
from scenarios.text import decode

_TOP = 100  # rows, within which a header is looked for in a workbook or by its times
_TOP_LINES = 1000  # the same for a header's name in text. Arrow reads a longer file
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


class NoHeaderError(InputError):
    def __init__(self, finding: str, mend: str, is_strange: bool = False) -> None:
        super().__init__(f"{finding} {mend}")
        self.finding, self.is_strange = finding, is_strange  # then no other name would help


class Table:
    """A file, which is taken apart once however many columns are asked for."""

    def __init__(self, data: bytes, name: str, options: TableFile, notes: list[str]) -> None:
        self.name, self._decimal, self._notes = name, options.decimal, notes
        self._text: str | None = None
        self._grids: list[Grid] = []
        self._sheets: dict[str | None, Sheet | None] = {}
        self.choosing: set[str] = set()  # the columns by which any entry has chosen its rows
        self._chosen: dict[tuple[Sheet, str], Sheet] = {}
        data = _unzipped(data, name) if data.startswith(b"\x1f\x8b") else data
        if data.startswith(b"PK\x03\x04"):
            self._grids = _chosen(workbook_grids(data, name), name, options.sheet)
        elif options.sheet is not None:
            raise InputError(f"{name}: only an xlsx workbook has sheets. Remove `sheet`.")
        elif data.startswith(b"PAR1") and b"\0" in data:
            self._grids = [parquet_grid(data, name)]
        elif data.startswith(_OLD_OFFICE):
            raise InputError(
                f"{name}: this is an old xls file or a password-protected workbook. Save it as "
                "plain xlsx."
            )
        else:
            if len(data) > limits.CELLS:  # before any of it is taken apart
                limits.check_cells(name, data.count(b"\n") + max(map(data.count, b",;\t|")))
            self._text = decode(data, name, notes, options.encoding)
            refuse_markup(self._text, name)
            self._top = "\n".join(self._text.split("\n", _TOP_LINES)[:_TOP_LINES])
            self._top_keys = header_key(self._top)

    def sheet(self, wanted: str | None, options: TableFile | None = None) -> Sheet:
        """What is under the header that has `wanted`, or with None a time. Above it are titles."""
        key = wanted and header_key(wanted)
        if key not in self._sheets:
            grid = self._in_grids(key) if self._text is None else self._in_text(self._text, key)
            found = self._sheets[key] = grid and self._sheet_of(grid)
            if grid and found:
                others = (other.rows[:_TOP] for other in self._grids if other.sheet != grid.sheet)
                elsewhere = {header_key(cell) for rows in others for _, row in rows for cell in row}
                for title in found.columns.keys() - elsewhere:
                    self._sheets.setdefault(title, found)
        if (sheet := self._sheets[key]) is None:
            raise self.no_header(wanted)
        if not (options and (options.where or options.unless)):
            return sheet
        if (known := (sheet, repr((options.where, options.unless)))) not in self._chosen:
            may_be_empty = isinstance(options, RowsFile)  # a fleet may lack one sort of plant
            self._chosen[known] = sheet.where(
                options.where or {}, options.unless or {}, may_be_empty
            )
        return self._chosen[known]

    def no_header(self, wanted: str | None) -> NoHeaderError:
        if wanted is None:
            mend = "Give that column the header `hour` or `time`, or name it with `time_column`."
            return NoHeaderError(f"{self.name}: no column of times was found.", mend)
        seen = filter(None, max(rows := self._first_rows, key=_width, default=(0, []))[1])
        mend = f"{why[0].upper()}{why[1:]}." if (why := strange_layout(rows, None)) else ""
        finding = f"{self.name}: no column is headed '{wanted}'."
        mend = mend if any(map(_width, rows)) else "The file is empty."
        return NoHeaderError(finding, mend or suggest(wanted, seen), is_strange=bool(mend))

    @cached_property
    def _first_rows(self) -> list[Row]:
        """As the delimiter cuts them that makes the most cells."""
        ways = [[row for grid in self._grids for row in grid.rows[:10]]]
        for delimiter in self._delimiters() if self._text else "":
            with suppress(InputError):
                ways.append(list(islice(text_rows(self._top, self.name, delimiter), 10)))
        return max(ways, key=lambda rows: sum(map(_width, rows)))

    def _sheet_of(self, grid: Grid) -> Sheet:
        header = grid.rows[0]
        if why := strange_layout(self._first_rows, header):
            raise InputError(f"{self.name}: {why}.")
        return Sheet(grid, self._decimal, self._notes)

    def _in_grids(self, key: str | None) -> Grid | None:
        found = [
            grid._replace(rows=[row for row in grid.rows if row[0] >= header[0]])
            for grid in self._grids
            if (header := _header(grid.rows[:_TOP], key))
        ]
        if len(found) > 1:
            places = " and ".join(f"'{grid.sheet}' (row {grid.rows[0][0]})" for grid in found[:5])
            raise InputError(
                f"{self.name}: more than one sheet fits: {places}. Name one, as in "
                f"`{{file: ..., sheet: {found[0].sheet}}}`."
            )
        return found[0] if found else None

    def _in_text(self, text: str, key: str | None) -> Grid | None:
        if key and '"' not in key and key not in self._top_keys:
            return None  # many plants may ask for a column that is not there
        found: list[tuple[Row, str]] = []
        faults = []
        for delimiter in self._delimiters():
            try:
                header = _header(text_rows(self._top, self.name, delimiter), key)
            except InputError as fault:  # it may come of the wrong delimiter
                faults.append(fault)
                continue
            found += [(header, delimiter)] if header else []
            if header and _width(header) > 1:
                found = found[-1:]
                break
        if faults and not found:
            raise faults[0]
        if not found:
            return None
        header, delimiter = found[0]
        if len(self._top) < len(text) and (columns := text_columns(text, header, delimiter)):
            top = [header, (0, [cells[0] for cells in columns])]
            if not (delimiter == "\t" and is_aligned_by_tabs(top)):
                return Grid(self.name, [header], delimiter, columns=columns)
        rows = [row for row in text_rows(text, self.name, delimiter) if row[0] >= header[0]]
        if delimiter == "\t" and is_aligned_by_tabs(rows):
            rows = [(line, [cell for cell in cells if cell]) for line, cells in rows]
            self._notes.append(
                f"{self.name}: the columns are aligned with tabs, so several tabs in a row were "
                "read as one separator."
            )
        return Grid(self.name, rows, delimiter)

    def _delimiters(self) -> str:
        return ";\t|," if self._decimal == "," else ",;\t|"  # the first splits a single column


def _unzipped(data: bytes, name: str) -> bytes:
    try:
        file, unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)), bytearray()
        while len(unpacked) <= limits.UNPACKED_BYTES and (part := file.read(limits.MB)):
            unpacked += part
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{name}: this gzip file is damaged. Download or pack it again.") from None
    limits.check_size(name, len(unpacked), limits.UNPACKED_BYTES, "unpacks to")
    return bytes(unpacked)


def _chosen(grids: list[Grid], name: str, sheet: str | None) -> list[Grid]:
    if sheet is None:
        return [grid for grid in grids if not grid.is_hidden]
    if named := [grid for grid in grids if header_key(grid.sheet) == header_key(sheet)]:
        return named
    mend = suggest(sheet, (grid.sheet for grid in grids))
    raise InputError(f"{name}: there is no sheet '{sheet}'. {mend}")


def _header(rows: Iterable[Row], key: str | None) -> Row | None:
    """The first row that has `key`. Alone in its row, it may be a title above the header."""
    if key is None:
        return _header_of_times(rows)
    alone: Row | None = None
    for row in rows:
        if alone and row[0] > alone[0] + 20:
            break
        if key in map(header_key, row[1]):
            if _width(row) > 1:
                return row
            alone = alone or row
    return alone


def _header_of_times(rows: Iterable[Row]) -> Row | None:
    """The widest row that heads times, since a title can have a date under it too."""
    best: Row | None = None
    for row, below in pairwise([*(row for row in islice(rows, _TOP) if any(row[1])), (0, [])]):
        if (not best or _width(row) > _width(best)) and heads_times(row[1], below[1]):
            best = row
    return best


def _width(row: Row) -> int:
    return sum(map(bool, row[1]))
