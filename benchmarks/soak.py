"""Kill actors, nodes and the driver at random moments, and compare with an undisturbed run.

From the project's root: python -m benchmarks.soak [KILLS]. It needs the `dev` extra.
"""

import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

import bidwire
from tests.cluster import cluster
from tests.helpers import HASTY, assert_same, inline, spawn

STUDY, ROUNDS = "two-node-demand-bidding", 2500
FAULTS = {"network.loss": 0.05, "network.duplication": 0.05}


def actors(running):
    """The cluster's own processes that hold a host."""
    found = []
    for process in psutil.Process(running.pid).children(recursive=True):
        with suppress(psutil.Error):
            if "".join(process.cmdline()).startswith("ray::HostActor"):
                found.append(process)
    return found


def disturbed(running, out, rng, kills, most):
    place = ["--address", running.address, "--actors=3"]
    sets = [f"--set={path}={value}" for path, value in FAULTS.items()]
    start = ["run", STUDY, f"--rounds={ROUNDS}", *sets, f"--out={out}"]
    driver = spawn(*HASTY, *start, *place, env=running.environment)
    while driver.poll() is None:
        time.sleep(rng.uniform(0.2, 4))
        if kills.total() >= most or not (victims := actors(running)) or driver.poll() is not None:
            continue
        kills[kind := rng.choices(["actor", "driver", "node"], [80, 14, 6])[0]] += 1
        if kind == "actor":
            with suppress(psutil.NoSuchProcess):
                rng.choice(victims).kill()
        elif kind == "node":
            running.kill_node(running.nodes[-1])
            running.add_node()
        else:
            driver.kill()
            driver.communicate()
            driver = spawn(*HASTY, "resume", out, *place, env=running.environment)
    if "times with no round gained" in (said := driver.communicate()[1]):
        print("It gave up, as it should after six kills in a row; resuming.", flush=True)
        spawn(*HASTY, "resume", out, *place, env=running.environment).communicate()
    elif driver.returncode:
        sys.exit(said)
    return bidwire.load(out)


def main(most):
    rng, kills = random.Random(1), Counter()
    with tempfile.TemporaryDirectory() as folder, cluster() as running:
        running.add_node()
        expected = inline(STUDY, rounds=ROUNDS, set=FAULTS, out=Path(folder, "undisturbed"))
        while kills.total() < most:
            assert_same(
                disturbed(running, Path(folder, str(kills.total())), rng, kills, most), expected
            )
            print(f"The same tables, after these kills in all: {dict(kills)}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
