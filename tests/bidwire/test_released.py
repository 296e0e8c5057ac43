"""What an earlier release stored still opens, and its scenario still gives its result."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import bidwire
from tests.helpers import ROOT, cli, inline


@pytest.mark.parametrize(
    "stored", sorted((ROOT / "tests/released").iterdir()), ids=lambda p: p.name
)
def test_a_stored_run_opens_and_runs_again(stored):
    earlier = bidwire.load(shutil.copytree(stored, "stored"))
    assert [cli(command, "stored").exit_code for command in ("report", "export")] == [0, 0]
    Path("stored/again.json").write_text(json.dumps(earlier.manifest["scenario"]))
    again = inline("stored/again.json")
    for name in earlier.manifest["tables"]:
        pd.testing.assert_frame_equal(again.table(name), earlier.table(name))
    assert again.metrics == pytest.approx(earlier.metrics)


def test_a_stored_scenario_file_and_its_learning_still_load():
    stored = ROOT / "tests/released/0.3.0"
    source, earlier = stored / "inputs/coupled.yaml", bidwire.load(stored)
    assert inline(source).metrics == pytest.approx(earlier.metrics)
    assert inline(source, set={"dear.strategy.learned": stored}).status == "done"


def test_stored_learning_of_mean_rewards_still_loads():
    stored = ROOT / "tests/released/0.4.0"
    changes = {"town.strategy.learned": stored, "town.strategy.ranked": False}
    assert inline(stored / "inputs/day-ahead.yaml", set=changes).status == "done"
