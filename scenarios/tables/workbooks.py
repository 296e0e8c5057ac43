"""The cells of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from typing import Any

from scenarios import limits
from scenarios.places import InputError
from scenarios.tables.cells import Grid, Row, Unusable, cell_text

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"')
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_NO_VALUE = Unusable(
    "this formula has no stored value. Open the workbook in a spreadsheet program and save it"
)


def workbook_grids(data: bytes, name: str) -> list[Grid]:
    """A grid for each sheet."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and other parts not read
            return _grids(data, name)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"{name}: this file is not an xlsx workbook, or it is damaged "
            f"({type(error).__name__}). Save it again as xlsx or CSV."
        ) from None


def _grids(data: bytes, name: str) -> list[Grid]:
    from openpyxl import load_workbook

    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(part.file_size for part in archive.infolist())
    limits.check_size(name, unpacked, limits.UNPACKED_BYTES, "unpacks to")
    # Libraries that write formulas store 0 for each, and ask the next program to work them out.
    zero_is_unknown = bool(_NEVER_CALCULATED.search(archive.read("xl/workbook.xml")))
    values: Any = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    formulas: Any = None
    grids = []
    for sheet in values.worksheets:
        xml, unknown = archive.read(sheet._worksheet_path), set()
        if _FORMULA.search(xml):
            formulas = formulas or load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            unknown = _formula_cells(formulas[sheet.title], name)
        rows: list[Row] = []
        for number, cells in enumerate(_stored_rows(sheet, name), start=1):
            texts = [
                _NO_VALUE
                if (number, k) in unknown and _is_missing(cell, zero_is_unknown)
                else _text(cell)
                for k, cell in enumerate(cells)
            ]
            rows.append((number, texts))
        _fill_merged(rows, xml)
        place = f"{name}, sheet '{sheet.title}'"
        grids.append(Grid(place, rows, sheet=sheet.title, is_hidden=sheet.sheet_state != "visible"))
    return grids


def _stored_rows(sheet: Any, name: str) -> list[Any]:
    sheet.reset_dimensions()  # some programs state too small a size, which would cut rows off
    rows, count = [], 0
    for cells in sheet.iter_rows():
        count += max(len(cells), 100)  # so that a stray row number cannot ask for a billion rows
        limits.check_cells(name, count)
        rows.append(cells)
    return rows


def _formula_cells(sheet: Any, name: str) -> set[tuple[int, int]]:
    return {
        (number, k)
        for number, cells in enumerate(_stored_rows(sheet, name), start=1)
        for k, cell in enumerate(cells)
        if cell.data_type == "f"
    }


def _is_missing(cell: Any, zero_is_unknown: bool) -> bool:
    if cell.value is None:
        return bool(cell.data_type != "str")  # a formula may well give empty text
    return zero_is_unknown and cell.value == 0


def _text(cell: Any) -> str:
    if cell.data_type == "e":
        return Unusable(f"this cell holds the error {cell.value}. Correct its formula")
    if type(cell.value) is int and not cell.number_format.strip("0"):  # 7, shown as 007
        return str(cell.value).zfill(len(cell.number_format))
    return cell_text(cell.value)


def _fill_merged(rows: list[Row], xml: bytes) -> None:
    """A cell that spans rows is stored in the first alone, and the rest would take defaults."""
    from openpyxl.utils import column_index_from_string

    for letters, first, last in _MERGED_DOWN.findall(xml):
        k = column_index_from_string(letters.decode()) - 1
        spanned = [cells for _, cells in rows[int(first) - 1 : int(last)]]
        for cells in spanned:
            if any(cells):
                cells += [""] * (k + 1 - len(cells))
                cells[k] = spanned[0][k] if k < len(spanned[0]) else ""
