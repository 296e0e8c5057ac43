"""Populations of customers: who responds, where each stands, and tables of meters."""

from collections import Counter
from pathlib import Path

import pytest

import bidwire
from scenarios.loader import load_scenario
from scenarios.overrides import Override
from tests.helpers import cli, inline

METERED = {"customers.count": None, "customers.dr_share": 0.5}
READINGS = [f"{0.5 + hour / 100:.2f},1.25" for hour in range(24)]


def customers(study="local-dr", **changes):
    agents = load_scenario(study, Override.each(changes)).resolved["agents"]
    return {agent["id"]: agent for agent in agents if agent["kind"] == "customer"}


def strategies(**changes):
    return Counter(agent["strategy"]["kind"] for agent in customers(**changes).values())


def metered(times, header="hour,Anna B,007", **meters):
    rows = (f"{time},{READINGS[k % 24]}" for k, time in enumerate(times))
    Path("meters.csv").write_text("\n".join([header, *rows]))
    change = METERED | {"customers.meters": {"file": "meters.csv", "unit": "kWh"} | meters}
    return inline("local-dr", rounds=1, set=change)


@pytest.mark.parametrize(("share", "responding"), [(0.15, 15), (0.29, 29), (0.6, 60), (1, 100)])
def test_exactly_the_share_responds(share, responding):
    assert strategies(**{"customers.dr_share": share})["q-learning"] == responding


def test_the_populations_strategy_is_only_for_those_who_respond():
    assert strategies(**{"customers.strategy": "random"}) == {"random": 30, "unresponsive": 70}
    assert strategies(**{"customers.strategy.exploration": 0})["unresponsive"] == 70


def test_any_one_customer_can_be_given_another_strategy():
    found = strategies(**{"customers-3.strategy": "sa-q", "customers-99.strategy": "three-block"})
    assert found == {"q-learning": 29, "sa-q": 1, "three-block": 1, "unresponsive": 69}


def test_customers_are_dealt_evenly_among_a_population_of_markets():
    found = customers(**{"local.count": 5}).values()
    sizes = Counter((agent["market"], agent["strategy"]["kind"]) for agent in found)
    assert sorted(sizes.values()) == [6] * 5 + [14] * 5


def test_a_populations_own_seed_keeps_its_households_whatever_the_runs():
    def loads(seed, **change):
        results = inline("local-dr", rounds=1, seed=seed, set={"customers.count": 5} | change)
        return list(results.table("customers")["critical"])

    assert loads(1) != loads(2)
    assert len(set(loads(1))) == 5
    assert loads(1, **{"customers.seed": 7}) == loads(2, **{"customers.seed": 7})


def test_meters_give_each_customer_its_name_and_its_load():
    results = metered(range(24))
    days = results.table("customers").set_index("agent")
    assert days.loc["007", "critical"] == pytest.approx(0.030)
    assert days.loc["Anna B", "need"] == pytest.approx(0.4 * 0.01476)
    for times in (
        [f"2026-01-31 {h:02}:00" for h in range(24)],
        range(1, 25),
        [f"{h}:00" for h in range(24)],
    ):
        assert metered(times).digest == results.digest


@pytest.mark.parametrize(
    ("times", "said"),
    [
        ([f"2026-01-{day:02} 00:00" for day in range(1, 25)], "line 3: .* not an hour after"),
        ([*range(5), *range(6, 25)], "line 7: .*'6' is not an hour after '4'"),
        (range(6, 30), "Start the table at midnight"),
        (["noon"] * 24, "line 2: hour: 'noon' cannot be read as a time"),
        (range(20), "has 20 rows, but the run has 24 hours"),
    ],
)
def test_meters_that_are_not_hourly_from_midnight_are_refused(times, said):
    with pytest.raises(bidwire.InputError, match=said):
        metered(times)


def test_only_customers_have_a_share_that_responds():
    done = cli("validate", "local-dr", "--set", "suppliers.dr_share=0.5")
    assert done.exit_code == 2
    assert "only a population of the kind 'customer'" in done.stderr
