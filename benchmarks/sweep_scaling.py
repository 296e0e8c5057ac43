"""How much faster one sweep is on two cores than on one, start-up included. Linux only."""

import json
import os
import subprocess
import sys
import time
from tempfile import TemporaryDirectory

SWEEP = ["sweep", "two-node-demand-bidding", "--seeds", "120", "--json"]


def timed(cores: list[int]) -> tuple[float, list[str]]:
    with TemporaryDirectory() as out:
        began = time.perf_counter()
        answer = subprocess.check_output(
            [sys.executable, "-m", "bidwire", *SWEEP, "--out", out],
            preexec_fn=lambda: os.sched_setaffinity(0, cores),
        )
        return time.perf_counter() - began, [run["digest"] for run in json.loads(answer)["runs"]]


if __name__ == "__main__":
    first, second, *_ = sorted(os.sched_getaffinity(0))
    (one, digests), (two, same) = timed([first]), timed([first, second])
    if digests != same:
        sys.exit("The two sweeps gave different results.")
    print(f"one core {one:.0f} s, two cores {two:.0f} s: {one / two:.2f} times as fast")
