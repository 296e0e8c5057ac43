"""Layouts that are no table with a header row, and what to tell the user of each."""

import re

from scenarios.places import InputError
from scenarios.tables.cells import Row

_MARKUP = re.compile(r"\s*<(?:!doctype|html|table|head|body|meta|\?xml)", re.IGNORECASE)
_VALUE = re.compile(r"[-+]?\d[\d.,:/ TZ+-]*")
_HOUR = re.compile(r"\D{0,12}?(\d\d?)(?::00.*|h)?")


def refuse_markup(text: str, name: str) -> None:
    if _MARKUP.match(text):
        mend = "Open it in a spreadsheet program, and save it as xlsx or CSV."
        raise InputError(f"{name}: this file is really an HTML or XML page, not a table. {mend}")


def strange_layout(top: list[Row], header: Row | None) -> str | None:
    """What keeps a table's first rows from being read, if the layout does."""
    rows = [[cell for cell in cells if cell] for _, cells in top if any(cells)]
    named = [cell for cell in header[1] if cell] if header else []
    is_series = len(named) > 2 and _are_values(named[1:]) and not _counts_hours(named)
    if any(_counts_hours(row) and (is_series or (not header and len(row) > 22)) for row in rows):
        return "the table has a column for each hour. Transpose it, so that each time has a row"
    wide = [row for row in rows if len(row) > 1]
    is_title = not header or (len(named) == 1 and any(len(row) > len(header[1]) for row in wide))
    if is_title and len(wide) > 1 and all(map(_are_values, wide)):
        return "the table has no header row. Add one above the values, with a name for each column"
    return None


def is_aligned_by_tabs(rows: list[Row]) -> bool:
    """Whether several tabs stand for one, so that values lie under no header, or the wrong one."""
    (_, titles), *body = rows
    places = [[k for k, cell in enumerate(cells) if cell] for _, cells in body if any(cells)]
    headed = [k for k, title in enumerate(titles) if title]
    is_shifted = bool(places) and not any(set(headed) <= set(own) for own in places)
    return is_shifted and all(len(own) == len(headed) and own[-1] > headed[0] for own in places[:3])


def _are_values(cells: list[str]) -> bool:
    return all(map(_VALUE.fullmatch, cells))


def _counts_hours(cells: list[str]) -> bool:
    numbers = [int(found[1]) for found in map(_HOUR.fullmatch, cells) if found]
    return numbers[:3] in ([0, 1, 2], [1, 2, 3])
