"""Every study of auctions, live and with time to spare, beside its inline run and its replay.

python -m benchmarks.live_studies [STUDY]... It mostly waits for the clock, for about ten minutes.
"""

import sys
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import bidwire
from actors.runtime.ray_session import ray_session
from scenarios.loader import load_scenario
from scenarios.sources import studies

MINUTE = 60_000
# Gates stay open for longer than in the studies, so that a round need not take hours.
GATES = {"local-market": 10, "tso": 10, "redispatch-iso": 10}  # minutes; 25 for other markets
SPEEDS = {"hour": 1200, "day": 1200, "week": 6000}
CHANGES = {
    "coupled": {"wholesale.opens_ms": 15 * MINUTE},
    "local-dr-city": {"customers.count": 300, "local.count": 3},
}


def is_a_race(study):
    """In a market that keeps its own time, real delays decide who gets a trade."""
    return any(
        issubclass(bidwire.built_in(kind), bidwire.LaterMarket)
        for kind in load_scenario(study).kinds.values()
    )


def compared(study):
    scenario = load_scenario(study)
    changes, length = dict(CHANGES.get(study, {})), scenario.header.round_length
    for own in scenario.resolved["agents"]:
        if "gate_closure_ms" in own and not own["id"].startswith("local-"):
            minutes = GATES.get(own["kind"], 25) if length != "week" else 30
            changes[f"{own['id']}.gate_closure_ms"] = minutes * MINUTE
    if "local-market" in scenario.kinds.values():
        changes["local*.gate_closure_ms"] = GATES["local-market"] * MINUTE
    same = {"rounds": 20 if length == "hour" else 2, "set": changes}
    with tempfile.TemporaryDirectory() as out:
        live = bidwire.run(
            study, runtime="live", speed=SPEEDS[length], actors=3, out=f"{out}/a", **same
        )
        inline = bidwire.run(study, runtime="inline", out=f"{out}/b", **same)
        bidwire.replay(live.folder, out=f"{out}/c")
        figures = live.manifest["live"]
        return (
            f"{study}: the inline prices {live.prices.equals(inline.prices)}, the inline digest "
            f"{live.digest == inline.digest}, {figures['missed_gates']} missed gates, "
            f"real delay in ms {figures['delay_ms']}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with ray_session(), ThreadPoolExecutor(6) as pool:
        pending = []
        for study in sys.argv[1:] or (name for name in studies() if not is_a_race(name)):
            pending.append(pool.submit(compared, study))
            time.sleep(12)  # so that they do not start at the same time
        for answer in pending:
            print(answer.exception() or answer.result(), flush=True)
