"""The rival protocols, and a user's own."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import bidwire
from actors.coordination.days import HouseholdDay, SupplierDay
from actors.participants.assets.curve import Curve
from tests.helpers import ROOT, cli, inline

BOOKING = f"{ROOT / 'examples/protocol/booking.py'}:Booking"
# A fifth of the study: its households, and the two cheaper suppliers' capacity.
SMALL = {
    "customers.count": 20,
    "customers.dr_share": 1,
    "base.capacity": 0.01,
    "middle.capacity": 0.005,
}


def figures(study="protocols", rounds=1, **changes):
    metrics = inline(study, rounds=rounds, set=SMALL | {"measure.last_rounds": 1} | changes).metrics
    return {name.partition(".")[2]: value for name, value in metrics.items()}


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from([30, 200]))
def test_answers_to_prices_are_those_of_a_general_optimiser(seed, penalty):
    rng = np.random.default_rng(seed)
    usual, prices, anchor = rng.uniform(1, 3, 4), rng.uniform(10, 90, 4), rng.uniform(0, 3, 4)
    home = HouseholdDay(usual, 0.5 * usual, np.full(4, 3.0), penalty)
    best = minimize(
        lambda x: (prices - penalty) @ x + np.square(x - anchor).sum() / 0.2,
        usual,
        bounds=list(zip(home.critical, home.limit, strict=True)),
        constraints={"type": "ineq", "fun": lambda x: usual.sum() - x.sum()},
        tol=1e-12,
    )
    assert home.respond(prices, anchor, 0.1) == pytest.approx(best.x, abs=1e-3)

    curve, outputs = Curve([20, 45], [1.5], slope=4), np.linspace(0, 4, 4001)
    costs = np.array([curve.area(mw) for mw in outputs])
    found = SupplierDay(curve.spans, np.zeros(4), np.full(4, 4.0)).respond(prices, -anchor, 0.1)
    losses = costs - prices[:, None] * outputs + np.square(outputs - anchor[:, None]) / 0.2
    assert -found == pytest.approx(outputs[losses.argmin(axis=1)], abs=1e-3)


@pytest.mark.parametrize("protocol", ["iterative", "gossip"])
@pytest.mark.long
def test_discovery_comes_within_one_percent_of_the_planner(protocol):
    best, none = figures("local-dr-planner"), figures(**{"customers.dr_share": 0})
    assert none["social_cost"] > 1.03 * best["social_cost"]
    assert 1 - 1e-6 < figures(protocol=protocol)["social_cost"] / best["social_cost"] < 1.01


def test_a_one_way_signal_makes_a_new_peak_in_the_night():
    results = inline("protocols", rounds=2, set=SMALL | {"protocol": "price-signal"})
    before, after = results.table("loads")["load"].to_numpy().reshape(2, 24)
    assert before.argmax() in range(17, 21)
    assert after.argmax() in [*range(6), 22, 23]
    assert after.max() > before.max()


def test_retries_win_back_most_of_what_loss_costs():
    ideal, lossy, retried = (
        figures(**{"network.loss": loss, "network.retries": retries})["social_cost"]
        for loss, retries in [(0, 0), (0.2, 0), (0.2, 3)]
    )
    assert retried - ideal < 0.2 * (lossy - ideal) > 0


@pytest.mark.parametrize(
    ("protocol", "learned"),
    [
        (
            "sealed-bids",
            {("local", "bid curve"), ("local", "critical load"), ("local", "usual load")},
        ),
        ("price-signal", set()),
        ("iterative", {("coordinator", "planned load"), ("coordinator", "movable load")}),
        (
            "gossip",
            {
                (name, data)
                for name in ("customers", "base", "middle", "peak")
                for data in ("price estimate", "planned load")
            },
        ),
        (BOOKING, {("coordinator", "critical load"), ("coordinator", "daily need")}),
    ],
)
def test_the_audit_says_who_learned_what_of_the_households(protocol, learned):
    results = inline("protocols", rounds=1, set={"customers.count": 4, "protocol": protocol})
    audit = json.loads(cli("trace", results.folder, "--audit", "--json").stdout)["audit"]
    told = [
        row
        for row in audit
        if row["sender"].startswith("customers") and row["message"] != "Reading"
    ]
    assert {(row["recipient"].split("-")[0], row["data"]) for row in told} == learned


def test_a_users_protocol_flattens_the_load_and_its_folder_can_run_again():
    results = inline(
        "protocols", rounds=1, set=SMALL | {"protocol": BOOKING, "protocol.wait_ms": 900}
    )
    assert results.metrics["response.peak"] < 0.8 * results.table("loads")["baseline"].max()
    (results.folder / "again.json").write_text(json.dumps(results.manifest["scenario"]))
    assert inline(results.folder / "again.json").digest == results.digest


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"protocol": "gosip"}, "'gosip' is not a known kind"),
        ({"protocol": "gossip", "protocol.neighbours": 3}, "a multiple of 2"),
        (
            {"protocol": "gossip", "local.feeder_limit": 1},
            "only the protocol sealed-bids can respect a `feeder_limit`",
        ),
        ({"protocol": "missing.py:Mine"}, "there is no file"),
        ({"protocol": "broken.py:Mine"}, r"broken.py, line 2: NameError"),
        ({"protocol": BOOKING + "s"}, "has no class 'Bookings'. Did you mean 'Booking'"),
    ],
)
def test_a_protocol_that_cannot_run_is_refused(changes, said):
    Path("broken.py").write_text("import bidwire\nclass Mine(bidwir.Protocol): pass\n")
    with pytest.raises(bidwire.InputError, match=said):
        inline("protocols", set=changes)


def test_an_impossible_plan_stops_the_run():
    text = Path(BOOKING.rpartition(":")[0]).read_text()
    Path("greedy.py").write_text(
        text.replace("self.day.cheapest(message.crowding)", "self.day.limit")
    )
    with pytest.raises(bidwire.RunError, match="Household's plan is impossible"):
        inline("protocols", rounds=1, set={"customers.count": 2, "protocol": "greedy.py:Booking"})


def test_a_plan_is_consumed_even_if_the_wholesale_market_is_out_of_reach():
    found = figures(protocol="iterative", **{"network.partitions": [{"agents": "local"}]})
    assert (found["unserved_percent"], found["imbalance_percent"]) == pytest.approx(
        (0, 100), abs=1e-6
    )


def test_a_protocols_own_messages_are_counted_apart():
    change = SMALL | {"protocol": "price-signal", "network.loss": 1}
    metrics = inline("protocols", rounds=2, set=change).metrics
    assert (metrics["coordination.messages"], metrics["coordination.lost_percent"]) == (10, 100)


def test_iterations_that_the_deadline_cuts_off_are_warned_of():
    change = {"customers.count": 2, "protocol": {"kind": "iterative", "iterations": 99}}
    with pytest.warns(UserWarning, match="after the day's deadline"):
        inline("protocols", rounds=1, set=change)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("Request", "Bid", "already called 'Bid'"),
        ("customer = Household", "neighbours = 4", "Make it a field of Booking.Settings"),
        ('("critical load", "daily need")', '"daily need"', "reveals must be a tuple"),
    ],
)
def test_what_would_silently_mislead_in_a_users_protocol_is_refused(old, new, said):
    Path("mine.py").write_text(Path(BOOKING.rpartition(":")[0]).read_text().replace(old, new))
    with pytest.raises(bidwire.InputError, match=said):
        inline("protocols", set={"protocol": "mine.py:Booking"})
