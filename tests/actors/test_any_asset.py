"""Each asset in each market, against figures worked by hand."""

from pathlib import Path

import pytest

import bidwire
from actors import kinds
from scenarios.pairings import kinds_that_fit
from tests.helpers import by, consumer, generator, inline, iso, line, simulate, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def hourly(name, *values):
    Path(f"{name}.csv").write_text("value\n" + "".join(f"{value}\n" for value in values))
    return {"file": f"{name}.csv", "column": "value"}


def store(capacity, energy, value, **settings):
    entry = {"id": "store", "kind": "storage", "market": "iso", "value": value}
    return entry | {"capacity": capacity, "energy": energy} | settings


def sold(results, agent, product="energy"):
    return list(results.awards.query("agent == @agent and product == @product")["quantity"])


def payoffs(results):
    return results.payoffs.groupby("agent")["payoff"].sum().to_dict()


def imbalances(results):
    return [tuple(row) for row in results.table("imbalances")[["round", "quantity"]].to_numpy()]


def day_ahead(*agents, rounds=1, **settings):
    market = {"id": "iso", "kind": "day-ahead-iso", "gap": 0} | settings
    return simulate(market, *agents, round_length="day", rounds=rounds)


class TestDayAhead:
    def test_wind_coal_a_store_and_a_consumer_clear_together(self):
        """The wind blows until noon. Its surplus fills the store, and then coal must start."""
        results = day_ahead(
            generator("wind", 60, 0, availability=hourly("wind", *[1] * 12, *[0] * 12)),
            generator("coal", 100, 30, committable=True, minimum=30, fixed_cost=50, start_cost=500),
            store(20, 100, 10, efficiency=0.8, fill=0),
            consumer("town", 40, 500),
        )
        assert list(results.prices.query("product == 'energy'")["price"]) == [0] * 12 + [30] * 12
        halves = {
            name: [sum(sold(results, name)[:12]), sum(sold(results, name)[12:])]
            for name in ("wind", "coal", "store", "town")
        }
        expected = {"wind": [605, 0], "coal": [0, 380], "store": [-125, 100], "town": [480, 480]}
        assert halves == {name: pytest.approx(mwh, abs=1e-4) for name, mwh in expected.items()}
        assert results.table("stores")["level"][[11, 23]].tolist() == pytest.approx(
            [100, 0], abs=1e-4
        )
        make_whole = 12 * 50 + 500
        assert payoffs(results) == pytest.approx(
            {"wind": 0, "coal": 0, "store": 3000, "town": 960 * 500 - 480 * 30 - make_whole},
            abs=0.01,
        )
        assert results.metrics["reserve.social_cost"] == pytest.approx(380 * 30 + make_whole)

    def test_a_store_carries_its_level_into_the_next_day(self):
        agents = generator("gas", 100, 50), store(2, 60, 10, fill=1), consumer("town", 40, 500)
        results = day_ahead(*agents, rounds=3)
        assert results.table("stores")["level"][[23, 47, 71]].tolist() == pytest.approx(
            [12, 0, 0], abs=1e-4
        )

    def test_a_full_store_does_not_waste_energy_to_earn_a_negative_price(self):
        full = store(10, 20, 0, fill=1, efficiency=0.5, charge_capacity=10)
        results = day_ahead(generator("wind", 100, -20), full, consumer("town", 40, 500))
        # It can only take turns: each MWh that it sells makes room to buy two, in 16 hours of 24.
        assert sum(sold(results, "store")) == pytest.approx(-80, abs=1e-4)
        assert "imbalances" not in results.manifest["tables"]

    def test_a_reservoir_sells_under_its_water_value_rather_than_spill(self):
        reservoir = store(10, 50, 80, fill=1, inflow=4, charge_capacity=0)
        results = day_ahead(generator("gas", 100, 50), reservoir, consumer("town", 40, 500))
        assert sum(sold(results, "store")) == pytest.approx(96, abs=1e-4)

    def test_a_plant_that_is_never_off_is_not_made_whole(self):
        base = generator("base", 50, 40, minimum=20, fixed_cost=5)
        results = day_ahead(base, generator("cheap", 100, 10), consumer("town", 40, 500))
        assert payoffs(results)["base"] == pytest.approx(-24 * (20 * 30 + 5))

    @pytest.mark.parametrize(
        ("settings", "start"),
        [({}, 0), ({"committable": True, "must_run": 0.2, "start_cost": 70, "min_up": 3}, 70)],
    )
    def test_a_plant_that_must_run_starts_again_after_an_outage(self, settings, start):
        base = generator("base", 50, 40, minimum=10, outages=[{"start": 1, "end": 2}], **settings)
        results = day_ahead(base, generator("cheap", 100, 10), consumer("town", 40, 500), rounds=3)
        assert sold(results, "base") == [10] * 48
        assert list(results.payoffs.query("agent == 'base'")["payoff"]) == [-7200, 0, -7200 - start]

    def test_a_sloped_utility_is_bid_in_steps_and_firm_load_at_any_price(self):
        town = consumer("town", 90, 90, utility_slope=1)  # 30 MW each at 75, 45 and 15
        assert sold(day_ahead(generator("gas", 100, 40), town), "town") == [60] * 24
        assert (
            sold(day_ahead(generator("gas", 100, 80), town | {"firm_share": 0.5}), "town")
            == [45] * 24
        )

    def test_surpluses_add_up_to_utility_less_the_social_cost(self):
        scenarios = [{"probability": 0.1, "load_error": 0.2}, {"probability": 0.05, "outage": "a"}]
        results = day_ahead(
            generator("a", 60, 20, committable=True, minimum=10, fixed_cost=30),
            generator("b", 25, 60, reserve_cost=9),
            store(5, 40, 30),
            consumer("town", 50, 500, responsive_share=0.2),
            scenarios=scenarios,
        )
        assert sum(sold(results, "town", "reserve-up")) > 0
        expected = 24 * 50 * 500 - results.metrics["reserve.social_cost"]
        assert results.metrics["payoff"] == pytest.approx(expected)

    def test_the_older_kinds_are_names_for_settings(self):
        load = hourly("load", *range(30, 78, 2))
        old = {"kind": "responsive-demand", "id": "town", "market": "iso", "load": load}
        new = consumer("town", load, 500, responsive_share=0.1, reward="gain")
        unit, scenarios = (
            generator("a", 90, 20, minimum=10),
            [{"probability": 0.1, "load_error": 0.1}],
        )
        runs = (
            day_ahead(*agents, scenarios=scenarios)
            for agents in [
                (unit | {"kind": "thermal-unit"}, old),
                (unit | {"committable": True}, new),
            ]
        )
        assert len({results.digest for results in runs}) == 1


