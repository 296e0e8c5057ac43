"""Tables in each format, and a scenario that reads one."""

import io
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

from scenarios.inputs import Inputs
from scenarios.loader import check_scenario
from scenarios.places import Fields

ISO = {"id": "iso", "kind": "nodal-iso"}
TOWN = {"id": "town", "kind": "consumer", "market": "iso", "marginal_utility": 40}


def xlsx(change=None, **sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(stream)
    return stream.getvalue()


def parquet(**columns):
    stream = io.BytesIO()
    pq.write_table(pa.table(columns), stream)
    return stream.getvalue()


def stamps(start, count, minutes=60, form="%Y-%m-%d %H:%M"):
    first = datetime.fromisoformat(start)
    return [(first + timedelta(minutes=minutes * k)).strftime(form) for k in range(count)]


def counting(times, header="time"):
    """A table whose demand is 0, 1, 2 and so on."""
    return f"{header},demand\n" + "".join(f"{time},{k}\n" for k, time in enumerate(times))


def checked(table, agents, **header):
    Path("t").write_bytes(table if isinstance(table, bytes) else table.encode())
    return check_scenario("s", Fields("s", header | {"agents": agents}), Inputs(Path()))


def loaded(table, hours, **settings):
    demand = {"file": "t", "column": "demand"} | settings
    return checked(table, [ISO, TOWN | {"demand": demand}], rounds=hours)


def demand(table, hours, **settings):
    return list(loaded(table, hours, **settings).blueprints[1].settings.demand.values)
