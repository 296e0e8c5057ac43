"""What an earlier release stored still opens, and its scenario still gives its result."""

import json
import shutil
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import bidwire
from actors.moved import MOVED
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
    assert again.metrics == pytest.approx(earlier.metrics, rel=1e-6, abs=2e-9)


def test_a_stored_scenario_file_and_its_learning_still_load():
    stored = ROOT / "tests/released/0.3.0"
    source, earlier = stored / "inputs/coupled.yaml", bidwire.load(stored)
    assert inline(source).metrics == pytest.approx(earlier.metrics, rel=1e-6, abs=2e-9)
    assert inline(source, set={"dear.strategy.learned": stored}).status == "done"


def test_stored_learning_of_mean_rewards_still_loads():
    stored = ROOT / "tests/released/0.4.0"
    changes = {"town.strategy.learned": stored, "town.strategy.ranked": False}
    assert inline(stored / "inputs/day-ahead.yaml", set=changes).status == "done"


@pytest.mark.parametrize(
    ("name", "digest"),  # what 0.3.0 gave for the whole run
    [
        ("strategy", "e34044dd18eec60bab0d47f7686d9d0790f0e29dd8e96bb424acee081b579aeb"),
        ("agents", "90e68abbd06bf1cb42d4fa293240fdcc347574be7ca470a98cc81b6b7bb807bb"),
        ("killed", "fdb6445a54de999be3f7479b62ac49fc2641aa51ee718424e4fee55cf4d9f491"),
    ],
)
@pytest.mark.parametrize("runtime", ["inline", pytest.param("ray", marks=pytest.mark.long)])
@pytest.mark.newest  # an older pydantic cannot load the classes that a newer one has pickled
def test_an_unfinished_run_goes_on(name, digest, runtime):
    """The first two hold the classes of script.py, pickled. The last has a checkpoint."""
    if name != "killed" and sys.version_info[:2] != (3, 11):
        pytest.skip("pickled code runs only on the Python that wrote it")
    folder = shutil.copytree(ROOT / "tests/unfinished/0.3.0" / name, "stored")
    assert cli("report", folder).exit_code == 0
    assert bidwire.resume(folder, runtime=runtime).digest == digest


def test_every_moved_name_leads_somewhere():
    for module in (module for modules in MOVED.values() for module in modules):
        import_module(module)


def test_a_stored_live_run_opens_and_replays():
    earlier = bidwire.load(shutil.copytree(ROOT / "tests/released-live/0.6.0", "stored"))
    assert cli("report", "stored").exit_code == 0
    assert len(earlier.table("missed_gates")) == earlier.manifest["live"]["missed_gates"] > 0
    done = cli("replay", "stored", "--json")
    assert json.loads(done.stdout)["digest"] == earlier.digest


def test_a_stored_training_opens_and_its_policy_earns_what_it_did():
    earlier = bidwire.load_training(
        shutil.copytree(ROOT / "tests/released-training/0.7.0", "stored")
    )
    assert (len(earlier.curve), cli("report", "stored").exit_code) == (4, 0)
    assert inline("stored").metrics["payoff.seller"] == pytest.approx(1951.5833)
