"""Demand response: load and prices through the day, and what the customers learned."""

import pandas as pd

from bidwire.markets.local import metrics
from bidwire.reporting.parts import UNITS, Chart, Listing, Section, add_band, add_line, figure
from bidwire.reporting.run_view import RunView
from bidwire.summary import family_rows

_CURVES = {  # each one's title and axis
    "reward": ("A responding customer's reward, on average", "reward"),
    "flexible_price": ("The price of controllable energy", "price"),
    "unserved_percent": ("Controllable energy left unserved", "unserved"),
    "social_cost": ("Social cost", "cost less any utility"),
}


def section(run: RunView) -> Section:
    if "loads" not in run.reader.names:
        return Section("", [])
    first, late = (run.reader.frame("loads", r) for r in (range(1), run.outcome.rounds))
    for rows in first, late:
        rows["period"] = rows["period"] * run.reader.clock.period_hours
    parts: list[Chart | Listing] = [
        Listing(
            run.outcome.caption().capitalize(),
            ["figure", "value"],
            family_rows(run.outcome, "response", run.reader),
        ),
        _load_chart(first, late, "consumer" not in run.reader.kinds_in_use),
        _price_chart(first, late),
    ]
    for name, (title, axis) in _CURVES.items():
        history = run.history.get(("response", name))
        if history is not None and history.mean[""].round(9).nunique() > 1:
            chart = figure(str(history.mean.index.name), f"{axis} ({metrics.RESPONSE.units[name]})")
            history.draw(chart, "", title, 0)
            chart.update_layout(showlegend=False)
            parts.append(Chart(title, chart, run.smoothing * (run.width > 1)))
    return Section("Demand response", parts)


def _load_chart(first: pd.DataFrame, late: pd.DataFrame, is_alone: bool) -> Chart:
    """It leads the report if the customers are the only load."""

    def daily(rows: pd.DataFrame, column: str) -> "pd.Series[float]":
        return rows.groupby("period")[column].sum() / rows["round"].nunique()

    lines = {"bought": daily(late, "load"), "usual load": daily(late, "baseline")}
    lines["critical"] = daily(late, "critical")
    if late["round"].min() > 0 and not daily(first, "load").round(9).equals(
        lines["bought"].round(9)
    ):
        lines["bought on the first day"] = daily(first, "load")
    chart = figure("hour of the day", f"load ({UNITS['quantity']})")
    for style, (name, line) in enumerate(lines.items()):
        add_line(chart, line.index, line, name, style)
    chart.update_yaxes(rangemode="tozero")
    return Chart("All customers' load", chart, "The mean of the measured days.", lead=4 * is_alone)


def _price_chart(first: pd.DataFrame, late: pd.DataFrame) -> Chart:
    prices = late.groupby(["period", "market"])["price"].mean().unstack()
    chart = figure("hour of the day", f"price ({UNITS['price']})")
    low, high = prices.min(axis=1), prices.max(axis=1)
    if (high - low).max() > 1e-9:
        add_band(chart, prices.index, low, high, f"range of {len(prices.columns):,} markets")
    add_line(chart, prices.index, prices.mean(axis=1), "measured days", 0)
    early = first.groupby("period")["price"].mean()
    if (early - prices.mean(axis=1)).abs().max() > 1e-9 and late["round"].min() > 0:
        add_line(chart, early.index, early, "first day", 3)
    return Chart("The price that customers pay", chart, "The mean over their markets.")


SECTIONS, SWEEP_SECTIONS = {25: section}, ()
