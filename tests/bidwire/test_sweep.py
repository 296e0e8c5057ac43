import json
import math
import shutil
from pathlib import Path

import pandas as pd
import pytest

import bidwire
from bidwire.experiments import sweeping
from bidwire.experiments.statistics import Estimate
from tests.helpers import cli, consumer, generator, inline, iso, write

STUDY = "two-node-demand-bidding"
SMALL = ("sweep", STUDY, "--rounds", 20, "--runtime", "inline")


def stamps(folder):
    return {p.parent.name: p.stat().st_mtime_ns for p in Path(folder).glob("runs/*/manifest.json")}


def test_the_interval_is_students():
    # sd = sqrt(10), and t(0.975, 4) = 2.7764 from a printed table
    margin = 2.7764 * math.sqrt(10 / 5)
    expected = (5, 14, math.sqrt(10), 14 - margin, 14 + margin)
    assert Estimate.of([10, 12, 14, 16, 18]) == pytest.approx(expected, abs=1e-3)
    assert math.isnan(Estimate.of([3]).low)


@pytest.mark.long
def test_each_run_on_ray_has_the_digest_of_the_same_run_alone(shared_ray):
    vary = {"con-2.demand": [150, 212.5], "gen-*.strategy": ["truthful", {"kind": "sa-q"}]}
    results = bidwire.sweep(STUDY, vary=vary, seeds=2, rounds=30, set={"seed": 7})
    runs = results.runs.to_dict("records")
    assert len({run["digest"] for run in runs}) == 8
    for run in runs:
        kind = "truthful" if run["gen-*.strategy"] == "truthful" else "sa-q"
        changes = {"con-2.demand": run["con-2.demand"], "gen-*.strategy": kind}
        alone = inline(STUDY, rounds=30, seed=run["seed"], set=changes)
        assert run["digest"] == alone.digest == bidwire.load(results.folder / run["folder"]).digest
        assert run["payoff.con-1"] == alone.metrics["payoff.con-1"]
    assert {run["seed"] for run in runs} == {7, 8}

    means = results.runs.groupby(list(vary), sort=False)["payoff"].mean()
    summary = bidwire.load_sweep(results.folder).summary.query("metric == 'payoff'")
    assert list(summary["mean"]) == pytest.approx(list(means))
    assert list(summary["seeds"]) == [2] * 4


@pytest.mark.long
def test_a_run_that_kills_its_worker_loses_no_other(shared_ray, doubles):
    source = write(iso(), generator("g", 1, 1, kind="Trickster", trick="twice"), rounds=2)
    with pytest.warns(UserWarning, match="g.trick=die, seed=1: the Ray task failed"):
        results = bidwire.sweep(source, vary={"g.trick": ["twice", "die", "nan"]})
    assert list(results.runs.status) == ["done", "failed", "done"]


def test_a_failed_run_is_named_and_the_others_are_kept():
    source = write(iso(), generator("g", 50, 1), consumer("c", 20, 9, firm_share=1))
    done = cli("sweep", source, "--vary", "c.demand=10,99,30", "--runtime=inline", "--out", "out")
    assert done.exit_code == 1
    assert "c.demand=99, seed=1: the agent 'iso' failed in round 0" in done.stderr
    assert list(pd.read_csv("out/runs.csv").status) == ["done", "failed", "done"]
    assert set(pd.read_csv("out/summary.csv")["c.demand"]) == {10, 30}


def test_the_same_command_does_only_what_is_missing():
    first = json.loads(cli(*SMALL, "--seeds", 3, "--json").stdout)
    before = stamps(first["out"])
    lost, damaged, kept = sorted(before)
    shutil.rmtree(Path(first["out"], "runs", lost))
    shutil.rmtree(Path(first["out"], "runs", damaged, "bids"))
    assert json.loads(cli(*SMALL, "--seeds", 3, "--json").stdout) == first
    after = stamps(first["out"])
    assert [name for name in before if before[name] == after[name]] == [kept]


def test_a_sweep_can_grow_but_not_change():
    cli(*SMALL, "--vary", "iso.price_cap=40", "--out", "out")
    before = stamps("out")
    assert cli(*SMALL, "--vary", "iso.price_cap=50,40", "--seeds", 2, "--out", "out").exit_code == 0
    assert len(stamps("out")) == 4
    assert before.items() <= stamps("out").items()
    changed = cli(*SMALL, "--vary", "iso.price_cap=50,40", "--rounds", 21, "--out", "out")
    assert changed.exit_code == 2
    assert "holds another sweep" in changed.stderr
    assert cli(*SMALL, "--vary", "iso.price_cap=50,40", "--out", "out").exit_code == 2


