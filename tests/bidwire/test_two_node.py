"""Tellidou and Bakirtzis's tables, and what makes a result repeatable."""

import json
import random
from pathlib import Path

import pytest

from tests.helpers import by, consumer, generator, inline, iso, line, simulate


def figures(results, prefix, *names):
    return [results.metrics[f"{prefix}.{name}"] for name in names]


def test_the_competitive_study_is_table_ii():
    results = inline("two-node-competitive")
    assert by(results.prices, "node", "price") == {"n1": 15, "n2": 30}
    assert figures(results, "quantity.iso.energy", "gen-1", "gen-2") == [200, 100]
    assert figures(results, "payoff", "gen-1", "gen-2") == [0, 0]
    assert results.flows[["from", "to", "flow"]].values.tolist() == [["n1", "n2", 100]]


@pytest.mark.parametrize("seed", [1, *(pytest.param(k, marks=pytest.mark.long) for k in (2, 3))])
def test_the_duopoly_learns_table_iv(seed):
    results = inline("two-node-duopoly", seed=seed)
    assert figures(results, "price.iso.energy", "n1", "n2") == [40, 40]
    assert figures(results, "quantity.iso.energy", "gen-1", "gen-2") == [200, 100]
    assert figures(results, "payoff", "gen-1", "gen-2") == [5000, 1000]


@pytest.mark.long
@pytest.mark.parametrize("agent", ["gen-1", "gen-2"])
def test_a_learner_earns_more_than_random_choice_against_the_same_rival(agent):
    mean = {"measure.statistic": "mean"}
    learned = inline("two-node-duopoly", set=mean)
    guessed = inline("two-node-duopoly", set=mean | {f"{agent}.strategy.kind": "random"})
    assert learned.metrics[f"payoff.{agent}"] > 1.1 * guessed.metrics[f"payoff.{agent}"]


def test_another_seed_gives_another_digest():
    digests = {inline("two-node-duopoly", rounds=20, seed=seed).digest for seed in (0, 1, 2)}
    assert len(digests) == 3


def test_the_order_of_entries_and_lines_changes_nothing():
    lines = [line("a", "b", 40), line("a", "b", 60, 0.3), line("b", "c", 50), line("a", "c", 30)]
    agents = [generator(f"g{k}", 80, 20, node="abc"[k % 3], strategy="sa-q") for k in range(4)]
    agents += [iso(lines=lines), consumer("x", 90, 70, node="c"), consumer("y", 60, 70, node="b")]
    digests, shuffle = set(), random.Random(0).shuffle
    for _ in range(4):
        digests.add(simulate(*agents, rounds=30).digest)
        shuffle(agents)
        shuffle(lines)
    assert len(digests) == 1


def test_an_agents_choices_do_not_depend_on_who_else_takes_part():
    guesser = generator("m", 50, 20, strategy="random")
    alone = simulate(iso(), guesser, rounds=30).bids
    crowd = simulate(iso(), guesser | {"id": "a"}, guesser, rounds=30).bids
    assert list(crowd.query("agent == 'm'").price) == list(alone.price)
    assert list(crowd.query("agent == 'a'").price) != list(alone.price)


def test_the_resolved_scenario_repeats_the_run_from_the_result_folder_alone():
    Path("load.csv").write_text("mw\n10\n20\n")
    demand = {"file": "load.csv", "column": "mw", "repeat": True}
    first = simulate(
        iso(), generator("g", 50, 20, strategy="sa-q", count=2), consumer("c", demand, 70), rounds=9
    )
    Path("load.csv").unlink()
    (first.folder / "again.json").write_text(json.dumps(first.manifest["scenario"]))
    assert inline(first.folder / "again.json").digest == first.digest