class TestHourly:
    def hours(self, demands, *agents):
        town = consumer("town", hourly("town", *demands), 90)
        return simulate(iso(), town, generator("peaker", 500, 60), *agents, rounds=len(demands))

    def test_a_ramp_limits_each_hour_by_the_last(self):
        results = self.hours([20, 100, 100, 60], generator("slow", 100, 10, ramp=30))
        assert sold(results, "slow") == [20, 50, 80, 60]

    def test_what_a_ramp_forces_beyond_all_demand_is_spilled(self):
        results = self.hours([100, 20], generator("slow", 100, 10, ramp=30))
        assert imbalances(results) == [(1, -50)]
        assert results.payoffs.query("agent == 'slow'")["payoff"].iloc[1] == 20 * 10 - 70 * 10

    def test_an_award_below_the_minimum_is_an_imbalance(self):
        coal = generator(
            "coal", 100, 10, committable=True, minimum=40, fixed_cost=7, start_cost=100
        )
        results = self.hours([10, 30, 50], coal)
        assert imbalances(results) == [(0, 10), (1, -10)]  # it stays off, and then runs at 40
        expected = [10 * 10 - 10 * 200, 30 * 10 - 40 * 10 - 7 - 100, -7]
        assert list(results.payoffs.query("agent == 'coal'")["payoff"]) == expected

    def test_minimum_times_hold_from_round_to_round(self):
        coal = generator("coal", 100, 70, committable=True, minimum=40, min_up=3, min_down=2)
        results = self.hours([50, 550, 550, 50, 50, 50], coal)
        assert sold(results, "coal") == [0, 0, 50, 40, 40, 0]

    def test_a_strategy_sees_its_assets_state(self):
        class Watcher(bidwire.Strategy):
            seen = []  # noqa: RUF012

            def bid(self, situation):
                self.seen.append((situation.last_output, situation.level))
                return situation.steps()

        source = write(iso(), store(10, 50, 5), consumer("town", 40, 90), rounds=3)
        inline(source, set={"store.strategy": Watcher})
        assert Watcher.seen == [(None, 25), (10, 15), (10, 5)]


