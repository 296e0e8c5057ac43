"""What a sweep leaves behind."""

from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bidwire.experiments.statistics import Estimate
from bidwire.storage.files import SWEEP_MANIFEST
from bidwire.storage.reader import read_manifest, read_parquet

RUN_COLUMNS = ["seed", "status", "digest", "folder", "warnings", "error"]


class SweepResults:
    """A sweep's folder."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._folder = Path(folder).expanduser().absolute()
        needs = "name", "varied", "cases", "seeds", "measured"
        self._manifest = read_manifest(self._folder, SWEEP_MANIFEST, needs)

    def __repr__(self) -> str:
        return f"<bidwire.SweepResults in {self.folder}>"

    @property
    def folder(self) -> Path:
        return self._folder

    @property
    def manifest(self) -> dict[str, Any]:
        """The varied settings, their combinations and the seeds."""
        return self._manifest

    @property
    def runs(self) -> pd.DataFrame:
        """A row a run: its varied settings, its seed, how it ended, and its metrics."""
        frame: pd.DataFrame = read_parquet(self.folder / "runs.parquet").to_pandas()
        return frame

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each combination and metric: seeds, mean, sd, and its 95% interval."""
        return summarise(self.runs, self.manifest["varied"])


def load_sweep(folder: str | PathLike[str]) -> SweepResults:
    """Open the folder that a sweep wrote. This runs no code from it."""
    return SweepResults(folder)


def metric_names(runs: pd.DataFrame, varied: list[str]) -> list[str]:
    return list(runs.columns[len(varied) + len(RUN_COLUMNS) :])


def _samples(values: "pd.Series[float]") -> "pd.Series[float]":
    """A run lacks these metrics where they would be 0, so leaving it out would bias their mean."""
    name = str(values.name)
    is_zero_if_absent = name.startswith("payoff.") or name == "response.imbalance_percent"
    return values.fillna(0.0) if is_zero_if_absent and values.notna().any() else values


def summarise(runs: pd.DataFrame, varied: list[str]) -> pd.DataFrame:
    """Only runs that are done count, and `seeds` says how many those were."""
    done = runs[runs["status"] == "done"]
    rows = [
        (*labels, metric, *Estimate.of(_samples(group[metric])))
        for labels, group in (done.groupby(varied, sort=False) if varied else [((), done)])
        for metric in metric_names(runs, varied)
    ]
    return pd.DataFrame(rows, columns=[*varied, "metric", *Estimate._fields])
