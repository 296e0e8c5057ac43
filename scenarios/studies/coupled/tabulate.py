"""Writes this study's tables.

Grid, units and load: IEEE RTS Task Force, IEEE Transactions on Power Apparatus and Systems 98(6),
1979, with the tap ratios and costs that PGLib-OPF gives. The rest is our own, and synthetic: the
derating, the wind, the reservoirs, and the prices of reserve.
"""

from pathlib import Path
from runpy import run_path
from typing import Any

import numpy as np
import pandas as pd

from solvers.hydro import Plant, reservoir_worth, water_value

HERE = Path(__file__).parent
WEEK = 50  # from 0: that of the yearly peak
DERATED = {"14-16": 375}  # from 500 MW
# from-to:reactance, by limit; *tap for a transformer
LINES = {
    175: """1-2:.0139 1-3:.2112 1-5:.0845 2-4:.1267 2-6:.192 3-9:.119 4-9:.1037 5-10:.0883
        6-10:.0605 7-8:.0614 8-9:.1651 8-10:.1651""",
    400: "3-24:.0839*1.03 9-11:.0839*1.03 9-12:.0839*1.03 10-11:.0839*1.02 10-12:.0839*1.02",
    500: """11-13:.0476 11-14:.0418 12-13:.0476 12-23:.0966 13-23:.0865 14-16:.0389 15-16:.0173
        15-21:.049 15-21:.049 15-24:.0519 16-17:.0259 16-19:.0231 17-18:.0144 17-22:.1053
        18-21:.0259 18-21:.0259 19-20:.0396 19-20:.0396 20-23:.0216 20-23:.0216 21-22:.0678""",
}
# The peak MW at each bus. Households take the place of buses 9, 10 and 13.
LOADS = "1:108 2:97 3:180 4:74 5:71 6:136 7:125 8:171 14:194 15:317 16:100 18:333 19:181 20:128"
# The thermal units' buses, by size. The scenario itself lists the five of 12 MW.
BUSES = {
    20: "1 1 2 2",
    76: "1 1 2 2",
    100: "7 7 7",
    155: "15 16 23 23",
    197: "13 13 13",
    350: "23",
    400: "18 21",
}
RESERVE_PRICES = {20: 3, 100: 5, 197: 4}  # per MW and hour
RESERVOIRS = {"hydro-1": (200_000, 70), "hydro-2": (120_000, 95)}  # MWh, and the mean inflow in MW


def lines() -> list[dict[str, Any]]:
    rows = []
    for limit, text in LINES.items():
        for name, _, factors in (line.partition(":") for line in text.split()):
            reactance = round(float(np.prod([float(x) for x in factors.split("*")])), 6)
            ends = dict(zip(("from", "to"), name.split("-"), strict=True))
            rows.append(ends | {"reactance": reactance, "limit": DERATED.get(name, limit)})
    return rows


def thermal(units: list[tuple[Any, ...]]) -> list[dict[str, Any]]:
    rows = []
    for size, _, _, c2, c1, *_ in units:
        for number, node in enumerate(BUSES.get(size, "").split(), start=1):
            row = {"id": f"unit-{size}-{number}", "node": node, "capacity": size}
            row |= {"marginal_cost": c1, "cost_slope": 2 * c2}
            if price := RESERVE_PRICES.get(size):
                row |= {"reserve_market": "tso", "reserve_offer": size // 4, "reserve_price": price}
            rows.append(row)
    return rows


def hydro() -> list[dict[str, Any]]:
    """Water values by the hydro study's model, on its forward curve at 60%, for this system.

    In winter, the inflow is a third of its mean.
    """
    forward = 0.6 * pd.read_csv(HERE.parent / "hydro/forward.csv")["price"].to_numpy()
    ahead, rows = (WEEK + 1 + np.arange(104)) % 52, []
    for name, (reservoir, inflow) in RESERVOIRS.items():
        plant, weeks = Plant(150, 0, reservoir, 0, 1), np.full((104, 1), 168.0 * inflow)
        worth = reservoir_worth(plant, forward.reshape(52, 168)[ahead], weeks, (0.85, 1, 1.15), 0)
        value = round(water_value(*worth, reservoir / 2), 2)
        rows.append({"id": name, "energy": reservoir, "inflow": inflow // 3, "value": value})
    return rows


def week(load: list[str]) -> pd.DataFrame:
    hours = np.arange(168)
    wind = 0.42 + 0.3 * np.sin(2 * np.pi * hours / 84 + 1) + 0.12 * np.sin(2 * np.pi * hours / 21)
    megawatts = [float(line.partition(",")[2]) for line in load[1 + 168 * WEEK :][:168]]
    return pd.DataFrame({"hour": hours, "load": megawatts, "wind": wind.round(3)})


def tables() -> dict[str, str]:
    rts = run_path(str(HERE.parent / "demand-reserve/tabulate.py"))
    column = "{{file: week.csv, column: load, repeat: true, scale: {:.6f}}}".format
    loads = [
        {"id": f"load-{node}", "node": node, "demand": column(int(mw) / rts["PEAK"])}
        for node, mw in (load.split(":") for load in LOADS.split())
    ]
    rows = {"lines": lines(), "thermal": thermal(rts["UNITS"]), "hydro": hydro(), "loads": loads}
    frames = {name: pd.DataFrame(own) for name, own in rows.items()}
    frames["week"] = week(rts["tables"]()["load.csv"])
    return {f"{name}.csv": frame.to_csv(index=False) for name, frame in frames.items()}


if __name__ == "__main__":
    for file, content in tables().items():
        (HERE / file).write_text(content)
