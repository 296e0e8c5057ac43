"""Runs on real Ray actors."""

import inspect
import os
from pathlib import Path

import pytest

import bidwire
from scenarios.bench import _BENCHES
from tests.actors.test_protocols import BOOKING
from tests.helpers import consumer, generator, inline, iso, log_of, write

pytestmark = [pytest.mark.usefixtures("shared_ray"), pytest.mark.long]
STUDY = {"source": "two-node-demand-bidding", "rounds": 150}


def test_each_agent_has_a_process_of_its_own_and_the_result_is_the_inline_one():
    results, alone = bidwire.run(**STUDY, actors="each"), inline(**STUDY)
    pids = {row["agent"]: row["pid"] for row in log_of(results) if "pid" in row}
    assert sorted(pids) == ["con-1", "con-2", "gen-1", "gen-2", "iso"]
    assert len({*pids.values(), os.getpid()}) == 6
    assert results.digest == alone.digest
    assert results.manifest["messages"] == alone.manifest["messages"]


def test_two_actors_give_the_inline_result():
    results = bidwire.run(**STUDY, actors=2)
    assert len({row["pid"] for row in log_of(results) if "pid" in row}) == 2
    assert results.digest == inline(**STUDY).digest


def test_large_bundles_arrive_too():
    source = write(iso(), generator("gen", 5000, 10), consumer("con", 1, 50, count=4000))
    results = bidwire.run(source, actors=2)
    assert results.metrics["quantity.iso.energy.gen"] == 4000
    assert results.digest == inline(source).digest


def test_a_participant_runs_light_on_one_thread_in_the_users_own_home(doubles):
    results = bidwire.run(write(iso(), generator("gen", 1, 1, kind="Witness")))
    [process] = [row for row in log_of(results) if row["event"] == "process"]
    assert (process["heavy"], process["threads"], process["home"]) == ([], 1, str(Path.home()))


@pytest.mark.parametrize("runtime", ["inline", "ray"])
def test_an_exception_names_the_agent_the_round_and_the_line(doubles, runtime):
    source = write(iso(), generator("gen", 9, 1, strategy="Crasher"), consumer("con", 5, 50))
    lines = inspect.getsource(doubles).splitlines()
    [number] = [k + 1 for k, text in enumerate(lines) if "the faulty line" in text]
    expected = f"(?s)'gen' failed in round 3: ZeroDivisionError.*doubles.py, line {number}:"
    with pytest.raises(bidwire.RunError, match=expected):
        bidwire.run(source, rounds=10, runtime=runtime, out="out")
    kept = bidwire.load("out")
    assert (kept.status, kept.rounds) == ("failed", 3)
    assert kept.digest == inline(source, rounds=3).digest
    assert "Traceback" in log_of(kept)[-1]["traceback"]


def test_an_agent_that_asks_to_exit_is_named(doubles):
    source = write(iso(), generator("gen", 1, 1, kind="Trickster", trick="leave"), rounds=3)
    with pytest.raises(bidwire.RunError, match="'gen' failed in round 1: SystemExit"):
        bidwire.run(source)


FEW = {"rounds": 2, "set": {"customers.count": 4, "customers.dr_share": 0.75}}
SIZES = {  # the other studies differ from one of these only in their settings
    "joint-reserve": {"rounds": 40},
    "joint-reserve-outage": {"rounds": 40},
    "hydro-tender-competitive": {"rounds": 40},
    "hydro-tender": {"rounds": 40},
    "hydro-tender-scarce": {"rounds": 40},
    "hydro-portfolio": {"rounds": 40},
    "local-dr": FEW | {"set": FEW["set"] | {"local.count": 2}},
    "local-dr-central": FEW,
    _BENCHES / "7-day-ahead.yaml": {},  # the study itself has 34 agents, and is packed below
}


@pytest.mark.parametrize("study", SIZES, ids=lambda study: Path(study).stem)
def test_every_market_gives_the_inline_result_with_an_actor_for_each_agent(study):
    results, alone = (
        bidwire.run(study, actors="each", **SIZES[study]),
        inline(study, **SIZES[study]),
    )
    manifest = results.manifest
    assert manifest["placement"]["ray_actors"] == len(manifest["scenario"]["agents"])
    assert (results.digest, manifest["messages"]) == (alone.digest, alone.manifest["messages"])


def test_the_day_ahead_study_gives_the_inline_result():
    study = {"source": "demand-reserve", "rounds": 3}
    assert bidwire.run(**study, actors=3).digest == inline(**study).digest


def test_a_city_that_is_cut_through_a_local_market_gives_the_inline_result():
    small = {"source": "local-dr-city", "set": {"customers.count": 900, "local.count": 3}}
    assert bidwire.run(**small, actors=2).digest == inline(**small).digest


@pytest.mark.parametrize("protocol", ["sealed-bids", {"kind": "gossip", "iterations": 5}, BOOKING])
def test_faults_fall_alike_on_ray_and_a_users_protocol_gets_there(protocol):
    network = {"loss": 0.2, "jitter_ms": 300, "duplication": 0.1, "retries": 1}
    changes = {"customers.count": 4, "protocol": protocol, "network": network}
    study = {"source": "protocols", "rounds": 1, "set": changes, "trace": True}
    results, alone = bidwire.run(**study, actors=3), inline(**study)
    assert (results.digest, results.manifest["messages"]) == (
        alone.digest,
        alone.manifest["messages"],
    )
    assert results.table("trace").equals(alone.table("trace"))


def test_a_users_protocol_reaches_a_sweeps_workers():
    study = {"source": "protocols", "rounds": 1, "set": {"customers.count": 4, "protocol": BOOKING}}
    assert list(bidwire.sweep(**study).runs["digest"]) == [inline(**study).digest]


def test_a_class_from_a_module_that_no_worker_can_import_gets_there(monkeypatch):
    Path("my_margins.py").write_text("def margin(): return 7")
    Path("my_bidders.py").write_text(
        "import bidwire, my_margins\n"
        "class Mine(bidwire.Strategy):\n"
        "    class Settings(bidwire.Settings):\n        times: int\n"
        "    def bid(self, situation):\n"
        "        return situation.steps(margin=self.settings.times * my_margins.margin())\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    changes = {"gen.strategy": {"kind": __import__("my_bidders").Mine, "times": 2}}
    source = write(iso(), generator("gen", 9, 1), consumer("con", 5, 50))
    assert bidwire.run(source, set=changes, actors=2).metrics["price.iso.energy"] == 15
    assert list(bidwire.sweep(source, set=changes).runs["price.iso.energy"]) == [15]


def test_the_coupled_week_has_each_operator_in_an_actor_of_its_own():
    results = bidwire.run("coupled", actors=8)
    hosts = results.manifest["placement"]["hosts"]
    assert all([name] in hosts for name in ("tso", "wholesale", "iso", "local-9", "local-13"))
    assert results.digest == inline("coupled").digest
