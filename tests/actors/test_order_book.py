"""The intraday market's rules, as traders with a fixed script meet them."""

import random

import pytest

from tests.helpers import log_of
from tests.intraday import GATE, order, scripted, trades_of
from tests.solvers.naive_book import NaiveBook


def outcomes(results, agent):
    rows = results.table("orders").query("agent == @agent")
    return list(zip(rows["outcome"], rows["filled"], strict=True))


def test_orders_match_by_price_and_then_by_arrival_at_the_resting_price():
    results = scripted(
        {
            "late": [order(30, "sell", 2, 40)],
            "dear": [order(10, "sell", 2, 41)],
            "soon": [order(20, "sell", 2, 40)],
            "buyer": [order(1_080_000, "buy", 3, 50), order(2_000_000, "buy", 2.5, 50, id=2)],
        },
        {"gate_minutes": 40},
    )
    expected = [("soon", 2, 40), ("late", 1, 40), ("late", 1, 40), ("dear", 1.5, 41)]
    assert [(seller, mw, price) for seller, _, mw, price in trades_of(results)] == expected
    # The first three MW were bought 70 minutes before delivery, and the others 55 minutes before.
    index = results.table("intraday").iloc[0]
    assert list(index[["energy", "price", "id3", "id1"]]) == pytest.approx(
        [5.5, 221.5 / 5.5, 221.5 / 5.5, 101.5 / 2.5]
    )
    assert results.metrics["payment.book.intraday.buyer"] == -221.5


