"""The costs that nobody was billed for, which a market's own table lacks."""

import pandas as pd

from bidwire.storage.reader import Reader


def unbilled(reader: Reader, rounds: range, table: pd.DataFrame) -> "pd.Series[float]":
    """By round, for the markets in that table."""
    if "unbilled" not in reader.names:
        return pd.Series(dtype=float, index=pd.Index([], dtype=int, name="round"))
    rows = reader.frame("unbilled", rounds)
    return rows[rows["market"].isin(table["market"])].groupby("round")["cost"].sum()
