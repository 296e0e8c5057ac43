from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bidwire
from actors.participants.assets.portfolio import Block, Portfolio, Source, cluster
from actors.participants.strategies.fixed import Truthful
from actors.participants.strategies.tender import CHARACTERISTICS
from tests.helpers import by, cli, inline, simulate


def tso(demand, **rules):
    return {"id": "tso", "kind": "tso", "demand": demand} | rules


def producer(name, *clusters, **settings):
    listed = [
        {"id": f"c{k}", "quantity": q, "marginal_cost": c} for k, (q, c) in enumerate(clusters)
    ]
    return {"id": name, "kind": "hydro-producer", "market": "tso", "clusters": listed} | settings


def week(*agents, **header):
    return simulate(*agents, round_length="week", **header)


def pairs(results):
    return list(zip(results.bids.quantity, results.bids.price, strict=True))


def test_marginal_cost_bids_cost_11320_an_hour():
    won = inline("hydro-tender-competitive").awards.query("quantity > 0")
    assert won[["agent", "quantity", "price"]].values.tolist() == [
        ["producer-1", 60, 30],
        ["producer-3", 340, 28],
    ]
    assert won.payment.sum() == 11_320 * 168


def test_in_scarcity_the_margin_is_the_payment_less_each_clusters_cost():
    results = inline("hydro-tender-scarce", rounds=1, set={"producer-2.strategy": "truthful"})
    assert results.metrics["payment.tso.reserve.producer-2"] == 60 * 44
    assert results.metrics["payoff.producer-2"] == 168 * (60 * 44 - 20 * 38 - 40 * 44)


def test_quantities_are_cumulated_split_and_priced_by_the_characteristic():
    sixth = {"kind": "characteristic", "number": 6}
    seller = producer("p", (30, 50), (0, 1), (40, 10), (30, 20), strategy=sixth)
    results = week(tso(500, min_quantity=20, quantity_step=20), seller)
    assert pairs(results) == [(20, 19), (40, 19), (60, 47), (80, 50), (100, 50)]
    assert results.metrics["shortfall.tso.reserve"] == 400


def test_the_default_rules_are_5_mw_in_steps_of_1():
    assert pairs(week(tso(7), producer("p", (50, 10)))) == [(5, 10), (6, 10), (7, 10)]


def test_the_characteristics_form_a_ring_with_the_papers_fourth_and_sixth():
    shares = np.array(CHARACTERISTICS)
    assert len(set(CHARACTERISTICS)) == 10
    assert np.abs(shares - np.roll(shares, 1, axis=0)).max() <= 0.5
    assert (shares[[3, 5]] > 0).tolist() == [[False, True, True], [True, True, False]]


def test_equal_bids_win_equally_often():
    results = week(tso(5), *(producer(name, (5, 10)) for name in "abc"), rounds=600)
    wins = results.awards.query("quantity > 0").agent.value_counts()
    assert list(wins) == pytest.approx([200] * 3, abs=40)


@pytest.mark.parametrize(
    ("bid", "reason"),
    [
        ((4, 1), "has 4 MW, not 5 MW plus steps of 1"),
        ((5.5, 1), "has 5.5 MW"),
        ((5, -1), "under the floor"),
        ((5, np.nan), "not finite"),
    ],
)
def test_a_pair_against_the_rules_is_rejected(monkeypatch, bid, reason):
    monkeypatch.setattr(Truthful, "bid", lambda *_: [bid])
    assert reason in week(tso(5), producer("p", (50, 10))).bids.reason[0]


def test_a_cluster_is_back_when_its_outage_ends():
    seller = producer("p", (5, 10), (5, 20), outages=[{"plant": "c0", "start": 1, "end": 2}])
    assert list(week(tso(5), seller, rounds=3).prices.price) == [10, 20, 10]


def test_clustering_merges_the_nearest_costs_at_their_weighted_mean():
    blocks = [Block(10, 20), Block(30, 24), Block(10, 50), Block(10, 90)]
    assert cluster(blocks, 3) == (Block(40, 23), Block(10, 50), Block(10, 90))


def portfolio(turbine="pelton", weeks=52, **settings):
    """One plant, from tables. Water for 42 hours a week is worth the middle price, 50."""
    Path("plants.csv").write_text(f"id,capacity,turbine,reservoir\nlake,100,{turbine},40000")
    Path("inflows.csv").write_text("\n".join(["lake", *["4200"] * weeks]))
    Path("forward.csv").write_text("\n".join(["price", *["80"] * 4, *["50"] * 12, *["20"] * 8]))
    tables = {"plants": {"file": "plants.csv"}, "inflows": {"file": "inflows.csv"}}
    tables["forward_curve"] = {"file": "forward.csv", "column": "price", "repeat": True}
    certain = {"price_spread": 0, "expected_reserve_price": 0}
    return {"id": "p", "kind": "hydro-portfolio", "market": "tso"} | tables | certain | settings


