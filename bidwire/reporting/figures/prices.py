"""Prices by round."""

import numpy as np

from bidwire.metrics import POSTED, observations
from bidwire.reporting.parts import (
    MOST_LINES,
    UNITS,
    Chart,
    Listing,
    Section,
    add_band,
    add_line,
    figure,
)
from bidwire.reporting.run_view import RunView
from bidwire.terminal import natural
from bidwire.window import in_words

_MOST_MARKETS = 6
_FEWEST, _MOST_POINTS = 2, 500  # of a duration curve


def section(run: RunView) -> Section:
    charts: list[Chart | Listing] = []
    products = run.products
    for market, product in products[:_MOST_MARKETS]:
        # A single hour shows its price in any case. A mean counts only prices that were paid.
        paid = run.history["price", market, product]
        history = run.history[POSTED, market, product] if run.is_whole else paid
        time, nodes = history.mean.index, history.mean.columns.drop("")
        if len(time) < 2 or history.mean[""].isna().all():
            continue
        chart = figure(str(time.name), f"price ({UNITS['price']})")
        if 0 < len(nodes) <= MOST_LINES:
            for style, node in enumerate(sorted(nodes, key=natural)):
                history.draw(chart, node, node, style)
        else:
            if len(nodes):
                low, high = history.low[nodes].min(axis=1), history.high[nodes].max(axis=1)
                add_band(chart, time, low, high, f"lowest to highest of {len(nodes):,} nodes")
            history.draw(chart, "", "their mean, by volume", 0)
        note = ""
        if idle := paid.mean[""].isna().sum():
            note = f"Nothing was traded at {idle:,} of these times, so nobody paid a price there."
        title = f"{market}: {product} prices by {str(time.name).split()[0]}"
        charts.append(Chart(title, chart, note, lead=2 + (product == "energy")))
        charts += _duration_curve(run, market, product)
    if products and run.learners and not run.is_whole and run.reader.clock.periods > 1:
        charts += _one_round(run, *products[0])
    cut = f" These are the first {_MOST_MARKETS} markets." * (len(products) > _MOST_MARKETS)
    return Section("Prices", charts, run.smoothing + cut)


def _duration_curve(run: RunView, market: str, product: str) -> list[Chart]:
    lines = {"price": run.paid_prices[market, product]}
    if len(lines["price"]) < _FEWEST or np.ptp(lines["price"]) == 0:
        return []
    if run.learners and len(measured := run.outcome.rounds) < run.rounds:
        lines = {"all rounds, with the learners' trials": lines["price"]}
        lines[in_words(measured)] = run.measured_prices[market, product]
    chart = figure("share of the time (%)", f"price ({UNITS['price']})")
    for style, (name, paid) in enumerate(own for own in lines.items() if len(own[1])):
        prices = np.sort(paid)[::-1]
        places = np.unique(np.linspace(0, len(prices) - 1, _MOST_POINTS).round().astype(int))
        shares = np.append(100 * places / len(prices), 100)
        add_line(chart, shares, prices[np.append(places, -1)], name, style)
    chart.update_traces(mode="lines", line_shape="hv").update_layout(showlegend=len(lines) > 1)
    note = "How often the price was at least this high. Periods without trade are left out."
    return [Chart(f"{market}: {product} price duration curve", chart, note)]


def _one_round(run: RunView, market: str, product: str) -> list[Chart]:
    """What was learned, period by period, which the means over whole rounds hide."""
    found = dict(observations(run.reader, run.chosen_round)).get(("price", market, product))
    if found is None or found[""].count() < _FEWEST:
        return []
    hours = found.index.get_level_values("period") * run.reader.clock.period_hours
    chart = figure("hour of the round", f"price ({UNITS['price']})")
    add_line(chart, hours, found[""], "price", 0)
    chart.update_layout(showlegend=False)
    return [
        Chart(f"Each period's {product} price in {market}, {in_words(run.chosen_round)}", chart)
    ]
