"""Demand in the day-ahead market: the reserve that it provides, and its reward."""

from collections.abc import Mapping

import pandas as pd

from bidwire.markets.day_ahead.metrics import PARTS, RESERVE, Metrics
from bidwire.reporting.parts import MOST_LINES, Chart, Listing, Section, add_line, figure
from bidwire.reporting.run_view import RunView
from bidwire.summary import family_rows

_PROVIDED = f"up reserve ({RESERVE.units['provided_percent']})"
_REWARD = "reward so far (currency)"


def section(run: RunView) -> Section:
    if not (rows := family_rows(run.outcome, "reserve", run.reader)):
        return Section("", [])
    parts: list[Chart | Listing] = [
        Listing(run.outcome.caption().capitalize(), ["figure", "value"], rows)
    ]
    if ("reserve", "reward") in run.history and run.rounds > 1:
        shares = {name: _daily(run, f"{name}_percent") for name in ("offered", "provided")}
        learners = [a for a in run.agents.values() if a.get("responsive_share")]
        if len(learners) == 1 and learners[0]["strategy"]["kind"] not in ("fixed", "truthful"):
            fixed = 100 * learners[0]["responsive_share"]
            shares["offered without learning"] = 0 * shares["offered"] + fixed
        sums = {str(name).replace("_", " "): part for name, part in _so_far(run).items()}
        parts += [
            _chart("Reserve from demand", _PROVIDED, shares),
            _chart(
                "The reward and its parts", _REWARD, sums, "The five parts add up to the reward."
            ),
        ]
    return Section(Metrics(run.reader).families()["reserve"].title.capitalize(), parts)


def compared(runs: Mapping[str, RunView]) -> Section:
    """Several runs side by side, such as those with and without learning."""
    shown = {
        label: run
        for label, run in list(runs.items())[:MOST_LINES]
        if ("reserve", "reward") in run.history and run.rounds > 1
    }
    provided = {label: _daily(run, "provided_percent") for label, run in shown.items()}
    sums = {label: _so_far(run)["reward"] for label, run in shown.items()}
    parts: list[Chart | Listing] = []
    if shown:
        parts += [
            _chart("Reserve from demand", _PROVIDED, provided),
            _chart("Reward", _REWARD, sums),
        ]
    note = f"The first seed of each combination, up to {MOST_LINES} of them."
    return Section("Demand's reserve, day by day", parts, note)


def _daily(run: RunView, name: str) -> "pd.Series[float]":
    """Every day, since a year has few enough."""
    days = pd.concat([Metrics(run.reader).figures(span) for span in run.reader.spans()])
    return run.over_time(days)[name]


def _so_far(run: RunView) -> pd.DataFrame:
    days = run.reader.frame("rewards").groupby("round")[["reward", *PARTS]].sum().cumsum()
    return run.over_time(days.iloc[:: -run.width][::-1])


def _chart(title: str, axis: str, lines: Mapping[str, "pd.Series[float]"], note: str = "") -> Chart:
    chart = figure(str(next(iter(lines.values())).index.name), axis, height=420)
    for style, (name, line) in enumerate(lines.items()):
        add_line(chart, line.index, line, name, style)
    return Chart(title, chart, note, wide=len(lines) > 4)


SECTIONS, SWEEP_SECTIONS = {26: section}, (compared,)
