"""The reserve tender: the pairs that were bid, and the ones that each learner settled on."""

from itertools import groupby

import pandas as pd
import plotly.graph_objects as go

from actors.participants.providers import PlantOutage
from bidwire.reporting.parts import (
    MOST_LINES,
    Chart,
    Listing,
    Section,
    add_line,
    figure,
    heat_map,
    plain,
)
from bidwire.reporting.run_view import VALID, RunView
from bidwire.terminal import natural, number

_MOST_ROWS = 60
_PRICE = "currency/MW/h"


def section(run: RunView) -> Section:
    parts: list[Chart | Listing] = []
    steps = run.last("bids")
    pairs = steps[steps["group"].notna() & steps["status"].isin(VALID)]
    for market, book in pairs.groupby("market"):
        parts.append(
            Chart(f"{market}: pairs in {run.moment(0)}", _pairs_chart(run, book), wide=True, lead=1)
        )
    if "actions" in run.reader.names:
        rounds = _settled_rounds(run)
        played, payoffs, awards = (
            run.reader.frame(t, rounds) for t in ("actions", "payoffs", "awards")
        )
        # Other bidders' actions are of their energy market.
        own = pairs[pairs["market"] == [run.agents[name]["market"] for name in pairs["agent"]]]
        chosen = sorted(set(own["agent"]) & set(played["agent"]), key=natural)[:_MOST_ROWS]
        if len(played := played[played["agent"].isin(chosen)].merge(payoffs).merge(awards)):
            parts += [_characteristics(played), _advice(run, played, rounds)]
    if "plants" in run.reader.names:
        parts.append(_plants(run.reader.frame("plants")))
    return Section("The tender", parts)


def _pairs_chart(run: RunView, book: pd.DataFrame) -> go.Figure:
    chart, won = figure("quantity (MW)", f"price ({_PRICE})", height=400), book[book["awarded"] > 0]
    winners = set(won["agent"])
    shown = sorted(set(book["agent"]), key=lambda a: (a not in winners, natural(a)))[:MOST_LINES]
    for style, agent in run.styled(shown):
        own = book[book["agent"] == agent].sort_values("quantity")
        add_line(chart, own["quantity"], own["price"], agent, style)
    ring = {"symbol": "circle-open", "size": 18, "color": "black", "line": {"width": 2}}
    chart.add_scatter(
        x=plain(won["quantity"]), y=plain(won["price"]), name="awarded", mode="markers", marker=ring
    )
    return chart


def _characteristics(played: pd.DataFrame) -> Chart:
    shares = 100 * pd.crosstab(played["agent"], played["action"] + 1, normalize="index")
    shares = shares.loc[sorted(shares.index, key=natural)].round()
    chart = heat_map("characteristic", "producer", shares, "share of rounds (%)")
    return Chart("Characteristics played", chart, wide=True)


def _settled_rounds(run: RunView) -> range:
    """The measured rounds since an outage last began or ended, which advice must not mix."""
    outages = (outage for agent in run.agents.values() for outage in agent.get("outages", ()))
    changes = (round for outage in outages for round in (outage["start"], outage["end"] or 0))
    return range(
        max([run.outcome.rounds.start, *(r for r in changes if r < run.rounds)]), run.rounds
    )


def _pool_profit(run: RunView, agent: str) -> float:
    """What the producer would earn in the last round with no award."""
    if "plants" not in run.reader.names:
        return 0.0
    plants, last = run.reader.frame("plants"), run.rounds - 1
    outages = (PlantOutage(**outage) for outage in run.agents[agent]["outages"])
    out = [outage.plant for outage in outages if outage.covers(last)]
    return float(
        plants[(plants["agent"] == agent) & ~plants["plant"].isin(out)]["pool_profit"].sum()
    )


def _advice(run: RunView, played: pd.DataFrame, rounds: range) -> Listing:
    rows = []
    for agent in sorted(set(played["agent"]), key=natural):
        own = played[played["agent"] == agent]
        best = own[own["action"] == own["action"].mode()[0]]
        last = int(best["round"].max())
        bid = run.reader.frame("bids", range(last, last + 1))
        bid = bid[(bid["agent"] == agent) & bid["status"].isin(VALID)]
        shares = f"{len(best) / len(own):.0%}", f"{(best['quantity'] > 0).mean():.0%}"
        margin = round(best["payoff"].mean() - _pool_profit(run, agent), 2)
        figures = str(best["action"].iloc[0] + 1), *shares, number(margin)
        rows.append([agent, _in_words(bid), *figures])
    headers = ["producer", f"pairs (MW at {_PRICE})", "characteristic", "played", "won", "margin"]
    note = (
        f"Each learner's most played characteristic in rounds {rounds[0]:,} to {rounds[-1]:,}, and "
        "what it earns a round more than without bidding. A producer that never wins has learned "
        "nothing: its choice is chance."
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


SECTIONS, SWEEP_SECTIONS = {55: section}, ()
