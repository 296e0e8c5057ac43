"""What was redispatched, and which lines were full."""

from collections import defaultdict
from typing import Any

from bidwire.reporting.figures.declared import drawn
from bidwire.reporting.parts import MOST_LINES, Listing, Section
from bidwire.reporting.run_view import RunView
from bidwire.terminal import number
from protocols.records import Chart

_CHARTS = (
    Chart(
        "The schedule's overload, and the volume moved",
        ("overload", "volume", "overload_left"),
        "MW",
    ),
    Chart("The cost of redispatch", ("cost",), "currency/period"),
)


def section(run: RunView) -> Section:
    if "redispatch" not in run.reader.names:
        return Section("", [])
    charts = [drawn(run, "redispatch", chart) for chart in _CHARTS]
    return Section("Redispatch", [*charts, _full_lines(run)], run.smoothing)


def _full_lines(run: RunView) -> Listing:
    hours, limits = defaultdict[Any, float](float), {}
    for span in run.reader.spans():
        flows = run.with_limits(run.reader.frame("flows", span))
        for key, full in flows[flows["full"]].groupby(["market", "line"])["limit"]:
            hours[key] += len(full) * run.reader.clock.period_hours
            limits[key] = full.iloc[-1]
    lines = sorted(hours, key=lambda key: -hours[key])[:MOST_LINES]
    rows = [[key[1], number(limits[key]), f"{hours[key]:,g}"] for key in lines]
    return Listing("Lines at their limit", ["line", "limit (MW)", "hours"], rows)


SECTIONS, SWEEP_SECTIONS = {45: section}, ()
