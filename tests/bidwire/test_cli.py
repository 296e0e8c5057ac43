import json
from pathlib import Path

import pytest

import bidwire
from tests.helpers import cli, consumer, generator, inline, iso, line, write

INLINE = ("--runtime", "inline")


def test_list_and_version():
    assert "two-node-demand-bidding Consumers" in " ".join(cli("list").stdout.split())
    assert cli("--version").stdout == f"bidwire {bidwire.__version__}\n"


def test_a_run_ends_with_prices_dispatch_and_payoffs():
    rows = [row.split() for row in cli("run", "two-node-competitive", *INLINE).stdout.splitlines()]
    assert ["n2", "30.00"] in rows
    assert ["con-1", "100.00", "2,500.00"] in rows


def test_json_is_one_object_whatever_an_agent_prints(doubles):
    source = write(iso(), generator("g", 9, 1, strategy="Chatty"), consumer("c", 5, 9))
    answer = json.loads(cli("run", source, *INLINE, "--json", "--rounds", 3, "--seed", 0).stdout)
    assert answer["digest"] == bidwire.load(answer["out"]).digest
    assert [answer[key] for key in ("rounds", "agents", "ray_actors", "seed")] == [3, 3, 0, 0]
    assert answer["messages"] == {"sent": 30, "delivered": 30, "lost": 0, "late": 0}
    assert set(answer["seconds"]) == {"startup", "simulation"}
    assert answer["metrics"]["payoff.c"] == 40


def test_rejected_bids_are_pointed_out():
    done = cli("run", write(iso(), generator("dear", 9, 500), rounds=2), *INLINE)
    assert "2 warnings" in done.stderr
    assert "over the cap of 100" in done.stderr


def test_names_stay_text_in_the_terminal():
    names = ["<b>x</b>", "=1+1", "[red]x[/blue]", ":smile:"]
    done = cli("run", write(iso(), *(generator(name, 9, 1) for name in names)), *INLINE)
    assert all(name in done.stdout for name in names)


def test_an_escape_sequence_in_a_file_never_reaches_the_terminal():
    done = cli("validate", write(iso(), generator("a\x1b[2Jb", 9, 1)))
    assert done.exit_code == 2
    assert "\x1b" not in done.stderr


def test_init_writes_a_copy_that_gives_the_same_result():
    assert cli("init", "two-node-duopoly", "mine").exit_code == 0
    assert cli("validate", "mine/scenario.yaml").exit_code == 0
    assert inline("mine", rounds=20).digest == inline("two-node-duopoly", rounds=20).digest
    assert cli("init", "two-node-duopoly", "mine").exit_code == 2


@pytest.mark.parametrize("table", ["data/load.csv", "../load.csv"])
def test_init_takes_the_tables_along(table):
    Path("study/data").mkdir(parents=True)
    Path("study", table).write_text("mw\n7\n")
    load = consumer("c", {"file": table, "column": "mw"}, 9, node="007")
    source = write(iso(), generator("g", 9, 1, node="007"), load, file="study/s.yaml")
    expected = inline(source).digest
    assert cli("init", source, "deep/copy").exit_code == 0
    Path("study", table).unlink()
    assert inline("deep/copy").digest == expected


@pytest.mark.parametrize(
    ("agents", "said"),
    [
        (
            [generator("g", 300, 1, node="a", minimum=150), consumer("c", 200, 9, node="b")],
            "the line 'a-b' needs 50 MW more. Raise that limit",
        ),
        (
            [generator("g", 300, 1, node="a", minimum=150), consumer("c", 20, 9, node="a")],
            "minimum outputs exceed all demand by 130 MW. Lower",
        ),
        (
            [generator("g", 30, 1, node="a"), consumer("c", 50, 9, node="b", firm_share=1)],
            "firm demand exceeds all offers by 20 MW. Add capacity",
        ),
    ],
)
def test_an_infeasible_grid_is_named_with_its_mend(agents, said):
    done = cli("run", write(iso(lines=[line("a", "b", 100)]), *agents), *INLINE)
    assert (done.exit_code, done.stdout) == (1, "")
    assert "'iso' failed in round 0" in done.stderr
    assert said in done.stderr


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("run two-node-duopol", "two-node-duopoly"),
        ("run missing.yaml", "missing.yaml: there is no such file"),
        ("run two-node-duopoly --rounds 0", "--rounds 0: `rounds` must be 1 or more. It is '0'"),
        ("run two-node-duopoly --actors 0", "must be auto, each, or a whole number"),
        ("run two-node-duopoly --runtime threads", "must be ray, inline or live"),
        ("run two-node-duopoly --set iso.price_cap", "write PATH=VALUE"),
        (
            "run two-node-duopoly --set gen-1.capacity=-1",
            "--set gen-1.capacity=-1: `gen-1.capacity`",
        ),
        ("run two-node-duopoly --set gne-1.capacity=1", "Did you mean 'gen-1'"),
        ("export nowhere", "no such folder"),
    ],
)
def test_bad_input_exits_with_2_before_anything_starts(arguments, said, monkeypatch):
    monkeypatch.setattr("bidwire.simulation.ray_hosts", None)
    done = cli(*arguments.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert said in done.stderr
    assert not list(Path().iterdir())
