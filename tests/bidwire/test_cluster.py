"""Runs on a real cluster of several nodes."""

import socket
from pathlib import Path

import pytest

import bidwire
from tests.cluster import cluster
from tests.helpers import (
    COMMAND,
    HASTY,
    ROOT,
    assert_same,
    cli,
    inline,
    log_of,
    output_of,
    spawn,
    wait_for,
)

pytestmark = pytest.mark.long

CREEPER = (ROOT / "examples/strategy/creeper.py").read_text()


@pytest.fixture(scope="module")
def two_nodes():
    with cluster() as running:
        running.add_node()
        yield running


def hosts_nodes(results):
    return next(row["nodes"] for row in log_of(results) if row["event"] == "hosts started")


def test_agents_and_a_users_file_reach_both_nodes_and_only_its_own_actors_go(two_nodes):
    # Once it is read, the file is on no disk.
    Path("mine.py").write_text(f"{CREEPER}\n__import__('pathlib').Path(__file__).unlink(True)")
    study = ["two-node-duopoly", "--rounds=40", "--set=*-2.strategy=mine.py:Creeper"]
    output_of(
        *COMMAND,
        "run",
        *study,
        "--out=out",
        "--address",
        two_nodes.address,
        env=two_nodes.environment,
    )
    results = bidwire.load("out")
    hosts = [agent for [agent] in results.manifest["placement"]["hosts"]]
    node_of = dict(zip(hosts, hosts_nodes(results), strict=True))
    assert (
        node_of["iso"]
        == node_of["con-1"]
        == node_of["con-2"]
        != node_of["gen-1"]
        == node_of["gen-2"]
    )
    Path("mine.py").write_text(CREEPER)
    assert (
        results.digest
        == inline("two-node-duopoly", rounds=40, set={"*-2.strategy": "mine.py:Creeper"}).digest
    )
    assert two_nodes.actors() == ["DEAD"] * 5


def test_a_run_outlives_a_node(two_nodes):
    third = two_nodes.add_node()
    study = ["two-node-duopoly", "--rounds=1000", "--actors=3", "--out=out"]
    process = spawn(
        *HASTY, "run", *study, "--address", two_nodes.address, env=two_nodes.environment
    )
    wait_for(process, "out/checkpoint.bin")
    two_nodes.kill_node(third)
    _, err = process.communicate(timeout=200)
    assert process.returncode == 0, err
    assert "has died. Back to round" in err
    assert third in hosts_nodes(bidwire.load("out"))
    assert_same(bidwire.load("out"), inline("two-node-duopoly", rounds=1000))


def refusal(running, **environment):
    command = [*COMMAND, "run", "two-node-duopoly", "--out=out", "--address", running.address]
    process = spawn(*command, env=running.environment | environment)
    _, err = process.communicate(timeout=200)
    assert (process.returncode, "Traceback" in err, Path("out").exists()) == (2, False, False), err
    return err


@pytest.mark.oldest
def test_a_wrong_token_is_named(two_nodes):
    assert "the cluster requires a token" in refusal(two_nodes, RAY_AUTH_TOKEN="0" * 64)


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("__version__ = '0.0.1'", "has bidwire 0.0.1, and this one"),
        ("import no_bidwire", "cannot import bidwire"),
    ],
)
def test_a_node_with_another_bidwire_or_none_is_named(two_nodes, code, said):
    Path("site/bidwire").mkdir(parents=True)
    Path("site/bidwire/__init__.py").write_text(code)
    node = two_nodes.add_node(PYTHONPATH=str(Path("site").absolute()))
    assert f"({node[:8]}) {said}" in refusal(two_nodes)
    two_nodes.kill_node(node)


def test_an_address_where_nothing_answers_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        closed = f"127.0.0.1:{unused.getsockname()[1]}"
        for address, said in (closed, "nothing answers there"), ("somewhere", "write HOST:PORT"):
            done = cli("run", "two-node-duopoly", "--address", address)
            assert (done.exit_code, said in done.stderr) == (2, True)