class TestReserve:
    @pytest.mark.parametrize(("minutes", "held"), [(None, 50), (15, 5), (60, 20)])
    @pytest.mark.parametrize("market", ["joint-iso", "tso", "day-ahead-iso"])
    def test_a_plant_holds_only_what_it_can_ramp_in_time(self, market, minutes, held):
        rules = {
            "joint-iso": {"demand": 50, "reserve_share": 1},
            "tso": {"demand": 50},
            "day-ahead-iso": {"scenarios": [{"probability": 0.5, "load_error": 1}]},
        }[market] | {"id": "iso", "kind": market, "response_minutes": minutes}
        town = [consumer("town", 50, 2000)] * (market == "day-ahead-iso")
        results = simulate(rules, generator("slow", 200, 10, ramp=20), *town, round_length="day")
        product = "reserve-up" if town else "reserve"
        assert max(sold(results, "slow", product)) == held

    def test_the_joint_market_takes_steps_a_store_and_a_consumer(self):
        """60 MW of load and 10 of charging leave the plant 10 MW. One more would need the consumer."""
        results = simulate(
            {"id": "iso", "kind": "joint-iso", "reserve_share": 0.5, "settlement": "marginal"},
            generator("plant", 80, 10, cost_steps=[{"above": 50, "marginal_cost": 20}]),
            store(10, 100, 50, efficiency=0.8),
            consumer("town", 60, 500, responsive_share=0.5, reserve_price=3),
        )
        assert by(results.prices, "product", "price") == {"energy": 20 + 3, "reserve": 3}
        reserve = by(results.awards.query("product == 'reserve'"), "agent", "quantity")
        assert reserve == {"plant": 10, "store": 20, "town": 0}

    def test_a_consumer_must_draw_the_reserve_that_it_has_sold(self):
        results = simulate(
            {"id": "tso", "kind": "tso", "demand": 15},
            {"id": "iso", "kind": "wholesale", "opens_ms": 100_000},
            generator("plant", 100, 60),
            consumer("town", 40, 50, reserve_market="tso"),
        )
        assert sold(results, "town") == [15]
        assert payoffs(results)["town"] == 15 * (50 - 60)

    def test_reserve_for_a_tender_is_withheld_from_the_day_ahead_market(self):
        plant = generator("plant", 100, 10, reserve_market="tso", reserve_price=1)
        others = generator("dear", 100, 50), consumer("town", 90, 500)
        results = day_ahead(
            {"id": "tso", "kind": "tso", "demand": 30}, plant, *others, opens_ms=100_000
        )
        assert sold(results, "plant") == [70] * 24
        assert results.metrics["reserve.social_cost"] == pytest.approx(24 * (70 * 10 + 20 * 50))


def test_a_consumer_is_paid_its_utility_to_relieve_a_line():
    grid = {"id": "grid", "kind": "redispatch-iso", "market": "iso", "lines": [line("a", "b", 70)]}
    results = simulate(
        {"id": "iso", "kind": "wholesale"},
        grid,
        generator("plant", 200, 10, node="a", redispatch_market="grid"),
        consumer("town", 100, 90, node="b", utility_slope=0.5, redispatch_market="grid"),
    )
    assert sold(results, "town", "redispatch-up") == [pytest.approx(30)]
    # It gives up its last 30 MW, which are worth from 40 to 55.
    expected = {"plant": 0, "town": 100 * (65 - 10), "grid": -30 * (47.5 - 10)}
    assert payoffs(results) == pytest.approx(expected)


