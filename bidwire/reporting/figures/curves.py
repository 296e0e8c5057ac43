"""The last round's supply and demand curves."""

import numpy as np
import pandas as pd

from bidwire.reporting.parts import GREY, UNITS, Chart, Listing, Section, add_line, figure
from bidwire.reporting.run_view import VALID, RunView
from solvers.programme import Floats

_MOST_MARKETS = 6
_MOST_PRICES = 1000


def section(run: RunView) -> Section:
    steps, prices = run.last("bids"), run.last("prices")
    steps = _by_direction(steps[steps["status"].isin(VALID) & steps["group"].isna()])
    books = list(steps.groupby(["market", "product"]))
    books.sort(key=lambda book: run.products.index(book[0]))  # type: ignore[arg-type]
    charts: list[Chart | Listing] = []
    for (market, product), book in books[:_MOST_MARKETS]:
        posted = prices[(prices["market"] == market) & (prices["product"] == product)]
        low, high = posted["price"].min(), posted["price"].max()
        ends = np.concatenate(_end_prices(book))
        # A cap far above the clearing would squeeze the rest of the picture flat.
        span = min(ends.min(), low, 0), min(max(ends.max(), high), 4 * max(abs(high), abs(low), 1))
        margin = 0.08 * (span[1] - span[0]) or 1

        chart = figure(f"quantity ({UNITS['quantity']})", f"price ({UNITS['price']})", height=400)
        for style, (side, name) in enumerate((("sell", "supply"), ("buy", "demand"))):
            if len(own := book[book["side"] == side]):
                reach = min(ends.min(), low, 0) - margin, max(ends.max(), high) + margin
                amounts, levels = curve(own, 1 if side == "sell" else -1, *reach)
                # A central operator buys for agents that send it no bids.
                unbid = max(0.0, posted["volume"].sum() - own["awarded"].sum()) * (side == "buy")
                add_line(chart, amounts + unbid, levels, name, style)
        chart.update_traces(mode="lines")
        label = "traded, at the price" if low == high else "traded, at the lowest and highest price"
        chart.add_scatter(
            x=[posted["volume"].sum()] * 2,
            y=[low, high],
            name=label,
            line={"color": GREY, "width": 1},
            marker={"color": "black", "size": 9},
        )
        chart.update_yaxes(range=[span[0] - margin, span[1] + margin])
        # An external supplier's endless offer would squeeze it sideways.
        most, traded = max(max(trace.x) for trace in chart.data), posted["volume"].sum()
        far = {"range": [0, 2 * traded]} if most > 5 * traded > 0 else {"rangemode": "tozero"}
        chart.update_xaxes(**far)
        note = ""
        if len(posted) > 1:
            note = "All nodes are pooled, so with congestion the trade is off the curves."
        elif (prices["market"] == market).sum() > 1:
            note = "The products share capacity, so the trade can lie off the curve."
        title = f"{market}: {product} in {run.moment(book['period'].iloc[0])}"
        charts.append(Chart(title, chart, note, lead=1))
    return Section("Supply and demand", charts)


def _by_direction(steps: pd.DataFrame) -> pd.DataFrame:
    """MW below zero go to the other side: a store that charges is demand, and feed-in is supply."""
    amounts, below = ["minimum", "quantity", "awarded"], steps[steps["minimum"] < 0]
    turned = below.assign(
        side=below["side"].map({"sell": "buy", "buy": "sell"}),
        slope=-below["slope"],
        minimum=-below["quantity"],
        quantity=-below["minimum"],
        awarded=-below["awarded"],
    )
    both = pd.concat([steps[(steps["minimum"] >= 0) | (steps["quantity"] > 0)], turned])
    return both.assign(**{name: both[name].clip(lower=0) for name in amounts})


def curve(steps: pd.DataFrame, sign: int, lowest: float, highest: float) -> tuple[Floats, Floats]:
    """The corners of the steps' horizontal sum: MW, and the price at which they are bid."""
    first, last = (sign * prices for prices in _end_prices(steps))  # a buyer is a seller mirrored
    least, most = steps["minimum"].to_numpy(), steps["quantity"].to_numpy()
    levels = np.unique([*first, *last, sign * lowest, sign * highest])
    if len(levels) > _MOST_PRICES:
        levels = levels[np.linspace(0, len(levels) - 1, _MOST_PRICES).astype(int)]
    flat, quantities = last == first, []
    for level in levels:
        along = np.clip((level - first) / np.where(flat, 1, last - first), 0, 1)
        for reached in (level > first, level >= first):  # both ends of a flat step
            quantities.append((least + (most - least) * np.where(flat, reached, along)).sum())
    return np.array(quantities), sign * levels.repeat(2)


def _end_prices(steps: pd.DataFrame) -> tuple[Floats, Floats]:
    first, last = (steps["price"] + steps["slope"] * steps[end] for end in ("minimum", "quantity"))
    return first.to_numpy(), last.to_numpy()
