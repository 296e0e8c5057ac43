"""Write the made-up tables of the examples order-books and national-market."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE, RNG = Path(__file__).parent, np.random.default_rng(1)


def hours(start, days):
    times = pd.date_range(start, periods=24 * days, freq="h")
    shape = 1 - 0.2 * np.cos((times.hour - 1) * np.pi / 12) - 0.1 * np.cos(times.hour * np.pi / 5.5)
    return pd.Index([time.isoformat("T", "minutes") for time in times], name="time"), np.array(
        shape
    )


def order_books(folder):
    times, shape = hours("2025-04-01T00:00+02:00", 2)
    zones = {"north": (900, 40), "centre": (500, 30), "south": (250, 5)}  # MW, and the lowest cost
    orders, blocks = [], []
    for time, level in zip(times, shape, strict=True):
        for node, (size, cost) in zones.items():
            orders += [
                (time, node, "sell", cost + 20 * k + RNG.integers(12), 160) for k in range(7)
            ]
            orders += [(time, node, "buy", 4000, round(size * level))]
            orders += [(time, node, "buy", RNG.integers(40, 140), 20) for _ in range(2)]
    for number in range(12):
        first, price = 24 * (number % 2) + RNG.integers(16), RNG.integers(60, 130)
        name, node = f"b{number:02}", list(zones)[number % 3]
        blocks += [(time, name, node, "sell", price, 150) for time in times[first : first + 6]]
    columns = ["time", "node", "side", "price", "quantity"]
    packed = {"method": "gzip", "mtime": 0}
    pd.DataFrame(orders, columns=columns).to_csv(
        folder / "orders.csv.gz", index=False, compression=packed
    )
    pd.DataFrame(blocks, columns=["time", "block", *columns[1:]]).to_csv(
        folder / "blocks.csv", index=False
    )
    ends = [("centre", "north", 300, 250), ("south", "centre", 350, 200)]
    links = pd.DataFrame([(time, *link) for time in times for link in ends])
    links.to_csv(
        folder / "links.csv", index=False, header=["time", "from", "to", "limit", "reverse_limit"]
    )
    pd.DataFrame({"north": -100, "centre": 0, "south": 50}, times).to_csv(folder / "exports.csv")


def national_market(folder):
    times, shape = hours("2019-01-01T00:00+01:00", 7)
    wind = np.interp(range(len(times)), range(0, len(times) + 1, 12), RNG.uniform(0, 1, 15) ** 2)
    sun = np.maximum(0, -np.cos(np.arange(len(times)) * np.pi / 12) - 0.4)
    series = {"load": 7000 * shape, "wind_onshore": 3500 * wind, "wind_offshore": 800 * wind}
    series |= {"solar": 2500 * sun, "hydro": 200, "biomass": 400, "imports": 300, "exports": 600}
    quotes = {"uranium": 1, "lignite": 2, "coal": 9, "gas": 20, "oil": 25, "co2": 25}
    pd.DataFrame(series, times).round().astype(int).assign(**quotes).to_csv(folder / "series.csv")
    fleet = {  # fuel, plants, MW, efficiency, start cost per MW, hours up and down
        "nuclear": ("uranium", 1, 1200, 0.33, 140, 48, 10),
        "lignite": ("lignite", 3, 600, 0.37, 40, 10, 7),
        "hard coal": ("coal", 6, 500, 0.41, 35, 7, 6),
        "combined cycle": ("gas", 6, 400, 0.55, 25, 4, 3),
        "gas turbine": ("gas", 5, 200, 0.36, 15, 0, 0),
        "oil": ("oil", 3, 300, 0.33, 15, 0, 0),
    }
    plants = [
        {"id": f"{name} {k + 1}", "technology": name, "fuel": fuel, "owner": f"owner {k % 3 + 1}"}
        | {"capacity": mw, "minimum": 0.4 * mw, "efficiency": round(share + 0.01 * k, 2)}
        | {"variable_cost": 3, "start_cost": start * mw, "min_up": up, "min_down": down}
        | {"chp": "yes" if k % 3 == 1 else "no"}
        for name, (fuel, count, mw, share, start, up, down) in fleet.items()
        for k in range(count)
    ]
    pd.DataFrame(plants).to_csv(folder / "plants.csv", index=False)
    outage = np.where(np.arange(len(times)) // 24 == 4, 0, 1)
    pd.DataFrame({"nuclear 1": 1, "lignite 1": outage}, times).to_csv(folder / "availability.csv")
    stores = {"capacity": [300, 200], "charge_capacity": [280, 200], "energy": [1800, 1000]}
    names = pd.Index(["store-1", "store-2"], name="id")
    pd.DataFrame(stores | {"efficiency": 0.75}, names).to_csv(folder / "stores.csv")
    # The need for heat is highest in the middle of January, and is none in the middle of July.
    days = pd.date_range("2019-01-01", periods=365, name="date")
    heat = (1 + np.cos(2 * np.pi * (np.arange(365) - 15) / 365)) / 2
    pd.DataFrame({"heat": heat.round(1)}, days).to_csv(folder / "heat.csv")


if __name__ == "__main__":
    order_books(HERE / "order-books")
    national_market(HERE / "national-market")
