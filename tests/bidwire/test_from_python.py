"""A scenario as a dict with arrays and frames in it, and results in a notebook."""

import json
import shutil
from copy import deepcopy

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import bidwire
from tests.helpers import cli, consumer, generator, inline, iso

TIMES = pd.date_range("2024-06-01", periods=4, freq="h", tz="Europe/Berlin")
LOAD = [10.5, 60, 30, 1.25]


def scenario(demand=LOAD, **header):
    plants = pd.DataFrame(
        {"capacity": [40, 50], "marginal_cost": [1.25, 30], "technology": ["<b>sun", None]},
        index=["a", "b"],
    )
    sellers = {"kind": "generator", "market": "iso", "table": plants}
    return {
        "start": TIMES[0],
        "rounds": np.int64(4),
        "agents": [iso(), sellers, consumer("town", demand, 90)],
    } | header


@pytest.mark.parametrize(
    "demand",
    [
        LOAD,
        tuple(LOAD),
        np.array(LOAD),
        np.array(LOAD, np.float32),
        pd.Series(LOAD),
        pd.Series(LOAD, TIMES, name=0),
        pd.Series([7, *LOAD], TIMES.insert(0, TIMES[0] - pd.Timedelta("1h")).tz_convert("UTC")),
        pd.Series(LOAD, TIMES.tz_localize(None).to_period()),
        pd.Series(LOAD, TIMES, dtype="Float64"),
        pd.DataFrame({"town": LOAD, "other": 1}, TIMES),
        {"file": pd.DataFrame({"time": TIMES, "mw": LOAD}), "column": "mw"},
        {"file": np.array(LOAD) * 1000, "unit": "kW"},
    ],
)
def test_any_series_gives_the_same_run(demand):
    results = inline(scenario(demand))
    assert results.prices["volume"].tolist() == LOAD
    assert results.prices["price"].tolist() == [1.25, 30, 1.25, 1.25]
    assert results.prices["time"].tolist() == TIMES.tolist()


def test_long_arrays_that_print_alike_stay_apart():
    first = np.ones(2000)
    second = np.where(np.arange(2000) == 5, 2, 1)
    towns = [consumer(name, load, 90) for name, load in (("x", first), ("y", second))]
    results = inline({"rounds": 6, "agents": [iso(), generator("g", 9, 1), *towns]})
    assert results.prices["volume"].tolist() == [2] * 5 + [3]


def test_the_folder_alone_repeats_and_resumes_the_run():
    source = scenario(pd.Series(LOAD, TIMES), fuels={"gas": {"price": LOAD}})
    before = deepcopy(source["agents"][0])
    first = inline(source)
    assert source["agents"][0] == before
    folder = shutil.move(first.folder, "moved")
    assert inline(f"{folder}/inputs").digest == first.digest
    manifest = first.manifest | {"status": "interrupted"}
    (bidwire.load(folder).folder / "manifest.json").write_text(json.dumps(manifest))
    assert bidwire.resume(folder).digest == first.digest


def test_set_and_sweep_take_arrays_too():
    assert (
        inline(scenario(), set={"town.demand": pd.Series(5, TIMES)}).metrics["quantity.iso.energy"]
        == 5
    )
    found = bidwire.sweep(
        scenario(), vary={"town.demand": [np.full(4, 5), np.full(4, 7)]}, seeds=1, runtime="inline"
    )
    assert found.runs["quantity.iso.energy"].tolist() == [5, 7]


@pytest.mark.parametrize(
    ("demand", "fault"),
    [
        ([1, 2, 3], "town.demand has 3 rows and ends at 2024-06-01 03:00.*until 2024-06-01 04:00"),
        (
            pd.Series([1, None, 3, 4], TIMES),
            "town.demand, row 2: `value` must be a number. It is empty",
        ),
        ([1, "x", 3, 4], "row 2: `value` must be a plain number, such as 12.5. It is 'x'"),
        ([], "has 0 rows"),
        (
            np.ones((4, 2)),
            "row 1: `value` must be a plain number, such as 12.5. It is '.1.0, 1.0.'",
        ),
    ],
)
def test_a_bad_series_is_named(demand, fault):
    with pytest.raises(bidwire.InputError, match=fault):
        inline(scenario(demand))


def test_a_notebook_gets_a_summary_and_each_chart():
    results = inline(scenario())
    page = results._repr_html_()
    assert "4 rounds from 2024-06-01 00:00+02:00" in page
    assert "&lt;b&gt;sun" in page
    assert all(isinstance(figure, go.Figure) for figure in results.charts().values())
    assert results.chart("prices by time").data[0].x[1] == "2024-06-01 01:00"
    assert results.chart("duration").data[0].y[:2] == (30, 1.25)
    stack = {trace.name: trace.y for trace in results.chart("dispatch by technology").data}
    assert stack == {"&lt;b&gt;sun": (10.5, 40, 30, 1.25), "other": (0, 20, 0, 0)}
    assert results.chart("merit order", round=1).data[-1].x == (60, 60)
    with pytest.raises(bidwire.InputError, match="no charts have 'weather'"):
        results.chart("weather")
    assert "Name one from 0 to 3" in cli("report", results.folder, "--round", 4).stderr
