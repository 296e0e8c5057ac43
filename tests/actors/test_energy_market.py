"""Generators, consumers and the ISO together, against figures worked by hand."""

from pathlib import Path

import pytest

import bidwire
from solvers.nodal import NodalMarket
from tests.helpers import by, consumer, generator, iso, line, log_of, simulate

LOAD = consumer("con", 150, 80)


def test_pay_as_bid_pays_the_area_under_each_offer():
    results = simulate(
        iso(settlement="pay-as-bid"),
        generator("a", 100, 10, cost_slope=0.1),
        generator("b", 100, 30, strategy={"kind": "fixed-markup", "markup": 0.5}),
        LOAD,
    )
    assert by(results.awards, "agent", "payment") == {"a": 1500, "b": 2250, "con": 12_000}
    assert by(results.awards, "agent", "price") == {"a": 15, "b": 45, "con": 80}
    assert by(results.payoffs, "agent", "payoff") == {"a": 0, "b": 750, "con": 0}
    assert list(results.prices.price) == [45]


def test_a_stepwise_cost_with_a_minimum_and_a_fixed_cost():
    steps = [{"above": 50, "marginal_cost": 20}, {"above": 120, "marginal_cost": 35}]
    results = simulate(
        iso(), generator("a", 200, 10, cost_steps=steps, minimum=70, fixed_cost=100), LOAD
    )
    offer = results.bids.query("agent == 'a'")
    assert offer[["minimum", "quantity", "price", "awarded", "status"]].values.tolist() == [
        [50, 50, 10, 50, "accepted"],
        [20, 70, 20, 70, "accepted"],
        [0, 80, 35, 30, "partial"],
    ]
    assert results.metrics["payoff.a"] == 150 * 35 - (500 + 1400 + 1050) - 100


def test_a_unit_with_a_negative_minimum_consumes_when_energy_is_cheap():
    results = simulate(iso(), generator("a", 300, 10), generator("pump", 50, 25, minimum=-40), LOAD)
    assert by(results.awards, "agent", "quantity") == {"a": 190, "pump": -40, "con": 150}
    assert results.metrics["payoff.pump"] == 40 * (25 - 10)


def test_sloped_demand_stops_where_its_utility_meets_the_price():
    results = simulate(iso(), generator("a", 300, 20), consumer("con", 150, 80, utility_slope=0.5))
    assert results.metrics["quantity.iso.energy.con"] == 120
    assert results.metrics["payoff.con"] == 120 * 60 / 2


def test_demand_and_availability_follow_their_columns_through_each_hour_of_a_day():
    rows = [f"{hour},{hour / 100}" for hour in range(48)]
    Path("hours.csv").write_text("\n".join(["demand,wind", *rows]))
    results = simulate(
        iso(),
        generator("wind", 50, 0, availability={"file": "hours.csv", "column": "wind"}),
        generator("gas", 100, 40),
        consumer("con", {"file": "hours.csv", "column": "demand"}, 80),
        rounds=2,
        round_length="day",
    )
    wind = results.awards.query("agent == 'wind'")
    assert list(wind["round"] * 24 + wind.period) == list(range(48))
    assert list(wind.quantity) == pytest.approx([hour / 2 for hour in range(48)])
    payoffs = results.payoffs.query("agent == 'wind'").payoff
    assert list(payoffs) == pytest.approx([20 * sum(range(24)), 20 * sum(range(24, 48))])


def test_bids_stop_at_the_cap_unless_that_means_a_loss():
    results = simulate(
        iso(),
        generator("greedy", 100, 60, strategy={"kind": "fixed-markup", "markup": 1}),
        generator("dear", 100, 101),
        consumer("con", 150, 999),
    )
    assert by(results.bids, "agent", "price") == {"greedy": 100, "dear": 101, "con": 100}
    assert by(results.bids, "agent", "status")["dear"] == "rejected"


def test_a_buyer_marks_its_price_down():
    shading = {"kind": "fixed-markup", "markup": 0.25, "margin": 5}
    results = simulate(iso(), consumer("con", 10, 80, strategy=shading))
    assert list(results.bids.price) == [55]


@pytest.mark.parametrize(
    ("entry", "quantities", "prices"),
    [
        (generator("x", 120, 75), {0, 50, 100, 120}, {75, 85, 95, 100}),
        (consumer("x", 100, 25), {0, 50, 100}, {25, 15, 5, 0}),
        (consumer("x", 50, 1005), {0, 50}, set(range(0, 101, 10))),
    ],
)
def test_a_menu_holds_every_step_and_both_ends(entry, quantities, prices):
    menu = {"kind": "random", "quantity_step": 50, "price_step": 10}
    bids = simulate(iso(), entry | {"strategy": menu}, rounds=300).bids
    assert set(zip(bids.quantity, bids.price, strict=True)) == {
        (quantity, price) for quantity in quantities for price in prices
    }


def test_a_learner_keeps_one_action_for_all_periods_of_a_round():
    bids = simulate(
        iso(), generator("x", 50, 20, strategy="random"), rounds=20, round_length="day"
    ).bids
    assert set(bids.groupby("round").price.nunique()) == {1}
    assert set(bids.price) == {20, 22, 25, 30, 40}


def tricked(trick):
    cheat = generator("cheat", 50, 1, kind="Trickster", trick=trick)
    return simulate(iso(), cheat, generator("rival", 200, 30), LOAD, rounds=3)


