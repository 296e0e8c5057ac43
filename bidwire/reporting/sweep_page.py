"""The report of a sweep: each metric against each varied setting."""

import pandas as pd

from bidwire import markets
from bidwire.experiments.design import describe
from bidwire.experiments.sweep_results import SweepResults, metric_names
from bidwire.experiments.sweep_summary import finding, main_metric, totals
from bidwire.experiments.sweeping import failures, warned
from bidwire.families import Family, families
from bidwire.metrics import is_total
from bidwire.reporting.parts import (
    BLUE,
    COLOURS,
    MOST_LINES,
    SYMBOLS,
    UNITS,
    Chart,
    Listing,
    Page,
    Section,
    figure,
    plain,
    text,
)
from bidwire.reporting.run_view import RunView
from bidwire.storage.reader import Reader
from bidwire.terminal import counted, natural
from scenarios.places import InputError
from scenarios.units import unit_of

_MOST_METRICS = 40
_MOST_ROWS = 90


def sweep_page(results: SweepResults) -> Page:
    manifest, runs, summary = results.manifest, results.runs, results.summary
    varied, done = manifest["varied"], runs[runs["status"] == "done"]
    if done.empty:
        raise InputError(f"{results.folder}: no run is done, so there is nothing to show.")
    names = metric_names(runs, varied)
    known = set(names)
    metrics = sorted(names, key=lambda name: (not is_total(name, known), natural(name)))

    alerts = [f"Failed: {failure}" for failure in failures(results)[:10]]
    alerts += filter(None, [warned(results)])
    if len(done) < len(runs):
        alerts.insert(0, f"Only {len(done):,} of {len(runs):,} runs are done; only those count.")
    if len(metrics) > _MOST_METRICS:
        alerts.append(f"{_MOST_METRICS} of {len(metrics):,} metrics are drawn: see summary.csv.")
    metrics = metrics[:_MOST_METRICS]

    readers = {
        describe({path: row[path] for path in varied}): Reader(results.folder / row["folder"])
        for row in done[done["seed"] == done["seed"].min()].head(_MOST_ROWS).to_dict("records")
    }
    kinds = {kind for reader in readers.values() for kind in reader.kinds_in_use}
    own = {name: family for reader in readers.values() for name, family in families(reader).items()}
    views = {label: RunView(reader) for label, reader in readers.items()}
    compared = (make(views) for m in markets.parts("figures", kinds) for make in m.SWEEP_SECTIONS)
    headline, provenance = _overview(results)
    sections = [headline, *(section for section in compared if section.parts)]
    for path in varied:
        others = [other for other in varied if other != path]
        charts = [
            _against(summary[summary["metric"] == name], path, others, own) for name in metrics
        ]
        note = "Points are means over seeds, and bars their 95% intervals."
        sections.append(Section(f"Against {path}", list(charts), note))
    if not varied:
        sections.append(
            Section("Over seeds", [_spread(done[name], summary, own) for name in metrics])
        )
    lead = main_metric(results)
    for part in (part for section in sections for part in section.parts):
        if isinstance(part, Chart) and part.title == lead:
            part.lead = 1
    title, about = f"Sweep of {manifest['name']}", manifest.get("description", "")
    return Page(title, about, alerts, [*sections, provenance], finding(results))


def _overview(results: SweepResults) -> tuple[Section, Section]:
    manifest, runs = results.manifest, results.runs
    seeds = manifest["seeds"]
    facts = [
        ["Runs", f"{len(runs):,}: {counted(len(manifest['cases']), 'combination')} of settings"],
        ["Seeds", f"{seeds[0]} to {seeds[-1]}"],
        *([path, ", ".join(map(str, runs[path].unique()))] for path in manifest["varied"]),
    ]
    headers, rows = totals(results)
    note = f"The first {_MOST_ROWS} of {len(rows):,} rows." * (len(rows) > _MOST_ROWS)
    headline = Listing("Whole markets", headers, rows[:_MOST_ROWS], len(headers) - 3, note)
    return (
        Section("Headline figures", [headline], manifest["measured"]),
        Section("What was simulated", [Listing("The sweep", [], facts, names=2)]),
    )


def _axis(metric: str, own: dict[str, Family]) -> str:
    kind, _, name = metric.partition(".")
    if kind in own and name in own[kind].units:
        return text(own[kind]._replace(labels={}).label(name))  # an axis has room for few words
    return f"{kind} ({UNITS[kind]})" if kind in UNITS else text(metric)


def _against(rows: pd.DataFrame, path: str, others: list[str], own: dict[str, Family]) -> Chart:
    """A series for each combination of the other settings, which are never pooled."""
    metric, is_number = rows["metric"].iloc[0], pd.api.types.is_numeric_dtype(rows[path])
    groups = list(rows.groupby(others, sort=False)) if others else [((), rows)]
    unit = unit_of(path.rpartition(".")[2])
    chart = figure(
        text(f"{path} ({unit})" if unit else path),
        _axis(metric, own),
        height=300 + 20 * min(len(groups), MOST_LINES),
    )
    for style, (labels, group) in enumerate(groups[:MOST_LINES]):
        group = group.sort_values(path) if is_number else group
        chart.add_scatter(
            x=plain(group[path]) if is_number else list(map(text, group[path])),
            y=plain(group["mean"]),
            error_y={"array": plain(group["high"] - group["mean"]), "thickness": 1.5},
            name=text(describe(dict(zip(others, labels, strict=True)))),
            mode="lines+markers" if is_number else "markers",
            marker={"color": COLOURS[style], "symbol": SYMBOLS[style], "size": 9},
            offsetgroup=str(style),
        )
    chart.update_layout(showlegend=bool(others), scattermode="overlay" if is_number else "group")
    chart.update_xaxes(type="linear" if is_number else "category")
    note = f"The first {MOST_LINES} of {len(groups):,} combinations of the other settings."
    return Chart(metric, chart, note * (len(groups) > MOST_LINES))


def _spread(values: "pd.Series[float]", summary: pd.DataFrame, own: dict[str, Family]) -> Chart:
    metric = str(values.name)
    estimate = summary.set_index("metric").loc[metric].to_dict()
    chart = figure(_axis(metric, own), "seeds", height=300)
    bars = values.dropna().round(6).value_counts()
    if len(bars) > 30:
        chart.add_histogram(x=plain(values), nbinsx=30, name="runs", marker={"color": BLUE})
    else:  # learners end on a grid of outcomes, which bins would blur
        width = (bars.index.max() - bars.index.min()) / 40 or 0.05
        chart.add_bar(
            x=plain(bars.index), y=plain(bars), width=width, name="runs", marker_color=BLUE
        )
        if len(bars) == 1:
            chart.update_xaxes(range=[bars.index[0] - 1, bars.index[0] + 1])
    chart.add_scatter(
        x=plain([estimate["mean"]]),
        y=[0],
        error_x={"array": plain([estimate["high"] - estimate["mean"]])},
        name="mean, with its 95% interval",
        mode="markers",
        marker={"color": COLOURS[1], "symbol": "diamond", "size": 11},
    )
    return Chart(metric, chart)
