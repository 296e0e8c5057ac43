"""The studies and the examples give the prices, awards and payoffs that they gave before.

Only a correction may change recorded.json: `python -m tests.test_recorded_results` rewrites it.
"""

import json
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

import bidwire

ROOT = Path(bidwire.__file__).parents[1]
FILE = Path(__file__).with_name("recorded.json")
RECORDED = json.loads(FILE.read_text())
COLUMNS = {"prices": ["price", "volume"], "awards": ["quantity", "payment"], "payoffs": ["payoff"]}


def fingerprint(name):
    """Sums with a weight for each row, so that rows cannot change places unseen."""
    source = ROOT / name if name.startswith("examples") else name
    smaller = {"local.count": 3, "customers.count": 30} if name == "local-dr-city" else {}
    with TemporaryDirectory() as out, warnings.catch_warnings(action="ignore"):
        rounds = RECORDED[name]["rounds"]
        results = bidwire.run(source, out=out, rounds=rounds, set=smaller, runtime="inline")
        found = {"rounds": rounds}
        for table, columns in COLUMNS.items():
            rows = results.table(table)
            weights = 2 + np.sin(np.arange(len(rows)))
            found |= {f"{table}.{c}": float((rows[c] * weights).sum()) for c in columns}
    return found


@pytest.mark.long
@pytest.mark.parametrize("name", RECORDED)
def test_a_study_gives_its_recorded_results(name):
    assert fingerprint(name) == pytest.approx(RECORDED[name], rel=1e-11)


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(fingerprint(name))}" for name in RECORDED)
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
