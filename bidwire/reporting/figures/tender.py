"""The reserve tender: the pairs that were bid, and the ones that each learner settled on."""

from itertools import groupby

import pandas as pd
import plotly.graph_objects as go

from bidwire.reporting.parts import MOST_LINES, Chart, Listing, Section, add_line, figure, plain
from bidwire.reporting.run_view import VALID, RunView
from bidwire.terminal import natural, number

PLACE = 55
_MOST_ROWS = 60
_PRICE = "currency/MW/h"


def section(run: RunView) -> Section:
    parts: list[Chart | Listing] = []
    steps = run.last("bids")
    pairs = steps[steps["group"].notna() & steps["status"].isin(VALID)]
    for market, book in pairs.groupby("market"):
        parts.append(Chart(f"{market}: pairs in {run.moment(0)}", _pairs_chart(book), wide=True))
    if len(pairs) and "actions" in run.reader.names:
        parts.append(_advice(run))
    if "plants" in run.reader.names:
        parts.append(_plants(run.reader.frame("plants")))
    return Section("The tender", parts)


def _pairs_chart(book: pd.DataFrame) -> go.Figure:
    chart, won = figure("quantity (MW)", f"price ({_PRICE})", height=400), book[book["awarded"] > 0]
    winners = set(won["agent"])
    shown = sorted(set(book["agent"]), key=lambda a: (a not in winners, natural(a)))[:MOST_LINES]
    for style, agent in enumerate(sorted(shown, key=natural)):
        own = book[book["agent"] == agent].sort_values("quantity")
        add_line(chart, own["quantity"], own["price"], agent, style)
    ring = {"symbol": "circle-open", "size": 18, "color": "black", "line": {"width": 2}}
    chart.add_scatter(
        x=plain(won["quantity"]), y=plain(won["price"]), name="awarded", mode="markers", marker=ring
    )
    return chart


def _advice(run: RunView) -> Listing:
    rounds, rows = run.outcome.rounds, []
    played, payoffs = (run.reader.frame(name, rounds) for name in ("actions", "payoffs"))
    played = played.merge(payoffs).merge(run.reader.frame("awards", rounds))
    bidders = set(run.last("bids").dropna(subset="group")["agent"]) & set(played["agent"])
    for agent in sorted(bidders, key=natural)[:_MOST_ROWS]:
        own = played[played["agent"] == agent]
        best = own[own["action"] == own["action"].mode()[0]]
        last = int(best["round"].max())
        bid = run.reader.frame("bids", range(last, last + 1))
        bid = bid[(bid["agent"] == agent) & bid["status"].isin(VALID)]
        shares = f"{len(best) / len(own):.0%}", f"{(best['quantity'] > 0).mean():.0%}"
        figures = str(best["action"].iloc[0] + 1), *shares, number(best["payoff"].mean())
        rows.append([agent, _in_words(bid), *figures])
    headers = ["producer", f"pairs (MW at {_PRICE})", "characteristic", "played", "won", "payoff"]
    note = (
        f"Each learner's most played characteristic in rounds {rounds[0]:,} to {rounds[-1]:,}, and "
        "its mean payoff a round. One that never wins has learned nothing: its choice is chance."
    )
    return Listing("Pairs to bid", headers, rows, 2, note)


def _in_words(bid: pd.DataFrame) -> str:
    runs = []
    pairs = zip(bid["quantity"], bid["price"].map(number), strict=True)
    for price, group in groupby(pairs, key=lambda pair: pair[1]):
        first, *rest = (quantity for quantity, _ in group)
        runs.append(f"{first:g}{f' to {rest[-1]:g}' if rest else ''} at {price}")
    return "; ".join(runs)


def _plants(plants: pd.DataFrame) -> Listing:
    ranked = plants.sort_values(["agent", "marginal_cost"]).head(_MOST_ROWS)
    figures = ["water_value", "reserve", "marginal_cost"]
    rows = [
        [row["agent"], row["plant"], *(number(row[name]) for name in figures)]
        for row in ranked.to_dict("records")
    ]
    headers = ["water value (currency/MWh)", "reserve (MW)", f"marginal cost ({_PRICE})"]
    note = f"The first {_MOST_ROWS} of {len(plants):,} plants." * (len(plants) > _MOST_ROWS)
    return Listing("What each plant is worth", ["producer", "plant", *headers], rows, 2, note)
