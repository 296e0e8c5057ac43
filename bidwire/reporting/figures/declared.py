"""The metrics and charts that a run's tables declare."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from bidwire.reporting.parts import Chart, Listing, Section
from bidwire.reporting.run_view import RunView
from bidwire.summary import family_rows
from protocols import records


def section(run: RunView) -> Section:
    parts: list[Chart | Listing] = []
    names = [name for name, table in run.reader.tables.items() if table.metrics or table.charts]
    for name in names:
        if rows := family_rows(run.outcome, name, run.reader):
            parts.append(Listing(f"{name}: {run.outcome.caption()}", ["figure", "value"], rows))
        parts += [drawn(run, name, chart) for chart in run.reader.tables[name].charts]
    return Section(", ".join(names).replace("_", " ").capitalize(), parts, run.smoothing)


def drawn(run: RunView, table: str, chart: records.Chart) -> Chart:
    def read(rounds: range) -> Iterator[pd.DataFrame]:
        rows = run.reader.frame(table, rounds)
        keys = [key for key in ("round", "period", chart.by) if key in rows]
        lines: Any = rows.groupby(keys)[list(chart.columns)].agg(chart.total).astype(float)
        if chart.by:
            lines = lines.unstack(chart.by)
            names = [
                f"{name}: {c}" if len(chart.columns) > 1 else name for c, name in lines.columns
            ]
            lines = lines.set_axis(names, axis=1)
        yield lines.rename(columns=lambda name: str(name) if chart.by else name.replace("_", " "))

    return run.lines(chart.title, chart.unit, read)
