"""A table of meter profiles: a row for each time, and a column for each customer."""

from actors.settings import PowerUnit, SettingError, TimedFile
from scenarios.inputs import Inputs
from scenarios.places import Fields, InputError
from scenarios.tables.sheets import Sheet, header_key
from scenarios.tables.stamps import DAY, HOUR
from scenarios.tables.time_columns import is_time_column, unread_times
from scenarios.tables.timelines import Timeline
from scenarios.tables.walk import BY_POSITION


class Meters(TimedFile):
    """A table with times from midnight on, and a column for each customer."""

    unit: PowerUnit
    """The unit of the meter readings."""
    repeat: bool = False
    """Start again at the first row after the last row. Without this, a table with too few rows is
    an error."""


def meter_rows(meters: Meters, place: str, inputs: Inputs) -> list[Fields]:
    """An entry for each customer, with its id and its column."""
    try:
        sheet, hours, meters = _read(meters, inputs)
    except SettingError as error:
        raise SettingError(str(error), "meters", *error.path) from None
    if hours.fault and (meters.repeat or hours.end < inputs.needed * inputs.clock.minutes):
        raise InputError(hours.fault)
    start = None if inputs.clock.start else hours.time_of_day
    if start and start != HOUR:
        first = " ".join(sheet.columns[key][sheet.filled[0]] for key in hours.keys)
        fault = f"the first hour is '{first}'. Start the table at midnight"
        raise InputError(f"{sheet.place(sheet.filled[0])}: {hours.keys[0]}: {fault}.")
    if start or (hours.keys and sheet.columns[hours.keys[0]][sheet.filled[0]] == "1"):
        inputs.note(
            f"{sheet.name} starts at 1, so each row was read as the hour that ends at the row's "
            "time."
        )
    if meters.repeat and len(hours.rows) and (span := hours.end - hours.begins[0]) % DAY:
        fault = f"{sheet.name} has {span / HOUR:g} hours, and only whole days can repeat"
        raise SettingError(f"{fault}. Give the table 24 hours for each day", "meters", "repeat")
    times = {*hours.keys, *unread_times(sheet), *map(header_key, meters.where or ())}
    if sheet.doubt:
        raise InputError(sheet.doubt)
    names = [
        str(title)
        for title, key in zip(sheet.titles, sheet.columns, strict=True)
        if not (key.startswith("#") or key in times or is_time_column(sheet, key))
    ]
    if not names:
        raise SettingError(
            f"{sheet.name} has no readings. Add a column for each customer", "meters"
        )
    load = meters.model_dump()
    return [Fields(place, {"id": name, "load": load | {"column": name}}) for name in names]


def _read(meters: Meters, inputs: Inputs) -> tuple[Sheet, Timeline, Meters]:
    """The table, its hours, and the least that a customer needs to find the same hours."""
    named = meters.time_column
    is_by_position = header_key(named or "") == BY_POSITION
    sheet = inputs.table(meters).sheet(None if is_by_position else named, meters)
    unnamed = meters.model_copy(update={"time_column": None})
    found = inputs.timeline(sheet, unnamed)
    if not (named or found.keys):  # naming the column leads to the row that is wrong
        meters = meters.model_copy(update={"time_column": [*unread_times(sheet), "hour"][0]})
    hours = inputs.timeline(sheet, meters)
    return (
        sheet,
        hours,
        unnamed if hours.is_like(found) and hours.fault == found.fault else meters,
    )
