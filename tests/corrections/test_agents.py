"""Learners, users' code, scenarios and protocols."""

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
from tests.corrections import LOCAL, WHOLESALE, column, home
from tests.helpers import ROOT, by, cli, consumer, generator, inline, iso, simulate, write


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
        with pytest.raises(bidwire.InputError, match="be defined twice"):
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
