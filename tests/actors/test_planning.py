"""Bidders that plan against a forecast, against figures worked by hand and against SciPy."""

import random

import numpy as np
import pytest
from scipy.optimize import linprog

import bidwire
from actors.participants.planning import store as stores
from tests.actors.test_any_asset import payoffs, sold, store
from tests.actors.test_exchange import book, exchange
from tests.helpers import consumer, generator, inline, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def deep_market(prices):
    """Orders so large that nobody else moves the price."""
    return book(" ".join(f"{t},sell,{p},2000 {t},buy,500,1000" for t, p in enumerate(prices)))


def days(prices, *agents, expected=None, **header):
    forecast = {"forecast": {"kind": "given", "prices": expected or prices}}
    agents = [forecast | agent for agent in agents]
    header |= {"round_length": "day", "rounds": len(prices) // 24}
    return simulate(exchange(), deep_market(prices), *agents, **header)


def asked(results, agent, period):
    bids = results.bids.query("agent == @agent and period == @period and round == 0")
    return list(zip(bids["quantity"], bids["price"].round(6), strict=True))


@pytest.mark.parametrize("seed", range(40))
def test_a_stores_plan_earns_what_a_linear_programme_does(seed):
    rng = random.Random(seed)
    count, share, final = rng.randint(1, 12), rng.choice((1, 0.8)), rng.choice((0, 30))
    prices = np.array([rng.uniform(0, 70) for _ in range(count)])
    inflows = [rng.choice((0, 0, 3, 30)) for _ in range(count)]
    own = stores.Reservoir(rng.uniform(0, 40), 40, share, 10, rng.choice((0, 7, 20)), inflows)
    level, earned = own.level, 0
    moves = stores.plan(own, list(prices), [(-final, 40)], count)
    for (amount, _, _), price, inflow in zip(moves, prices, inflows, strict=True):
        level = min(level + inflow - amount * (1 if amount > 0 else share), 40)
        assert level > -1e-6
        assert -own.draw - 1e-6 <= amount <= own.sale + 1e-6
        earned += amount * price

    one, zero = np.eye(count), np.zeros(count)  # columns: sold, bought, spilled, level
    balance = np.hstack([one, -share * one, one, one - np.eye(count, k=-1)])
    bounds = [(0, most) for most in (own.sale, own.draw, None, 40) for _ in range(count)]
    cost = np.concatenate([-prices, prices, zero, -final * one[-1]])
    best = linprog(cost, A_eq=balance, b_eq=inflows + own.level * one[0], bounds=bounds)
    assert earned + final * level == pytest.approx(-best.fun)


class TestStore:
    def test_it_buys_in_the_cheapest_hours_and_sells_in_the_dearest(self):
        prices = [30, 10, 12, *[30] * 18, 80, 90, 30]
        results = days(prices, store(10, 16, 30, fill=0, efficiency=0.8))
        assert sold(results, "store") == pytest.approx([0, -10, -10, *[0] * 18, 6, 10, 0])
        assert "imbalances" not in results.manifest["tables"]

    def test_it_keeps_its_energy_for_a_dearer_tomorrow(self):
        full = store(10, 10, 0, fill=1, charge_capacity=0)
        prices = [30] * 23 + [60] + [30] * 5 + [90] + [30] * 18
        assert np.flatnonzero(sold(days(prices, full), "store")).tolist() == [29]

    def test_a_wrong_forecast_never_makes_it_sell_what_it_has_not_bought(self):
        expected = [10, *[30] * 22, 90]
        empty = store(10, 10, 30, fill=0, efficiency=1)
        results = days([95, *[30] * 22, 90], empty, expected=expected)
        assert sold(results, "store")[::23] == [-10, 10]
        assert "imbalances" not in results.manifest["tables"]


def coal(**settings):
    unit = {"committable": True, "minimum": 40, "start_cost": 2400}
    return generator("coal", 100, 30, **unit | settings)


class TestPlant:
    def test_it_bids_under_cost_to_stay_on_through_a_short_dip(self):
        """A start is worth 2400 / (40 MW * 3 h) = 20 per MWh of its minimum."""
        results = days([50] * 10 + [20] * 3 + [50] * 11, coal())
        assert asked(results, "coal", 11) == [(40, 10), (60, 30)]
        assert sold(results, "coal") == [100] * 10 + [40] * 3 + [100] * 11
        assert payoffs(results)["coal"] == 21 * 100 * 20 - 3 * 40 * 10

    def test_it_stops_for_a_long_dip_and_spreads_its_start_over_the_next_run(self):
        results = days([20] * 12 + [50] * 6 + [20] * 6, coal())
        assert asked(results, "coal", 13) == [(100, 30 + 2400 / 100 / 6)]
        assert sold(results, "coal") == [0] * 12 + [100] * 6 + [0] * 6
        assert payoffs(results)["coal"] == 6 * 100 * 20 - 2400

    def test_it_does_not_start_for_a_peak_that_would_not_pay_the_start(self):
        results = days([20] * 12 + [50] + [20] * 11, coal())
        assert not any(sold(results, "coal"))

    def test_a_block_keeps_it_from_running_only_part_of_a_run_that_it_expected(self):
        expected, prices = [20] * 12 + [50] * 6 + [20] * 6, [20] * 12 + [36] + [20] * 11
        hourly = days(prices, coal(), expected=expected)
        assert payoffs(hourly)["coal"] == 100 * 6 - 2400
        whole = days(prices, coal(blocks=True), expected=expected)
        assert payoffs(whole)["coal"] == 0
        right = days(expected, coal(blocks=True))
        assert sold(right, "coal") == [0] * 12 + [100] * 6 + [0] * 6
        assert right.table("blocks")["accepted"].all()


@pytest.mark.parametrize("kind", ["wholesale", "nodal-iso", "exchange"])
class TestBelowCost:
    def run(self, kind, *agents):
        market = {"id": "iso", "kind": kind, "price_floor": -100}
        return simulate(market, *agents, consumer("town", 50, 90))

    def test_a_subsidy_takes_the_price_below_zero_and_counts_in_the_payoff(self, kind):
        wind = generator("wind", 30, 0, subsidy=60)
        results = self.run(kind, wind, generator("sun", 40, 0, subsidy=25))
        assert list(results.prices["price"]) == [-25]
        assert payoffs(results)["wind"] == 30 * 35

    def test_must_run_output_is_sold_at_any_price(self, kind):
        heat = generator("heat", 100, 40, committable=True, minimum=35, must_run=0.2)
        results = self.run(kind, heat, generator("wind", 80, 0))
        assert (sold(results, "heat"), sold(results, "wind")) == ([20], [30])
        assert payoffs(results)["heat"] == -20 * 40


class Yesterdays(bidwire.Forecast):
    seen = []  # noqa: RUF012

    def hear(self, call, prices):
        self.seen.append((call, list(prices)))

    def prices(self, call):
        return self.seen[-1][1] * 2 if self.seen else None


class Short(bidwire.Forecast):
    def prices(self, call):
        return [30]


class TestForecasts:
    PRICES = (30, 10, *[30] * 20, 90, 30)

    def run(self, forecast, load=None, **settings):
        battery = store(10, 10, 30, fill=0, efficiency=1, forecast=forecast)
        market = exchange(**settings | ({"load_forecast": {"all": load}} if load else {}))
        agents = [market, deep_market(self.PRICES * 2), battery]
        return inline({"round_length": "day", "rounds": 2, "agents": agents})

    def test_a_forecast_of_ones_own_sees_only_calls_and_past_prices(self):
        Yesterdays.seen.clear()
        own = self.run(Yesterdays, load=list(range(48)))
        call, prices = Yesterdays.seen[0]
        assert (call.load, prices) == (tuple(range(48)), list(self.PRICES))
        assert sold(own, "store") == sold(self.run("last-round"), "store")
        assert sold(own, "store")[25::21] == [-10, 10]

    def test_the_residual_load_tells_when_tomorrows_peak_will_be(self):
        load = [100 * price for price in self.PRICES]
        bids = self.run("residual-load", load=load + load[5:] + load[:5]).bids
        sales = bids.query("agent == 'store' and round == 1 and side == 'sell'")
        assert 17 in list(sales["period"])
        assert 22 not in list(sales["period"])

    def test_what_cannot_work_is_refused_with_its_cause(self):
        with pytest.raises(bidwire.InputError, match="publishes no forecasts"):
            self.run("residual-load")
        with pytest.raises(bidwire.RunError, match="too few prices"):
            self.run(Short)
        with pytest.raises(bidwire.InputError, match="exchange"):
            simulate({"id": "iso", "kind": "wholesale"}, coal(forecast="last-round"))
