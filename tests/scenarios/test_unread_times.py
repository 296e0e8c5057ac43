"""Times that the reader does not know must not pass for hours."""

from pathlib import Path

import pandas as pd
import pytest

import bidwire
from tests.helpers import consumer, generator, iso, simulate

QUARTERS = pd.date_range("2026-01-13", periods=192, freq="15min")


def demand(header, cells, file="load.csv"):
    if cells is not None:
        Path(file).write_text(
            f"{header},load\n" + "".join(f"{c},{k + 1}\n" for k, c in enumerate(cells))
        )
    town = consumer("town", {"file": file, "column": "load"}, 90)
    return list(simulate(iso(), generator("gen", 999, 1), town, rounds=3).prices["volume"])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("period", [k % 96 + 1 for k in range(192)]),
        ("minute", range(0, 2880, 15)),
        ("time_s", range(0, 90_000, 900)),
        ("epoch", [int(t.timestamp()) for t in QUARTERS]),
        ("Date/Time", QUARTERS.strftime("%m/%d %H:%M:%S")),
        ("Zeitstempel", [t.ctime() for t in QUARTERS]),
        ("Date/Time", ["01/13 00:00", "01/13 02:00", "01/13 03:00", "01/13 04:00"]),
    ],
)
def test_rows_that_are_not_hourly_are_named(header, cells):
    with pytest.raises(bidwire.InputError, match=r"load.csv, line 3: .*is not an hour after"):
        demand(header, cells)


def test_hourly_rows_are_read_by_position():
    assert demand("Date/Time", ["01/13 23:00", "01/13 24:00", "01/14 01:00"]) == [1, 2, 3]


def test_pandas_periods_are_refused():
    pd.DataFrame({"load": 1.0}, QUARTERS.to_period("15min")).to_parquet("load.parquet")
    with pytest.raises(bidwire.InputError, match="to_timestamp"):
        demand("", None, "load.parquet")
