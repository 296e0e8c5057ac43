"""What each technology produced and emitted, and where it stood in the merit order."""

from collections.abc import Iterator

import pandas as pd

from bidwire.reporting.parts import (
    COLOURS,
    GREY,
    MOST_LINES,
    UNITS,
    Chart,
    Listing,
    Section,
    figure,
    plain,
    text,
)
from bidwire.reporting.run_view import VALID, RunView
from bidwire.summary import technology_rows
from bidwire.terminal import number

_PATTERNS = ("", "/", ".")  # they tell apart the technologies that share a colour
_MOST_STEPS = 2000
_MOST_MARKETS = 3


def section(run: RunView) -> Section:
    generation = run.outcome.under("generation")
    names = sorted(generation, key=lambda name: -generation[name])
    parts: list[Chart | Listing] = []
    if "dispatch" in run.reader.names:
        parts += _stack(run, names)
        title = f"By technology: {run.outcome.caption()}"
        parts.append(Listing(title, *technology_rows(run.outcome)))
    offers = run.last("bids").query("product == 'energy' and side == 'sell' and quantity > 0")
    books = offers[offers["status"].isin(VALID)].groupby("market")
    parts += [
        _merit_order(run, book, names)
        for _, book in list(books)[:_MOST_MARKETS]
        if len(book) <= _MOST_STEPS
    ]
    return Section("Dispatch", parts)


def _look(name: str, names: list[str]) -> tuple[str, str]:
    """A technology's colour and pattern, which it keeps in every chart."""
    names += [name] * (name not in names)
    rank = names.index(name)
    return COLOURS[rank % MOST_LINES], _PATTERNS[rank // MOST_LINES % len(_PATTERNS)]


def _stack(run: RunView, names: list[str]) -> list[Chart]:
    def read(rounds: range) -> Iterator[tuple[int, pd.DataFrame]]:
        rows = run.reader.frame("dispatch", rounds)
        periods = [rounds, range(run.reader.clock.periods)]
        index = pd.MultiIndex.from_product(periods, names=["round", "period"])
        every = {agent["technology"] for agent in run.agents.values() if agent.get("technology")}
        for sign in (1, -1):
            own = rows[sign * rows["output"] > 0].groupby(["round", "period", "technology"])
            yield (
                sign,
                own["output"].sum().unstack().reindex(index, columns=sorted(every)).fillna(0.0),
            )

    sides = {sign: thinned.mean for sign, thinned in run.by_round(read).items()}
    if len(time := sides[1].index) < 2:
        return []
    chart, shown = figure(str(time.name), f"output ({UNITS['quantity']})", height=420), set()
    for sign, frame in sides.items():
        # The steadiest lie lowest, so that the others' shapes stay readable.
        for name in (frame.std() / frame.mean().abs()).dropna().sort_values().index:
            colour, pattern = _look(name, names)
            chart.add_scatter(
                x=plain(time),
                y=plain(frame[name]),
                name=text(name),
                legendgroup=text(name),
                showlegend=name not in shown,
                stackgroup=str(sign),
                mode="lines",
                line={"width": 0, "shape": "hv" if run.is_whole else "linear"},
                fillcolor=colour,
                fillpattern={"shape": pattern, "bgcolor": colour, "fgcolor": "white"},
            )
            shown.add(name)
    note = "Below zero is what is drawn from the grid. " * bool(sides[-1].any(axis=None))
    means = run.smoothing.partition(", and")[0]
    return [Chart("Dispatch by technology", chart, note + f"{means}." * bool(means), wide=True)]


def _merit_order(run: RunView, book: pd.DataFrame, names: list[str]) -> Chart:
    market, period = book.iloc[0][["market", "period"]]
    posted = run.last("prices").query("market == @market and product == 'energy'")
    book = book.assign(mean=book["price"] + book["slope"] * book["quantity"] / 2).sort_values(
        ["mean", "agent"]
    )
    book["middle"] = book["quantity"].cumsum() - book["quantity"] / 2
    labels = book["agent"].map(lambda name: run.agents[name].get("technology") or "offers")
    low, high = (
        min(0, book["mean"].min()),
        min(book["mean"].max(), 3 * max(posted["price"].abs().max(), 1)),
    )
    high = max(high, posted["price"].max())
    thin = 0.01 * (high - low or 1)  # so that an offer at 0 can be seen
    chart = figure(f"offered ({UNITS['quantity']})", f"price ({UNITS['price']})", height=420)
    for name, own in book.groupby(labels):
        colour, pattern = _look(str(name), names)
        chart.add_bar(
            x=plain(own["middle"]),
            y=plain(own["mean"].mask(own["mean"].abs() < thin, thin)),
            width=plain(own["quantity"]),
            name=text(name),
            hoverinfo="text",
            hovertext=[
                f"{text(a)}: {q:,.6g} MW at {p:,.6g}"
                for a, q, p in own[["agent", "quantity", "mean"]].to_numpy()
            ],
            marker={
                "color": colour,
                "pattern": {"shape": pattern},
                "line": {"color": "white", "width": 0.5 * (len(book) < 100)},
            },
        )
    sold = book["awarded"].clip(lower=0).sum()
    chart.add_scatter(
        x=[sold] * 2,
        y=[posted["price"].min(), posted["price"].max()],
        name="sold, at the price",
        line={"color": GREY, "width": 1},
        marker={"color": "black", "size": 11, "line": {"color": "white", "width": 1}},
    )
    chart.update_layout(barmode="overlay").update_yaxes(range=[low - 3 * thin, high + 8 * thin])
    if book["quantity"].sum() > 5 * sold > 0:  # an external supplier's endless offer
        chart.update_xaxes(range=[0, 2 * sold])
    note = "Each bar is a step of an offer, at its mean price."
    if (dearest := book["price"].max()) > high + 8 * thin:
        note += f" The axis ends below the dearest offer, which asks {number(dearest)}."
    return Chart(f"{market}: merit order in {run.moment(period)}", chart, note, wide=len(book) > 30)
