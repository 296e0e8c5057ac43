"""PyPSA networks, generated here and compared with PyPSA's own optimum."""

import logging
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bidwire
from scenarios.networks import reading
from tests.helpers import by, cli, inline

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore")]


@pytest.fixture(autouse=True)
def pypsa():
    with reading.quiet_pypsa() as module:
        yield module


def random_network(pypsa, seed, stores=False, sloped=False, hours=1.0, snapshots=4):
    """A meshed grid of two voltages, with a DC line to an island. Its names are PyPSA's usual ones."""
    rng, n = np.random.default_rng(seed), pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=snapshots, freq=pd.Timedelta(hours=hours)))
    n.snapshot_weightings = n.snapshot_weightings * hours

    def series(low, high):
        return pd.Series(rng.uniform(low, high, snapshots), n.snapshots)

    for k, volts in enumerate([380, 380, 380, 380, 220, 220, 110]):
        n.add("Bus", str(k), v_nom=volts, x=8 + rng.random(), y=50 + rng.random())
        n.add("Load", str(k), bus=str(k), p_set=series(-10 if k == 3 else 20, 90))
        square = rng.uniform(0, 0.1) * sloped
        n.add(
            "Generator",
            str(k),
            bus=str(k),
            p_nom=150,
            marginal_cost=series(60, 120),
            marginal_cost_quadratic=square,
            carrier="gas",
        )
    for k, (a, b) in enumerate([(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (4, 5)]):
        n.add(
            "Line",
            str(k),
            bus0=str(a),
            bus1=str(b),
            x=rng.uniform(5, 30),
            r=1,
            s_nom=rng.uniform(40, 120),
            s_max_pu=series(0.7, 1) if k == 1 else 1,
        )
    n.add(
        "Line",
        "typed",
        bus0="1",
        bus1="3",
        type="Al/St 240/40 4-bundle 380.0",
        length=80,
        num_parallel=2,
        s_nom=70,
    )
    # An older PyPSA ignores a phase shift, and keeps an inactive line in its loops.
    is_recent = tuple(map(int, pypsa.__version__.split(".")[:2])) >= (1, 4)
    if is_recent:
        n.add("Line", "off", bus0="0", bus1="1", x=1, s_nom=900, active=False)
    n.add("Transformer", "0", bus0="0", bus1="4", x=0.1, s_nom=90, tap_ratio=1.05)
    shift = rng.uniform(-1, 1) * is_recent
    n.add("Transformer", "1", bus0="2", bus1="5", x=0.12, s_nom=80, phase_shift=shift)
    n.add(
        "Link",
        "dc",
        bus0="1",
        bus1="6",
        p_nom=45,
        p_min_pu=rng.choice([-1, 0, 0.1]),
        p_max_pu=series(0.5, 1),
    )
    n.add(
        "Generator",
        "wind 5 kW",
        bus="0",
        p_nom=400,
        p_max_pu=series(0, 1),
        marginal_cost=rng.uniform(0, 3),
        carrier="wind",
    )
    n.add("Generator", "coal", bus="4", p_nom=200, p_min_pu=0.1, marginal_cost=rng.uniform(20, 40))
    n.add("Generator", "export", bus="2", p_nom=30, sign=-1, marginal_cost=-rng.uniform(40, 90))
    if stores:
        n.generators.loc["coal", ["ramp_limit_up", "ramp_limit_down"]] = (
            0.15 if hours <= 1 else np.nan
        )
        shares = {"efficiency_store": 0.9, "efficiency_dispatch": 0.85}
        n.add(
            "StorageUnit",
            "1",
            bus="1",
            p_nom=40,
            max_hours=2,
            state_of_charge_initial=30,
            marginal_cost=2,
            **shares,
        )
        n.add(
            "StorageUnit",
            "dam",
            bus="5",
            p_nom=30,
            max_hours=3,
            p_min_pu=-rng.integers(2),
            inflow=series(0, 40),
            cyclic_state_of_charge=True,
            marginal_cost=1,
            **shares,
        )
        n.add("Store", "tank", bus="6", e_nom=25, e_initial=5, e_cyclic=bool(seed % 2))
    return n


def optimum(n, **options):
    status, _ = n.optimize(
        log_to_console=False,
        solver_options={"qp_regularization_value": 0, "mip_rel_gap": 0},
        **options,
    )
    assert status == "ok"
    return n.objective


def energy_prices(results):
    """By period of the run and node."""
    return results.prices.pivot(index=["round", "period"], columns="node", values="price")


def cost_of(results):
    """The load's bids are firm, so this is what sellers asked for all that they sold."""
    if "clearings" in results.manifest["tables"]:
        return results.table("clearings")["cost"].sum()
    rows = results.bids.query("side == 'sell'")
    hours = results.manifest["scenario"].get("period_minutes", 60) / 60
    return hours * ((rows["price"] + rows["slope"] * rows["awarded"] / 2) * rows["awarded"]).sum()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "options", [{}, {"sloped": True}, {"stores": True}, {"stores": True, "hours": 0.25}], ids=str
)
def test_costs_and_unique_prices_are_pypsas(pypsa, seed, options):
    n = random_network(pypsa, seed, **options)
    results, lowest = inline(n), inline(n, set={"iso.price_rule": "lowest"})
    assert cost_of(results) == pytest.approx(optimum(n), rel=1e-7)
    ours, theirs = energy_prices(results), n.buses_t.marginal_price
    is_unique = (ours - energy_prices(lowest)).abs().to_numpy() < 1e-6
    assert is_unique.mean() > 0.7
    assert np.abs(ours.to_numpy() - theirs[ours.columns].to_numpy())[is_unique].max() < 1e-3
    assert list(results.prices["time"].unique().tz_localize(None)) == list(n.snapshots)
    assert not results.manifest["notes"]
    assert "imbalances" not in results.manifest["tables"]


