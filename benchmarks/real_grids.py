"""Whole runs beside the tools that their users have. Each side's best turn counts.

python -m benchmarks.real_grids pypsa NETWORK.nc   from the file to the answer, against PyPSA
python -m benchmarks.real_grids egret DAY...       days of RTS-GMLC at a gap of 1%, against Egret
"""

import runpy
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import peer
from bidwire import run
from scenarios.networks.reading import quiet_pypsa

RTS = Path(__file__).parents[1] / "examples/rts-gmlc/rts.py"


def ours(source):
    """The seconds from reading the inputs to the written results, and the cost."""
    with TemporaryDirectory() as out:
        began = time.perf_counter()
        results = run(source, out=out, runtime="inline")
        return time.perf_counter() - began, results.table("clearings")["cost"].sum()


def pypsas(file):
    with quiet_pypsa() as pypsa:
        began = time.perf_counter()
        network = pypsa.Network(file)
        network.optimize(log_to_console=False, progress=False)
        return time.perf_counter() - began, network.objective


def egrets(day):
    """Egret leaves the reserves out, since the data's package lacks the file that lists them."""
    seconds, [cost] = peer("egret_day.py", {"days": [day], "gap": 0.01})
    return seconds, cost


def show(name, turns):
    (mine, cost), (other, their_cost) = (min(side) for side in zip(*turns, strict=True))
    times = f"{mine:.1f} s against {other:.1f} s, {other / mine:.2f} times as fast"
    print(f"{name}: {times}; a cost of {cost:,.2f} against {their_cost:,.2f}", flush=True)


if __name__ == "__main__":
    tool, *inputs = sys.argv[1:]
    for given in inputs:
        if tool == "pypsa":
            show(given, [(ours(given), pypsas(given)) for _ in range(3)])
        else:
            show(given, [(ours(runpy.run_path(RTS)["scenario"](given, days=1)), egrets(given))])