def test_spread_and_depth_are_means_over_the_time_for_which_the_book_is_open():
    results = scripted(
        {
            "seller": [
                order(GATE // 4, "sell", 2, 50),
                order(GATE * 3 // 4, "sell", 2, 44, version=1),
            ],
            "buyer": [order(GATE // 2, "buy", 4, 40)],
        }
    )
    assert results.metrics["intraday.spread"] == pytest.approx((10 + 4) / 2, abs=1e-4)
    assert results.metrics["intraday.depth"] == pytest.approx(2 * 3 / 4 + 4 / 2, abs=1e-4)
    assert results.metrics["quantity.book.intraday"] == 0


@pytest.mark.parametrize("seed", range(5))
def test_a_stream_with_changes_and_cancellations_trades_as_in_the_naive_book(seed):
    rng, naive, expected = random.Random(seed), NaiveBook(1, []), []
    owners = {"a": "x", "b": "x", "c": "c", "d": "d", "e": "e"}
    scripts, placed, filled = {name: [] for name in owners}, [], {}
    for step in range(1, 400):
        price, lots = rng.randint(45, 55), rng.randint(1, 9)
        condition = rng.choice(["rest"] * 5 + ["immediate-or-cancel", "fill-or-kill"])
        if is_new := not placed or rng.random() < 0.6:
            placed.append((rng.choice("abcde"), step, rng.choice((1, -1))))
        name, number, sign = key = placed[-1] if is_new else rng.choice(placed[-12:])
        if old := naive.find(key):
            price, lots = rng.choice([price, old["price"]]), rng.choice([0, lots, lots])
        scripts[name].append(
            order(10 * step, "sell" if sign > 0 else "buy", lots, price, number, step, condition)
        )
        lots -= filled.get(key, 0)
        if old and condition == "rest" and price == old["price"] and 0 < lots <= old["lots"]:
            old["lots"] = lots  # it keeps its place
        elif old or is_new:
            naive.cancel(key)
            for other, traded, paid in naive.submit(
                key, owners[name], 0, sign, price, max(lots, 0), condition
            ):
                filled |= {k: filled.get(k, 0) + traded for k in (key, other)}
                expected.append((*(name, other[0])[::sign], traded, paid))
    assert len(expected) > 50
    network = {"duplication": 0.3}
    assert trades_of(scripted(scripts, owners=owners, network=network)) == expected


@pytest.mark.parametrize("batch_ms", [None, 1000])
def test_a_tie_in_time_is_drawn_and_favours_no_name(batch_ms):
    scripts = {name: [] for name in ("a", "seller", "z")}
    for k in range(200):
        scripts["seller"].append(order(4000 * k + 1, "sell", 1, 40, k))
        scripts["a"].append(order(4000 * k + 2100, "buy", 1, 40, k, 0, "immediate-or-cancel"))
        scripts["z"].append(
            order(4000 * k + 2100 + (batch_ms or 0) // 2, "buy", 1, 40, k, 0, "immediate-or-cancel")
        )
    winners = [
        [row[1] for row in trades_of(scripted(scripts, {"batch_ms": batch_ms}, seed=s))]
        for s in (1, 1, 2)
    ]
    assert winners[0] == winners[1] != winners[2]
    assert 75 < winners[0].count("a") < 125  # 3.5 standard deviations


def test_one_millisecond_decides_a_race():
    race = {
        "seller": [order(1, "sell", 1, 40)],
        "a": [order(101, "buy", 1, 99)],
        "z": [order(100, "buy", 1, 40)],
    }
    assert trades_of(scripted(race)) == [("seller", "z", 1, 40)]
    assert trades_of(scripted(race, {"batch_ms": 1000})) == [("seller", "a", 1, (40 + 99) / 2)]


@pytest.mark.parametrize(
    ("bought", "then", "outcome", "sold"),
    [(5, 0, "filled", 5), (2, 0, "cancelled", 2), (2, 3, "filled", 3), (4, 3, "cancelled", 4)],
)
def test_a_cancel_or_a_change_that_crosses_a_fill_undoes_nothing_and_sells_no_more(
    bought, then, outcome, sold
):
    """The seller sends it at 1,000 ms, before the trade. It arrives after the trade."""
    results = scripted(
        {
            "seller": [order(1, "sell", 5, 40), order(1000, "sell", then, 40, version=1)],
            "buyer": [order(1200, "buy", bought, 40), order(5000, "buy", 9, 40, id=2)],
        },
        network={"links": [{"from": "seller", "to": "book", "delay_ms": 500}]},
    )
    assert sum(mw for _, _, mw, _ in trades_of(results)) == sold
    assert outcomes(results, "seller")[1] == (
        outcome if then != 3 or bought > 3 else "open",
        bought,
    )
    reports = [
        row for row in log_of(results) if row["event"] == "report" and row["agent"] == "seller"
    ]
    assert (
        reports[1]["at"] == 1200 + 1 + 1 + 500
    )  # the buyer's delay, the matching, and its own delay
    assert (reports[-1]["filled"], reports[-1]["is_open"]) == (sold, False)


def test_an_order_that_its_cancellation_has_overtaken_never_trades():
    script = [order(10, "sell", 0, 40, version=1), order(20, "sell", 5, 40)]
    assert trades_of(scripted({"seller": script, "buyer": [order(30, "buy", 5, 40)]})) == []


@pytest.mark.parametrize("batch_ms", [None, 100])
def test_a_firm_never_trades_with_itself(batch_ms):
    scripts = {"plant": [order(1, "sell", 5, 40)], "shop": [order(1000, "buy", 5, 45)]}
    assert len(trades_of(scripted(scripts, {"batch_ms": batch_ms}))) == 1
    results = scripted(scripts, {"batch_ms": batch_ms}, {"plant": "acme", "shop": "acme"})
    assert (trades_of(results), outcomes(results, "shop")) == ([], [("killed", 0)])
    assert "its own firm" in results.table("orders")["reason"].iloc[-1]


@pytest.mark.parametrize("batch_ms", [None, 7000])
@pytest.mark.parametrize(("time", "outcome"), [(GATE - 1, "filled"), (GATE, "late")])
def test_an_order_counts_if_it_arrives_by_the_gate(time, outcome, batch_ms):
    results = scripted(
        {"a": [order(1, "sell", 1, 40)], "b": [order(time, "buy", 1, 40)]}, {"batch_ms": batch_ms}
    )
    assert outcomes(results, "b")[0][0] == outcome
    assert results.manifest["messages"]["late"] == (outcome == "late")


@pytest.mark.parametrize(
    ("wrong", "reason"),
    [
        (order(9, "buy", 1, 40, period=3), "not open yet"),
        (order(9, "buy", 1, 40, period=4), "no period 4"),
        (order(9, "buy", 0.25, 40), "lots of 0.1 MW"),
        (order(9, "buy", -1, 40), "lots of 0.1 MW"),
        (order(9, "buy", 1, 40.005), "the tick"),
        (order(9, "buy", 1, 3001), "outside -3000 to 3000"),
    ],
)
def test_a_refused_order_gets_its_reason(wrong, reason):
    results = scripted({"a": [wrong]}, {"opens_minutes": 50}, period_minutes=15)
    assert outcomes(results, "a") == [("rejected", 0)]
    assert [reason in row["reason"] for row in log_of(results) if "reason" in row] == [True, True]
