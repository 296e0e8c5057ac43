"""What a new user meets: the defaults, the template, the help, and the finding in words."""

from pathlib import Path

import pytest

import bidwire
from bidwire.cli import app
from tests.helpers import cli, consumer, generator, inline, iso, simulate, write

TOWN = {"id": "town", "kind": "consumer", "market": "iso", "demand": 80}
DAYS = [10 * day for day in range(1, 5) for _ in range(24)]


def finding(source, *options):
    done = cli("run", source, "--runtime", "inline", *options)
    assert done.exit_code == 0, done.stderr
    return " ".join(done.stdout.split("\n\n")[1].split())


class TestALoadsUtility:
    @pytest.mark.parametrize("cap", [100, 9000])
    @pytest.mark.parametrize(
        ("kind", "setting"),
        [("wholesale", "price_cap"), ("nodal-iso", "price_cap"), ("exchange", "price_cap"), ("joint-iso", "price_cap"), ("day-ahead-iso", "value_of_lost_load")],
    )  # fmt: skip
    def test_it_is_the_cap_of_its_market(self, kind, setting, cap):
        market = {"id": "iso", "kind": kind, setting: cap}
        market |= {"reserve_share": 0} if kind == "joint-iso" else {}
        results = simulate(market, generator("g", 100, cap - 10), TOWN, round_length="day")
        assert results.metrics["quantity.iso.energy.town"] == 80
        assert results.metrics["payoff.town"] == pytest.approx(24 * 80 * 10)

    def test_one_that_is_given_counts(self):
        results = simulate(iso(price_cap=9000), generator("g", 100, 4000), TOWN | {"benefit": 3000})
        assert results.metrics["quantity.iso.energy.town"] == 0


class TestRepeat:
    def loads(self, demand=DAYS, **header):
        results = simulate(iso(), generator("g", 100, 10), TOWN | {"demand": demand}, **header)
        return results.prices.groupby("round")["volume"].mean().tolist(), results

    def test_a_round_is_as_long_as_what_repeats(self):
        loads, results = self.loads(repeat="day", rounds=9)
        assert (loads, len(results.prices)) == ([10] * 9, 9 * 24)
        assert "measure" not in results.manifest["warnings"]

    def test_shorter_rounds_take_turns(self):
        loads, results = self.loads(repeat=48, round_length="day", rounds=5)
        assert loads == [10, 20, 10, 20, 10]
        assert bidwire.replay(results.folder).digest == results.digest
        assert bidwire.analyze(results.folder, round=3, only="g")["regret"]["g"] == 24 * 20 * 90

    def test_the_start_chooses_the_day(self):
        rows = (f"2025-01-{1 + t // 24:02} {t % 24:02}:00,{mw}\n" for t, mw in enumerate(DAYS))
        Path("load.csv").write_text("time,mw\n" + "".join(rows))
        column = {"file": "load.csv", "column": "mw"}
        loads, results = self.loads(column, repeat="day", rounds=3, start="2025-01-03T00:00Z")
        assert (loads, set(results.prices["time"].dt.day)) == ([30] * 3, {3})
        assert bidwire.compare(results.folder, "load.csv", column="mw")["bias"] == 10 - 30
        assert results.chart("prices by").layout.xaxis.title.text == "hour"

    @pytest.mark.parametrize(
        ("header", "words"),
        [({"repeat": True}, "repeat: use 'hour', 'day' or 'week'"), ({"repeat": "day", "round_length": "week"}, "a round lasts 168 hours"), ({"repeat": "week"}, "has 96 rows")],
    )  # fmt: skip
    def test_what_cannot_repeat_is_refused(self, header, words):
        with pytest.raises(bidwire.InputError, match=words):
            self.loads(**header)


class TestTheDefaultLearner:
    @pytest.mark.parametrize("seed", range(3))
    @pytest.mark.parametrize("scale", [1e-3, 1e4])
    def test_it_finds_the_best_markup_at_any_scale_and_keeps_it(self, seed, scale):
        """Its rival asks 31, so of 20, 22, 25, 30 and 40 the fourth is best."""
        own = generator("own", 100 * scale, 20, strategy="learning")
        town = TOWN | {"demand": 80 * scale}
        results = simulate(
            iso(), own, generator("rival", 100 * scale, 31), town, rounds=40, seed=seed
        )
        actions = results.table("actions")["action"].tolist()
        assert (sorted(actions[:5]), actions[32:]) == ([0, 1, 2, 3, 4], [3] * 8)

    def test_a_short_run_gets_a_note(self):
        results = simulate(iso(), generator("g", 100, 20, strategy="learning"), TOWN, rounds=3)
        assert "too few rounds" in results.manifest["notes"][0]


def test_the_template_takes_a_users_own_files():
    assert cli("init", "template", "mine").exit_code == 0
    Path("mine/plants.csv").write_text(
        "Name;Owner;Capacity (MW);Marginal cost\nA;acme;100;10,5\nB;acme;50;30\nC;;200;59\n"
    )
    Path("mine/load.csv").write_text("load\n" + "120\n" * 400)
    metrics = inline("mine", rounds=30, set={"repeat": "hour"}).metrics
    assert (metrics["price.spot.energy"], metrics["owner_payoff.acme"]) == (59, 4850)


