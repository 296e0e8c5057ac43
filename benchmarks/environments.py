"""Steps of an environment, in a market shaped like ASSUME's first learning example, 02a.

One of seven plants explores for a month of hours. All its bids lie below its rivals' costs, so the
prices do not depend on either side's draws.
"""

import time

import numpy as np

import bidwire
from benchmarks.timing import Timed, peer

HOURS = 744
UNITS = [[2500, 20], *([1000, cost] for cost in range(110, 160, 10)), [5000, 180]]
DEMAND = (np.random.default_rng(1).uniform(3000, 9000, HOURS).round() + 0.5).tolist()


def our_steps():
    plants = [
        {
            "id": f"gen-{k}",
            "kind": "generator",
            "market": "spot",
            "capacity": mw,
            "marginal_cost": cost,
        }
        for k, (mw, cost) in enumerate(UNITS)
    ]
    load = {
        "id": "load",
        "kind": "consumer",
        "market": "spot",
        "demand": DEMAND,
        "marginal_utility": 3000,
    }
    scenario = {"rounds": HOURS, "agents": [{"id": "spot", "kind": "wholesale"}, load, *plants]}
    env, rng = bidwire.gym_env(scenario, "gen-0", actions="continuous"), np.random.default_rng(1)
    env.reset()
    began = time.perf_counter()
    seen = [env.step([rng.uniform(-1, 0), 1])[0] for _ in range(HOURS)]
    seconds = time.perf_counter() - began
    scaled = np.array(seen, float)[:, env.observation_labels.index("prices.0.energy")]
    return Timed(seconds, 100 * scaled / (1 - scaled))


def their_steps():
    return peer("assume_auction.py", {"units": UNITS, "demand": DEMAND, "learns": True})
