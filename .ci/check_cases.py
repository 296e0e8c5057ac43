"""Check a folder of PGLib-OPF cases against its prices.csv (case, bus, price), and learn on one."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import bidwire

TOLERANCE = 0.001
CONGESTED = "pglib_opf_case24_ieee_rts__api.m"


def prices_agree(folder: Path) -> bool:
    agree = []
    for case, rows in pd.read_csv(folder / "prices.csv", dtype={"bus": str}).groupby("case"):
        with TemporaryDirectory() as out:
            ours = bidwire.run(folder / f"{case}.m", out=out, runtime="inline").prices
        # A bus that either side lacks gives NaN, which fails.
        gaps = (ours.set_index("node").price - rows.set_index("bus").price).abs()
        agree.append(bool((gaps <= TOLERANCE).all()))
        print(f"{case}: {len(gaps)} buses, largest gap {gaps.max(skipna=False):.1e}")
    return bool(agree) and all(agree)


def learning_pays(folder: Path) -> bool:
    earned = {}
    for strategy, runtime in (("truthful", "inline"), ("random", "inline"), ("sa-q", "ray")):
        with TemporaryDirectory() as out:
            changes = {"gen-*.strategy": strategy, "measure.last_rounds": 200}
            metrics = bidwire.run(
                folder / CONGESTED, out=out, rounds=1000, set=changes, runtime=runtime
            ).metrics
        earned[strategy] = sum(v for name, v in metrics.items() if name.startswith("payoff.gen-"))
        print(f"{strategy}: the generators earn {earned[strategy]:,.0f} a round")
    return earned["sa-q"] > max(earned["truthful"], earned["random"])


if __name__ == "__main__":
    cases = Path(sys.argv[1])
    sys.exit(0 if prices_agree(cases) and learning_pays(cases) else "The reference grids FAILED.")
