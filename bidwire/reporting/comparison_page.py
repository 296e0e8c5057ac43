"""A run's prices beside the published ones: over time, and as duration curves."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bidwire.comparing import FIGURES, Comparison
from bidwire.reporting.parts import UNITS, Chart, Listing, Page, Section, add_line, figure
from bidwire.reporting.run_view import RunView
from bidwire.terminal import number

_SERIES = ("published", "simulated")
_MOST_NODES, _MOST_POINTS = 8, 600
_AXIS = f"price ({UNITS['price']})"


def figure_rows(found: dict[str, Any]) -> list[list[str]]:
    return [[words, _shown(name, found[name])] for name, words in FIGURES.items()]


def node_rows(found: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    names = "mean_absolute_error", "bias", "correlation"
    rows = [
        [node, *(_shown(name, own[name]) for name in names)] for node, own in found["nodes"].items()
    ]
    return ["node", *(name.replace("_", " ") for name in names)], rows


def _shown(name: str, value: float | None) -> str:
    is_count = name == "periods" or "hours" in name
    return (
        ""
        if value is None
        else f"{value:,.10g}"
        if is_count
        else f"{value:.3f}"
        if name == "correlation"
        else number(value)
    )


def comparison_page(comparison: Comparison) -> Page:
    found, run = comparison.figures(), RunView(comparison.reader)
    listings: list[Chart | Listing] = [
        Listing("All prices", ["figure", "value"], figure_rows(found))
    ]
    listings += [Listing("By node", *node_rows(found))] * bool(found["nodes"])
    charts: list[Chart | Listing] = []
    for node, rows in list(comparison.prices.groupby("node"))[:_MOST_NODES]:
        charts += _charts(run, f"{comparison.market}{f', {node}' * bool(found['nodes'])}", rows)
    title = f"{comparison.reader.manifest['name']} against published prices"
    return Page(
        title,
        run.scenario["description"],
        comparison.notes,
        [Section("Errors", listings), Section("Prices", charts)],
        f"The simulated prices differ from the published ones by "
        f"{number(found['mean_absolute_error'])} per MWh on average.",
    )


def _charts(run: RunView, name: str, rows: pd.DataFrame) -> Iterator[Chart]:
    both = rows.set_index(["round", "period"])[list(_SERIES)]
    rounds = both.index.get_level_values("round")
    width = 0 if len(both) <= 1.25 * _MOST_POINTS else -(-run.rounds // _MOST_POINTS)
    lines = run.over_time(both.groupby(rounds // width * width).mean() if width else both)
    over_time, duration = (
        figure(str(lines.index.name), _AXIS),
        figure("share of the time (%)", _AXIS),
    )
    places = np.unique(np.linspace(0, len(both) - 1, _MOST_POINTS).round().astype(int))
    for style, column in enumerate(_SERIES):
        add_line(over_time, lines.index, lines[column], column, style)
        add_line(
            duration, 100 * places / len(both), np.sort(both[column])[::-1][places], column, style
        )
    over_time.update_traces(line={"dash": "solid", "width": 1.3})
    means = f"Each point is the mean of {f'{width} rounds' if width > 1 else 'a round'}." * bool(
        width
    )
    yield Chart(f"{name}: prices over time", over_time, means)
    yield Chart(f"{name}: duration curves", duration, "How often the price was at least this high.")
