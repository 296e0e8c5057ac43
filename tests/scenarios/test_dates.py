"""With a `start`, tables are matched by their times."""

import numpy as np
import pandas as pd
import pytest

import bidwire
from tests.helpers import cli, consumer, generator, inline, iso
from tests.scenarios.tables import ISO, TOWN, checked, counting, stamps

BERLIN = "Europe/Berlin"


def matched(table, start, hours, header=None, **settings):
    agents = [ISO, TOWN | {"demand": {"file": "t", "column": "demand"} | settings}]
    scenario = checked(table, agents, start=start, rounds=hours, **header or {})
    return list(scenario.blueprints[1].settings.demand.values)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.long
@pytest.mark.parametrize("minutes", [60, 15])
def test_a_run_across_both_clock_changes_matches_pandas(minutes):
    rng, days = np.random.default_rng(1), 218
    fine = pd.date_range("2023-03-20", "2023-11-05", freq="15min", tz=BERLIN)
    load = pd.Series(rng.uniform(100, 200, len(fine)).round(2), fine)
    sun = pd.Series(rng.uniform(0, 1, len(fine[::4])).round(3), fine[::4].tz_convert("UTC"))
    midnights = pd.date_range("2023-03-01", "2023-11-30", freq="D", tz=BERLIN)
    gas = pd.Series(rng.uniform(20, 40, len(midnights)).round(2), midnights)
    load.tz_localize(None).rename("mw").to_csv(
        "load.csv", index_label="time", date_format="%d.%m.%Y %H:%M"
    )
    sun.rename("sun").to_csv("sun.csv", index_label="time")
    gas.tz_localize(None).rename("gas").to_csv("gas.csv", index_label="date")
    plant = generator("ccgt", 300, 2, fuel="gas", efficiency=0.5)
    agents = [iso(), plant, generator("sun", 90, 0, availability={"file": "sun.csv"})]
    agents.append(consumer("town", {"file": "load.csv", "column": "mw"}, 99))
    header = {"start": "2023-03-25T00:00+01:00", "time_zone": BERLIN, "period_minutes": minutes}
    fuels = {"gas": {"price": {"file": "gas.csv", "column": "gas"}}}
    results = inline(
        header | {"round_length": "day", "rounds": days, "fuels": fuels, "agents": agents}
    )

    times = pd.date_range("2023-03-24 23:00Z", periods=days * 1440 // minutes, freq=f"{minutes}min")
    load, sun, gas = (own.tz_convert("UTC") for own in (load, sun, gas))
    left = load.resample(f"{minutes}min").mean()[times] - 90 * sun.reindex(times, method="ffill")
    assert results.prices["time"].tolist() == times.tolist()
    assert str(results.prices["time"].dt.tz) == BERLIN
    assert np.allclose(results.awards.query("agent == 'ccgt'")["quantity"], left)
    assert np.allclose(results.prices["price"], 2 + 2 * gas.reindex(times, method="ffill"))
    assert cli("export", results.folder).exit_code == 0
    assert ",2023-03-26 03:00:00+02:00," in (results.folder / "csv/prices.csv").read_text()


HOURS = counting(stamps("2024-01-15", 30))


@pytest.mark.parametrize(
    ("table", "header", "settings", "first"),
    [
        (HOURS, {}, {}, 5),
        (HOURS, {"time_zone": "UTC"}, {}, 4),
        (HOURS, {"time_zone": "UTC"}, {"time_zone": "Europe/Athens"}, 6),
        (HOURS.replace("time", "Time (UTC)"), {}, {}, 4),
        (HOURS.replace(":00,", ":00+03:00,"), {"time_zone": "UTC"}, {}, 7),
        (HOURS.replace("time", "interval end"), {}, {}, 6),
        (HOURS, {}, {"time_marks": "end"}, 6),
        (counting(stamps("2024-01-15 01:00", 24)), {}, {}, 4),
        (counting(range(24), "hour"), {}, {}, 5),
        (counting(range(1705276800, 1705376800, 3600)), {}, {}, 4),
        ("date,hour,demand\n" + "".join(f"2024-01-15,{k + 1},{k}\n" for k in range(24)), {}, {}, 5),
        (
            counting(
                [
                    "2023-01-01 00:00",
                    "2023-01-01 01:00",
                    "2023-01-01 02:00",
                    *stamps("2024-01-15", 9),
                ]
            ),
            {},
            {},
            8,
        ),
    ],
)
def test_the_run_begins_at_the_row_of_its_start(table, header, settings, first):
    assert matched(table, "2024-01-15T05:00+01:00", 2, header, **settings) == [first, first + 1]


@pytest.mark.parametrize(
    ("dates", "start", "values"),
    [
        (["2024-01-01", "2024-02-01", "2024-03-01"], "2024-02-29T23:00Z", [1, 2]),
        (["2024-01-01", "2024-02-01"], "2024-02-29T22:00Z", [1, 1]),
        (["2024-01-01", "2024-01-08", "2024-01-15"], "2024-01-14T23:00Z", [1, 2]),
        (["2024-01-01"], "2024-01-01T22:00Z", [0, 0]),
        (["01/02/2024", "02/02/2024", "03/02/2024"], "2024-02-02T23:00Z", [1, 2]),
        (stamps("2024-01-01", 4, 180), "2024-01-01T02:00Z", [0, 1]),
        (stamps("2024-01-01", 4), "2024-01-01T00:30Z", [0.5, 1.5]),
    ],
)
def test_a_coarser_table_is_held(dates, start, values):
    assert matched(counting(dates, "date"), start, 2) == values


def test_a_weekend_without_quotes_needs_a_rule():
    table = counting(["2024-01-03", "2024-01-04", "2024-01-05", "2024-01-08", "2024-01-09"], "date")
    with pytest.raises(bidwire.InputError, match=r"line 5.*not a day after.*`fill: previous`"):
        matched(table, "2024-01-07T23:00Z", 2)
    assert matched(table, "2024-01-07T23:00Z", 2, fill="previous") == [2, 3]


def test_a_dated_table_repeats_in_step_with_its_times():
    day = counting(stamps("2024-01-15", 24))
    assert matched(day, "2024-03-01T23:00Z", 24, repeat=True) == [23, *range(23)]


def test_energy_is_spread_over_shorter_periods():
    table = counting(stamps("2024-01-15", 3, 30)).replace("demand", "demand (MWh)")
    assert matched(
        table, "2024-01-15T00:15Z", 1, {"period_minutes": 15}, column="demand (MWh)"
    ) == [0, 2, 2, 4]


@pytest.mark.parametrize(
    ("start", "hours", "header", "fault"),
    [
        (
            "2024-01-15T05:00+01:00",
            26,
            {},
            r"ends at 2024-01-16 06:00\+01:00, but the run goes on until 2024-01-16 07:00\+01:00",
        ),
        (
            "2024-01-14T23:00+01:00",
            2,
            {},
            r"starts at 2024-01-15 00:00\+01:00, but the run starts at 2024-01-14 23:00\+01:00",
        ),
        ("15.01.2024", 2, {}, "start: write a date and a time such as"),
        ("2024-10-27T02:30", 2, {"time_zone": BERLIN}, "Add its offset"),
        ("2024-01-15", 2, {"period_minutes": 20}, "5, 15, 30 or 60"),
    ],
)
def test_a_table_that_misses_the_run_is_refused_with_both_dates(start, hours, header, fault):
    with pytest.raises(bidwire.InputError, match=fault):
        matched(HOURS, start, hours, header)


def test_a_table_and_its_zone_must_agree_on_the_clock_change():
    steady, local = stamps("2024-03-31", 6), stamps("2024-03-31", 2) + stamps("2024-03-31 03:00", 4)
    with pytest.raises(
        bidwire.InputError, match="the clocks in Europe/Berlin skip '2024-03-31 02:00'"
    ):
        matched(counting(steady), "2024-03-31T00:00+01:00", 5, time_zone=BERLIN)
    with pytest.raises(bidwire.InputError, match="if the clocks changed, set `time_zone`"):
        matched(counting(local), "2024-03-31T00:00+01:00", 5)
    blank = counting(steady).replace("02:00,2", "02:00,")
    assert matched(blank, "2024-03-31T00:00+01:00", 4, time_zone=BERLIN) == [0, 1, 3, 4]
