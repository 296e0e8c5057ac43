"""Redispatch and storage."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from bidwire.reporting.parts import MOST_LINES, Chart, Listing, Section, figure
from bidwire.reporting.run_view import RunView
from bidwire.terminal import number

PLACE = 45
_MW = {"overload": "overload of the schedule", "volume": "moved", "overload_left": "overload left"}


def section(run: RunView) -> Section:
    def read(rounds: range) -> Iterator[tuple[str, pd.DataFrame]]:
        if "redispatch" in run.reader.names:
            hours = run.reader.frame("redispatch", rounds).groupby(["round", "period"])
            yield "Redispatch", hours[list(_MW)].sum().rename(columns=_MW)
            yield "Its cost", hours[["cost"]].sum()
        if "stores" in run.reader.names:
            rows = run.reader.frame("stores", rounds)
            levels = rows.pivot(index=["round", "period"], columns="agent", values="level")
            sizes = [run.agents[name]["energy"] for name in levels.columns]
            yield "Stores' levels", (100 * levels / sizes).iloc[:, :MOST_LINES]

    units = {"Redispatch": "MW", "Its cost": "currency/h", "Stores' levels": "% of full"}
    parts: list[Chart | Listing] = []
    for title, history in run.by_round(read).items():
        chart = figure(str(history.mean.index.name), units[title])
        for style, name in enumerate(history.mean.columns):
            history.draw(chart, name, name, style)
        parts.append(Chart(title, chart))
    if "redispatch" in run.reader.names:
        parts.append(_full_lines(run))
    return Section("Redispatch and storage", parts, run.smoothing)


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
