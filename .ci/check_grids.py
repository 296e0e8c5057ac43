"""Check PyPSA's example networks in a folder, and RTS-GMLC against NREL's published solution.

With --pictures, it also draws the manual's pictures of them. That needs Chromium.
"""

import runpy
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import bidwire
from bidwire.reporting.page import write_report
from docs.tools import pictures

EXAMPLES = Path(__file__).parents[1] / "examples"
SCIGRID, RTS_GMLC = 6_684_817.32, 27.01e6  # PyPSA 1.4.0's optimum; PLEXOS for 5 to 18 July 2020


def costs_agree(name: str, source, published: float, share: float, chart: str) -> bool:
    with TemporaryDirectory() as out:
        cost = bidwire.run(source, out=out, runtime="inline").table("clearings")["cost"].sum()
        if "--pictures" in sys.argv:
            pictures.draw(write_report(Path(out), period=12), chart, f"{name.lower()}.png")
    print(f"{name}: {cost:,.2f} against {published:,.2f}, or {cost / published - 1:+.4%}")
    return abs(cost / published - 1) <= share


def planning_is_refused(file: Path) -> bool:
    try:
        bidwire.run(file, runtime="inline")
    except bidwire.InputError as error:
        print(error)
        return "fix_optimal_capacities" in str(error) and "co2_limit" in str(error)
    return False


if __name__ == "__main__":
    folder, rts = Path(sys.argv[1]), runpy.run_path(EXAMPLES / "rts-gmlc/rts.py")["scenario"]
    checks = [
        costs_agree("scigrid-de", folder / "scigrid-de.nc", SCIGRID, 1e-4, "congestion"),
        planning_is_refused(folder / "ac-dc-meshed.nc"),
        costs_agree("RTS-GMLC", rts(), RTS_GMLC, 0.02, "technology"),
    ]
    sys.exit(0 if all(checks) else "The real grids FAILED.")