@pytest.mark.oldest
def test_the_flows_are_pypsas(pypsa):
    n = random_network(pypsa, 7, sloped=True)
    ours = inline(n).flows.pivot(index="round", columns="line", values="flow")
    optimum(n)
    theirs = pd.concat(
        [
            n.lines_t.p0.drop(columns="off", errors="ignore"),
            n.transformers_t.p0.add_suffix(" transformer"),
            n.links_t.p0,
        ],
        axis=1,
    )
    assert ours.to_numpy() == pytest.approx(theirs[ours.columns].to_numpy(), abs=1e-3)


@pytest.mark.parametrize("stores", [False, True])
def test_a_snapshot_of_three_hours_is_held_that_long(pypsa, stores):
    n = random_network(pypsa, 1, stores, hours=3)
    results = inline(n)
    assert (len(energy_prices(results)), cost_of(results)) == (12, pytest.approx(optimum(n)))


@pytest.mark.parametrize("seed", range(3))
def test_commitment_costs_what_pypsas_does(pypsa, seed):
    n, rng = random_network(pypsa, seed, snapshots=6), np.random.default_rng(seed)
    for k, (up, down) in enumerate([(1, 0), (0, 1), (0, 0), (5, 0)]):
        times = {
            "min_up_time": 3,
            "min_down_time": 3,
            "up_time_before": up,
            "down_time_before": down,
        }
        costs = {"marginal_cost": rng.uniform(30, 130), "start_up_cost": 900, "stand_by_cost": 60}
        n.add(
            "Generator",
            f"unit {k}",
            bus=str(k),
            p_nom=80,
            p_min_pu=0.3,
            committable=True,
            **times,
            **costs,
        )
    n.snapshot_weightings["objective"] = weight = 1 + 9 * (seed == 2)
    assert weight * cost_of(inline(n, set={"iso.gap": 0})) == pytest.approx(optimum(n), rel=1e-7)


