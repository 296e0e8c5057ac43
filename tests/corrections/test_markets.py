"""What assets cost, and what lost messages cost."""

import pytest

import bidwire
from tests.actors import test_day_ahead_market as day_ahead
from tests.actors.test_day_ahead_market import days, demand, unit
from tests.corrections import LOCAL, WHOLESALE, column, home
from tests.helpers import by, consumer, generator, inline, iso, line, simulate, write

EITHER_WAY = day_ahead.iso(*({"probability": 0.5, "load_error": error} for error in (-0.1, 0.1)))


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
