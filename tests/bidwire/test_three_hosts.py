"""A head without CPUs and two workers, each started by `ray start` on a host of its own."""

import json
import sys
from pathlib import Path

import psutil
import pytest

import bidwire
from tests.helpers import COMMAND, HASTY, assert_same, inline, log_of, wait_for
from tests.hosts import HEAD, hosts
from tests.live import assert_books_balance

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def head():
    with hosts(1) as running:
        running.start_ray(1, "--num-cpus=0")
        yield running


def add_worker(head, host):
    head.add(host)
    head.start_ray(host, "--num-cpus=1")


def ended(process):
    out, err = process.communicate(timeout=240)
    assert process.returncode == 0, err
    return json.loads(out), err


def worker_without(head, agent, workers):
    """The worker host that does not hold that agent."""
    results = bidwire.load("out")
    nodes = next(row["nodes"] for row in log_of(results) if row["event"] == "hosts started")
    place = next(
        k for k, held in enumerate(results.manifest["placement"]["hosts"]) if agent in held
    )
    return next(host for host in workers if head.node_of(host) != nodes[place])


@pytest.mark.oldest
def test_a_run_waits_for_its_workers_and_outlives_one_with_the_inline_result(head):
    study = ["two-node-duopoly", "--rounds=600", "--actors=2", "--out=out", "--json"]
    process = head.spawn(1, *HASTY, "run", *study, "--nodes=2", RAY_ADDRESS=HEAD)
    assert "Waiting for nodes with CPUs to join the cluster: it has 0 of 2" in "".join(
        process.stderr.readline() for _ in range(2)
    )
    for host in 2, 3:
        add_worker(head, host)
    wait_for(process, "out/checkpoint.bin")
    head.lose(3)
    answer, err = ended(process)
    assert (answer["ray_nodes"], "has died. Back to round" in err) == (2, True)
    assert_same(bidwire.load("out"), inline("two-node-duopoly", rounds=600))


@pytest.mark.parametrize("spared", [pytest.param("iso", marks=pytest.mark.oldest), "gen-2"])
def test_a_live_run_outlives_a_worker(head, spared):
    add_worker(head, min({2, 3} - head.running))
    study = ["two-node-duopoly", "--rounds=40", "--set=iso.gate_closure_ms=1800000", "--actors=2"]
    live = ["--runtime=live", "--speed=7200", "--address", HEAD, "--nodes=2"]
    process = head.spawn(1, *COMMAND, "run", *study, *live, "--out=out", "--json")
    wait_for(process, "out/log.jsonl", "agent started")  # which comes with the first save
    head.lose(worker_without(head, spared, (2, 3)))
    answer, err = ended(process)
    results = bidwire.load("out")
    assert (answer["ray_nodes"], answer["live"]["restarts"], results.rounds) == (2, 1, 40)
    if spared == "iso":  # the market went on without its participants
        assert "It is restarted" in err
        assert set(answer["live"]["missed_by_cause"]) >= {"restart"}
    else:
        assert "Back to round" in err
    assert set(results.prices["round"]) == set(range(40))
    assert_books_balance(results)
    assert bidwire.replay("out").digest == results.digest


def test_a_stop_by_a_scheduler_says_how_to_go_on(head):
    study = ["two-node-duopoly", "--rounds=1000000", "--actors=1", "--out=out"]
    process = head.spawn(1, *HASTY, "run", *study, "--address", HEAD)
    wait_for(process, "out/prices")
    psutil.Process(process.pid).children()[0].terminate()
    _, err = process.communicate(timeout=60)
    assert (process.returncode, "`bidwire resume` goes on" in err) == (130, True)


def test_a_host_that_is_no_node_is_told_how_to_become_one(head):
    head.add(4)
    process = head.spawn(4, *COMMAND, "run", "two-node-duopoly", RAY_ADDRESS=HEAD)
    _, err = process.communicate(timeout=200)
    assert (process.returncode, "Traceback" in err) == (2, False)
    assert f"RAY_ADDRESS {HEAD}: this machine is not a node" in err


def test_a_programs_own_connection_is_used_though_its_folder_holds_an_actors_py(head):
    Path("actors.py").write_text("raise RuntimeError('the file of the user was imported')")
    script = "import ray, bidwire; ray.init(); bidwire.run('two-node-duopoly', rounds=3, set={'con-1.count': 20}, out='out')"
    process = head.spawn(1, sys.executable, "-c", script, RAY_ADDRESS=HEAD)
    _, err = process.communicate(timeout=200)
    assert process.returncode == 0, err
    # The cluster has one core left, so 24 agents are packed. This machine's cores do not count.
    assert bidwire.load("out").manifest["placement"]["ray_actors"] == 1


def test_a_sweep_that_waits_in_vain_for_nodes_says_so(head):
    flags = ["--nodes=3", "--timeout=1", "--address", HEAD]
    process = head.spawn(1, *COMMAND, "sweep", "two-node-duopoly", *flags)
    _, err = process.communicate(timeout=200)
    assert (process.returncode, "Waiting for nodes" in err, "the run needs 3" in err) == (
        2,
        True,
        True,
    )