@pytest.mark.parametrize("stores", [False, True])
def test_a_secure_dispatch_costs_what_pypsas_does(pypsa, stores):
    n = random_network(pypsa, 3, stores)
    n.remove("Line", "off")
    plain, secure = cost_of(inline(n)), cost_of(inline(n, set={"iso.security": "n-1"}))
    n.optimize.optimize_security_constrained(
        branch_outages=n.passive_branches().index, log_to_console=False
    )
    assert secure == pytest.approx(n.objective, rel=1e-7)
    assert secure > 1.01 * plain


def test_more_than_a_week_is_planned_a_day_at_a_time_and_says_so(pypsa):
    n = random_network(pypsa, 2, snapshots=192)
    n.add("StorageUnit", "s", bus="1", p_nom=40, max_hours=2, efficiency_store=0.9)
    results = inline(n)
    assert (results.rounds, "48 hours at a time" in results.manifest["notes"][0]) == (8, True)
    assert cost_of(results) == pytest.approx(optimum(n), rel=1e-4)


@pytest.mark.oldest
def test_a_file_a_folder_an_object_and_an_editable_copy_give_one_result(pypsa):
    n = random_network(pypsa, 0, stores=True)
    before = n.lines.copy()
    digest = inline(n).digest
    pd.testing.assert_frame_equal(n.lines, before)
    n.export_to_netcdf("grid.nc")
    n.export_to_csv_folder("grid")
    assert cli("init", "grid.nc", "mine").exit_code == 0
    assert {"scenario.yaml", "generators.csv", "lines.csv", "demand.csv"} < {
        p.name for p in Path("mine").iterdir()
    }
    assert inline("grid.nc").digest == inline("mine").digest == digest
    assert cost_of(from_folder := inline("grid")) == pytest.approx(cost_of(inline(n)))
    assert bidwire.replay(from_folder.folder).digest == from_folder.digest


def test_any_plant_can_be_given_a_strategy_or_a_firm(pypsa):
    random_network(pypsa, 0).export_to_netcdf("grid.nc")
    changes = "coal.strategy=sa-q", "acme.kind=firm", "acme.strategy=random", "wind*.owner=acme"
    done = cli(
        "run",
        "grid.nc",
        "--runtime",
        "inline",
        "--rounds",
        9,
        "--out",
        "out",
        *(f"--set={text}" for text in changes),
    )
    assert done.exit_code == 0, done.stderr
    assert set(bidwire.load("out").table("actions")["agent"]) == {"acme", "coal"}


def test_the_smallest_network_runs(pypsa):
    n = pypsa.Network()
    n.add("Bus", "only")
    n.add("Generator", ["cheap", "dear"], bus="only", p_nom=[50, np.inf], marginal_cost=[10, 30])
    n.add("Load", "Cheap", bus="only", p_set=80)
    assert by(inline(n).awards, "agent", "quantity") == {"cheap": 50, "dear": 30, "Cheap load": 80}


def test_a_dc_grid_divides_its_flow_by_resistance(pypsa):
    n = pypsa.Network()
    n.add("Bus", ["a", "b"], carrier="DC", v_nom=400)
    n.add("Line", ["low", "high"], bus0="a", bus1="b", r=[1, 3], s_nom=100)
    n.add("Generator", "g", bus="a", p_nom=100)
    n.add("Load", "l", bus="b", p_set=80)
    assert by(inline(n).flows, "line", "flow") == {"low": 60, "high": 20}


