"""What a training leaves behind. Reading it runs no code, and needs no PyTorch."""

from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bidwire.storage.files import TRAINING_MANIFEST
from bidwire.storage.reader import read_manifest, read_parquet

CURVE = "curve.parquet"


class Training:
    """A training's folder. It is also a scenario, in which the trained policies bid."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._folder = Path(folder).expanduser().absolute()
        needs = "name", "plan", "steps_done", "scenario"
        self._manifest = read_manifest(self._folder, TRAINING_MANIFEST, needs)

    def __repr__(self) -> str:
        return f"<bidwire.Training: {self.manifest['steps_done']:,} steps, in {self.folder}>"

    @property
    def folder(self) -> Path:
        return self._folder

    @property
    def manifest(self) -> dict[str, Any]:
        """The `plan`, the `steps_done`, the scenario and the versions."""
        return self._manifest

    @property
    def curve(self) -> pd.DataFrame:
        """For each `step` and `agent`, the mean `payoff` of a round while it explored."""
        frame: pd.DataFrame = read_parquet(self.folder / CURVE).to_pandas()
        return frame


def load_training(folder: str | PathLike[str]) -> Training:
    """Open the folder that a training wrote. This runs no code from it."""
    return Training(folder)
