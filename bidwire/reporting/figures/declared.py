"""The metrics and charts that a run's tables declare."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from bidwire.reporting.parts import MOST_LINES, Chart, Listing, Section, add_line, figure, text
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
    if chart.within:
        return _within_a_period(run, table, chart, chart.within)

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


def _within_a_period(run: RunView, table: str, chart: records.Chart, axis: str) -> Chart:
    rows, drawing = run.chosen(table), figure(text(axis.replace("_", " ")), text(chart.unit))
    names = [key for key in ("market", chart.by) if key in rows and rows[key].nunique() > 1]
    parts: Any = rows.groupby(names) if names else [((), rows)]
    lines = [(key, own, c) for key, own in parts for c in (*chart.columns, *chart.points)]
    for style, (key, own, column) in enumerate(lines[:MOST_LINES]):
        name = ": ".join([*map(str, key), column.replace("_", " ")])
        add_line(drawing, own[axis], own[column], name, style)
        look = (
            {"mode": "markers", "marker_size": 6} if column in chart.points else {"mode": "lines"}
        )
        drawing.data[-1].update(line_shape="hv", line_dash="solid", **look)
    if rows[axis].is_monotonic_decreasing:  # time runs to the right, also in a countdown
        drawing.update_xaxes(autorange="reversed")
    note = f"The first {MOST_LINES} of {len(lines):,} lines." * (len(lines) > MOST_LINES)
    when = f", {run.moment(rows['period'].iloc[0])}" if len(rows) else ""
    return Chart(chart.title + when, drawing, note, wide=True)