def test_all_that_cannot_be_modelled_is_named_in_one_message_whose_mends_work(pypsa):
    n = random_network(pypsa, 0, stores=True)
    n.generators.loc["coal", ["p_nom_extendable", "capital_cost", "e_sum_max"]] = True, 9, 900
    n.links["efficiency"], n.storage_units["standing_loss"] = 0.97, 0.01
    n.add("GlobalConstraint", "co2", sense="<=", constant=1e9)
    with pytest.raises(bidwire.InputError) as caught:
        inline(n)
    said = str(caught.value)
    for words in (
        "Generator 'coal' (p_nom_extendable)",
        "GlobalConstraint 'co2'",
        "`e_sum_max`",
        "Link 'dc'",
        "StorageUnit '1', 'dam'",
    ):
        assert words in said
    for code in re.findall(r": (n\..*?)(?:\. For .*)?$", said, re.MULTILINE):
        exec(code, {"n": n})
    assert inline(n).status == "done"


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("n.snapshot_weightings.iloc[0] = 5", "snapshot_weightings differ"),
        ("n.snapshot_weightings *= 0.3", "must be 5, 15 or 30 minutes"),
        ("n.investment_periods = [2030, 2040]", "several investment periods"),
        ("n.generators.loc['coal', 'ramp_limit_up'] = 0.2", "'coal': bidwire has one ramp"),
        ("n.generators.loc['coal', 'p_set'] = 50", "'coal': bidwire does not model `p_set`"),
        ("n.generators.loc['coal', 'shut_down_cost'] = 5", "`shut_down_cost`"),
        (
            "n.add('Store', 'e', bus='0', e_nom=10, e_initial=30)",
            "Store 'e': its e_initial exceeds",
        ),
        (
            "n.add('Generator', 'u', bus='0', p_nom=9, committable=True, start_up_cost=5, p_max_pu=[1, 0, 1, 1])",
            "'u': in bidwire a plant is off",
        ),
        ("n.lines.loc['0', 'x'] = 0", "Line '0' has no impedance"),
        ("n.loads.loc['0', 'bus'] = 'nowhere'", "Load '0': its bus is not a bus"),
        (
            "n.add('Link', 'chp', bus0='0', bus1='1', bus2='2', p_nom=5)",
            "Link 'chp': bidwire does not model `bus2`",
        ),
        (
            "n.links_t.marginal_cost['dc'] = [0, 0, 0, 4.0]",
            "drop its columns from n.links_t.marginal_cost",
        ),
    ],
)
def test_a_refusal_names_the_item(pypsa, code, said):
    exec(code, {"n": (n := random_network(pypsa, 0))})
    with pytest.raises(bidwire.InputError, match=re.escape(said)):
        inline(n)


def test_a_file_that_is_no_network_or_a_missing_extra_gets_a_message(monkeypatch):
    Path("grid.nc").write_text("not a network")
    assert "PyPSA cannot read this as a network" in cli("run", "grid.nc").stderr
    monkeypatch.setattr(reading, "find_spec", lambda _: None)
    assert "pip install '.[pypsa]'" in cli("run", "grid.nc").stderr


def test_reading_leaves_the_programs_logging_alone(pypsa, monkeypatch):
    n = random_network(pypsa, 0)
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    reading.branches(n, is_ours=False)
    assert not logging.getLogger().handlers


@pytest.mark.parametrize("from_file", [False, True])
def test_a_transformers_type_gives_its_rating_and_its_phase_shift(pypsa, from_file):
    n = pypsa.Network()
    n.add("Bus", ["high", "low"], v_nom=[110, 20])
    n.add("Transformer", ["a", "b"], bus0="high", bus1="low", type="40 MVA 110/20 kV")
    n.add("Generator", ["coal", "gas"], bus=["high", "low"], p_nom=200, marginal_cost=[20, 50])
    n.add("Load", "town", bus="low", p_set=100)
    n.export_to_netcdf("grid.nc")
    results = inline("grid.nc" if from_file else n)
    assert list(n.transformers["s_nom"]) == [0, 0]  # the user's network is left as it was
    assert cost_of(results) == pytest.approx(80 * 20 + 20 * 50)
    n.calculate_dependent_values()
    assert optimum(n) == pytest.approx(cost_of(results))
