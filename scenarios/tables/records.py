"""A table with a row for each agent or line: which setting each column holds, and its rows."""

import json
import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from difflib import get_close_matches
from operator import ne
from typing import Any

from actors.settings import Measure, RowsFile, suggest
from scenarios.places import Fields, InputError
from scenarios.tables import units
from scenarios.tables.cells import Unusable
from scenarios.tables.reader import NoHeaderError, Table
from scenarios.tables.sheets import NAMES, UNTITLED, Sheet, header_key
from scenarios.yaml_text import parse_value

OTHER_NAMES = {  # that plant lists and other tools give to a setting, the likeliest first
    "id": "name unit_id plant_id unit_name plant_name generator_name unit plant generator "
    "station_name station",
    "capacity": "p_nom pmax p_max max_power net_capacity capacity_net installed_capacity "
    "nameplate_capacity max_capacity",
    "minimum": "pmin p_min min_power min_output minimum_output minimum_power",
    "marginal_cost": "variable_cost",
    "start_cost": "start_up_cost startup_cost",
    "min_up": "min_up_time",
    "min_down": "min_down_time",
    "node": "bus",
    "fuel": "fuel_type",
    "technology": "fuel fuel_type carrier",
    "owner": "company",
    "x": "longitude lon lng",
    "y": "latitude lat",
    "from": "from_bus from_node bus0",
    "to": "to_bus to_node bus1",
}
_MEASURES: dict[Measure, str] = {
    "power": "capacity minimum demand load ramp limit energy inflow .*_capacity .*_limit max_power",
    "price": "marginal_.* benefit value penalty .*_price deployment_cost",
    "share": "efficiency availability fill .*_share probability load_error value_spread",
}
UNUSED = "not used:"
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt")
_NEAR = 0.84  # as alike as `ramp` and `rap`


def records(
    table: Table, options: RowsFile, wanted: str, settings: Collection[str]
) -> list[Fields]:
    """A mapping for each row. An empty cell is left out, so that its default applies."""
    given = {header_key(k): header_key(v) for k, v in (options.columns or {}).items()}
    named = dict((k, v) if k in settings else (v, k) for k, v in given.items())  # either way round
    for setting in named.keys() - set(settings):
        fault = f"`columns` has '{setting}', which is not a setting"
        raise InputError(f"{table.name}: {fault}. {suggest(setting, settings)}")
    sheet = _sheet(table, options, wanted, named.get(wanted))
    if sheet.doubt:
        raise InputError(sheet.doubt)
    table.choosing.update(map(header_key, [*(options.where or ()), *(options.unless or ())]))
    rows = {int(row): Fields(sheet.place(row)) for row in sheet.filled}
    for setting, key in _meanings(sheet, named, settings, table.choosing).items():
        cells = list(sheet.columns[key] if setting in NAMES else sheet.numbers(key))
        factor = _factor(sheet, setting, key)
        for row, record in rows.items():
            if isinstance(cell := cells[row], Unusable):
                raise InputError(f"{record.place}: {key}: {cell}.")
            if cell.startswith(("[", "{")) and setting not in NAMES:
                record[setting] = _structure(cell, record.place)
            elif cell:
                record[setting] = _scaled(str(cell), factor)
    _refuse_a_total(found := list(rows.values()))
    return found


def _structure(cell: str, place: str) -> Any:
    """Thousands of rows may each refer to a series, and JSON is read far more quickly than YAML."""
    with suppress(ValueError, RecursionError):
        pairs = json.loads(cell, object_pairs_hook=tuple)
        is_flat = isinstance(pairs, tuple) and all(isinstance(v, str | bool) for _, v in pairs)
        if is_flat and len(found := Fields(place, pairs)) == len(pairs):
            return found
    return parse_value(cell, place)


def _sheet(table: Table, options: RowsFile, wanted: str, header: str | None) -> Sheet:
    for name in [header] if header else [wanted, *OTHER_NAMES.get(wanted, "").split()]:
        with suppress(NoHeaderError):
            return table.sheet(name, options)
    fault = table.no_header(header or wanted)
    mend = f"Rename a column to {wanted}, or name it, as in `columns: {{{wanted}: Its header}}`."
    raise fault if header or fault.is_strange else InputError(f"{fault.finding} {mend}")


