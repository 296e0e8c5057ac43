"""`make bench`: each row side by side, on the same work, once both sides give the same prices.

python -m benchmarks.bench [--repeats N] [ROW]... The sides take turns, and each one's best counts.
"""

import argparse
import platform
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from actors.runtime.cores import cores
from benchmarks import agents, clearings, environments
from bidwire.placing import versions


class Row(NamedTuple):
    ours: Callable
    theirs: Callable
    count: int  # of the units that a time is given for
    unit: str
    target: float  # their time over ours


def auction(size, rounds, target, **placement):
    ours = partial(agents.our_auction, size, rounds, **placement)
    theirs = partial(agents.their_auction, size, rounds)
    return Row(ours, theirs, size * rounds, "agent and round", target)


ROWS = {
    "auction-100": auction(100, 168, 25),
    "auction-1000": auction(1000, 48, 25),
    "auction-ray": auction(1000, 48, 12, runtime="ray", actors=2),
    "environment": Row(
        environments.our_steps, environments.their_steps, environments.HOURS, "step", 20
    ),
    "messages": Row(
        agents.our_exchange, agents.their_exchange, 2 * agents.PEERS * agents.REQUESTS, "message", 5
    ),
    "duopoly-ray": Row(
        agents.our_duopoly, agents.bare_duopoly, agents.DUOPOLY_ROUNDS, "round", 1 / 1.2
    ),
    "duopoly-calls": Row(
        partial(agents.by_calls, agents.our_duopoly),
        agents.bare_duopoly,
        agents.DUOPOLY_ROUNDS,
        "round",
        1 / 2,
    ),
    "two-nodes": Row(
        clearings.our_two_nodes, clearings.pyomo_two_nodes, clearings.BOOKS, "clearing", 8
    ),
    "118-buses": Row(clearings.our_grid, clearings.pypower_grid, clearings.HOURS, "round", 8),
    "city": Row(
        partial(agents.city, 2), partial(agents.city, 1), 2_400_000, "household and hour", 1.6
    ),
}


def measure(name, repeats):
    row, times = ROWS[name], []
    for _ in range(1 if name == "city" else repeats):  # a turn of the city takes over two minutes
        ours, theirs = row.ours(), row.theirs()
        np.testing.assert_allclose(ours.prices, theirs.prices, atol=1e-3, err_msg=name)
        times.append((ours.seconds, theirs.seconds))
    mine, other = 1e6 * np.min(times, axis=0) / row.count
    ratios = [b / a for a, b in times]
    verdict = "met" if other / mine >= row.target else "MISSED"
    print(
        f"| {name} | {row.unit} | {mine:,.1f} | {other:,.1f} | {other / mine:.2f} "
        f"| {min(ratios):.2f} to {max(ratios):.2f} | {row.target:.3g}: {verdict} |",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=", ".join(ROWS))
    parser.add_argument("--repeats", type=int, default=2)
    arguments = parser.parse_args()
    print(f"{platform.platform()}, {cores()} cores, {versions()}\n")
    print("| row | per | ours, µs | theirs, µs | times as fast | in single turns | target |")
    print("|---" * 7 + "|")
    for name in arguments.rows or ROWS:
        measure(name, arguments.repeats)
