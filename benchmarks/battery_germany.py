"""A trained battery beside the planning store, on Germany's published prices.

python -m benchmarks.battery_germany DIR, where DIR has germany-2016 and germany-2019 in it. The
battery trains on 2016, and all are judged on 2019. It takes about five minutes.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import bidwire

DAYS = 365


def scenario(year, kind, **battery):
    """The battery is too small to move the price, which one large plant sets."""
    prices = {
        "file": str(Path(sys.argv[1], f"germany-{year}/published-prices.csv")),
        "column": "price",
    }
    store = {"id": "battery", "kind": "storage", "capacity": 10, "energy": 40, "value": 35}
    members = [
        {"id": "grid", "kind": "generator", "capacity": 2000, "marginal_cost": prices},
        {"id": "town", "kind": "consumer", "demand": 1000, "marginal_utility": 500},
        store | battery,
    ]
    length, rounds = ("day", DAYS) if kind == "exchange" else ("hour", 24 * DAYS)
    series = {"file": str(Path(sys.argv[1], f"germany-{year}/series.csv"))}
    load, *supply = (
        {name: series | {"column": name}} for name in ("load", "wind_onshore", "solar")
    )
    forecasts = {"load_forecast": load, "renewables_forecast": supply[0] | supply[1]}
    agents = [
        {"id": "spot", "kind": kind, "price_cap": 500} | (forecasts if kind == "exchange" else {}),
        *(own | {"market": "spot"} for own in members),
    ]
    return {
        "start": f"{year}-01-01T00:00+01:00",
        "round_length": length,
        "rounds": rounds,
        "agents": agents,
    }


def run(kind, **battery):
    return bidwire.run(
        scenario(2019, kind, **battery), runtime="inline", out=tempfile.mkdtemp(dir=scratch)
    )


def trained(kind):
    own = bidwire.train(scenario(2016, kind), "battery", out=tempfile.mkdtemp(dir=scratch))
    return run(kind, strategy={"kind": "trained", "learned": own.folder})


def say(label, results):
    profit = results.metrics["payoff.battery"] * results.rounds
    print(f"{label}: {profit:,.0f} a year, {profit / best:.0%} of perfect foresight", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        truthful = run("wholesale")
        found = bidwire.analyze(truthful.folder, plan_rounds=truthful.rounds)
        best = truthful.rounds * (found["agents"]["battery"]["payoff"] + found["regret"]["battery"])
        say("hour by hour, truthful", truthful)
        say("hour by hour, trained", trained("wholesale"))
        say("a day ahead, planning on yesterday's prices", run("exchange", forecast="last-round"))
        say("a day ahead, planning on the residual load", run("exchange", forecast="residual-load"))
        say("a day ahead, trained", trained("exchange"))