def _meanings(
    sheet: Sheet, named: Mapping[str, str], settings: Collection[str], choosing: set[str]
) -> dict[str, str]:
    """The column of each setting. A near miss of a name stays, for the schema to refuse."""
    for key in set(named.values()) - sheet.columns.keys():
        mend = suggest(key, filter(None, sheet.titles))
        raise InputError(f"{sheet.name}: no column is headed '{key}'. {mend}")
    found = {key: key for key in sheet.columns if key in settings and key not in named.values()}
    found |= named
    bare = {  # a header that starts with # is over remarks
        key: re.sub(r"[\W_]+", "_", units.without_unit(sheet.title(key))).strip("_")
        for key in sheet.columns
        if not key.startswith("#") and key not in found.values()
    }
    spellings = [(name, name) for name in settings]
    spellings += [
        (k, name) for k in OTHER_NAMES if k in settings for name in OTHER_NAMES[k].split()
    ]
    read_as = []
    for setting, name in (pair for pair in spellings if pair[0] not in found):
        keys = [key for key in bare if bare[key].replace("_", "") == name.replace("_", "")]
        if len(keys) > 1:
            first, second = map(sheet.title, keys[:2])
            fault = f"'{first}' and '{second}' could each be the {setting}"
            raise InputError(
                f"{sheet.name}: {fault}. Choose, with `columns: {{{setting}: {first}}}`."
            )
        if keys:
            found[setting] = keys[0]
            read_as += [f"'{sheet.title(keys[0])}' as {setting}"] * (name != setting)
            del bare[keys[0]]
    near = [key for key in bare if _is_near(bare[key], settings)]
    if read_as:
        sheet.note(f"{sheet.name}: bidwire read {', '.join(read_as)}.")
    if unused := [f"'{sheet.title(key)}'" for key in bare if key not in {*near, *choosing}]:
        count = f"{len(unused)} columns are" if len(unused) > 1 else "1 column is"
        sheet.note(f"{sheet.name}: {count} {UNUSED} {', '.join(unused)}.")
    for key in (k for k, cells in sheet.columns.items() if k.startswith(UNTITLED) and any(cells)):
        sheet.note(f"{sheet.name}: column {key[2:]} has no header, and was not read.")
    return found | {key: key for key in near}


def _is_near(name: str, settings: Collection[str]) -> bool:
    """Whether it looks like a mistyped setting. In a short name, one slip changes much."""
    slips = (sum(map(ne, name, own)) for own in settings if len(own) == len(name) > 3)
    is_swap = any(sorted(name) == sorted(own) for own in settings)
    return is_swap or 1 in slips or bool(get_close_matches(name, settings, 1, _NEAR))


def _factor(sheet: Sheet, setting: str, key: str) -> float:
    fitting = (
        m for m, names in _MEASURES.items() if re.fullmatch(names.replace(" ", "|"), setting)
    )
    unit = units.unit_in(sheet.title(key), next(fitting, None))
    factor = units.FACTORS[unit] if unit else 1.0
    if setting == "ramp" and re.search(r"(?:/|per)[ _]?min", key):
        factor, unit = 60 * factor, f"{unit or 'MW'} a minute"
    elif "%" in key and unit != "%" and setting not in NAMES:
        fault = f"'{sheet.title(key)}' is in %, but {setting} is not a share"
        raise InputError(
            f"{sheet.name}: {fault}. Convert the column, or start its header with # to skip it."
        )
    if setting in ("min_up", "min_down") and re.search(r"[(\[]min", key):
        factor, unit = 1 / 60, "minutes"
    if factor != 1:
        given = sum(map(bool, sheet.columns[key].take(sheet.filled)))
        count = f"{given:,} values of '{sheet.title(key)}'"
        sheet.note(f"{sheet.name}: the {count} are in {unit}, and were multiplied by {factor:g}.")
    return factor


def _scaled(cell: str, factor: float) -> str:
    with suppress(ValueError):  # the schema will say what is wrong with any other text
        return cell if factor == 1 else f"{float(cell) * factor:.15g}"
    return cell


def _refuse_a_total(records: list[Fields]) -> None:
    """A last row of sums would be one more unit, as large as all the others."""
    if len(records) < 3 or records[-1].get("id", "").lower().rstrip(":") not in _TOTALS:
        return
    *others, last = records
    for key in last:
        with suppress(ValueError, TypeError):
            total = sum(float(record.get(key, 0)) for record in others)
            if total and math.isclose(float(last[key]), total, rel_tol=1e-3):
                raise InputError(
                    f"{last.place}: this row is the total of the rows above it. Remove it."
                )