@pytest.mark.parametrize(
    ("costs", "price"),
    [('$9.50|"$1,200.25"', 1200.25), ('"9,50 €"|"12,25 €"', 12.25), ("-$9|-$4", -4), ("$9|£12", None)],
)  # fmt: skip
def test_costs_can_have_the_sign_of_one_currency(costs, price):
    rows = "id,capacity,marginal_cost\na,50,{}\nb,50,{}\n".format(*costs.split("|"))
    Path("plants.csv").write_text(rows, encoding="utf-8")
    plants = {"table": "plants.csv", "kind": "generator", "market": "iso"}
    source = write(iso(price_cap=3000), plants, TOWN)
    if price is None:
        assert "It is '£12'" in cli("validate", source).stderr
    else:
        assert inline(source).metrics["price.iso.energy"] == price


def test_a_firm_without_plants_points_to_the_columns_that_were_not_read():
    cli("init", "template", "mine")
    Path("mine/plants.csv").write_text("id,Operator,capacity,marginal_cost\nA,acme,100,10\n")
    said = cli("validate", "mine").stderr
    assert "this firm owns no plant" in said
    assert "not used: 'Operator'. If one of them holds a setting" in said


@pytest.mark.parametrize("kind", ["wholesale", "day-ahead-iso"])
def test_only_a_free_fuel_needs_no_efficiency(kind):
    agents = {"id": "iso", "kind": kind}, generator("g", 100, 2, fuel="own", ramp=50), TOWN
    metrics = simulate(*agents, fuels={"own": {}}, co2_price=80, round_length="day").metrics
    assert (metrics["price.iso.energy"], metrics["emissions"]) == (2, 0)
    for fuel in {"price": 1}, {"emissions": 0.1}:
        with pytest.raises(bidwire.InputError, match="needs an efficiency"):
            simulate(*agents, fuels={"own": fuel}, round_length="day")


def test_a_plants_strategy_on_a_firm_says_what_to_return():
    class Hourly(bidwire.Strategy):
        def bid(self, situation):
            return situation.steps()

    with pytest.raises(bidwire.RunError, match="give the strategy to a plant"):
        inline("template", rounds=1, set={"acme.strategy": Hourly})


def test_the_duration_curve_sets_the_learned_rounds_apart():
    own = generator("own", 100, 20, strategy="learning")
    results = simulate(iso(), own, generator("rival", 100, 31), TOWN, rounds=50)
    trials, learned = results.chart("duration").data
    assert (min(trials.y), set(learned.y), learned.name) == (20, {30}, "rounds 45 to 49")


def test_the_help_has_a_full_line_and_an_example_for_each_command():
    listing = " ".join(cli("--help").stdout.split())
    for command in app.registered_commands:
        name = command.name or command.callback.__name__
        assert command.callback.__doc__.splitlines()[0] in listing
        assert f"Example:\n    bidwire {name}" in cli(name, "--help").stdout


class TestTheFinding:
    def test_prices_at_two_nodes(self):
        assert finding("two-node-competitive") == (
            "In round 0, the mean energy price in 'iso' was 25.00 per MWh, "
            "from 15.00 at 'n1' to 30.00 at 'n2'."
        )

    def test_a_firm_that_learns(self):
        firm = {"id": "acme", "kind": "firm", "strategy": "learning"}
        plants = generator("a", 100, 20, owner="acme"), generator("b", 100, 31)
        assert finding(write(iso(), firm, *plants, TOWN, rounds=50, round_length="day")) == (
            "In rounds 45 to 49, the mean energy price in 'iso' was 30.00 per MWh. "
            "The learner 'acme' had a payoff of 19,200.00 a day. "
            "In the last round, 'acme' chose to offer all its plants at 50% above cost."
        )

    def test_a_price_that_nobody_paid_is_not_the_answer(self):
        source = write(iso(), generator("g", 100, 60), consumer("c", 50, 40))
        assert finding(source) == "In round 0, nothing was traded."

    @pytest.mark.long
    def test_a_cost_net_of_utility_says_so(self):
        printed = cli("run", "coupled", "--rounds", 1, "--runtime", "inline").stdout
        assert "costs less consumers' utility" in printed
        assert "social cost" not in printed


@pytest.mark.parametrize(
    ("rounds", "words"),
    [("hour", "offer 50 MW at 30"), ("day", "offer up to 50 MW at 10 above cost")],
)
def test_a_better_action_is_said_in_words(rounds, words):
    """The rival serves 30 of the 70 MW, and the load pays up to 30 for the rest."""
    agents = generator("g", 50, 20), generator("rival", 30, 10), consumer("c", 70, 30)
    results = simulate(iso(), *agents, round_length=rounds)
    found = bidwire.analyze(results.folder, menu={"price_step": 10, "quantity_step": 50}, only="g")
    assert found["agents"]["g"]["best_action_words"] == words
