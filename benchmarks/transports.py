"""Whole runs with the steps between hosts by sockets, and by Ray's calls.

python -m benchmarks.transports
"""

import time
from functools import partial

from actors.runtime.ray_session import ray_session
from benchmarks.agents import by_calls, our_auction
from benchmarks.timing import ours

RUNS = {
    "the duopoly, 5 actors": lambda: ours("two-node-duopoly", rounds=1000, runtime="ray"),
    "an auction, 31 actors": lambda: our_auction(30, 150, runtime="ray"),
    "an auction of 1,000 on 2 actors": lambda: our_auction(1000, 48, runtime="ray", actors=2),
}

if __name__ == "__main__":
    with ray_session():
        for name, run in RUNS.items():
            prices = []
            for way, work in {"sockets": run, "calls": partial(by_calls, run)}.items():
                began, timed = time.perf_counter(), work()
                whole = time.perf_counter() - began
                print(f"{name}, by {way}: {timed.seconds:.1f} s simulating, {whole:.1f} s in all")
                prices.append(timed.prices)
            assert prices[0] == prices[1]
