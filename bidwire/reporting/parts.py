"""What a page is made of, and the look that its charts share."""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from bidwire.metrics import GENERAL

# Okabe and Ito's colours, which readers with any kind of colour blindness can tell apart.
# Dashes and symbols repeat the distinction, for print and for lines that coincide.
BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#767676"
COLOURS = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", GREY)
DASHES = ("solid", "dash", "dot", "dashdot")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "cross", "star", "triangle-down")
MOST_LINES = len(COLOURS)
UNITS = {re.split(r"\W", name)[0]: unit for name, (unit, _) in GENERAL.items()}


@dataclass
class Chart:
    """With `choices`, the reader picks a name, and the last trace shows that name's values."""

    title: str
    figure: go.Figure
    note: str = ""
    choices: dict[str, list[float | None]] = field(default_factory=dict)
    wide: bool = False  # it takes a row of the page to itself
    lead: int = 0  # the page opens with the first chart that has the highest


@dataclass
class Listing:
    """A table whose first `names` columns are text, and the others numbers."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 1
    note: str = ""


@dataclass
class Section:
    title: str
    parts: list[Chart | Listing]
    note: str = ""


@dataclass
class Page:
    title: str
    subtitle: str
    alerts: list[str]
    sections: list[Section]
    finding: str

    def with_lead(self) -> tuple[Chart | None, list[Section]]:
        """The chart that the page opens with, and the sections without it."""
        charts = [(p, s) for s in self.sections for p in s.parts if isinstance(p, Chart)]
        if not charts:
            return None, self.sections
        lead, home = max(charts, key=lambda pair: pair[0].lead)
        rest = (replace(s, parts=[p for p in s.parts if p is not lead]) for s in self.sections)
        note = f"{lead.note} {home.note}".strip()
        return replace(lead, wide=True, note=note), [s for s in rest if s.parts]

    def figures(self) -> dict[str, go.Figure]:
        """Its charts by title, each ready to stand alone."""
        found: dict[str, go.Figure] = {}
        for part in (part for section in self.sections for part in section.parts):
            if isinstance(part, Chart):
                title = {"text": text(part.title), "y": 0.98, "yref": "container", "yanchor": "top"}
                found[part.title] = part.figure.update_layout(title=title, margin_t=50)
        return found


def text(name: object) -> str:
    """A user's name for a chart. Plotly reads tags in text, and templates in some of it."""
    return html.escape(str(name), quote=False).replace("%{", "%&#123;")


def figure(x: str, y: str, height: int = 360) -> go.Figure:
    axis = {"gridcolor": "#e8e8e8", "zerolinecolor": "#cfcfcf", "automargin": True}
    axis |= {"exponentformat": "none", "separatethousands": True}
    return go.Figure(
        layout={
            "template": "none",
            "height": height,
            "margin": {"l": 10, "r": 14, "t": 34, "b": 10},
            "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#222"},
            "xaxis": axis | {"title": {"text": x, "standoff": 10}},
            "yaxis": axis | {"title": {"text": y, "standoff": 10}},
            "showlegend": True,
            # Under the chart, where the toolbar cannot cover it.
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 0,
                "yref": "container",
                "yanchor": "bottom",
            },
            "hoverlabel": {"namelength": -1},
        }
    )


def add_line(chart: go.Figure, x: Any, y: Any, name: str, style: int) -> None:
    colour = COLOURS[style % MOST_LINES]
    chart.add_scatter(
        x=plain(x),
        y=plain(y),
        name=text(name),
        legendgroup=text(name),
        mode="lines" if len(x) > 30 and not _has_lone_point(y) else "lines+markers",
        line={"color": colour, "dash": DASHES[style % len(DASHES)], "width": 2},
        marker={"symbol": SYMBOLS[style % MOST_LINES], "size": 7 if len(x) <= 30 else 3},
    )


def _has_lone_point(values: Any) -> bool:
    """Between two gaps, a line has nothing to join it to."""
    known = np.pad(np.isfinite(np.asarray(values, float)), 1)
    return bool((known[1:-1] & ~known[:-2] & ~known[2:]).any())


def add_shade(chart: go.Figure, x: Any, low: Any, high: Any, name: str, style: int) -> None:
    """The range behind a line, which shows and hides with that line."""
    red, green, blue = bytes.fromhex(COLOURS[style % MOST_LINES][1:])
    known = np.isfinite(np.asarray(low, float))
    edge = {"x": plain(x[known]), "mode": "lines", "line": {"width": 0}, "showlegend": False}
    edge |= {"legendgroup": text(name)}
    chart.add_scatter(y=plain(low[known]), name=f"{text(name)}, lowest", **edge)
    fill = {"fill": "tonexty", "fillcolor": f"rgba({red},{green},{blue},0.12)"}
    chart.add_scatter(y=plain(high[known]), name=f"{text(name)}, highest", **fill, **edge)


def add_band(chart: go.Figure, x: Any, low: Any, high: Any, name: str) -> None:
    edge = {"x": plain(x), "mode": "lines", "line": {"width": 0}, "name": name, "legendgroup": name}
    chart.add_scatter(y=plain(low), showlegend=False, **edge)
    chart.add_scatter(y=plain(high), fill="tonexty", fillcolor="rgba(0,114,178,0.18)", **edge)


def heat_map(x: str, y: str, cells: pd.DataFrame, unit: str) -> go.Figure:
    """Whole numbers, each written in its cell. A NaN is left blank."""
    chart = figure(x, y, height=170 + 36 * len(cells))
    chart.add_heatmap(
        x=list(map(text, cells.columns)),
        y=list(map(text, cells.index)),
        z=[plain(row) for row in cells.to_numpy()],
        zmin=0,
        text=[["" if np.isnan(v) else f"{v:,.0f}" for v in row] for row in cells.to_numpy(float)],
        texttemplate="%{text}",
        textfont={"color": "black"},
        hoverinfo="skip",
        colorscale=[[0, "#eef5fa"], [1, "#56B4E9"]],
        colorbar={"title": {"text": unit, "side": "right"}},
        xgap=2,
        ygap=2,
    )
    chart.update_xaxes(type="category", showgrid=False)
    chart.update_yaxes(type="category", showgrid=False, autorange="reversed")
    return chart


def plain(values: Any) -> list[Any]:
    """Numbers to seven digits, which keeps the page small, or times. A gap is `None`."""
    if isinstance(values, pd.DatetimeIndex):
        return list(values.strftime("%Y-%m-%d %H:%M"))
    return [float(f"{v:.7g}") if np.isfinite(v) else None for v in np.asarray(values, float)]
