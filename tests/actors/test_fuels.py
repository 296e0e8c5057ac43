"""Costs that follow fuel and CO2 prices, and emissions."""

import pytest

import bidwire
from tests.helpers import consumer, generator, inline, iso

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
        (plant("a", "gas", 55), "a.efficiency: '55' will not do: make it 1 or less"),
        (generator("a", 9, 9, efficiency=0.5), "no effect without a `fuel`"),
        (plant("a", None, None), "a.marginal_cost: this is missing"),
        (plant("a", "gas", 0.5, burns=3), "a.burns: there is no such setting"),
    ],
)
def test_a_plant_without_a_cost_is_refused(agent, fault):
    with pytest.raises(bidwire.InputError, match=fault):
        run(agent)
