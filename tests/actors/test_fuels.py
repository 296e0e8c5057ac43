"""Costs that follow fuel and CO2 prices, and emissions."""

import pytest

import bidwire
from tests.helpers import consumer, generator, inline, iso, simulate

FUELS = {"gas": {"price": [20, 30], "emissions": 0.2}, "coal": {"price": 8, "emissions": 0.35}}


def plant(name, fuel, efficiency, **settings):
    entry = {"id": name, "kind": "generator", "market": "iso", "capacity": 100}
    return entry | {"fuel": fuel, "efficiency": efficiency} | settings


def run(*agents, **header):
    return inline(
        {"rounds": 2, "fuels": FUELS, "co2_price": [50, 10], "agents": [iso(), *agents]} | header
    )


def test_the_merit_order_follows_fuel_and_co2():
    # Gas costs (20 + 10) / 0.5 + 2 = 62, then 66. Coal costs (8 + 17.5) / 0.4 = 63.75, then 28.75.
    gas = plant("ccgt", "gas", 0.5, marginal_cost=2, technology="gas turbine")
    results = run(
        gas, plant("old", "coal", 0.4), generator("wind", 20, 0), consumer("town", 150, 99)
    )
    assert results.prices["price"].tolist() == pytest.approx([63.75, 66])
    rows = results.table("dispatch").groupby("technology")[["output", "emissions"]].sum()
    assert rows["output"].to_dict() == {"coal": 130, "gas turbine": 130, "other": 40}
    assert rows["emissions"].tolist() == pytest.approx([130 * 0.875, 130 * 0.4, 0])
    assert results.metrics["emissions"] == pytest.approx(130 * 1.275 / 2)
    assert results.metrics["generation.coal"] == 65
    assert (
        bidwire.analyze(results.folder)["markets"]["iso"]["products"]["energy"]["competitive_price"]
        == 66
    )


def test_emissions_are_of_what_a_plant_really_produced_in_its_period():
    forced = plant("old", "coal", 0.35, minimum=40)  # its bids are lost, and it still runs
    fuels, network = {"coal": FUELS["coal"]}, {"links": [{"from": "old", "loss": 1}]}
    results = run(
        forced,
        consumer("town", 50, 99),
        fuels=fuels,
        co2_price=0,
        period_minutes=15,
        network=network,
    )
    assert results.table("dispatch")["emissions"].tolist() == pytest.approx([10] * 8)


@pytest.mark.parametrize(
    ("agent", "fault"),
    [
        (plant("a", "gass", 0.5), "a.fuel: 'gass' is not among the scenario's `fuels`"),
        (plant("a", "gas", None), "a.efficiency: this is missing"),
        (plant("a", "gas", 55), "`a.efficiency` must be 1 or less. It is '55'"),
        (generator("a", 9, 9, efficiency=0.5), "no effect without a `fuel`"),
        (plant("a", None, None), "a.marginal_cost: this is missing"),
        (plant("a", "gas", 0.5, burns=3), "a.burns: there is no such setting"),
    ],
)
def test_a_plant_without_a_cost_is_refused(agent, fault):
    with pytest.raises(bidwire.InputError, match=fault):
        run(agent)


CURVE = [
    {"up_to": 40, "heat_rate": 3},
    {"up_to": 70, "heat_rate": 2},
    {"up_to": 100, "heat_rate": 2.5},
]


def curved(**settings):
    plant = {"fuel": "gas", "heat_rate_curve": CURVE, "minimum": 40}
    return generator("ccgt", 100, 1, **plant | settings)


@pytest.mark.parametrize("market", ["nodal-iso", "day-ahead-iso"])
@pytest.mark.parametrize("committable", [False, True])
def test_a_heat_rate_curve_sets_the_price_the_cost_and_the_emissions(market, committable):
    """At 80 MW it burns 40 * 3 + 30 * 2 + 10 * 2.5 = 205 MWh, each at 10 + 0.2 * 50 = 20."""
    results = simulate(
        {"id": "iso", "kind": market},
        curved(committable=committable),
        consumer("town", 80, 500),
        fuels={"gas": {"price": 10, "emissions": 0.2}},
        co2_price=50,
    )
    profit = 80 * 51 - 205 * 20 - 80
    is_made_whole = committable and market == "day-ahead-iso"
    assert results.metrics["price.iso.energy"] == 2.5 * 20 + 1
    assert results.metrics["payoff.ccgt"] == pytest.approx(0 if is_made_whole else profit)
    assert results.metrics["emissions"] == pytest.approx(41)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"efficiency": 0.5}, "efficiency: a plant cannot have both"),
        (
            {"heat_rate_curve": [*CURVE, {"up_to": 120, "heat_rate": 2.1}]},
            "heat_rate_curve.3: each",
        ),
        ({"heat_rate_curve": [{"up_to": 100, "heat_rate": 0.5}]}, "Give 1 / efficiency"),
        ({"heat_rate_curve": [{"up_to": 100, "heat_rate": 7222}]}, "heat_rate"),
        ({"minimum": 0}, "burn fuel at 0 MW"),
        ({"fuel": None}, "no effect without a `fuel`"),
    ],
)
def test_a_heat_rate_curve_that_cannot_be_meant_is_refused(settings, said):
    with pytest.raises(bidwire.InputError, match=said):
        simulate(
            {"id": "iso", "kind": "wholesale"}, curved(**settings), fuels={"gas": {"price": 10}}
        )