@pytest.mark.parametrize(
    ("trick", "status", "reason"),
    [
        ("nan", "rejected", "not finite"),
        ("endless", "rejected", "not finite"),
        ("over_cap", "rejected", "100.01, over the cap of 100"),
        ("slopes_over_cap", "rejected", "140, over the cap"),
        ("under_floor", "rejected", "under the floor of -100"),
        ("falling", "rejected", "slopes the wrong way"),
        ("negative", "rejected", "from 0 to -50 MW"),
        ("nowhere", "rejected", "'moon' is not in this market"),
        ("next_round", "rejected", "for round 2, period 0, but this is round 1"),
        ("last_round", "late", "round 0, period 0 has closed"),
        ("after_the_gate", "late", "round 1, period 0 has closed"),
    ],
)
def test_a_bad_bid_is_rejected_with_its_reason_and_the_market_goes_on(
    doubles, trick, status, reason
):
    results = tricked(trick)
    [told] = [row for row in log_of(results) if row["event"] == "told"]
    assert reason in told["reason"]
    bid = results.bids.query("agent == 'cheat' and round == 1").squeeze()
    assert (bid.status, bid.reason) == (status, told["reason"])
    assert list(results.awards.query("agent == 'rival'").quantity) == [100, 150, 100]
    assert list(results.payoffs.query("agent == 'cheat'").payoff) == [1450, 0, 1450]
    assert results.manifest["messages"]["late"] == (status == "late")


def test_a_strategy_that_bids_nan_is_rejected_too(doubles):
    results = simulate(iso(), generator("x", 50, 1, strategy="NotANumber"), LOAD)
    assert by(results.bids, "agent", "status") == {"x": "rejected", "con": "declined"}


def test_a_bid_that_arrives_at_gate_closure_counts(doubles):
    assert list(tricked("at_the_gate").awards.query("agent == 'cheat'").quantity) == [50, 50, 50]


def test_a_second_bid_replaces_the_first(doubles):
    bids = tricked("twice").bids.query("agent == 'cheat' and round == 1")
    assert bids[["attempt", "status", "awarded"]].values.tolist() == [
        [0, "replaced", 0],
        [1, "accepted", 20],
    ]


def test_a_strategy_cannot_sell_more_than_its_asset_has(doubles):
    with pytest.raises(bidwire.RunError, match="Overreacher bid 0 to 51 MW"):
        simulate(iso(), generator("x", 50, 1, strategy="Overreacher"), LOAD)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"accepted": (100, 99)}, "the net MW into 'a'"),
        ({"accepted": (150, 150), "flows": (150,)}, "the line 'a-b' has 150 MW"),
        ({"accepted": (-5, -5), "flows": (-5,)}, "con has -5 MW"),
    ],
)
def test_a_broken_book_stops_the_run(monkeypatch, changes, fault):
    sound = NodalMarket.clear
    monkeypatch.setattr(NodalMarket, "clear", lambda *given: sound(*given)._replace(**changes))
    with pytest.raises(bidwire.RunError, match=f"books do not balance: {fault}"):
        simulate(
            iso(lines=[line("a", "b", 100)]),
            generator("gen", 300, 10, node="a"),
            LOAD | {"node": "b"},
        )


def test_a_wrong_payment_stops_the_run(monkeypatch):
    from actors.operators.nodal_iso import NodalIso

    sound = NodalIso.match
    monkeypatch.setattr(NodalIso, "match", lambda *given: sound(*given)._replace(rent=1.0))
    with pytest.raises(
        bidwire.RunError, match=r"payments in and payments out \(with rents\) should be equal"
    ):
        simulate(iso(), generator("a", 300, 10), LOAD)


@pytest.mark.parametrize("cap", [3000, 10_000])
def test_a_cap_far_from_the_price_does_not_bend_a_sloped_bid(cap):
    buyer = consumer("con", 100, 10_000, utility_slope=100)
    results = simulate(iso(price_cap=cap), generator("g", 200, 1500), buyer)
    assert results.metrics["quantity.iso.energy"] == 85


@pytest.mark.parametrize(("load", "price"), [(20, 52), (60, 100)])
def test_a_markup_follows_the_cost_until_it_meets_the_cap(load, price):
    doubled = {"kind": "fixed-markup", "markup": 1}
    seller = generator("g", 100, 10, cost_slope=0.8, strategy=doubled)
    assert list(simulate(iso(), seller, consumer("con", load, 100)).prices.price) == [price]


def test_only_the_mw_beyond_the_cap_or_the_floor_are_held_back():
    dear_top = generator("g", 100, 10, cost_steps=[{"above": 90, "marginal_cost": 150}])
    assert simulate(iso(), dear_top, LOAD).metrics["quantity.iso.energy"] == 90
    falling = consumer("con", 150, 100, utility_slope=1)
    results = simulate(iso(price_floor=0), generator("g", 200, 20), falling)
    assert results.metrics["quantity.iso.energy"] == 80


def test_a_load_that_feeds_in_is_no_negative_weight_in_the_price():
    results = simulate(
        iso(lines=[line("a", "b", 95)]),
        *(generator("g", 50, 10, node="a"), consumer("solar", -90, 80, node="a", feeds_in=True)),
        *(generator("h", 50, 50, node="b"), consumer("con", 100, 80, node="b")),
    )
    assert by(results.prices, "node", "price") == {"a": 10, "b": 50}
    assert (results.metrics["price.iso.energy"], results.metrics["quantity.iso.energy"]) == (
        50,
        100,
    )


def test_an_outage_runs_from_its_start_to_before_its_end():
    seller = generator("g", 200, 10, fixed_cost=7, outages=[{"start": 1, "end": 3}])
    results = simulate(iso(), seller, LOAD, rounds=4)
    assert list(results.prices.volume) == [150, 0, 0, 150]
    assert list(results.payoffs.query("agent == 'g'").payoff) == [-7, 0, 0, -7]
