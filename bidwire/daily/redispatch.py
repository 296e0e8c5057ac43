"""What it took to make the wholesale schedule fit the grid."""

import pandas as pd

from bidwire.daily.unbilled import unbilled
from bidwire.storage.reader import Reader

TABLE, TITLE = "redispatch", "redispatch"
UNITS = {
    "cost": "currency/round",
    "volume": "MWh/round",
    "congested": "hours/round",
    "overload_left": "MWh/round",
}


def figures(reader: Reader, rounds: range) -> pd.DataFrame:
    hours = reader.frame(TABLE, rounds)
    days = hours.assign(congested=hours["overload"] > 0).groupby("round")[list(UNITS)].sum()
    return days.assign(cost=days["cost"].add(unbilled(reader, rounds, hours), fill_value=0.0))
