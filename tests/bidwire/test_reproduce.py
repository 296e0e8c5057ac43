import json
from pathlib import Path

import pandas as pd
import pytest

import bidwire
from bidwire.experiments import claims, reproducing
from bidwire.experiments.claims import Claim
from bidwire.experiments.reproducing import _design
from bidwire.experiments.verdicts import judge
from tests.helpers import cli

PAPER = """
title: A made-up paper
experiments:
  base: {{study: two-node-competitive, seeds: 3, quick: {{seeds: 2}}}}
  wide: {{study: two-node-competitive, set: {{iso.lines.0.limit: 999, gen-1.capacity: 999}}}}
claims:
  - claim: The price at n2
    published: "{price}"
    must_hold: {must_hold}
    check: {{kind: share, experiment: base, at_least: 1, outcome: {{price: {{price.iso.energy.n2: {price}}}}}}}
    control: {{what: the line is wide, experiment: wide}}
"""


def verdict(check, **tables):
    control = {"what": "no cause", "experiment": "control"}
    claim = Claim(claim="c", published="p", check={"experiment": "a"} | check, control=control)
    tables.setdefault("control", tables.get("b", {"x": [99], "y": [99]}))
    runs = {name: pd.DataFrame({"status": "done"} | table) for name, table in tables.items()}
    return judge("paper", claim, runs)


def test_a_share_counts_exact_outcomes_and_shows_the_others():
    check = {"kind": "share", "outcome": {"prices": {"x": 30, "y": 1000}}, "at_least": 0.5}
    found = verdict(check, a={"x": [30, 30.01, 35, 35, 30], "y": [1000] * 5})
    assert (found.holds, found.values, found.seeds) == (False, [0.4], 5)
    assert found.measured == "prices 30, 1,000 in 2 of 5 seeds"
    assert found.others == ["prices 35, 1,000 in 2", "prices 30.01, 1,000 in 1"]


def test_every_mean_must_keep_to_the_bound():
    table = {"x": [30, 34], "y": [34, 38]}
    assert verdict({"kind": "mean", "metrics": ["x"], "at_most": 35}, a=table).holds
    assert not verdict({"kind": "mean", "metrics": ["x", "y"], "at_most": 35}, a=table).holds


def test_a_gain_is_taken_seed_by_seed():
    check = {"kind": "gain", "metric": "x", "over": "b", "above": 0}
    found = verdict(check, a={"seed": [1, 2], "x": [11, 21]}, b={"seed": [2, 1], "x": [20, 10]})
    assert found.holds
    assert found.measured.startswith("a gain of 1.00 ± 0.00 over 2 seeds")


def test_a_gain_in_percent_is_of_the_other_experiments_figure():
    check = {"kind": "gain", "metric": "x", "over": "b", "above": 20, "percent": True}
    found = verdict(check, a={"seed": [1], "x": [240]}, b={"seed": [1], "x": [200]})
    assert (found.values, found.holds) == ([20], False)
    found = verdict(check, a={"seed": [1, 2], "x": [240, 9]}, b={"seed": [1, 2], "x": [200, 0]})
    assert (found.holds, found.measured) == (False, "no percentage, because x is 0 in a seed")


def test_a_gain_can_be_a_percentage_of_another_gain():
    check = {"kind": "gain", "metric": "x", "over_metric": "y", "over": "a", "below": 50}
    a, b = (
        {"seed": [1, 2], "x": [11, 23], "y": [10, 20]},
        {"seed": [1, 2], "x": [16, 30], "y": [10, 20]},
    )
    assert verdict(check | {"percent_of": ["b", "b"]}, a=a, b=b).values == [100 * 2 / 8]


@pytest.mark.parametrize(
    ("control", "holds", "found"),
    [
        ({"x": [40]}, True, {"value": 40, "holds": False}),
        ({"x": [31]}, False, {"value": 31, "holds": True}),
        ({"x": [None], "status": ["failed"]}, False, {"value": None, "holds": False}),
    ],
)
def test_a_claim_holds_only_if_its_control_was_measured_and_does_not(control, holds, found):
    judged = verdict(
        {"kind": "mean", "metrics": ["x"], "at_most": 35}, a={"x": [30]}, control=control
    )
    assert judged.holds == holds
    assert (found | {"what": "no cause"}).items() <= judged.control.items()


def test_a_claim_that_rests_on_a_failed_run_does_not_hold():
    table = {"x": [30, None], "status": ["done", "failed"]}
    found = verdict({"kind": "mean", "metrics": ["x"], "at_most": 35}, a=table)
    assert (found.holds, found.measured) == (False, "1 run failed")


@pytest.mark.parametrize(
    ("price", "must_hold", "status"), [(30, True, 0), (31, True, 1), (31, False, 0)]
)
def test_the_exit_status_is_1_only_if_a_required_claim_fails(monkeypatch, price, must_hold, status):
    Path("made-up").mkdir()
    Path("made-up/claims.yaml").write_text(PAPER.format(price=price, must_hold=must_hold))
    for module in claims, reproducing:
        monkeypatch.setattr(module, "papers", lambda: {"made-up": Path("made-up/claims.yaml")})
    done = cli("reproduce", "--runtime=inline", "--quick")
    assert done.exit_code == status
    assert ("FAILS" in done.stdout) == (price == 31)
    assert "2 seeds" in done.stdout
    assert "Quick check" in done.stdout


def test_an_unknown_paper_is_bad_input():
    done = cli("reproduce", "two-nodes")
    assert done.exit_code == 2
    assert "two-node" in done.stderr


@pytest.mark.parametrize("name", claims.papers())
@pytest.mark.long
def test_every_full_experiment_is_a_valid_sweep(name):
    for label, experiment in claims.read_paper(name).experiments.items():
        assert _design(label, experiment, quick=False).seeds == range(1, experiment.seeds + 1)


@pytest.mark.long
def test_the_two_node_paper_reproduces(shared_ray):
    done = cli("reproduce", "two-node", "--quick", "--json")
    answer = json.loads(done.stdout)
    assert [claim["claim"] for claim in answer["claims"] if not claim["holds"]] == []
    assert (done.exit_code, answer["quick"], len(answer["claims"])) == (0, True, 10)
    assert {"paper", "claim", "published", "measured", "holds", "control"} <= set(
        answer["claims"][0]
    )


@pytest.mark.long
def test_the_hydro_papers_required_claims_hold(shared_ray):
    done = cli("reproduce", "hydro", "--quick", "--json")
    claims = json.loads(done.stdout)["claims"]
    assert [claim["claim"] for claim in claims if claim["must_hold"] and not claim["holds"]] == []
    assert done.exit_code == 0


@pytest.mark.long
def test_the_joint_markets_prices_are_the_papers_at_3000_mw(shared_ray):
    means = bidwire.sweep("joint-reserve", seeds=4).summary.set_index("metric")["mean"]
    assert means["price.iso.energy"] == pytest.approx(24.70, rel=0.04)
    assert means["price.iso.reserve"] == pytest.approx(7.31, abs=1)
