"""A run's prices beside those that a real market published."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from statistics import correlation
from typing import Any

import numpy as np
import pandas as pd

from actors.settings import Column, SettingError, Wanted, suggest, values_of
from bidwire.storage.reader import Reader
from scenarios.inputs import Inputs
from scenarios.places import InputError
from scenarios.tables.series import SKIP

FIGURES = {
    "periods": "prices compared",
    "mean_absolute_error": "mean absolute error",
    "root_mean_square_error": "root mean square error",
    "bias": "bias (simulated less published)",
    "correlation": "correlation",
    "mean_simulated": "mean price, simulated",
    "mean_published": "mean price, published",
    "negative_hours_simulated": "negative hours, simulated",
    "negative_hours_published": "negative hours, published",
    "negative_hours_both": "negative hours, in both",
}


@dataclass(frozen=True)
class Comparison:
    """`prices` has a row for each period and node, with a `simulated` and a `published` price."""

    reader: Reader
    market: str
    prices: pd.DataFrame
    notes: list[str]

    def figures(self) -> dict[str, Any]:
        found = {"market": self.market} | self._figures(self.prices)
        by_node = {str(node): self._figures(rows) for node, rows in self.prices.groupby("node")}
        return found | {"nodes": by_node if len(by_node) > 1 else {}, "notes": self.notes}

    def _figures(self, rows: pd.DataFrame) -> dict[str, Any]:
        ours, theirs, hours = rows["simulated"], rows["published"], self.reader.clock.period_hours
        error, varies = ours - theirs, ours.nunique() > 1 and theirs.nunique() > 1
        values = (
            *(len(rows), error.abs().mean(), np.sqrt((error**2).mean()), error.mean()),
            *(
                correlation(ours.tolist(), theirs.tolist()) if varies else None,
                ours.mean(),
                theirs.mean(),
            ),
            *(hours * is_so.sum() for is_so in (ours < 0, theirs < 0, (ours < 0) & (theirs < 0))),
        )
        return {
            name: x if x is None or isinstance(x, int) else round(float(x), 6) + 0.0
            for name, x in zip(FIGURES, values, strict=True)
        }


def compare(
    folder: str | PathLike[str],
    prices: str | PathLike[str],
    *,
    market: str | None = None,
    column: str = "price",
    time_zone: str | None = None,
) -> dict[str, Any]:
    """The errors of a run's prices against published ones, as `bidwire compare --json` prints."""
    options = {"column": column, "time_zone": time_zone}
    return comparison(Reader(Path(folder).expanduser()), Path(prices), market, options).figures()


def comparison(
    reader: Reader, file: Path, market: str | None, options: Mapping[str, Any]
) -> Comparison:
    """The table is read as any series is. With a column `node` or `zone`, each has its own."""
    rows = reader.frame("prices").query("product == 'energy'")
    markets = sorted(set(rows["market"]))
    if (market or markets[0] if len(markets) == 1 else market) not in markets:
        mend = (
            f"Choose a market with --market. {suggest(market or '', markets)}"
            if markets
            else "The run needs at least one finished round with a price of energy."
        )
        raise InputError(f"{reader.folder}: there is no single price of energy to compare. {mend}")
    rows = rows[rows["market"] == (market := market or markets[0])]
    inputs = Inputs(Path(), runs_code=False)
    inputs.clock, inputs.periods = (
        reader.clock,
        reader.manifest["rounds_done"] * reader.clock.periods,
    )
    inputs.cycle = reader.cycle
    try:
        column = Column.model_validate({"file": str(file.expanduser()), **options})
        sheet = inputs.table(column).sheet(column.column)
        key = next((key for key in ("node", "zone") if key in sheet.columns), None)
        theirs, nodes = set(sheet.columns[key]) - {""} if key else set(), sorted(set(rows["node"]))
        if len(nodes) > 1 and not theirs:
            mend = "Give the table a column `node`, with a row for each node and time."
            raise InputError(
                f"{file}: '{market}' has a price for each of {len(nodes)} nodes. {mend}"
            )
        is_by_node = len(nodes) > 1 or len(theirs) > 1
        if is_by_node and (missing := [node for node in nodes if node not in theirs]):
            if missing == nodes:
                raise InputError(
                    f"{file}: the table has no {key} '{nodes[0]}'. "
                    f"{suggest(nodes[0], sorted(theirs))}"
                )
            inputs.note(
                f"{file} lacks {len(missing)} of the {len(nodes)} nodes, so they are left out."
            )
            nodes = [node for node in nodes if node in theirs]
        parts = []
        for node in nodes:
            own = column.model_copy(
                update={"fill": SKIP, "where": {key: (node,)} if is_by_node else None}
            )
            published = np.array(values_of(inputs.column(own, Wanted(float, "price"))))
            ours = rows[rows["node"] == node].rename(columns={"price": "simulated"})
            parts.append(
                ours.assign(
                    published=published[
                        reader.in_the_data(ours["round"] * reader.clock.periods + ours["period"])
                    ]
                )
            )
    except SettingError as error:
        raise InputError(
            f"{str(error).partition('. ')[0]}. Give the prices of the whole run."
        ) from None
    except ValueError:
        raise InputError(
            f"--time-zone: '{options['time_zone']}' is not a known time zone. Use a name such as "
            "Europe/Berlin."
        ) from None
    if (found := pd.concat(parts).dropna(subset="published")).empty:
        raise InputError(
            f"{file}: the table has no price for any period of the run. Check the column."
        )
    if not reader.clock.start:
        inputs.note(
            "The run has no `start`, so the table's first row is compared with the run's first "
            "period."
        )
    return Comparison(reader, market, found, inputs.notes)
