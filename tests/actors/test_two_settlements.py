"""Looking ahead, a day-ahead market on a grid, and real time after it, against hand calculations."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import bidwire
from scenarios.bench import _BENCHES
from tests.actors.test_any_asset import hourly, payoffs, sold, store
from tests.helpers import by, cli, consumer, generator, inline, line, log_of, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BENCH = _BENCHES / "9-real-time.yaml"


def ahead(**settings):
    return {"id": "iso", "kind": "day-ahead-iso", "gap": 0} | settings


def two_markets(*traders, grid=None, market=None, **header):
    joined = [own | {"real_time_market": "rt"} for own in traders]
    real_time = {"id": "rt", "kind": "real-time-iso", "market": "iso"} | (grid or {})
    header = {"round_length": "hour", "period_minutes": 15} | header
    return simulate(ahead(**(grid or {}), **(market or {})), real_time, *joined, **header)


def prices(results, product="energy", node="system"):
    return list(results.prices.query("product == @product and node == @node")["price"])


def warnings_of(results):
    return [row for row in log_of(results) if row["level"] == "warning"]


class TestLookingAhead:
    def falling_load(self, grid=(), **settings):
        coal = generator("coal", 100, 20, committable=True, minimum=40, ramp=10)
        town = consumer("town", hourly("load", *[100] * 24, *[60] * 24), 500)
        agents = ahead(**dict(grid), **settings), coal, generator("gas", 100, 70), town
        return simulate(*agents, round_length="day", rounds=2)

    @pytest.mark.parametrize("grid", [{}, {"nodes": ["system"]}])
    def test_a_slow_plant_ramps_down_before_midnight(self, grid):
        results = self.falling_load(grid)
        assert sold(results, "coal")[19:26] == [100, 100, 90, 80, 70, 60, 60]
        assert not warnings_of(results)
        costs = [20 * 2340 + 70 * 60, 20 * 1440]
        assert list(results.table("clearings")["cost"]) == pytest.approx(costs)

    def test_without_it_the_warning_names_the_plant_and_its_ramp(self):
        [warning] = warnings_of(self.falling_load(look_ahead_hours=0))
        assert (warning["event"], warning["MWh"]) == ("surplus", 60)
        assert warning["held"] == "in period 0, 'coal' at 90 MW by its ramp"

    def test_a_run_that_was_stored_before_the_setting_replays_as_it_ran(self):
        folder = shutil.copytree(self.falling_load(look_ahead_hours=0).folder, "stored")
        manifest = json.loads((file := Path(folder, "manifest.json")).read_text())
        del next(a for a in manifest["scenario"]["agents"] if a["id"] == "iso")["look_ahead_hours"]
        file.write_text(json.dumps(manifest))
        assert bidwire.replay(folder).digest == manifest["digest"]

    @pytest.mark.parametrize(("hours", "level"), [(0, 0), (6, 30)])
    def test_a_store_fills_for_tomorrow_only_if_the_market_sees_it(self, hours, level):
        gas = generator("gas", 100, hourly("cost", *[20] * 24, *[90] * 24))
        agents = (
            ahead(look_ahead_hours=hours),
            gas,
            store(10, 30, 0, fill=0),
            consumer("town", 40, 500),
        )
        results = simulate(*agents, round_length="day", rounds=2)
        assert results.table("stores")["level"][23] == pytest.approx(level, abs=1e-4)

    def test_a_plant_that_must_run_tomorrow_is_free_to_rest_today(self):
        heat = generator(
            "heat",
            50,
            60,
            committable=True,
            minimum=20,
            min_up=3,
            must_run=hourly("heat", *[0] * 24, *[0.5] * 24),
        )
        results = simulate(
            ahead(),
            heat,
            generator("coal", 100, 20),
            consumer("town", 50, 500),
            round_length="day",
            rounds=2,
        )
        assert sold(results, "heat") == [0] * 24 + [25] * 24

    def test_a_plant_that_is_out_tomorrow_is_not_counted_on(self):
        """So the slow plant must climb before midnight, although it is the dearer one."""
        cheap = generator("cheap", 100, 10, outages=[{"start": 1}])
        agents = ahead(), cheap, generator("slow", 100, 30, ramp=25), consumer("town", 100, 500)
        results = simulate(*agents, round_length="day", rounds=2)
        assert sold(results, "slow")[20:25] == [0, 25, 50, 75, 100]


class TestOnAGrid:
    def test_a_full_line_parts_the_prices_and_the_books_hold_its_rent(self):
        results = simulate(
            ahead(lines=[line("a", "b", 60)]),
            generator("coal", 200, 20, node="a"),
            generator(
                "gas",
                100,
                50,
                node="b",
                committable=True,
                minimum=10,
                start_cost=240,
                status_before=-5,
            ),
            consumer("town", 100, 500, node="b"),
            round_length=2,
        )
        assert (prices(results, node="a"), prices(results, node="b")) == ([20, 20], [50, 50])
        assert list(results.flows["flow"]) == [60, 60]
        assert payoffs(results) == pytest.approx({"coal": 0, "gas": 0, "town": 200 * 450 - 240})
        assert results.metrics["reserve.system_cost"] == 120 * 20 + 80 * 50 + 240
        assert results.metrics["reserve.make_whole_paid"] == 240

    def test_a_plant_that_has_only_just_stopped_must_go_on_resting(self):
        coal = generator("coal", 100, 20, committable=True, min_down=3, status_before=-1)
        results = simulate(
            ahead(), coal, generator("gas", 100, 70), consumer("town", 50, 500), round_length=4
        )
        assert sold(results, "coal") == [0, 0, 50, 50]

    def test_reserve_in_an_area_counts_for_the_system_too(self):
        needs = [
            {"id": "all", "requirement": 30},
            {"id": "south", "requirement": 10, "nodes": ["b"]},
        ]
        results = simulate(
            ahead(lines=[line("a", "b")], reserves=needs),
            generator("north", 200, 20, node="a", reserve_cost=2),
            generator("south", 100, 50, node="b", reserve_cost=7),
            consumer("town", 100, 500, node="b"),
        )
        assert (sold(results, "north", "reserve-up"), sold(results, "south", "reserve-up")) == (
            [20],
            [10],
        )
        assert by(results.table("requirements"), "requirement", "price") == {"all": 2, "south": 5}
        assert prices(results, "reserve-up", "b") == [7]
        assert payoffs(results)["town"] == pytest.approx(100 * 480 - 20 * 2 - 10 * 7)

    def test_reserve_that_falls_short_is_priced_and_reported(self):
        needs = [{"id": "all", "requirement": 30, "shortfall_price": 200}]
        results = simulate(
            ahead(reserves=needs), generator("g", 110, 20), consumer("town", 100, 500)
        )
        assert (prices(results), prices(results, "reserve-up")) == ([220], [200])
        assert warnings_of(results)[0]["MW"] == 20

    @pytest.mark.parametrize("grid", [{}, {"nodes": ["system"]}])
    def test_a_cyclic_store_begins_as_full_as_it_can_end(self, grid):
        gas = generator("gas", 100, hourly("cost", 90, 20))
        battery = store(10, 50, 0, fill=0, efficiency=1, cyclic=True, discharge_cost=3)
        results = simulate(ahead(**grid), gas, battery, consumer("town", 40, 500), round_length=2)
        assert sold(results, "store") == [10, -10]
        assert payoffs(results)["store"] == 900 - 200 - 30
        assert "imbalances" not in results.manifest["tables"]

    @pytest.mark.parametrize("grid", [{}, {"nodes": ["system"]}])
    def test_a_cyclic_store_refills_also_when_its_plans_roll_on(self, grid):
        gas, battery = (
            generator("gas", 100, hourly("cost", 90, 20, 21)),
            store(10, 10, 0, efficiency=1, cyclic=True),
        )
        results = simulate(
            ahead(look_ahead_hours=1, **grid), gas, battery, consumer("town", 40, 500), rounds=3
        )
        assert sold(results, "store") == [10, -10, 0]
        assert results.table("clearings")["cost"].sum() == 30 * 90 + 50 * 20 + 40 * 21


class TestRealTime:
    def test_only_the_difference_is_settled_at_the_real_time_price(self):
        """The wind sells 60 MW ahead at 20. It then delivers 60, 80, 30 and 10, and gas must help twice."""
        wind = generator(
            "wind",
            100,
            0,
            availability=hourly("wind", 0.6, 0.8, 0.3, 0.1),
            expected_availability=0.6,
        )
        results = two_markets(
            wind, generator("coal", 60, 20), generator("gas", 99, 70), consumer("town", 100, 500)
        )
        assert (prices(results), prices(results, "real-time")) == ([20] * 4, [20, 20, 70, 70])
        assert sold(results, "wind", "real-time") == [0, 20, -30, -50]
        expected = {
            "wind": 1200 + (400 - 80 * 70) / 4,
            "coal": 2 * 20 * 50 / 4,
            "gas": 0,
            "town": 48_000,
        }
        assert payoffs(results) == pytest.approx(expected)

    def test_the_day_ahead_market_schedules_the_mean_of_each_hour(self):
        town = consumer("town", hourly("load", 80, 100, 120, 140), 500)
        results = two_markets(generator("coal", 200, 20), town)
        assert (sold(results, "town"), sold(results, "town", "real-time")) == (
            [110] * 4,
            [-30, -10, 10, 30],
        )
        finer = two_markets(generator("coal", 200, 20), town, market={"period_minutes": 30})
        assert sold(finer, "town") == [90, 90, 130, 130]

    def test_a_unit_that_was_not_committed_stays_off_and_load_is_lost(self):
        gas = generator("gas", 100, 70, committable=True, minimum=20)
        town = consumer("town", 110, 500, expected_demand=90, firm_share=1)
        results = two_markets(generator("coal", 100, 20), gas, town)
        assert (sold(results, "gas", "real-time"), prices(results, "real-time")) == (
            [0] * 4,
            [3000] * 4,
        )
        assert (warnings_of(results)[0]["event"], warnings_of(results)[0]["MWh"]) == (
            "load unserved",
            10,
        )

    def test_a_unit_that_loses_by_following_its_commitment_is_made_whole(self):
        """It sells 80 MW at its cost of 30, but climbs only 20 MW a period from its start.

        So it buys back 60, 40 and 20 MW at 70, and loses 40 on each of those 30 MWh.
        """
        coal = generator(
            "coal", 100, 30, committable=True, minimum=20, ramp=80, start_cost=500, status_before=-9
        )
        results = two_markets(
            coal,
            generator("gas", 100, 70),
            consumer("town", 80, 500),
            market={"price_rule": "lowest"},
        )
        assert sold(results, "coal", "real-time") == [-60, -40, -20, 0]
        assert results.table("commitment")["make_whole"].sum() == pytest.approx(500)
        rows = results.table("make_whole")
        assert (by(rows, "agent", "paid"), by(rows, "agent", "charged")) == (
            {"coal": 1200, "town": 0},
            {"coal": 0, "town": 1200},
        )
        assert payoffs(results) == pytest.approx({"coal": 0, "gas": 0, "town": 80 * 470 - 1700})
        assert results.metrics["make_whole.real_time"] == 1200

    def test_a_unit_that_fails_is_not_made_whole_for_that(self):
        coal = generator(
            "coal", 100, 30, committable=True, availability=0.5, expected_availability=1
        )
        results = two_markets(coal, generator("gas", 100, 70), consumer("town", 80, 500))
        assert payoffs(results)["coal"] == pytest.approx(-30 * 40)

    def test_a_minimum_that_no_load_takes_is_spilled_at_the_floor(self):
        coal = generator("coal", 100, 30, committable=True, minimum=50)
        results = two_markets(coal, consumer("town", 40, 500, expected_demand=60))
        assert prices(results, "real-time") == [-3000] * 4
        # It is settled at its real 50 MW, and not at the 40 that the town takes.
        assert sold(results, "coal", "real-time") == [-10] * 4
        assert by(results.table("make_whole"), "agent", "charged") == {"town": -30_000}
        assert payoffs(results) == pytest.approx(
            {"coal": 30_300, "town": 20_000 - 1800 - 60_000 + 30_000}
        )
        assert warnings_of(results)[0]["event"] == "surplus"

    def test_a_plant_that_cannot_ramp_down_pays_for_its_surplus(self):
        town = consumer("town", hourly("load", 80, 80, 20, 20), 500)
        results = two_markets(generator("slow", 100, 20, ramp=8), generator("gas", 100, 50), town)
        assert sold(results, "slow", "real-time") == [30, 30, 28, 26]
        assert payoffs(results)["slow"] < -40_000

    def test_a_cost_that_varies_within_the_hour_counts_by_its_mean(self):
        """In real time it sells 50 MW more at its own cost, so it neither gains nor loses."""
        gas = generator("gas", 100, hourly("cost", 10, 10, 90, 90), committable=True)
        results = two_markets(gas, consumer("town", 90, 500, expected_demand=40))
        assert (prices(results), results.metrics["reserve.system_cost"]) == ([50] * 4, 2000)
        assert (payoffs(results)["gas"], len(results.table("make_whole"))) == (pytest.approx(0), 0)

    def test_a_plant_that_can_also_consume_is_dispatched_on_both_sides_of_zero(self):
        pump = generator("pump", 30, 25, minimum=-30)
        wind = generator("wind", 100, 0, availability=hourly("wind", 0.3, 0.4, 0.6, 0.9))
        results = two_markets(pump, wind, consumer("town", 50, 500))
        output = np.add(sold(results, "pump"), sold(results, "pump", "real-time"))
        assert list(output) == [20, 10, -10, -30]

    @pytest.mark.parametrize("network", [{}, {"loss": 0.2}])
    def test_all_money_is_accounted_for(self, network):
        """Payoffs and the grid's rent add up to the true utility less the true costs."""
        labels = {f"{name}.technology": name for name in ("wind", "coal", "gas", "town")}
        results = inline(BENCH, rounds=2, set=labels | {"network": network, "battery.value": 0})
        output = results.table("dispatch").groupby("agent")["output"].sum() / 2
        starts = results.table("commitment").query("agent == 'coal'")["started"].sum()
        welfare = -500 * output["town"] - 20 * output["coal"] - 50 * output["gas"] - 900 * starts
        trades = results.awards.query("product in ('energy', 'real-time')")
        rent = trades["payment"].where(trades["side"] == "buy", -trades["payment"]).sum()
        outside = (
            results.table("imbalances")["payment"].sum()
            if "imbalances" in results.manifest["tables"]
            else 0
        )
        assert results.payoffs["payoff"].sum() + rent + outside == pytest.approx(welfare, rel=1e-9)
        assert results.awards.query("product == 'real-time'")["quantity"].abs().sum() > 100

    def test_every_command_reads_its_folder(self):
        folder = inline(BENCH).folder
        assert [
            cli(command, folder).exit_code for command in ("report", "analyze", "export", "replay")
        ] == [0] * 4

    @pytest.mark.parametrize(
        ("changes", "said"),
        [
            ({"gas.real_time_market": None}, "gas.real_time_market: this is missing"),
            (
                {"ahead.scenarios": [{"probability": 0.1, "load_error": 0.1}]},
                "only in a market without a grid",
            ),
            ({"ahead.period_minutes": 15}, "period length, which is 30 minutes"),
            (
                {"ahead.gate_closure_ms": 1_790_000},
                "first real-time gate must close within the period",
            ),
            ({"ahead.reserves.spinning.nodes": ["west"]}, "'west' is not a node"),
            (
                {"ahead.value_of_lost_load": 9000},
                "real-time-iso.price_cap: offers to 'ahead' can be as high",
            ),
            ({"town.reward": "gain"}, "Set `reward: surplus`"),
            ({"real-time-iso.lines": []}, "is not a node of 'real-time-iso'"),
        ],
    )
    def test_what_cannot_work_is_refused(self, changes, said):
        with pytest.raises(bidwire.InputError, match=said):
            inline(BENCH, set=changes)

    def test_an_expectation_needs_a_real_time_market(self):
        with pytest.raises(bidwire.InputError, match="no market settles the difference"):
            simulate(
                ahead(), generator("g", 100, 20), consumer("town", 50, 500, expected_demand=40)
            )
