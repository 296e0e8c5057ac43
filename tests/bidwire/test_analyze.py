import json
from pathlib import Path

import pytest

import bidwire
from tests.helpers import cli, consumer, generator, inline, iso, line, simulate, write

MENU = {"quantity_step": 50, "price_step": 5}


@pytest.mark.parametrize("flags", [(), ("--menu", "quantity_step=50", "--menu", "price_step=5")])
def test_the_competitive_outcome_is_no_equilibrium(flags):
    inline("two-node-competitive", out="run")
    found = json.loads(cli("analyze", "run", "--json", *flags).stdout)
    assert (found["regret"]["gen-1"], found["regret"]["gen-2"], found["nash"]) == (
        3000,
        1000,
        False,
    )
    assert found["agents"]["gen-1"]["menu"] == ("given" if flags else "default")
    assert found["markets"]["iso"]["pivotal"] == ["gen-2"]  # the line cannot bring n2's 200 MW
    assert found["markets"]["iso"]["products"]["energy"]["hhi"] == pytest.approx(
        (200**2 + 100**2) / 9
    )
    assert "twelfths" in cli("analyze", "run").stdout


def test_table_iv_is_an_equilibrium_among_the_generators():
    found = bidwire.analyze(inline("two-node-duopoly").folder)
    assert (found["regret"]["gen-1"], found["regret"]["gen-2"]) == (0, 0)
    assert found["nash_among_learners"]
    assert found["markets"]["iso"]["products"]["energy"]["markup_percent"] == 100


@pytest.mark.parametrize("kind", ["nodal-iso", "wholesale"])
def test_markup_and_lost_welfare_by_hand(kind):
    cheap = generator("cheap", 100, 10, strategy={"kind": "fixed-markup", "margin": 30})
    run = simulate(
        iso(kind=kind),
        cheap,
        generator("dear", 60, 25),
        consumer("con", 80, 90),
        round_length="day",
    )
    market = bidwire.analyze(run.folder, menu={"markups": [0]})["markets"]["iso"]
    assert market["lost_welfare"] == 24 * 60 * (25 - 10)
    assert market["products"]["energy"] == {
        "price": 40,
        "competitive_price": 10,
        "markup_percent": 300,
        "hhi": 75**2 + 25**2,
    }
    assert market["pivotal"] == ["cheap"]


def test_a_market_where_none_can_gain_is_an_equilibrium():
    run = simulate(
        iso(),
        generator("gen", 100, 10, count=3),
        generator("off", 9, 1, outages=[{"start": 0}]),
        consumer("con", 50, 90),
    )
    assert bidwire.analyze(run.folder)["nash"] is True


@pytest.mark.parametrize(
    ("study", "agent", "menu"),
    [
        ("joint-reserve", "gen-2", {"intercepts": 4, "reserve_prices": 3}),
        ("hydro-tender", "producer-3", {}),
        ("two-node-demand-bidding", "con-2", {}),
    ],
)
def test_regret_is_what_playing_each_action_really_earns(study, agent, menu):
    changes = {f"{agent}.strategy.{key}": value for key, value in menu.items()}
    run = inline(study, rounds=4, set=changes)
    played = run.table("actions").query("agent == @agent")["action"].tolist()
    env, earned = bidwire.gym_env(study, agent, rounds=4, set=changes), []
    for action in range(env.action_space.n):
        env.reset(seed=1)
        earned.append([env.step(a)[1] for a in [*played[:-1], action]][-1])
    assert bidwire.analyze(run.folder)["agents"][agent]["menu_regret"] == pytest.approx(
        max(earned) - earned[played[-1]], abs=1e-5
    )


def test_what_is_not_covered_is_said_and_leaves_the_verdict_open():
    run = inline("local-dr", rounds=1, set={"customers.count": 3})
    found = bidwire.analyze(run.folder, menu={"markups": [0]})
    assert (found["nash"], list(found["not_covered"])) == (None, ["local"])


def test_reading_a_folder_runs_none_of_its_code():
    Path("mine.py").write_text(
        "import bidwire\n"
        "class Own(bidwire.built_in('generator')): pass\n"
        "class Plain(bidwire.Strategy):\n    def bid(self, situation): return situation.steps()\n"
    )
    units = (
        generator("own", 50, 5, kind="mine.py:Own"),
        generator("gen", 100, 10, strategy="mine.py:Plain"),
    )
    run = inline(write(iso(), *units, consumer("con", 80, 90)), out="run")
    Path("run/inputs/mine.py").write_text("open('ran', 'w')")
    assert [cli(command, "run").exit_code for command in ("report", "export", "analyze")] == [0] * 3
    found = bidwire.analyze(run.folder)
    assert (found["regret"]["gen"], list(found["not_covered"])) == (30 * (90 - 10), ["own"])
    assert bidwire.load("run").rounds == 1
    assert not Path("ran").exists()
    assert "not a Nash equilibrium" in Path("run/report.html").read_text()