@pytest.mark.parametrize(
    ("turbine", "reserve", "minimum"), [("pelton", 45, 10), ("francis", 25, 50)]
)
def test_reserve_at_its_marginal_cost_leaves_the_weeks_profit_unchanged(turbine, reserve, minimum):
    sold, unsold = (week(tso(demand), portfolio(turbine)) for demand in (reserve, 0))
    # Each day it gives up `reserve` MW in four hours at +30, and must run in eight at -30.
    cost = (4 * 30 * reserve + 8 * 30 * (minimum + reserve)) / 24 / reserve
    derived = sold.table("plants").iloc[0][["water_value", "reserve", "marginal_cost"]]
    assert list(derived) == pytest.approx([50, reserve, cost])
    assert sold.awards[["quantity", "price"]].values.tolist() == [[reserve, pytest.approx(cost)]]
    assert unsold.metrics["payoff.p"] == pytest.approx(7 * 4 * 30 * 100)
    assert sold.metrics["payoff.p"] == pytest.approx(unsold.metrics["payoff.p"])


def test_a_part_of_a_plant_is_never_offered_at_a_loss():
    results = week(tso(10, min_quantity=10, quantity_step=5), portfolio("francis"))
    assert by(results.bids, "quantity", "price") == pytest.approx(
        {10: 65, 15: 145 / 3, 20: 40, 25: 35}
    )
    assert results.metrics["payoff.p"] == pytest.approx(7 * 4 * 30 * 100)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"weeks": 50}, "p.inflows.file: the table has 50 rows. It needs one row for each week"),
        (
            {"turbine": "kaplan"},
            "plants.csv, line 2: `p.plants.0.turbine` must be 'francis' or 'pelton'. It is 'kaplan'",
        ),
        ({"outages": [{"plant": "lak"}]}, "p.outages.0.plant: 'lak' is not among its plants"),
        ({"inflows": {"file": "forward.csv"}}, "no column is headed 'lake'"),
        ({"forward_curve": {"file": "forward.csv", "column": "price"}}, "it needs 8736 hours"),
    ],
)
def test_a_mistake_in_a_portfolio_is_named(changes, said):
    with pytest.raises(bidwire.InputError, match=said):
        week(tso(5), portfolio(**changes))


def test_a_portfolio_needs_rounds_of_a_week():
    with pytest.raises(bidwire.InputError, match="round_length: week"):
        simulate(tso(5), portfolio())


@pytest.mark.long
def test_init_copies_every_table_of_the_portfolio_study():
    assert cli("init", "hydro-portfolio", "mine").exit_code == 0
    assert inline("mine", rounds=3).digest == inline("hydro-portfolio", rounds=3).digest


@given(
    st.lists(
        st.builds(Source, st.integers(1, 60), st.integers(0, 30), st.integers(0, 900)),
        min_size=1,
        max_size=6,
    ),
    st.data(),
)
def test_an_award_is_held_on_the_plants_where_it_costs_least(sources, data):
    reserve = data.draw(st.integers(1, sum(source.quantity for source in sources)))

    def cost(running):
        megawatts = sorted(s.each for s in running for _ in range(s.quantity))
        return sum(s.start for s in running) + sum(megawatts[:reserve])

    subsets = (s for k in range(len(sources)) for s in combinations(sources, k + 1))
    least = min(cost(subset) for subset in subsets if sum(s.quantity for s in subset) >= reserve)
    assert Portfolio(sources, 6).cost(reserve) == least


@pytest.mark.parametrize(("fill", "reserve"), [(0, 0), (0.147, 10), (0.5, 25)])
def test_a_plant_offers_only_the_reserve_that_it_has_water_for(fill, reserve):
    # 5,880 MWh stored and 4,200 of inflow keep 60 MW running for a week, 10 above the minimum.
    plant = {"id": "lake", "capacity": 100, "turbine": "francis", "reservoir": 40_000, "fill": fill}
    results = week(tso(25), portfolio(plants=[plant]))
    assert results.metrics["quantity.tso.reserve"] == reserve


def test_a_forward_curve_by_quarter_hours_is_refused():
    Path("long.csv").write_text("\n".join(["price", *["50"] * 4 * 8760]))
    with pytest.raises(bidwire.InputError, match="one row for each hour"):
        week(tso(5), portfolio(forward_curve={"file": "long.csv", "column": "price"}))


def test_free_reserve_is_not_bought_beyond_the_demand():
    results = week(tso(100), *(producer(name, (100, 0)) for name in "abc"))
    assert results.metrics["quantity.tso.reserve"] == 100


@pytest.mark.parametrize(
    ("rounds", "outages", "noted"), [(30, [], False), (29, [], True), (30, [{"end": 1}], True)]
)
def test_measuring_the_learning_stage_is_pointed_out(rounds, outages, noted):
    learner = {"kind": "q-learning", "learning_rounds": 20}
    seller = producer("p", (5, 1), strategy=learner, outages=outages)
    results = week(tso(5), seller, rounds=rounds, measure={"last_rounds": 10})
    assert bool(results.manifest["notes"]) == noted


def test_a_run_ends_with_what_the_tso_pays_and_lacks():
    done = cli("run", "hydro-tender-competitive", "--runtime=inline")
    assert "It pays 11,320.00 an hour." in done.stdout
    short = cli("run", "hydro-tender-competitive", "--runtime=inline", "--set=tso.demand=2300")
    assert "is 80.00 MW short" in short.stdout
