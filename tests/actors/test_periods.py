"""Ramps, minimum times, stores and series within a day, at 15 minutes and worked by hand."""

import pytest

import bidwire
from tests.helpers import ROOT, by, consumer, generator, inline, iso, line

DAY_AHEAD = {"id": "iso", "kind": "day-ahead-iso", "gap": 0}


def quarters(*agents, **header):
    return inline({"period_minutes": 15, "agents": list(agents)} | header)


def sold(results, agent):
    return results.awards.query("agent == @agent and product == 'energy'")["quantity"].tolist()


def day(*first, rest):
    return [*first, *[rest] * (96 - len(first))]


@pytest.mark.parametrize("market", [iso(), DAY_AHEAD])
def test_a_ramp_of_40_mw_an_hour_is_10_a_quarter(market):
    agents = generator("slow", 100, 10, ramp=40), generator("quick", 100, 50)
    results = quarters(market, *agents, consumer("town", day(20, rest=55), 90), round_length="day")
    assert sold(results, "slow")[:6] == pytest.approx([20, 30, 40, 50, 55, 55])


def test_minimum_times_are_hours_and_a_start_is_paid_for_once():
    coal = generator("coal", 50, 20, committable=True, minimum=10, min_up=0.75, min_down=0.5)
    coal |= {"start_cost": 100, "fixed_cost": 40}
    town = consumer("town", [30, 60, 60, 30, 30, 30, 30, 30], 90)
    results = quarters(
        iso(), coal, generator("wind", 40, 0), generator("oil", 99, 60), town, rounds=2
    )
    # It stops at once, rests for two quarters, and must then run for three.
    assert sold(results, "coal") == [0, 0, 20, 10, 10, 0, 0, 0]
    fuel, revenue = 20 * 40 / 4, 20 * 20 / 4
    assert (
        results.payoffs.query("agent == 'coal'")["payoff"].sum()
        == revenue - fuel - 100 - 3 * 40 / 4
    )


@pytest.mark.parametrize(("start_cost", "output"), [(290, 20), (310, 0)])
def test_a_day_ahead_start_is_weighed_against_what_its_quarters_save(start_cost, output):
    # After a long rest, one quarter at 20 MW saves 20 * 60 / 4 = 300. Staying on would cost more.
    coal = generator(
        "coal", 50, 20, committable=True, fixed_cost=0, minimum=20, start_cost=start_cost
    )
    town = consumer("town", day(*[30] * 50, 60, rest=30), 500)
    results = quarters(
        DAY_AHEAD,
        coal,
        generator("wind", 40, 0),
        generator("oil", 99, 80),
        town,
        round_length="day",
    )
    assert sold(results, "coal") == pytest.approx(day(*[0] * 50, output, rest=0))
    [cost] = results.table("clearings")["cost"]
    assert cost == pytest.approx(min(100 + start_cost, 400))


def test_a_day_ahead_minimum_time_is_in_hours():
    coal = generator("coal", 50, 20, committable=True, minimum=5, min_up=1)
    town = consumer("town", day(*[30] * 50, 60, rest=30), 500)
    results = quarters(
        DAY_AHEAD,
        coal,
        generator("wind", 40, 0),
        generator("oil", 99, 80),
        town,
        round_length="day",
    )
    assert sum(mw > 0 for mw in sold(results, "coal")) == 4


@pytest.mark.parametrize("market", [iso(), DAY_AHEAD])
def test_a_store_moves_a_quarter_of_its_power_into_its_level(market):
    store = {"id": "store", "kind": "storage", "market": "iso", "capacity": 8, "energy": 10}
    store |= {"value": 30, "fill": 0, "efficiency": 0.5, "inflow": day(4, rest=0)}
    plant = generator("plant", 100, day(10, 10, 60, 59, rest=20))
    results = quarters(market, store, plant, consumer("town", 50, 90), round_length="day")
    rows = results.table("stores")[:5]
    assert rows["output"].tolist() == pytest.approx([-8, -8, 8, 4, 0])
    assert rows["level"].tolist() == pytest.approx([2, 3, 1, 0, 0])
    cash, given_up = (8 * 60 + 4 * 59 - 16 * 10) / 4, 30 * (3 - 2)
    assert by(results.payoffs, "agent", "payoff")["store"] == pytest.approx(cash - given_up)


