"""Each agent's bids and payoffs, round by round."""

from collections.abc import Iterator

import pandas as pd

from bidwire.reporting.parts import (
    MOST_LINES,
    UNITS,
    Chart,
    Listing,
    Section,
    add_band,
    add_line,
    add_shade,
    figure,
    plain,
)
from bidwire.reporting.run_view import VALID, RunView, Thinned

_MOST_CHOICES = 2000
_FEW = 5  # too few for a band


def section(run: RunView) -> Section:
    charts: list[Chart | Listing] = []
    for (product, kind), history in run.by_round(lambda rounds: _bids(run, rounds)).items():
        title, frame = f"{kind.capitalize()} bid for {product}", history.mean
        # Where only prices are chosen, flat lines of capacity would say nothing.
        if len(frame) > 1 and (kind == "price" or (frame.round(6).nunique() > 1).any()):
            charts.append(_chart(run, title, f"{kind} bid ({UNITS[kind]})", history))
    if (payoffs := run.history.get(("payoff",))) and min(payoffs.mean.shape) > 1:
        charts.append(_chart(run, "Payoff", f"payoff ({UNITS['payoff']})", payoffs))
    if (owned := run.history.get(("owner_payoff",))) and min(owned.mean.shape) > 1:
        charts.append(_owners(run, owned))
    note = "A bid's price is the mean over its MW, except firm load. Rejected bids are left out."
    return Section("Bids and payoffs", charts, f"{note} {run.smoothing}")


def _owners(run: RunView, history: Thinned) -> Chart:
    names = history.mean.drop(columns="").mean().sort_values(ascending=False).index
    chart = figure(str(history.mean.index.name), f"payoff ({UNITS['payoff']})")
    for style, name in enumerate(sorted(names, key=lambda k: k not in run.learners)[:MOST_LINES]):
        history.draw(chart, name, name, style)
    note = f"{MOST_LINES} of {len(names):,} owners." * (len(names) > MOST_LINES)
    return Chart("What each owner earned", chart, note)


def _bids(run: RunView, rounds: range) -> Iterator[tuple[tuple[str, str], pd.DataFrame]]:
    steps = run.reader.frame("bids", rounds)
    steps = steps[steps["status"].isin(VALID)]
    # Load that must be served is bid at the cap, which would drown the prices that were chosen.
    is_firm = (steps["side"] == "buy") & (steps["minimum"] == steps["quantity"])
    steps = steps.assign(priced=steps["quantity"].mask(is_firm, 0))
    area = (steps["price"] + steps["slope"] * steps["quantity"] / 2) * steps["priced"]
    for product, rows in steps.assign(area=area).groupby("product"):
        grouped = rows.groupby(["round", "period", "agent"])
        total, priced, area = (grouped[name].sum() for name in ("quantity", "priced", "area"))
        yield (str(product), "price"), (area / priced.where(priced != 0)).unstack()
        exclusive = grouped["group"].count() > 0  # then only the largest step can be delivered
        yield (str(product), "quantity"), total.mask(exclusive, grouped["quantity"].max()).unstack()


def _chart(run: RunView, title: str, axis: str, history: Thinned) -> Chart:
    frame = history.mean
    chart, names = figure(str(frame.index.name), axis), [n for n in run.bidders if n in frame]
    if len(run.bidders) <= MOST_LINES or not names:
        for style, name in run.styled(names):
            history.draw(chart, name, name, style)
        return Chart(title, chart)
    learning = [name for name in names if name in run.learners]
    if len(crowd := learning or names) <= _FEW:
        for style, name in enumerate(crowd, start=2):
            history.draw(chart, name, name, style)
    else:
        who = f"{len(crowd):,} {'learners' if learning else 'agents'}"
        low, middle, high = (frame[crowd].quantile(share, axis=1) for share in (0.1, 0.5, 0.9))
        extremes = history.low[crowd].min(axis=1), history.high[crowd].max(axis=1)
        add_shade(chart, frame.index, *extremes, "their median", MOST_LINES - 1)
        add_band(chart, frame.index, low, high, f"middle 80% of {who}")
        add_line(chart, frame.index, middle, "their median", 0)
    names.sort(key=lambda name: len(crowd) <= _FEW and name in crowd)  # those are drawn already
    add_line(chart, frame.index, frame[names[0]], "the chosen agent", 1)
    note = f"The first {_MOST_CHOICES:,} agents can be chosen." * (len(names) > _MOST_CHOICES)
    return Chart(title, chart, note, {name: plain(frame[name]) for name in names[:_MOST_CHOICES]})
