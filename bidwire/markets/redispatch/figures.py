"""What was redispatched, and which lines were full."""

from collections import Counter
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
    Chart("The cost of redispatch", ("cost",), "currency/h"),
)


def section(run: RunView) -> Section:
    if "redispatch" not in run.reader.names:
        return Section("", [])
    charts = [drawn(run, "redispatch", chart) for chart in _CHARTS]
    return Section("Redispatch", [*charts, _full_lines(run)], run.smoothing)


def _full_lines(run: RunView) -> Listing:
    limits = {
        (name, line["id"]): line["limit"]
        for name, agent in run.agents.items()
        for line in agent.get("lines", ())
    }
    hours = Counter[Any]()
    for span in run.reader.spans():
        for key, flows in run.reader.frame("flows", span).groupby(["market", "line"])["flow"]:
            if (limit := limits[key]) is not None:  # type: ignore[index]
                hours[key] += int((flows.abs() >= limit - 1e-5).sum())
    rows = [[key[1], number(limits[key]), f"{n:,}"] for key, n in (+hours).most_common(MOST_LINES)]
    return Listing("Lines at their limit", ["line", "limit (MW)", "hours"], rows)


SECTIONS, SWEEP_SECTIONS = {45: section}, ()
