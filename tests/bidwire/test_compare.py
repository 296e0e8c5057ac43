"""A run's prices beside published ones, and the two examples that are made for real tables."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import bidwire
from tests.helpers import ROOT, cli, consumer, generator, inline, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def folder():
    """Its prices are -10, 20, 30 and 40."""
    market = {"id": "iso", "kind": "wholesale", "price_floor": -50}
    agents = market, generator("gas", 9, [-10, 20, 30, 40]), consumer("town", 5, 90)
    return simulate(*agents, rounds=4, start="2019-01-01T01:00+01:00").folder


def published(*prices, first=0):
    rows = (f"2019-01-01T{first + k:02}:00Z,{price}\n" for k, price in enumerate(prices))
    Path("prices.csv").write_text("time,price\n" + "".join(rows))
    return "prices.csv"


def test_the_figures_are_those_worked_by_hand(folder):
    found = json.loads(cli("compare", folder, published(-4, -2, 30, 48, 99), "--json").stdout)
    expected = {
        "periods": 4,
        "mean_absolute_error": (6 + 22 + 0 + 8) / 4,
        "root_mean_square_error": ((36 + 484 + 64) / 4) ** 0.5,
        "bias": 2,
        "correlation": 1380 / (1400 * 1928) ** 0.5,
        "negative_hours_simulated": 1,
        "negative_hours_published": 2,
        "negative_hours_both": 1,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-6)
    assert "duration curves" in Path(found.pop("page")).read_text(encoding="utf-8")
    assert found == bidwire.compare(folder, "prices.csv")


def test_an_empty_cell_is_left_out_and_counted(folder):
    found = bidwire.compare(folder, published(-10, "", 30, 43))
    assert (found["periods"], found["mean_absolute_error"]) == (3, 1)
    assert found["notes"]


def test_a_table_of_other_times_is_refused(folder):
    done = cli("compare", folder, published(1, 2, 3, 4, first=9))
    assert done.exit_code == 2
    assert "prices.csv" in done.stderr


def test_each_zone_is_compared_with_its_own_prices():
    results = inline(ROOT / "examples/order-books")
    theirs = results.prices[["time", "node", "price"]].sample(frac=1, random_state=1)
    theirs["price"] += 3 * (theirs["node"] == "south")
    theirs.sort_values("time").to_csv("prices.csv", index=False)
    found = bidwire.compare(results.folder, "prices.csv")
    biases = {node: own["bias"] for node, own in found["nodes"].items()}
    assert (biases, found["bias"]) == ({"centre": 0, "north": 0, "south": -3}, -1)


def test_the_national_market_takes_other_plants_without_a_change_to_its_scenario():
    folder = shutil.copytree(ROOT / "examples/national-market", "other")
    plants = pd.read_csv("other/plants.csv").query("chp == 'no' and fuel != 'uranium'")
    plants.assign(id="new " + plants["id"]).to_csv("other/plants.csv", index=False)
    results = inline(folder, rounds=2, set={"start": "2019-01-03T00:00+01:00"})
    assert results.payoffs["agent"].str.startswith("new ").sum() == 2 * len(plants)