ASSETS = {
    "generator": {"capacity": 40, "marginal_cost": 15},
    "consumer": {"demand": 20, "marginal_utility": 200, "responsive_share": 0.4},
    "storage": {"capacity": 10, "energy": 400, "value": 15},
    "customer": {},
    "hydro-producer": {"clusters": [{"id": "a", "quantity": 20, "marginal_cost": 0}]},
}
PAIRINGS = [
    (kind, field, market)
    for kind in ASSETS
    for field in kinds.CONTACTS
    if field in (cls := bidwire.built_in(kind)).Settings.model_fields
    for market in kinds_that_fit(cls, field)
]


def paired(kind, field, market, strategy):
    """A market in which `own` is needed, so that it must trade."""
    own = {"id": "own", "kind": kind, "market": "iso", "strategy": strategy, **ASSETS[kind]}
    rivals = [generator("rival", 200, 90), consumer("town", 50, 500)]
    operators = [{"id": "iso", "kind": market}]
    if market == "tso" and field == "market":
        operators, rivals = [operators[0] | {"demand": 5}], []
    elif market == "intraday-market":
        rivals = [rival | {"strategy": "truthful"} for rival in rivals]
    elif market == "real-time-iso":
        operators = [
            {"id": "iso", "kind": "day-ahead-iso"},
            {"id": "other", "kind": market, "market": "iso"},
        ]
        own |= {"forecast_error": 0.5} if kind != "storage" else {}
        own, *rivals = (trader | {field: "other"} for trader in (own, *rivals))
    elif market in ("tso", "local-market", "redispatch-iso"):
        operators = [{"id": "iso", "kind": "wholesale", "opens_ms": 100_000}]
        other = {"demand": 5} if market == "tso" else {"market": "iso"}
        own |= {field: "other"} | ({"reserve_price": 1} if market == "tso" else {})
        if market == "redispatch-iso":
            other["lines"] = [line("a", "b", 5)]
            own["node"], rivals = "b", [rival | {"node": "a", field: "other"} for rival in rivals]
        operators.append({"id": "other", "kind": market} | other)
    return simulate(*operators, own, *rivals, round_length="day", rounds=2), operators[-1]["id"]


@pytest.mark.parametrize(
    "strategy",
    [None, *(pytest.param(name, marks=pytest.mark.long) for name in kinds.LEARNERS)],
)
@pytest.mark.parametrize(("kind", "field", "market"), PAIRINGS)
def test_every_pairing_trades_with_every_learner(kind, field, market, strategy):
    results, operator = paired(kind, field, market, strategy)
    if (kind, market) == ("storage", "real-time-iso"):  # it keeps to its schedule
        operator = "iso"
    awards = results.awards.query(f"agent == 'own' and market == '{operator}'")
    assert (awards["quantity"] != 0).any() if strategy is None else len(awards) or field != "market"
    assert "rejected" not in set(results.bids["status"])


def test_the_pairings_are_those_that_the_assets_can_supply():
    markets = {m for kind, _, m in PAIRINGS if kind == "storage"}
    assert markets == {
        "wholesale",
        "nodal-iso",
        "exchange",
        "joint-iso",
        "day-ahead-iso",
        "tso",
        "redispatch-iso",
        "intraday-market",
        "real-time-iso",
    }
    assert {m for kind, _, m in PAIRINGS if kind == "consumer"} == markets | {
        "planner",
        "aggregator",
    }


@pytest.mark.parametrize(
    ("agent", "said"),
    [
        (
            store(1, 1, 1, market="local"),
            "of the kinds nodal-iso, joint-iso, tso, wholesale, day-ahead-iso",
        ),
        ({"id": "home", "kind": "customer", "market": "iso"}, "local-market, aggregator, planner"),
        (
            generator("g", 9, 1, start_cost=5),
            "g.start_cost: this setting applies only to a plant that can be switched off",
        ),
        (generator("g", 9, 1, committable=True, minimum=-1), "cannot consume"),
        (consumer("c", 9, 1, load=3), "c.load: this is another name for `demand`"),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_mend(agent, said):
    markets = (
        {"id": "iso", "kind": "wholesale"},
        {"id": "local", "kind": "local-market", "market": "iso"},
    )
    with pytest.raises(bidwire.InputError, match=said):
        simulate(*markets, agent, round_length="day")
