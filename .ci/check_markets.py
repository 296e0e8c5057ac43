"""Run the two examples on real tables, and hold them to what the markets published.

The argument is a folder with italy-2025-04, germany-2016 and germany-2019 in it. By default a few
days of each are checked. With --all it is every day, which gives the figures of
docs/evidence.md and draws its pictures anew. That needs Chromium.
"""

import shutil
import subprocess
import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import bidwire
from docs.tools import pictures

ROOT = Path(__file__).parents[1]
PARTIAL_BLOCKS = (5, 16)  # days on which a block was cut down, by a share that the tables lack
YEARS = {2019: (365, 5.75), 2016: (366, 4.75)}  # the days, and the greatest mean error


def prepared(example, tables, scratch):
    folder = scratch / tables.name
    shutil.copytree(ROOT / "examples" / example, folder)
    for table in tables.iterdir():
        if not table.name.startswith("published-"):
            shutil.copyfile(table, folder / table.name)
    return folder


def run(folder, start, days, name):
    began = time.perf_counter()
    options = {"rounds": days, "set": {"start": start}, "runtime": "inline"}
    return bidwire.run(folder, out=folder / name, **options), time.perf_counter() - began


def draw(results, tables, title):
    """The chart of `bidwire compare` that has that title."""
    prices = tables / "published-prices.csv"
    command = [sys.executable, "-m", "bidwire", "compare", results.folder, prices]
    subprocess.run(command, check=True, capture_output=True)
    pictures.draw(results.folder / "comparison.html", title, f"{tables.name}.png")


def italy(tables, scratch, days):
    folder, rows = prepared("order-books", tables, scratch), []
    status = pd.read_csv(tables / "published-blocks.csv", index_col="block")["status"]
    flows = pd.read_csv(tables / "published-flows.csv", parse_dates=["time"])
    for day in days:
        results, seconds = run(folder, f"2025-04-{day:02}T00:00+02:00", 1, f"day-{day}")
        blocks = results.table("blocks").set_index("block")
        ours = (blocks["accepted"] > 0).map({True: "accepted", False: "rejected"})
        ours = ours.mask(blocks["paradoxically_rejected"], "paradoxically-rejected")
        theirs, both = status[blocks.index], results.flows.merge(flows, on=["time", "from", "to"])
        assert len(both) == len(results.flows) > 0
        prices = bidwire.compare(results.folder, tables / "published-prices.csv")
        rows.append(
            {
                "blocks": len(blocks),
                "wrong": ((ours == "accepted") != (theirs == "accepted")).sum(),
                "labelled otherwise": (ours != theirs).sum(),
                "price error": prices["mean_absolute_error"],
                "flow error": (both["flow_x"] - both["flow_y"]).abs().mean(),
                "iterations": results.table("auctions")["iterations"].item(),
                "seconds": seconds,
            }
        )
    if len(days) > 3:
        draw(run(folder, "2025-04-01T00:00+02:00", 20, "all")[0], tables, "NORD:")
    found = pd.DataFrame(rows, pd.Index(days, name="April"))
    print(
        found.round(4).to_string(),
        found.agg(["sum", "mean", "median", "max"]).round(4).to_string(),
        sep="\n",
    )
    mean = found.mean()
    return not found["wrong"].any() and mean["price error"] <= 0.1 and mean["flow error"] <= 0.5


def germany(tables, scratch, year, is_whole):
    days, most = YEARS[year]
    folder = prepared("national-market", tables, scratch)
    results, seconds = run(folder, f"{year}-01-01T00:00+01:00", days if is_whole else 28, "run")
    found = bidwire.compare(results.folder, tables / "published-prices.csv")
    print(year, {k: v for k, v in found.items() if isinstance(v, float)}, f"{seconds:.0f} s")
    if is_whole:
        draw(results, tables, "exchange:")
    else:  # a few weeks must beat the guess that each day is like the one before
        published = pd.read_csv(tables / "published-prices.csv")["price"][: 24 * results.rounds]
        most = published.diff(24).abs().mean()
    return found["mean_absolute_error"] <= most


if __name__ == "__main__":
    markets, is_whole = Path(sys.argv[1]), "--all" in sys.argv
    days = [day for day in range(1, 21) if day not in PARTIAL_BLOCKS] if is_whole else [1, 2, 3]
    with TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        holds = [italy(markets / "italy-2025-04", Path(scratch), days)]
        holds += [germany(markets / f"germany-{y}", Path(scratch), y, is_whole) for y in YEARS]
    sys.exit(None if all(holds) else "A result is further from the published one than it may be.")
