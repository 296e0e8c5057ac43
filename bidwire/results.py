"""What a run leaves behind."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bidwire.storage.files import COHORTS_FORMAT
from bidwire.storage.reader import Reader
from bidwire.summary import as_html
from scenarios.places import InputError

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Results:
    """A run's folder. Each table is read when it is asked for, as a frame in order of its key."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._reader = Reader(Path(folder).expanduser().absolute())

    def __repr__(self) -> str:
        return f"<bidwire.Results: {self.status}, {self.rounds} rounds, in {self.folder}>"

    def _repr_html_(self) -> str | None:
        return as_html(self._reader) if self.status == "done" else None

    @property
    def folder(self) -> Path:
        """Where the results are."""
        return self._reader.folder

    @property
    def manifest(self) -> dict[str, Any]:
        """The resolved scenario, the versions, the placement and more."""
        reader = self._reader
        if reader.manifest["format"] < COHORTS_FORMAT:
            return reader.manifest
        placement = reader.manifest["placement"] | {"hosts": reader.hosts}
        return reader.manifest | {"scenario": reader.scenario, "placement": placement}

    @property
    def status(self) -> str:
        """`done`, `failed`, `interrupted` or `running`."""
        return str(self._reader.manifest["status"])

    @property
    def rounds(self) -> int:
        """How many rounds the tables hold."""
        return int(self._reader.manifest["rounds_done"])

    @property
    def digest(self) -> str:
        """A hash of the tables, which is equal for equal results."""
        return str(self._reader.manifest["digest"])

    @property
    def metrics(self) -> dict[str, float]:
        """Prices, quantities and payoffs over the measured rounds. Empty unless the run is done."""
        return dict(self._reader.manifest.get("metrics", {}))

    def table(self, name: str) -> pd.DataFrame:
        """Any table as a frame, by its name."""
        return self._reader.dated(self._reader.frame(name))

    def charts(self, round: int | None = None, period: int | None = None) -> dict[str, "Figure"]:
        """The report's charts as Plotly figures, by title. Some show the period that is named."""
        from bidwire.reporting.run_page import run_page

        return run_page(self._reader, round, period).figures()

    def chart(self, title: str, round: int | None = None, period: int | None = None) -> "Figure":
        """The chart whose title has these words, such as "merit order"."""
        charts = self.charts(round, period)
        found = [title] if title in charts else [t for t in charts if title.lower() in t.lower()]
        if len(found) != 1:
            fault = f"{len(found) or 'no'} charts have '{title}' in their title"
            raise InputError(f"{fault}. Use one of: {'; '.join(found or charts)}.")
        return charts[found[0]]

    @property
    def prices(self) -> pd.DataFrame:
        """The posted prices."""
        return self.table("prices")

    @property
    def bids(self) -> pd.DataFrame:
        """Every step of every bid."""
        return self.table("bids")

    @property
    def awards(self) -> pd.DataFrame:
        """What each bid traded."""
        return self.table("awards")

    @property
    def flows(self) -> pd.DataFrame:
        """The flows on lines and links."""
        return self.table("flows")

    @property
    def payoffs(self) -> pd.DataFrame:
        """Each agent's payoff in each round."""
        return self.table("payoffs")


def load(folder: str | PathLike[str]) -> Results:
    """Open the folder that a run wrote. This runs no code from it."""
    return Results(folder)
