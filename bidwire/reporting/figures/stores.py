"""How full the stores were."""

from collections.abc import Iterator

import pandas as pd

from bidwire.reporting.parts import Section
from bidwire.reporting.run_view import RunView


def section(run: RunView) -> Section:
    def read(rounds: range) -> Iterator[pd.DataFrame]:
        rows = run.reader.frame("stores", rounds)
        levels = rows.pivot(index=["round", "period"], columns="agent", values="level")
        yield 100 * levels / [run.agents[name]["energy"] for name in levels.columns]

    if "stores" not in run.reader.names:
        return Section("", [])
    return Section("Stores", [run.lines("Stores' levels", "% of full", read)], run.smoothing)
