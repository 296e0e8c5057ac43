"""How a sweep ends: a short table for people, or one object for programs."""

import json
from typing import Any

import pandas as pd

from bidwire.experiments.design import describe
from bidwire.experiments.sweep_results import SweepResults
from bidwire.metrics import is_total
from bidwire.summary import print_folder
from bidwire.terminal import console, counted, number, print_table, printable

_MOST_ROWS = 36


def as_object(results: SweepResults) -> dict[str, Any]:
    def records(frame: pd.DataFrame) -> Any:
        return json.loads(frame.to_json(orient="records", double_precision=15))

    tables = {"runs": records(results.runs), "summary": records(results.summary)}
    return {"out": str(results.folder), **tables}


def totals(results: SweepResults) -> tuple[list[str], list[list[str]]]:
    """Headers, and a row for each combination and market-wide metric."""
    varied, summary = results.manifest["varied"], results.summary
    names = set(summary["metric"])
    rows, before = [], None
    for row in summary[[is_total(name, names) for name in summary["metric"]]].to_dict("records"):
        labels = [str(row[path]) for path in varied]
        margin = number(row["high"] - row["mean"]) if row["seeds"] > 1 else ""
        figures = [row["metric"], number(row["mean"]), margin, str(row["seeds"])]
        rows.append([*(labels if labels != before else [""] * len(labels)), *figures])
        before = labels
    return [*varied, "metric", "mean", "± 95%", "seeds"], rows


def main_metric(results: SweepResults) -> str | None:
    """The first market's price, or else any metric of a whole market."""
    names = set(results.summary["metric"])
    totals = sorted(name for name in names if is_total(name, names))
    ranked = sorted(totals, key=lambda name: (not name.startswith("price."), "energy" not in name))
    return next(iter(ranked), None)


def finding(results: SweepResults) -> str:
    if not (metric := main_metric(results)):
        return ""
    rows = results.summary[results.summary["metric"] == metric].sort_values("mean", kind="stable")
    low, high, varied = rows.iloc[0], rows.iloc[-1], results.manifest["varied"]
    if number(low["mean"]) == number(high["mean"]):
        every = " with every setting" * (len(rows) > 1)
        return f"The mean of {metric} was {number(low['mean'])}{every}."
    least, most = (
        f"{number(row['mean'])} with {describe({path: row[path] for path in varied})}"
        for row in (low, high)
    )
    return f"The mean of {metric} ranged from {least} to {most}."


def print_summary(results: SweepResults) -> None:
    out, status = console(), results.runs["status"]
    done = f"{(status == 'done').sum():,} of {counted(len(status), 'run')} done"
    out.print(printable(f"{results.manifest['name']}: {done}"), style="bold")
    headers, rows = totals(results) if (status == "done").any() else ([], [])
    out.print(f"\n{printable(finding(results))}\n" if rows else "")
    out.print(f"{results.manifest['measured']}\n")
    print_table(headers, rows[:_MOST_ROWS], names=len(headers) - 3)
    cut = f"The first {_MOST_ROWS} of {len(rows):,} rows. " * (len(rows) > _MOST_ROWS)
    out.print(f"\n{cut}Every metric is in summary.csv, and every run in runs.csv.")
    print_folder(results.folder)