def test_a_household_needs_the_same_energy_whatever_the_period():
    homes = {"id": "home", "kind": "customer", "market": "local", "load": 2, "max_power": 4}
    agents = (
        {"id": "iso", "kind": "wholesale"},
        {"id": "local", "kind": "local-market", "market": "iso"},
    )
    results = quarters(*agents, generator("plant", 9, 10), homes, round_length="day")
    [row] = results.table("customers").itertuples()
    assert (row.need, row.bought, row.payment) == pytest.approx((0.4 * 48, 0.4 * 48, 480))


@pytest.mark.parametrize("protocol", ["iterative", "gossip", "price-signal"])
def test_a_protocol_plans_every_quarter_of_the_day(protocol):
    changes = {"protocol": protocol, "period_minutes": 15, "customers.count": 4}
    homes = {
        "id": "customers",
        "kind": "customer",
        "market": "local",
        "households": 1000,
        "count": 1,
    }
    agents = [
        {"id": "iso", "kind": "wholesale"},
        {"id": "local", "kind": "local-market", "market": "iso"},
    ]
    source = {
        "round_length": "day",
        "agents": [*agents, homes, generator("plant", 99, 10, cost_slope=5)],
    }
    days = inline(source, rounds=2, set=changes).table("customers")
    assert days["bought"].tolist() == pytest.approx(days["need"].tolist(), rel=1e-6)


@pytest.mark.parametrize("detour", [[], [line("a", "c", 0.001, 1000), line("c", "b", None, 1000)]])
def test_a_line_has_its_own_limit_in_each_period(detour):
    grid = iso(lines=[line("a", "b", [10, 10, 20, 5], 0.01), *detour])
    agents = generator("far", 99, 10, node="a"), generator("near", 99, 50, node="b")
    results = quarters(grid, *agents, consumer("town", 15, 90, node="b"))
    assert sold(results, "far") == pytest.approx([10, 10, 15, 5], abs=1e-3)
    assert results.prices.query("node == 'b'")["price"].tolist() == pytest.approx([50, 50, 10, 50])
    assert "congestion" in " ".join(results.charts())


def test_a_learners_rounds_are_days_whatever_the_period():
    town = consumer("town", 50, 90, responsive_share=0.1, strategy={"kind": "q-learning"})
    results = quarters(DAY_AHEAD, generator("plant", 99, 10), town, round_length="day", rounds=2)
    assert '"rounds": 2,' in (results.folder / "learned.json").read_text()


def test_a_gate_must_close_within_its_period():
    with pytest.raises(bidwire.InputError, match=r"which lasts 5 minutes\. Make this 299,997"):
        quarters(iso(gate_closure_ms=300_000), generator("plant", 9, 10), period_minutes=5)


def test_a_market_of_ones_own_must_scale_its_payments(tmp_path):
    source = ROOT / "examples/market/scenario.yaml"
    agents = [
        {"id": "iso", "kind": f"{source.parent}/vickrey.py:Vickrey"},
        generator("a", 80, 10),
        generator("b", 80, 20),
    ]
    assert quarters(*agents).metrics["payoff"] == inline({"agents": agents}).metrics["payoff"] > 0
    code = (source.parent / "vickrey.py").read_text().replace("ctx.period_hours", "1")
    (tmp_path / "hourly.py").write_text(code)
    with pytest.raises(bidwire.RunError, match=r"Multiply each payment by `ctx.period_hours`"):
        quarters({"id": "iso", "kind": f"{tmp_path}/hourly.py:Vickrey"}, *agents[1:])
