"""Tables with times: spellings, gaps, quarter-hours and clock changes."""

import re
from pathlib import Path

import pytest

from bidwire import InputError
from scenarios.inputs import Inputs
from scenarios.loader import check_scenario, load_scenario
from scenarios.overrides import Override
from scenarios.places import Fields
from tests.scenarios.tables import counting, demand, loaded, stamps

SPRING = [0, 1, 1.5, *range(2, 23)]  # 2:00 is skipped
AUTUMN = [0, 1, 2.5, *range(4, 25)]  # 2:00 comes twice


def day(date, hours, minutes=("00",)):
    return [f"{date} {hour:02}:{minute}" for hour in hours for minute in minutes]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.000+01:00", "%d.%m.%Y %H:%M", "%d.%m.%y %H.%M",
        "%m/%d/%Y %I:%M %p", "%d-%b-%y %H:%M", '"%a, %d %B %Y %H:%M CET"', '"%b %d, %Y %I:%M%p"',
        "%Y%m%d%H%M", "%Y/%m/%d %H:%M", "%H:%M", "%d.%m.%Y %H:%M - %d.%m.%Y 23:59",
    ],
)  # fmt: skip
def test_half_hours_are_averaged_in_any_spelling(form):
    assert demand(counting(stamps("2026-01-31 23:00", 4, 30, form), "when"), 2) == [0.5, 2.5]


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("date,time", stamps("2026-01-31 23:00", 4, 30, "%d/%m/%Y,%H:%M")),
        ("date,period", [f"2026-01-31,{k}" for k in range(1, 49)]),
        ("date", ["2026-01-31"] * 48),
        ("year,month,day,hour,minute", stamps("2026-01-31 23:00", 4, 30, "%Y,%m,%d,%H,%M")),
        ("timestamp", [1767225600 + 1800 * k for k in range(4)]),
        ("date", [46023 + k / 48 for k in range(4)]),
        ("hour", [0, 0.5, 1, 1.5]),
        ("", stamps("2026-01-31 00:30", 4, 30)),  # named by their ends
    ],
)
def test_times_are_found_however_they_are_laid_out(header, times):
    assert demand(counting(times, header), 2) == [0.5, 2.5]


def test_energy_is_summed_and_the_note_says_so():
    table = counting(stamps("2026-01-01", 8, 15))
    assert demand(table, 2, unit="kWh") == [0.006, 0.022]
    assert loaded(table, 2, unit="kWh").notes == [
        "t has 4 rows an hour, which were summed (8 rows)."
    ]
    assert demand(table.replace("demand", "Load [MWh]"), 2, column="Load [MWh]") == [6, 22]


@pytest.mark.parametrize(
    ("header", "times", "values"),
    [
        ("time", day("2026-03-29", [0, 1, *range(3, 24)]), SPRING),
        ("time", day("2026-03-08", [0, 1, *range(3, 24)]), SPRING),
        ("time", day("2026-10-25", [0, 1, 2, *range(2, 24)]), AUTUMN),
        ("time", day("2026-11-01", [0, 1, *range(1, 24)]), [0, 1.5, *range(3, 25)]),
        ("time", day("2026-10-04", [0, 1], ["00+10:00"]) + day("2026-10-04", range(3, 24), ["00+11:00"]), SPRING),
        ("date,hour", [f"2026-03-29,{k}" for k in range(1, 24)], SPRING),
        ("date,hour", [f"2026-10-25,{k}" for k in range(1, 26)], AUTUMN),
        ("time", day("2026-10-25", [0, 1, 2, *range(2, 24)], ["00", "30"]), [0.5 + 2 * k for k in AUTUMN]),
    ],
)  # fmt: skip
def test_the_day_of_a_clock_change_has_24_hours(header, times, values):
    assert demand(counting(times, header), 24) == values
    assert re.match(r"t has 2[35] hours on 2026", loaded(counting(times, header), 24).notes[0])


def test_a_time_zone_names_other_changes_and_converts_offsets():
    sydney = counting(day("2026-10-04", [0, 1, *range(3, 24)]))
    with pytest.raises(InputError, match=r"line 4: .*set `time_zone`"):
        demand(sydney, 24)
    assert demand(sydney, 24, time_zone="Australia/Sydney") == SPRING
    utc = counting(stamps("2026-03-28 23:00", 24, form="%Y-%m-%dT%H:%MZ"))
    assert demand(utc, 24) == list(range(24))
    assert demand(utc, 24, time_zone="Europe/Berlin") == SPRING


