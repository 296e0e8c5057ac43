"""ASSUME's side of the auction. It reads the work as JSON, and prints its time and prices."""

import json
import sys
import time
from datetime import datetime, timedelta

import pandas as pd
from assume import World
from assume.common.fast_pandas import FastIndex
from assume.common.forecaster import DemandForecaster, PowerplantForecaster
from assume.common.market_objects import MarketConfig, MarketProduct
from dateutil import rrule

HOUR = timedelta(hours=1)
work = json.load(sys.stdin)
start = datetime(2026, 1, 1)
end = start + len(work["demand"]) * HOUR + HOUR  # each auction is for the next hour
index = FastIndex(start, end + HOUR, freq="h")

world = World(export_csv_path="csv", log_level="ERROR")  # its default container opens no socket
# With `learns`, the first plant explores as in a first episode, which updates no network.
learning = (
    {"learning_mode": True, "episodes_collecting_initial_experience": 1}
    if work.get("learns")
    else {}
)
world.setup(start, end, "bench", save_frequency_hours=24, learning_dict=learning)
world.add_market_operator("operator")
market = MarketConfig(
    market_id="EOM",
    opening_hours=rrule.rrule(rrule.HOURLY, dtstart=start, until=end, cache=True),
    opening_duration=HOUR,
    market_mechanism="pay_as_clear",
    market_products=[MarketProduct(HOUR, 1, HOUR)],
    maximum_bid_volume=1e9,
)
world.add_market("operator", market)


def add(name, kind, strategy, forecaster, **settings):
    world.add_unit_operator(f"agent-{name}")
    settings |= {"technology": kind, "bidding_strategies": {"EOM": strategy}, "min_power": 0}
    world.add_unit(name, kind, f"agent-{name}", settings, forecaster)


load = [-mw for mw in (work["demand"][0], *work["demand"], *work["demand"][:2])]
for number, (capacity, cost) in enumerate(work["units"]):
    learns = learning and not number
    seen = {"EOM": -pd.Series(load, index.as_datetimeindex())}
    forecasts = {"market_prices": seen, "residual_load": seen} if learns else {}
    prices = PowerplantForecaster(index, fuel_prices={"others": 0, "co2": 0}, **forecasts)
    unit = {"max_power": capacity, "additional_cost": cost}
    strategy = f"powerplant_energy_{'learning' if learns else 'naive'}"
    add(f"gen-{number}", "power_plant", strategy, prices, **unit)
forecast = DemandForecaster(index, demand=pd.Series(load, index.as_datetimeindex()))
add("load", "demand", "demand_energy_naive", forecast, max_power=min(load))

if learning:
    from assume.reinforcement_learning.buffer import ReplayBuffer

    role = world.learning_role
    role.rl_algorithm.initialize_policy()
    sizes = role.rl_algorithm.obs_dim, role.rl_algorithm.act_dim
    role.buffer = ReplayBuffer(50_000, *sizes, 1, role.device, role.float_type)

began = time.perf_counter()
world.run()
seconds = time.perf_counter() - began
if learning:  # it then writes no files
    prices = (
        world.unit_operators["agent-gen-0"]
        .units["gen-0"]
        .outputs["energy_accepted_price"]
        .data[1 : len(work["demand"]) + 1]
    )
else:
    prices = pd.read_csv("csv/bench/market_meta.csv").sort_values("product_start")["price"]
print(json.dumps({"seconds": seconds, "prices": prices.tolist()}))