@pytest.mark.parametrize(
    ("record", "flags", "said"),
    [
        ("totals", (), "record: all"),
        ("all", ("--round", 5), "from 0 to 0"),
        ("all", ("--menu", "step=5"), "no participant's menu"),
        ("all", ("--menu", "price_step=0"), "more than 0"),
    ],
)
def test_what_cannot_be_analysed_is_named(record, flags, said):
    inline("two-node-competitive", out="run", set={"record": record})
    done = cli("analyze", "run", *flags)
    assert done.exit_code == 2
    assert said in done.stderr


def test_a_bidder_that_was_rejected_or_lost_is_in_the_competitive_outcome():
    class TooDear(bidwire.Strategy):
        def bid(self, situation):
            return [bidwire.Step(100, 101)]

    source = write(iso(), generator("a", 100, 15), generator("b", 300, 30), consumer("con", 80, 90))
    for changes in {"network.partitions": [{"agents": ["a"]}]}, {"a.strategy": TooDear}:
        found = bidwire.analyze(inline(source, set=changes).folder)
        market = found["markets"]["iso"]
        assert (
            market["products"]["energy"]["markup_percent"],
            market["lost_welfare"],
            market["pivotal"],
        ) == (100, 1200, [])
    assert found["regret"]["a"] == pytest.approx(80 * 15, abs=0.1)  # all the load, just under b


def test_figures_without_a_sound_benchmark_are_null():
    class Absent(bidwire.Strategy):
        def bid(self, situation):
            return []

    class Own(bidwire.built_in("generator")):
        pass

    short = inline("hydro-tender-competitive", set={"producer-*.strategy": Absent})
    assert bidwire.analyze(short.folder)["markets"]["tso"]["lost_welfare"] is None
    market = bidwire.analyze(inline("two-node-competitive", set={"gen-1.kind": Own}).folder)[
        "markets"
    ]["iso"]
    assert (market["lost_welfare"], market["products"]["energy"]["markup_percent"]) == (None, None)


def congested(**north):
    """The north can send 50 MW, so 50 of its 100 are bought back and the south is raised."""
    grid = {"id": "grid", "kind": "redispatch-iso", "market": "iso", "price_cap": 100}
    joins = {"redispatch_market": "grid"}
    return simulate(
        {"id": "iso", "kind": "wholesale", "price_cap": 100, "price_floor": 0},
        grid | {"lines": [line("north", "south", 50)]},
        generator("cheap", 200, 10, node="north", **joins),
        generator("idle", 30, 20, node="north", **joins) | north,
        generator("dear", 100, 40, node="south", **joins),
        generator("dearer", 100, 70, node="south", **joins),
        consumer("town", 100, 100, node="south", firm_share=1),
    )


@pytest.mark.long
def test_regret_in_coupled_markets_counts_both_markets():
    found = bidwire.analyze(congested().folder)
    assert found["regret"]["dear"] == pytest.approx(50 * (69.999 - 40))
    # It sells 30 MW at 10 that it never makes, and outbids `cheap` to buy them back: for no less.
    assert found["regret"]["idle"] == pytest.approx(0, abs=0.1)
    # Just under `idle` for all 100 MW, and then it is paid the cap to give 50 back.
    assert found["regret"]["cheap"] == pytest.approx(100 * 19.999 + 50 * 100 - 50 * 10)
    assert (found["nash"], found["not_covered"]) == (False, {})
    assert found["markets"]["grid"]["products"]["redispatch-up"]["price"] == 40


def test_only_the_named_are_judged_and_their_regret_is_the_same():
    folder = inline("two-node-competitive").folder
    whole, some = bidwire.analyze(folder), bidwire.analyze(folder, only=["gen-2"])
    assert some["regret"] == {"gen-2": whole["regret"]["gen-2"]}
    assert bidwire.analyze(folder, only=["con-1"])["nash"] is None
    assert "Only these were judged: gen-2." in cli("analyze", folder, "--only", "gen-2").stdout
    with pytest.raises(bidwire.InputError, match="'gen-3' is no participant and no owner"):
        bidwire.analyze(folder, only=["gen-3"])
