"""Regret, metrics and charts."""

import numpy as np
import pytest

import bidwire
from tests.bidwire.test_report import charts, report
from tests.corrections import WHOLESALE, column
from tests.helpers import cli, consumer, generator, inline, simulate, write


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
