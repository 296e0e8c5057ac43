"""The grid, with its prices and congested lines."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from bidwire.reporting.graph_layout import lay_out
from bidwire.reporting.parts import UNITS, VERMILION, Chart, Listing, Section, figure, plain, text
from bidwire.reporting.run_view import RunView
from bidwire.terminal import number

_MOST_LABELS = 40
_MOST_ROWS = 12
_MANY, _OUTLIERS = 200, 0.01  # among so many nodes, a few would leave all others one colour


def section(run: RunView) -> Section:
    parts: list[Chart | Listing] = []
    prices = run.last("prices")
    for market, flows in run.with_limits(run.last("flows")).groupby("market"):
        if not any(map(run.agents[str(market)].get, ("lines", "links"))):
            continue  # its flows only add to those of an earlier market
        own = prices[prices["market"] == market]
        price = own[own["product"] == own["product"].min()].set_index("node")["price"]  # energy's
        title = f"{market}: prices and congestion in {run.moment(flows['period'].iloc[0])}"
        places, note = _places(run.agents[str(market)].get("coordinates", []), flows, price.index)
        if len(price) >= _MANY:
            note += f" Prices run from {number(price.min())} to {number(price.max())}, and the"
            note += f" colours end short of the lowest and the highest {_OUTLIERS:.0%} of them."
        parts.append(Chart(title, _map(flows, price, places), note, wide=len(price) > 5, lead=2))
        if flows["full"].any():
            parts.append(_congested(flows[flows["full"]], price))
    return Section("The grid", parts)


def _ends(flows: pd.DataFrame, nodes: pd.Index) -> Any:
    return np.column_stack([nodes.get_indexer(pd.Index(flows[end])) for end in ("from", "to")])


def _places(coordinates: list[Any], flows: pd.DataFrame, nodes: pd.Index) -> tuple[Any, str]:
    """A row (x, y) for each node, and a note. A node without coordinates has NaN."""
    known = {own["node"]: (own["x"], own["y"]) for own in coordinates}
    places = np.array([known.get(node, (np.nan, np.nan)) for node in nodes], float)
    if len({known[node] for node in nodes if node in known}) < 2:
        note = "The layout shows what is connected to what, not geography."
        return lay_out(len(nodes), _ends(flows, nodes).tolist()), note
    if (np.nanmax(np.abs(places), axis=0) <= (360, 85)).all():  # degrees shrink towards the poles
        places[:, 0] *= np.cos(np.radians(np.nanmean(places[:, 1])))
    note = "The nodes are drawn at their coordinates, with north at the top."
    if missing := int(np.isnan(places[:, 0]).sum()):
        note += f" Those without coordinates ({missing:,}) are left out, with their lines."
    return places, note


def _map(flows: pd.DataFrame, price: "pd.Series[float]", places: Any) -> go.Figure:
    ends, is_small = _ends(flows, price.index), len(price) <= _MOST_LABELS
    chart = figure("", "", height=300 if len(price) <= 3 else 680)
    for full, name, line in (
        (False, "line", {"color": "#b5b5b5", "width": 1.5 if is_small else 0.7}),
        (True, "line at its limit", {"color": VERMILION, "width": 5 if is_small else 3}),
    ):
        chosen = places[ends[flows["full"] == full]]
        x, y = np.pad(chosen, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
        chart.add_scatter(
            x=plain(x),
            y=plain(y),
            mode="lines",
            name=name,
            line=line,
            hoverinfo="skip",
            zorder=full,
        )
    # Without a least span, the colours would make a picture of rounding.
    low, high = price.quantile([_OUTLIERS, 1 - _OUTLIERS] if len(price) >= _MANY else [0, 1])
    middle, reach = (high + low) / 2, max(0.5, (high - low) / 2)
    marker: dict[str, Any] = {"color": plain(price), "colorscale": "Viridis"}
    marker |= {"cmin": middle - reach, "cmax": middle + reach}
    marker |= {
        "size": 20 if is_small else 10 if len(price) < 400 else 7 if len(price) < 1000 else 5
    }
    marker |= {"colorbar": {"title": {"text": f"price ({UNITS['price']})", "side": "right"}}}
    chart.add_scatter(
        x=plain(places[:, 0]),
        y=plain(places[:, 1]),
        mode="markers+text" if is_small else "markers",
        text=[f"<b>{text(node)}</b>: {number(value)}" for node, value in price.items()],
        textposition="top center",
        textfont={"shadow": "auto"},
        hoverinfo="text",
        marker=marker | {"line": {"color": "#444", "width": 0.5}},
        showlegend=False,
        cliponaxis=False,
        zorder=int(is_small) * 2,
    )
    chart.update_xaxes(visible=False)
    chart.update_yaxes(visible=False, scaleanchor="x")
    return chart


def _congested(flows: pd.DataFrame, price: "pd.Series[float]") -> Listing:
    gap = (flows["to"].map(price) - flows["from"].map(price)).abs()
    rows = []
    for line in flows.loc[gap.sort_values(ascending=False).index[:_MOST_ROWS]].to_dict("records"):
        start, end = (line["from"], line["to"])[:: -1 if line["flow"] < 0 else 1]
        figures = abs(line["flow"]), price[start], price[end]
        rows.append([line["line"], f"{start} → {end}", *map(number, figures)])
    headers = ["line", "direction", "flow (MW)", "price at its start", "at its end"]
    note = f"The {_MOST_ROWS} of {len(flows):,} with the widest gap in price."
    return Listing("Lines at their limit", headers, rows, 2, note * (len(flows) > _MOST_ROWS))