def test_the_order_of_day_and_month_is_settled_by_the_column_or_by_the_user():
    assert demand(counting(stamps("2026-02-01", 48, form="%d/%m/%Y %H:%M")), 48) == list(range(48))
    assert (
        "line 2: in '01/02/2026 00:00'" in loaded(counting(day("01/02/2026", [0, 1])), 2).notes[0]
    )
    table = counting(day("03/08/2026", [0, 1, *range(3, 24)]))
    with pytest.raises(InputError, match=r"line 2: in '03/08/2026 00:00'.*date_order"):
        demand(table, 24)
    assert demand(table, 24, date_order="month-first") == SPRING


@pytest.mark.parametrize(
    ("times", "said"),
    [
        (day("2026-01-05", [0, 1, 3, 4]), "line 4: time: '2026-01-05 03:00' is not an hour after"),
        (day("2026-01-05", [0, 1, 1, 2]), "line 4: .*Give each time one row"),
        (day("2026-10-25", [0, 1, 2, 2, 2, 3, 4]), "line 6: .*Give each time one row"),
        (day("2026-01-05", [3, 2, 1, 0]), "line 3: .*run backwards"),
        (stamps("2026-01-05", 4, 1440, "%Y-%m-%d"), "line 3: .*not an hour after"),
        (stamps("2026-01-05 00:30", 18, 15), "line 2: .*first hour incomplete"),
        (stamps("2026-01-05", 15, 15), "line 16: .*last hour is incomplete"),
        (stamps("2026-01-05", 8, 15), "8 rows, which make 2 hours, but the run has 4"),
        ([*day("2026-01-05", [0, 1]), "", "2026-01-05 03:00"], "line 4: time: an empty value cannot be read as a time"),
    ],
)  # fmt: skip
def test_rows_that_do_not_follow_one_another_are_named(times, said):
    with pytest.raises(InputError, match=said):
        demand(counting(times), 4)


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("hour", [23, 24, 1, 2]),
        ("hour", [166, 167, 0, 1]),
        ("hour", [0, 1, 2, 3, 9]),  # the run ends before the gap
        ("hour", ["h1", "h2", "h3", "h4"]),
        ("week", [1, 1, 2, 2]),
        ("time", [0, 3600, 7200, 10800]),
        ("time", stamps("2026-01-05 06:30", 4)),
        ("time", day("2024-02-28", [22, 23]) + day("2024-03-01", [0, 1])),
        ("time", day("2026-01-05", [22, 23, 0]) + day("2026-01-06", [1])),
        ("date,hour", [f"2026-01-05,{k}" for k in range(96, 100)]),
        ("issued,hour", [f"2026-01-05 12:00,{k}" for k in range(4)]),
        ("date", ["2026-01-05"] * 4),
        ("date,hour", [f"1,{k}" for k in range(4)]),
        ("week_start", ["2026-01-05"] * 168 + ["2026-01-12"] * 168),
    ],
)
def test_an_hourly_table_is_read_row_by_row(header, times):
    assert demand(counting(times, header), 4) == [0, 1, 2, 3]


def test_chosen_days_can_be_read_by_position():
    table = counting(day("2026-01-15", [23]) + day("2026-07-15", [0]))
    assert demand(table, 2, time_column="none") == [0, 1]


def test_quarter_hour_meters_read_the_same_from_a_result_folder():
    times = stamps("2026-01-31", 96, 15, "%d.%m.%Y;%H:%M")
    Path("m.csv").write_text(
        "Meters;Town\nMade;01.03.2026\nDatum;Zeit;Anna\n" + "".join(f"{t};0,25\n" for t in times)
    )
    meters = {"file": "m.csv", "unit": "kWh"}
    changes = {"rounds": 1, "customers.count": None, "customers.meters": meters}
    scenario = load_scenario("local-dr", Override.each(changes))
    Path("inputs").mkdir()
    for name, data in scenario.inputs.items():
        Path(name).write_bytes(data)
    again = check_scenario("s", Fields("manifest", scenario.resolved), Inputs(Path()))
    for read in (scenario, again):
        loads = [
            tuple(settings.load.values)
            for _, settings in read.blueprints
            if hasattr(settings, "load")
        ]
        assert loads == [(0.001,) * 24]
