"""Write the synthetic inputs of `hydro-portfolio`. They are plausible for the Alps, and no more.

Each producer has about the installed capacity that the paper's Table II gives it.
"""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
PRODUCERS = ((2125, 8), (1245, 5), (2601, 9), (770, 3), (231, 1), (638, 3))  # MW, and plants
YEARS = 3


def forward_curve() -> pd.DataFrame:
    """Dear in winter and by day, cheap in summer, at night and at weekends."""
    hour = np.arange(52 * 168)
    season = 52 + 11 * np.cos(2 * np.pi * (hour / 168 - 3) / 52)
    peaks = (np.exp(-(((hour % 24 - at) / width) ** 2)) for at, width in ((11, 4.5), (19, 2.5)))
    day = 0.66 + 0.62 * next(peaks) + 0.5 * next(peaks)
    weekend = np.select([hour // 24 % 7 == 5, hour // 24 % 7 == 6], [0.85, 0.72], 1.06)
    return pd.DataFrame({"price": (season * day * weekend).round(1)})


def main() -> None:
    rng = np.random.default_rng(0)
    melt = 0.12 + np.exp(-(((np.arange(52) - 27) / 8) ** 2))  # snow and glaciers, around July
    wetness = rng.lognormal(0, 0.12, YEARS).repeat(52)  # shared by all valleys
    inflows = {}
    for producer, (total, count) in enumerate(PRODUCERS, start=1):
        plants = []
        for number, share in enumerate(rng.dirichlet(np.full(count, 4.0))):
            name, capacity = f"plant-{producer}{'abcdefghi'[number]}", round(total * share)
            yearly = capacity * rng.uniform(1200, 4200)  # MWh, from its hours at full load
            plant = {"id": name, "capacity": capacity}
            plant["turbine"] = "pelton" if rng.random() < 0.65 else "francis"
            plant["reservoir"] = int(round(yearly * rng.uniform(0.3, 0.7), -3))
            plant["pump"] = round(0.4 * capacity) if rng.random() < 0.25 else 0
            plants.append(plant)
            weeks = np.tile(melt / melt.sum(), YEARS) * wetness * rng.lognormal(0, 0.2, 52 * YEARS)
            inflows[name] = (yearly * weeks).round().astype(int)
        pd.DataFrame(plants).to_csv(HERE / f"plants-{producer}.csv", index=False)
    pd.DataFrame(inflows).to_csv(HERE / "inflows.csv", index=False)
    forward_curve().to_csv(HERE / "forward.csv", index=False)


if __name__ == "__main__":
    main()