def test_an_edited_table_makes_another_sweep():
    source = write(
        iso(), generator("g", 50, 1), consumer("c", {"file": "t.csv", "column": "mw"}, 9)
    )
    volumes = []
    for demand in (10, 20):
        Path("t.csv").write_text(f"mw\n{demand}")
        volumes += list(bidwire.sweep(source, runtime="inline").runs["quantity.iso.energy"])
    assert volumes == [10, 20]


def test_an_interrupt_keeps_the_finished_runs(monkeypatch):
    sound = sweeping._run_one

    def run_one(placing, scenario):
        if scenario.header.seed == 3:
            raise KeyboardInterrupt
        return sound(placing, scenario)

    monkeypatch.setattr(sweeping, "_run_one", run_one)
    assert cli(*SMALL, "--seeds", 4, "--out", "out").exit_code == 130
    assert list(bidwire.load_sweep("out").runs.status) == ["done", "done", "missing", "missing"]


def test_varied_names_stay_text_in_the_tables():
    source = write(iso(), generator("=g", 50, 1))
    cli("sweep", source, "--vary", "*g.node=007,7,=1+1", "--runtime=inline", "--out", "out")
    assert list(bidwire.load_sweep("out").runs["*g.node"]) == ["007", "7", "=1+1"]
    assert list(pd.read_csv("out/runs.csv")["*g.node"]) == ["007", "7", "'=1+1"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("--vary gen-1.capacity=300,-1", "`gen-1.capacity` must be 0 or more. It is '-1'"),
        ("--vary gen-1.capacity=300,300.0", "are the same scenario"),
        ("--vary gen-1.capacity", "write PATH=A,B,C"),
        ("--vary rounds=1 --vary rounds=2", "varied twice"),
        ("--vary seed=1,2", "Give the number of seeds"),
        ("--seeds 0", "must be the number of seeds, 1 or more"),
        ("--workers 0", "must be 1 or more"),
    ],
)
def test_a_mistake_in_any_combination_is_found_before_the_first_run(arguments, said):
    done = cli(*SMALL, *arguments.split())
    assert done.exit_code == 2
    assert said in done.stderr
    assert not list(Path().iterdir())


def test_all_combinations_are_measured_over_the_same_rounds():
    Path("t.csv").write_text("\n".join(["mw", *map(str, range(20))]))
    load = consumer("c", {"file": "t.csv", "column": "mw"}, 9)
    source = write(iso(), generator("g", 50, 1), load, rounds=20)
    done = cli("sweep", source, "--vary=g.strategy=truthful,sa-q", "--runtime=inline", "--out=out")
    assert "mean of its last 2 rounds" in done.stdout
    assert list(bidwire.load_sweep("out").runs["quantity.iso.energy"]) == [18.5, 18.5]


def test_rejected_bids_are_pointed_out_and_count_as_zero():
    vary = "--vary=iso.price_cap=20,40"
    done = cli("sweep", "two-node-competitive", vary, "--runtime=inline", "--out=out")
    assert "1 of 2 runs have warnings" in done.stderr
    runs = bidwire.load_sweep("out").runs
    assert runs[["warnings", "quantity.iso.energy.gen-2"]].values.tolist() == [[1, 0], [0, 100]]


def test_tables_that_swap_their_contents_make_another_sweep():
    loads = [consumer(name, {"file": f"{name}.csv", "column": "mw"}, 9) for name in "ab"]
    source, seen = write(iso(), generator("g", 50, 1), *loads), []
    for a, b in ((10, 20), (20, 10)):
        Path("a.csv").write_text(f"mw\n{a}")
        Path("b.csv").write_text(f"mw\n{b}")
        seen += list(bidwire.sweep(source, runtime="inline").runs["quantity.iso.energy.a"])
    assert seen == [10, 20]


def test_a_narrow_terminal_loses_no_digits(monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    done = cli(
        "sweep", "two-node-competitive", "--vary=gen-1.availability=.9,1", "--runtime=inline"
    )
    assert ["0.9", "price.iso.energy", "25.00", "1"] in map(str.split, done.stdout.splitlines())
