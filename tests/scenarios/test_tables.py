"""Tables as people save them: formats, encodings, headers and numbers."""

import re
from datetime import datetime

import pyarrow as pa
import pytest

from bidwire import InputError
from tests.scenarios.tables import ISO, checked, demand, loaded, parquet, xlsx

TIMES = [datetime(2026, 1, 5, hour) for hour in (0, 1)]
ROWS = [["time", "demand"], [TIMES[0], 1250.5], [TIMES[1], 1.125]]
UNITS = {"kind": "generator", "market": "iso", "marginal_cost": 1, "table": "t"}
FORMS = {
    "utf-16 with no mark": "hour\tdemand\r\n0\t1250.5\r\n1\t1.125".encode("utf-16-le"),
    "german": "sep=;\nhour;demand\n0;1.250,5\n1;1,125\n",
    "french": "hour;demand\n0;1\u202f250,5\n1;1,125\n",
    "swiss": "hour;demand\n0;1'250.5\n1;1.125\n",
    "quoted": 'hour,demand\n0,"1,250.5"\n1,1.125\n',
    "a title like the header": "Demand,\n,\nhour,demand\n0,1250.5\n,\n1,1.125\n",
    "a total below": "hour,demand\n0,1250.5\n1,1.125\nTotal,1251.625\n",
    "xlsx": xlsx(notes=[["From the TSO"]], load=[["Demand"], [], *ROWS]),
    "parquet": parquet(time=TIMES, demand=[1250.5, 1.125]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_numbers(form):
    assert demand(FORMS[form], 2) == [1250.5, 1.125]


def test_a_narrow_float_keeps_its_spelling():
    assert demand(parquet(demand=pa.array([0.1], pa.float32())), 1) == [0.1]


DOUBTFUL = {
    "more than one sheet fits: 'a' (row 1) and 'b' (row 1)": xlsx(a=ROWS, b=ROWS),
    "sheet 'a', row 3: this formula has no stored value": xlsx(a=[*ROWS[:2], [TIMES[1], "=B2"]]),
    "row 2: this cell holds the error #N/A": xlsx(a=[["demand"], ["#N/A"], [1]]),
    "row 3: `demand` must be a number. It is empty": xlsx(a=[["demand"], [1], [], [2]]),
    "row 2: `demand` must be a number. It is empty": parquet(demand=[1, None]),
    "line 2: in '1,250', the ',' could mark thousands": 'hour,demand\n0,"1,250"\n1,990',
    "line 2: a quote is never closed": 'demand,note\n1,"a\n2,b\n',
    "xls file or a password-protected workbook": b"\xd0\xcf\x11\xe0\0\0",
}


@pytest.mark.parametrize("said", DOUBTFUL)
def test_what_cannot_be_known_is_named(said):
    with pytest.raises(InputError, match=re.escape(said)):
        demand(DOUBTFUL[said], 2)


def test_settings_settle_a_sheet_a_decimal_mark_and_a_code_page():
    assert demand(xlsx(a=ROWS, b=[["demand"], [7]]), 1, sheet="B") == [7]
    assert demand("hour;demand\n0;1.250\n1;990", 2, decimal=",") == [1250, 990]
    assert demand("demand\n1,5\n2", 2, decimal=",") == [1.5, 2]
    table = "id,capacity\nŁódź,5".encode("cp1250")
    assert (
        "Łódź"
        in checked(table, [ISO, UNITS | {"table": {"file": "t", "encoding": "cp1250"}}]).kinds
    )
    assert "Łódź" in checked(b"# coding: cp1250\n" + table, [ISO, UNITS]).kinds


def test_a_decimal_mark_that_only_custom_suggests_is_noted():
    assert "was read as the decimal mark" in loaded("hour;demand\n0;1,250", 1).notes[0]


def test_a_workbook_of_units_is_read_as_it_is_shown():
    def dress(book):
        book["a"]["A2"].number_format = "000"
        book["a"].merge_cells("C2:C3")

    table = xlsx(dress, a=[["ID", "Capacity", "Marginal cost"], [7, 10, 25], [8, 20]])
    agents = checked(table, [ISO, UNITS]).resolved["agents"][:2]
    found = [(agent["id"], agent["capacity"], agent["marginal_cost"]) for agent in agents]
    assert found == [("007", 10, 25), ("8", 20, 25)]


def test_unused_settings_stay_out_of_the_resolved_scenario():
    town = loaded("hour,demand\n0,1", 1).resolved["agents"][1]
    assert town["demand"] == {"file": "inputs/t", "column": "demand", "repeat": False}


def test_a_row_of_totals_is_no_unit():
    with pytest.raises(InputError, match="line 4: this row is the total of the rows above it"):
        checked("id,capacity\na,1\nb,2\nTotal,3", [ISO, UNITS])
    assert "Total" in checked("id,capacity\na,1\nb,2\nTotal,7", [ISO, UNITS]).kinds


def test_one_stray_byte_does_not_garble_every_name():
    scenario = checked("id,capacity,# note\nSüd,1,\nMühlenhöhe,2,".encode() + b"\x96", [ISO, UNITS])
    assert {"Süd", "Mühlenhöhe"} < scenario.kinds.keys()
    assert "line 3: a byte that is not UTF-8" in scenario.notes[0]
