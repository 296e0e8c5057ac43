"""A column's numbers: row by row, or as one for each hour."""

import math
import re
from collections.abc import Iterable

from pydantic import FiniteFloat, TypeAdapter, ValidationError

from actors.settings import Check, Column, SettingError
from scenarios.places import InputError
from scenarios.problems import sentence
from scenarios.tables.cells import Unusable
from scenarios.tables.hourly import Hours
from scenarios.tables.sheets import Sheet, header_key

_FINITE = TypeAdapter(FiniteFloat).validate_python
_ENERGY = re.compile(r"(?<![a-z])[kmg]?wh(?![a-z])")
_RATE = re.compile(r"/|per_|price|preis|cost|eur|usd|gbp|[€$£]")


def numbers(sheet: Sheet, header: str, rows: Iterable[int], check: Check) -> tuple[float, ...]:
    values, cells = [], sheet.numbers(header_key(header))
    for row in rows:
        try:
            values.append(check(cells[row]))
        except ValidationError as error:
            if isinstance(cells[row], Unusable):
                raise InputError(f"{sheet.place(row)}: {cells[row]}.") from None
            fault = sentence(error.errors()[0])
            raise InputError(f"{sheet.place(row)}: {header}: {fault}") from None
    return tuple(values)


def hourly_values(
    sheet: Sheet, hours: Hours, count: int, column: Column, check: Check
) -> tuple[float, ...]:
    """The first `count` hours of a column, scaled to MW."""
    groups, factor = hours.rows[:count], column.factor
    rows = [row for group in groups for row in group]
    scaled = numbers(sheet, column.column, rows, lambda cell: check(_FINITE(cell) * factor))
    if len(rows) == len(groups):
        return scaled
    key = header_key(column.column)
    if (
        hours.per_hour > 1
        and not column.is_energy
        and _ENERGY.search(key)
        and not _RATE.search(key)
    ):
        raise SettingError(
            f"'{column.column}' is headed as energy, which is summed into hours, but "
            f"{column.unit} would be averaged. Set a unit such as MWh, or rename the column",
            "unit",
        )
    # Scaled last, so that the result is that of a table that was hourly to begin with.
    given = dict(zip(rows, numbers(sheet, column.column, rows, _FINITE), strict=True))
    values, summed = [], hours.per_hour if column.is_energy else 1
    for group in groups:
        try:
            values.append(
                check(math.fsum(map(given.__getitem__, group)) / (len(group) / summed) * factor)
            )
        except (ValidationError, OverflowError):
            fault = "this hour's rows add up to more than the setting allows. Check the `unit`"
            raise InputError(f"{sheet.place(group[0])}: {column.column}: {fault}.") from None
    return tuple(values)


def notes_on(sheet: Sheet, hours: Hours, count: int, column: Column) -> list[str]:
    """What was done to make the first `count` hours."""
    notes = [note for hour, note in hours.notes if hour < count]
    if hours.per_hour > 1:
        done = "summed" if column.is_energy else "averaged"
        notes.append(f"{sheet.name} has {hours.per_hour} rows an hour, which were {done}.")
    return notes
