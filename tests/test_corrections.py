"""Each number that docs/corrections.md lists as wrong in 0.3.0, at its value worked by hand."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import bidwire
from actors import plugins
from actors.coordination.gossip import Gossiper
from tests.actors import test_day_ahead_market as day_ahead
from tests.actors.test_day_ahead_market import days, demand, unit
from tests.actors.test_learners import made, play
from tests.bidwire.test_report import charts, report
from tests.helpers import ROOT, by, cli, consumer, generator, inline, iso, line, simulate, write

WHOLESALE = {"id": "iso", "kind": "wholesale"}
LOCAL = {"id": "local", "kind": "local-market", "market": "iso"}
EITHER_WAY = day_ahead.iso(*({"probability": 0.5, "load_error": error} for error in (-0.1, 0.1)))


def column(*values, file="series.csv"):
    Path(file).write_text("value\n" + "".join(f"{value}\n" for value in values))
    return {"file": file, "column": "value"}


def home(name="home", **settings):
    return {"id": name, "kind": "customer", "market": "local"} | settings


def true_cost(results, name):
    return (
        results.awards.query("agent == @name")["payment"].sum()
        + results.table("commitment").query("agent == @name")["make_whole"].sum()
        - results.metrics[f"payoff.{name}"]
    )


class TestTheDayAheadMarket:
    def test_backing_down_saves_fuel(self):
        results = days(EITHER_WAY, unit("unit", 200, 20), demand(responsive_share=0))
        assert results.metrics["reserve.system_cost"] == true_cost(results, "unit") == 48_000

    def test_deployment_follows_a_sloped_cost(self):
        results = days(
            EITHER_WAY, unit("unit", 200, 20, cost_slope=0.1), demand(responsive_share=0)
        )
        fuel = 24 * (20 * 100 + 0.05 * (90**2 + 110**2) / 2)
        assert [
            results.metrics["reserve.social_cost"],
            true_cost(results, "unit"),
        ] == pytest.approx([fuel] * 2)

    def test_a_unit_that_fails_burns_no_fuel(self):
        market = day_ahead.iso({"probability": 0.1, "outage": "a"})
        results = days(market, unit("a", 100, 10), unit("b", 100, 30), demand(responsive_share=0))
        assert results.metrics["reserve.system_cost"] == 24 * (0.9 * 1000 + 0.1 * 3000)

    def test_a_markup_is_no_social_cost(self):
        greedy = unit("a", 200, 10, strategy={"kind": "random", "markups": [1]})
        metrics = days(day_ahead.iso(), greedy, demand()).metrics
        assert (metrics["reserve.system_cost"], metrics["reserve.social_cost"]) == (48_000, 24_000)

    def test_covering_the_load_forces_no_surplus(self):
        units = unit("big", 100, 10, minimum=60), unit("small", 39, 30)
        metrics = days(day_ahead.iso(), *units, demand(load=40, responsive_share=0)).metrics
        assert (metrics["reserve.system_cost"], metrics["price.iso.energy"]) == (40_080, 500)

    def test_an_idle_unit_caps_the_price(self):
        units = unit("coal", 100, 20, minimum=50, ramp=20), unit("gas", 100, 70)
        load = column(*[10] * 6, 50, *[70] * 10, 50, *[10] * 6)
        prices = days(day_ahead.iso(), *units, demand(load=load, responsive_share=0)).prices
        assert prices.query("product == 'energy' and period in (6, 17)")["price"].tolist() == [
            70,
            70,
        ]

    def test_demand_that_is_cut_off_costs_what_it_would_have_cost_to_serve(self):
        agents = day_ahead.iso(), unit("a", 200, 300), demand(imbalance_price=50)
        results = simulate(
            *agents, round_length="day", network={"links": [{"from": "demand", "loss": 1}]}
        )
        assert results.metrics["reserve.system_cost"] == 24 * 100 * 300
        assert by(results.payoffs, "agent", "payoff")["demand"] == -24 * 100 * 50


class TestLostMessages:
    def test_an_overload_costs_what_relieving_it_would_have(self):
        grid = {
            "id": "grid",
            "kind": "redispatch-iso",
            "market": "iso",
            "lines": [line("a", "b", 50)],
        }
        plants = (
            generator(name, 200, cost, node=node, redispatch_market="grid")
            for name, cost, node in (("cheap", 10, "a"), ("dear", 50, "b"))
        )
        agents = (
            WHOLESALE,
            grid,
            *plants,
            LOCAL | {"node": "b"},
            home(load=100, strategy="unresponsive"),
        )
        metrics = simulate(
            *agents,
            round_length="day",
            network={"links": [{"from": "dear", "to": "grid", "loss": 1}]},
        ).metrics
        assert (metrics["response.social_cost"], metrics["redispatch.cost"]) == (72_000, 48_000)

    @pytest.mark.parametrize(("price", "bears"), [(5, {"iso": -80 * 25}), (200, {})])
    def test_the_operator_bears_what_the_imbalance_price_leaves(self, price, bears):
        town = consumer("town", 80, 90, firm_share=1, imbalance_price=price)
        results = simulate(
            iso(), generator("gas", 100, 30), town, network={"links": [{"from": "town", "loss": 1}]}
        )
        assert (
            by(results.payoffs, "agent", "payoff") == {"gas": 0, "town": 80 * (90 - price)} | bears
        )

    def test_a_plant_that_must_run_burns_its_fuel_without_an_award(self):
        plants = generator("must", 50, 80, minimum=20), generator("cheap", 100, 10)
        results = simulate(
            iso(),
            *plants,
            consumer("town", 60, 90),
            network={"links": [{"from": "must", "loss": 1}]},
        )
        assert results.metrics["payoff.must"] == -20 * 80

    def test_a_run_with_unbilled_costs_is_resumed_to_the_same_tables(self):
        town = consumer("town", 80, 90, firm_share=1, imbalance_price=0)
        whole = inline(
            write(iso(), generator("gas", 100, 30), town, rounds=9, network={"loss": 0.3})
        )
        path = whole.folder / "manifest.json"
        path.write_text(path.read_text().replace('"status": "done"', '"status": "interrupted"'))
        assert len(whole.table("unbilled"))
        assert bidwire.resume(whole.folder).digest == whole.digest

    def test_a_sweep_counts_a_seed_without_imbalance_as_zero(self):
        town = consumer("town", 80, 90, firm_share=1, imbalance_price=0)
        source = write(
            iso(),
            generator("gas", 100, 30),
            town,
            network={"links": [{"from": "town", "loss": 0.3}]},
        )
        with pytest.warns(UserWarning, match="imbalance_price"):
            swept = bidwire.sweep(source, seeds=6, runtime="inline")
        lost = swept.runs["payoff.iso"].count()
        assert 0 < lost < 6
        assert by(swept.summary, "metric", "mean")["payoff.iso"] == pytest.approx(-2400 * lost / 6)


@pytest.mark.parametrize("settlement", ["marginal", "pay-as-bid"])
@pytest.mark.parametrize("floor", [None, 5])
def test_what_a_consumer_feeds_in_costs_nothing_and_earns_the_price(settlement, floor):
    loads = consumer("town", 50, 40), consumer("roofs", -30, 3000, feeds_in=True, utility_slope=1)
    metrics = simulate(
        WHOLESALE | {"settlement": settlement, "price_floor": floor},
        generator("gas", 100, 10),
        *loads,
    ).metrics
    assert (metrics["payoff.roofs"], metrics["payment.iso.energy"]) == (300, 500)
    assert metrics["payoff"] == (1800 if settlement == "marginal" else 300)


class TestRegret:
    def test_a_seller_without_costs_can_ask_just_under_its_rival(self):
        results = simulate(
            WHOLESALE,
            generator("wind", 1200, 0),
            generator("gas", 200, 50),
            consumer("town", 90, 100),
        )
        found = bidwire.analyze(results.folder)
        assert (found["nash"], found["regret"]["wind"]) == (False, pytest.approx(4500, abs=0.1))
        assert "just under" in found["deviations"][-1]
        restricted = bidwire.analyze(results.folder, menu={"markups": [0, 1]})
        assert (restricted["nash"], len(restricted["deviations"])) == (True, 1)

    def test_a_learner_is_not_excused_by_its_menu(self):
        monopoly = generator("only", 1200, 10, strategy={"kind": "random", "markups": [0]})
        found = bidwire.analyze(
            simulate(WHOLESALE, monopoly, consumer("town", 90, 100, firm_share=1)).folder
        )
        assert (found["regret"]["only"], found["nash_among_learners"]) == (90 * 2990, False)

    def test_against_a_sloped_demand_it_finds_the_monopoly_price(self):
        results = simulate(
            WHOLESALE, generator("only", 5000, 10), consumer("town", 100, 110, utility_slope=1)
        )
        assert bidwire.analyze(results.folder)["regret"]["only"] == pytest.approx(50 * 50, abs=1)

    def test_in_a_tender_it_asks_just_under_what_the_rivals_would_cost(self):
        found = bidwire.analyze(inline("hydro-tender-competitive").folder)
        assert found["regret"]["producer-1"] == pytest.approx(168 * 60 * (31 - 30), abs=11)


class TestLearners:
    def test_the_papers_learner_shuns_a_bet_that_loses_on_average_and_ranking_does_not(self):
        def late_share(chance, **settings):
            late = []
            for seed in range(10):
                luck = np.random.default_rng(100 + seed)
                late += play(
                    made("sa-q-states", 2, seed, **settings),
                    lambda bets, _, luck=luck: bets * (-100 if luck.random() < chance else 1),
                    1500,
                )[1200:]
            return np.mean(late)

        assert (late_share(0.1), late_share(0.02), late_share(0.1, ranked=True)) == (0, 0, 1)

    def test_its_values_follow_equation_7(self):
        learner = made("sa-q-states", 2)
        for reward in 1000, 3000, -500:
            learner.learn(0, 1, reward, 0)
        assert learner.save()["states"]["0"]["values"][1] == pytest.approx(
            0.19 * 2800 + 0.81 * -500
        )

    def test_learning_saved_by_0_3_0_goes_on_ranking_as_it_would_have(self):
        stored = json.loads((ROOT / "tests/actors/sa-q-states-0.3.0.json").read_text())
        learner = made("sa-q-states", 3, seed=1)
        learner.load(stored["saved"])
        assert (
            play(learner, lambda a, r: a * (r % 7) - 50 * (a == 2 and r % 9 == 0), 60)
            == stored["then"]
        )
        assert learner.save()["ranked"]
        with pytest.raises(ValueError, match="ranked: true"):
            made("sa-q-states", 3, ranked=False).load(stored["saved"])

    @pytest.mark.parametrize(
        ("strategy", "key", "value"),
        [
            ({"kind": "q-learning", "learning_rounds": 24}, "rounds", 2),
            ("sa-q", "temperature", 1e5 * 0.99**2),
        ],
    )
    def test_on_an_hourly_menu_a_round_is_still_a_round(self, strategy, key, value):
        results = days(day_ahead.iso(), unit("a", 200, 20), demand(strategy=strategy), rounds=2)
        saved = json.loads((results.folder / "learned.json").read_text())["agents"]["demand"]
        assert saved["data"][key] == pytest.approx(value)

    def test_the_other_readings_of_the_hydro_papers_step(self):
        learner = made(
            "q-learning",
            3,
            learning_rounds=0,
            exploration=0,
            learning_rate=0.5,
            update_from="previous",
            first_value=-8,
            ties="first",
        )
        assert learner.choose(0) == 0
        learner.learn(0, 0, 4, 0)
        learner.learn(0, 2, 10, 0)
        assert learner.values[0].tolist() == [-2, -8, 4]


class TestUsersCode:
    def test_a_strategy_that_edits_its_curve_changes_its_bid_and_not_its_costs(self):
        class Editor(bidwire.Strategy):
            def bid(self, situation):
                situation.curve.spans[0] = situation.curve.spans[0]._replace(price=25.0)
                return situation.steps()

            def hear(self, message):
                if isinstance(message, bidwire.Award):
                    vars(message)["trades"] = (message.trades[0]._replace(payment=1.5),)

        source = write(
            WHOLESALE, generator("a", 50, 20), generator("b", 100, 30), consumer("town", 80, 100)
        )
        results = inline(source, set={"a.strategy": Editor})
        assert (by(results.bids, "agent", "price")["a"], results.metrics["payoff.a"]) == (25, 500)

    def test_an_error_in_its_own_model_is_not_blamed_on_its_bid(self):
        Path("mine.py").write_text(
            "import bidwire, pydantic\nclass Memo(pydantic.BaseModel):\n    x: pydantic.PositiveInt\n"
            "class Mine(bidwire.Strategy):\n    def bid(self, situation):\n        Memo(x=-1)\n"
        )
        with pytest.raises(bidwire.RunError, match=r"(?s)for Memo.*mine\.py, line 6"):
            simulate(iso(), generator("gen", 9, 1, strategy="mine.py:Mine"))

    @pytest.fixture
    def two_files(self):
        Path("pinged.py").write_text(
            "import bidwire\nclass Ping(bidwire.Message): pass\n"
            "class Member(bidwire.Agent):\n    role = 'member'\n"
            "    class Settings(bidwire.Agent.Settings):\n        market: str\n"
            "    def receive(self, ctx, sender, message): self.heard = isinstance(message, Ping)\n"
            "    def close_round(self, ctx): self.record_payoff(ctx, float(self.heard))\n"
        )
        Path("pinger.py").write_text(
            "import bidwire\nfrom pinged import Ping\nclass Hub(bidwire.Agent):\n    role = 'hub'\n"
            "    conversation = bidwire.Conversation('c', (bidwire.Rule('hub', Ping, 'member', public=True),))\n"
            "    def start(self, ctx): ctx.publish(Ping())\n"
        )
        return write(
            {"id": "hub", "kind": "pinger.py:Hub"},
            {"id": "member", "kind": "pinged.py:Member", "market": "hub"},
        )

    @pytest.mark.parametrize(
        "change", [{"hub.kind": "pinger.py:Hub"}, {"member.kind": "./pinged.py:Member"}]
    )
    def test_a_file_is_loaded_once_however_its_path_is_written(self, two_files, change):
        assert inline(two_files, set=change).metrics["payoff.member"] == 1

    def test_a_file_of_messages_cannot_be_both_imported_and_named(self, two_files, monkeypatch):
        monkeypatch.syspath_prepend(Path.cwd())
        monkeypatch.setattr(plugins._SHIPPED, "sources", {})  # as in a script that has just begun
        for name in "pinger", "pinged":
            monkeypatch.delitem(sys.modules, name, raising=False)
        with pytest.raises(bidwire.InputError, match="exist twice"):
            inline(two_files, set={"hub.kind": __import__("pinger").Hub})


class TestScenarios:
    def test_a_folder_wins_over_the_study_that_it_is_named_after(self):
        cli("init", "two-node-duopoly", "two-node-duopoly")
        path = Path("two-node-duopoly/scenario.yaml")
        path.write_text(path.read_text().replace("rounds: 2000", "rounds: 3"))
        done = cli("run", "two-node-duopoly", "--runtime=inline", "--json")
        assert (json.loads(done.stdout)["rounds"], "both a folder" in done.stderr) == (3, True)

    @pytest.mark.parametrize(
        ("path", "responding"), [("homes-*", 2), ("homes-a-*", 2), ("h*", 2), ("homes-a-9", 3)]
    )
    def test_only_a_customers_own_id_overrides_dr_share(self, path, responding):
        agents = WHOLESALE, LOCAL, generator("gen", 1, 10), home("homes-a", count=10, dr_share=0.2)
        results = inline(
            write(*agents, round_length="day"), set={f"{path}.strategy": "three-block"}
        )
        assert (results.table("customers")["need"] > 0).sum() == responding


class TestProtocols:
    @pytest.mark.parametrize("protocol", ["iterative", "gossip"])
    def test_households_leave_the_night_to_a_factory(self, protocol):
        night, day = (
            column(*[0.02] * 12, *[0] * 12),
            column(*[0] * 12, *[0.002] * 12, file="day.csv"),
        )
        agents = (
            WHOLESALE,
            LOCAL,
            generator("gen", 1, 10, cost_slope=1000),
            consumer("factory", night, 100),
        )
        metrics = simulate(
            *agents,
            home(count=10, controllable_share=1, load=day),
            round_length="day",
            protocol=protocol,
        ).metrics
        assert metrics["response.social_cost"] == pytest.approx(24 * 0.4 - 24, abs=0.01)

    def test_the_audit_admits_that_gossip_gives_a_households_load_away(self, monkeypatch):
        first, receive = {}, Gossiper.receive

        def watch(self, ctx, sender, message):
            first.setdefault(sender, np.array(message.values))
            receive(self, ctx, sender, message)

        monkeypatch.setattr(Gossiper, "receive", watch)
        changes = {
            "customers.count": 6,
            "customers.dr_share": 0,
            "protocol": {"kind": "gossip", "iterations": 1},
        }
        results = inline("protocols", rounds=1, set=changes)
        metered = results.awards.query("agent == 'customers-1'")["quantity"].to_numpy()
        assert np.ptp(metered / (first["customers-1"] - 2e-5 * 50)) < 1e-6
        assert "planned load" in cli("trace", results.folder, "--audit").stdout


class TestFigures:
    def test_hours_without_trade_are_no_part_of_the_price(self):
        sun = column(*[0] * 12, *[1] * 12)
        agents = (
            WHOLESALE,
            generator("solar", 100, 20, availability=sun),
            consumer("pump", sun | {"scale": 50}, 40),
        )
        assert simulate(*agents, round_length="day").metrics["price.iso.energy"] == 20

    def test_a_learner_that_shortens_the_measured_rounds_brings_a_warning(self):
        plants = (
            generator("cheap", 100, 10),
            generator("dear", 100, 50),
            generator("idle", 100, 90, strategy="sa-q"),
        )
        source = write(WHOLESALE, *plants, consumer("town", column(*[50] * 9, 150), 500), rounds=10)
        done = cli("run", source, "--runtime=inline")
        assert "cover only round 9" in done.stderr
        assert "'town' is 150.00 there, and 60.00 on average" in done.stderr

    @pytest.mark.parametrize(
        ("other", "traded"),
        [
            ({"kind": "storage", "capacity": 50, "energy": 400, "value": 40}, 150),
            ({"kind": "consumer", "demand": -30, "feeds_in": True, "marginal_utility": 9}, 100),
        ],
    )
    def test_the_traded_dot_lies_where_the_curves_cross(self, other, traded):
        results = simulate(
            WHOLESALE,
            generator("gen", 300, 10),
            consumer("town", 100, 80),
            {"id": "other", "market": "iso"} | other,
        )
        chart = charts(results.folder)["iso: energy in round 0"]
        assert chart["traded, at the price"]["x"] == [traded] * 2
        supply, wanted = (
            [x for x, y in zip(chart[side]["x"], chart[side]["y"], strict=True) if y == 10]
            or [np.interp(-10, -np.array(chart[side]["y"]), chart[side]["x"])]
            for side in ("supply", "demand")
        )
        assert (min(supply), max(supply), *wanted) == (
            30 * (traded == 100),
            300 + 30 * (traded == 100),
            traded,
        )

    def test_a_week_with_one_learner_among_many(self):
        plants = [
            generator(f"plant-{k}", 100, 10 * k, strategy="sa-q" if k == 9 else "truthful")
            for k in range(1, 12)
        ]
        load = column(*[250, 250, 250, 650] * 42)
        done = cli(
            "run",
            write(WHOLESALE, *plants, consumer("town", load, 500), rounds=168),
            "--runtime=inline",
            "--out=week",
        )
        assert "plant-9" in done.stdout
        drawn = charts("week")
        assert drawn["iso: energy prices by round"]["system"]["y"] == [30, 30, 30, 70] * 42
        assert "plant-9" in drawn["Payoff"]
        assert "of 1 learners" not in report("week").read_text()
        said = cli("analyze", "week").stdout
        assert "only round 167 of 168" in said
        assert "'plant-9' is still in its learning stage" in said
