"""Reserve, wholesale, redispatch and local markets, from one set of assets."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bidwire
from scenarios.loader import load_scenario
from tests.helpers import ROOT, by, cli, consumer, generator, inline, iso, line, simulate, write

STUDY = ROOT / "scenarios/studies/coupled"
HOUR = ["round", "period"]
FAULTS = {
    "network": {"loss": 0.15, "jitter_ms": 9000, "duplication": 0.1},
    "wholesale.missing_bid": "last",
}
LEARNING = {"kind": "random", "discounts": [30], "redispatch_margins": [0, 20]}


@pytest.fixture(
    scope="module",
    params=["as it is", *(pytest.param(p, marks=pytest.mark.long) for p in ("lossy", "learning"))],
)
def week(request, tmp_path_factory):
    changes = {
        "lossy": FAULTS,
        "learning": {"thermal.strategy": LEARNING, "battery.strategy": LEARNING},
    }
    rounds = 2 if request.param in changes else None
    return inline(
        "coupled",
        out=tmp_path_factory.mktemp("week"),
        rounds=rounds,
        set=changes.get(request.param),
    )


def agents_of(results):
    return {agent["id"]: agent for agent in results.manifest["scenario"]["agents"]}


def positions(results):
    """Each hour's MW by agent and product, positive into the grid. Reserve holds all day."""
    awards = results.awards.query("market in ('wholesale', 'iso')")
    signed = awards["quantity"].where(awards["side"] == "sell", -awards["quantity"])
    wide = awards.assign(mw=signed).pivot_table("mw", [*HOUR, "agent"], "product", fill_value=0)
    reserve = results.awards.query("market == 'tso'")[["round", "agent", "quantity"]]
    wide = (
        wide.reset_index()
        .merge(reserve.rename(columns={"quantity": "reserve"}), how="left")
        .fillna(0)
    )
    return wide.assign(output=wide["energy"] + wide["redispatch-up"] + wide["redispatch-down"])


def test_no_mw_is_sold_twice(week):
    agents, wind = agents_of(week), pd.read_csv(STUDY / "week.csv")["wind"]
    sold = positions(week)
    sold = sold[["capacity" in agents[name] for name in sold["agent"]]]
    if (
        "imbalances" in week.manifest["tables"]
    ):  # an old bid stood in, and the rest was bought outside
        short = week.table("imbalances").rename(columns={"quantity": "short"})
        sold = sold.merge(short[[*HOUR, "agent", "short"]], how="left").fillna(0)
        sold["output"] -= sold["short"]
    shares = np.where(sold["agent"] == "wind", wind[24 * sold["round"] + sold["period"]], 1)
    capacity = shares * [agents[name]["capacity"] for name in sold["agent"]]
    spare = capacity - sold["output"] - sold["reserve"]
    assert spare.min() > -1e-5
    assert (spare[sold["reserve"] > 0] < 1e-5).any()  # so withholding did bind
    assert (
        sold[[agents[name]["kind"] == "generator" for name in sold["agent"]]]["output"].min()
        > -1e-5
    )


def test_the_schedule_overloads_a_line_and_the_flows_after_redispatch_do_not(week):
    """By a power flow of the test's own, from the awards alone."""
    agents, sold = agents_of(week), positions(week)
    lines = pd.DataFrame(agents["iso"]["lines"])
    incidence = np.zeros((len(lines), 24))
    for sign, end in (1, "from"), (-1, "to"):
        incidence[range(len(lines)), lines[end].astype(int) - 1] = sign
    weighted = incidence / lines[["reactance"]].to_numpy()
    factors = weighted @ np.linalg.pinv(incidence.T @ weighted)
    sold["node"] = [int(agents[name]["node"]) for name in sold["agent"]]

    def flows(column):
        net = sold.pivot_table(column, HOUR, "node", "sum").reindex(columns=range(1, 25)).fillna(0)
        return net.to_numpy() @ factors.T

    before, after = (
        np.maximum(np.abs(flows(c)) - lines["limit"].to_numpy(), 0).sum(axis=1)
        for c in ("energy", "output")
    )
    hours = week.table("redispatch")
    assert before.max() > 20
    assert hours["overload"].to_numpy() == pytest.approx(before, abs=1e-4)
    assert hours["overload_left"].to_numpy() == pytest.approx(after, abs=1e-4)
    assert week.flows["flow"].to_numpy() == pytest.approx(flows("output").ravel(), abs=1e-4)
    assert (hours["volume"][before == 0] == 0).all()
    if not week.manifest["messages"]["lost"]:
        assert after.max() < 1e-5


@pytest.mark.parametrize("store", ["battery", "hydro-2"])
def test_a_stores_energy_adds_up_through_every_hour(week, store):
    own, hours = agents_of(week)[store], week.table("stores").query("agent == @store")
    output = hours["output"].to_numpy()
    gained = own["inflow"] - np.where(output > 0, output, own["efficiency"] * output)
    assert len(hours) == 24 * week.rounds
    assert hours["level"].to_numpy() == pytest.approx(own["energy"] / 2 + gained.cumsum(), abs=1e-4)
    assert hours["level"].between(0, own["energy"]).all()
    assert output.max() > 0
    if not week.manifest["messages"]["lost"]:
        assert output == pytest.approx(positions(week).query("agent == @store")["output"], abs=1e-6)


def test_money_balances_across_all_markets():
    """Payments cancel, so all payoffs together are the true utility less the true costs."""
    week = inline("coupled", set={"thermal.strategy": LEARNING}, rounds=2)
    agents, awards, true = agents_of(week), week.awards, 0.0
    for name, output in positions(week).groupby("agent")["output"]:
        own = agents[name]
        if own["kind"] == "generator":
            true -= (own["marginal_cost"] * output + own["cost_slope"] * output**2 / 2).sum()
        elif own["kind"] == "consumer":
            true -= own["marginal_utility"] * output.sum()
        elif own["kind"] == "storage":
            start, end = (
                own["energy"] / 2,
                week.table("stores").query("agent == @name")["level"].iloc[-1],
            )
            mean = own["value"] * (1 - own["value_spread"] * (end - start) / own["energy"])
            true += mean * (end - start - 48 * own["inflow"])
    true -= 200 * week.table("customers")["unserved"].sum()
    assert week.payoffs["payoff"].sum() == pytest.approx(true, abs=0.01)

    paid = (
        awards["payment"]
        .where(awards["side"] == "buy", -awards["payment"])
        .groupby(awards["market"])
        .sum()
    )
    kept = week.payoffs.groupby("agent")["payoff"].sum().reindex(paid.index, fill_value=0)
    assert paid.to_dict() == pytest.approx(kept.to_dict(), abs=1e-3)
    assert min(-kept["tso"], abs(kept["iso"])) > 1000


def test_wholesale_and_redispatch_reach_the_nodal_cost():
    agents = json.loads(
        json.dumps(load_scenario("coupled").resolved["agents"]).replace("inputs/", f"{STUDY}/")
    )
    units = [
        {k: v for k, v in a.items() if "reserve" not in k}
        for a in agents
        if a["kind"] == "generator"
    ]
    loads = [
        a | {"demand": a["demand"] | {"scale": 1.3 * a["demand"]["scale"]}}
        for a in agents
        if a["kind"] == "consumer"
    ]
    lines = [
        k | {"limit": 250} if k["id"] == "14-16" else k
        for k in next(a["lines"] for a in agents if a["id"] == "iso")
    ]
    grid = {"id": "iso", "kind": "redispatch-iso", "market": "wholesale", "lines": lines}
    two = simulate({"id": "wholesale", "kind": "wholesale"}, grid, *units, *loads, rounds=48)
    alone = ({k: v for k, v in unit.items() if k != "redispatch_market"} for unit in units)
    one = simulate(
        {"id": "wholesale", "kind": "nodal-iso", "lines": lines}, *alone, *loads, rounds=48
    )

    def cost(results):
        awards = results.awards[results.awards["agent"].isin([unit["id"] for unit in units])]
        signed = awards["quantity"].where(awards["side"] == "sell", -awards["quantity"])
        output = signed.groupby([awards["round"], awards["agent"]]).sum().unstack()
        return sum(
            u["marginal_cost"] * output[u["id"]] + u["cost_slope"] * output[u["id"]] ** 2 / 2
            for u in units
        )

    assert two.metrics["redispatch.cost"] > 100
    assert cost(two).to_numpy() == pytest.approx(cost(one).to_numpy(), rel=1e-8)


def two_nodes(*more, limit=100, **north):
    def unit(name, node, cost, **own):
        markets = {"market": "wholesale", "redispatch_market": "iso"}
        return (
            {"id": name, "kind": "generator", "node": node, "capacity": 300, "marginal_cost": cost}
            | markets
            | own
        )

    return (
        {"id": "wholesale", "kind": "wholesale"},
        {
            "id": "iso",
            "kind": "redispatch-iso",
            "market": "wholesale",
            "lines": [line("n", "s", limit)],
        },
        unit("north", "n", 10) | north,
        unit("south", "s", 40),
        {
            "id": "town",
            "kind": "consumer",
            "market": "wholesale",
            "node": "s",
            "demand": 250,
            "marginal_utility": 90,
        },
        *(unit(*own) for own in more),
    )


def test_redispatch_by_hand():
    # North is scheduled for 250 at 15, and buys 150 back at 5. South sells those at 40.
    results = simulate(*two_nodes(strategy={"kind": "fixed-markup", "margin": 5}))
    assert by(results.payoffs, "agent", "payoff") == {
        "north": 250 * 15 - 150 * 5 - 100 * 10,
        "south": 0,
        "town": 250 * 75,
        "iso": -150 * 35,
    }
    assert list(results.flows["flow"]) == [100]
    assert (
        results.metrics["quantity.iso.redispatch-down.north"]
        == results.metrics["quantity.iso.redispatch-up"]
        == 150
    )


def test_no_more_is_moved_than_the_line_needs():
    results = simulate(*two_nodes(("twin", "n", 10), ("other", "s", 40)))
    assert results.metrics["redispatch.volume"] == 150


def test_with_too_few_bids_the_overload_that_is_left_is_recorded():
    source = write(*two_nodes())
    with pytest.warns(UserWarning, match="lines stay overloaded"):
        results = inline(source, set={"south.capacity": 100})
    assert results.metrics["redispatch.overload_left"] == pytest.approx(50, abs=1e-5)


def test_a_learner_behind_the_line_finds_the_game():
    # Scheduled at the price of 40 and bought back at 30, it earns 10 a MW on output it never makes.
    menu = {
        "kind": "q-learning",
        "learning_rounds": 30,
        "exploration": 0,
        "markups": [0],
        "discounts": [30],
        "redispatch_margins": [0, 30],
    }
    source = write(*two_nodes(("oil", "n", 60), capacity=200), rounds=40)
    results = inline(source, set={"oil.capacity": 20, "oil.strategy": menu})
    assert results.metrics["payoff.oil"] == 20 * 10


def alone_with_a_price(price, rounds=1, **own):
    store = generator("store", 20, None, kind="storage", energy=100, value=30) | own
    del store["marginal_cost"]
    others = generator("gen", 999, price), consumer("town", 50, 90)
    return simulate(
        iso(id="wholesale", kind="wholesale"),
        *(a | {"market": "wholesale"} for a in (store, *others)),
        rounds=rounds,
    )


def test_a_store_carries_its_charge_through_hours_without_a_bid_and_spills():
    store = {
        "capacity": 10,
        "energy": 25,
        "fill": 0.4,
        "inflow": 6,
        "outages": [{"start": 1, "end": 5}],
    }
    hours = alone_with_a_price(50, rounds=6, **store).table("stores")
    assert list(hours["level"]) == [6, 12, 18, 24, 25, 21]
    assert list(hours["spilled"]) == [0, 0, 0, 0, 5, 0]


def test_a_markup_widens_a_stores_spread():
    bids = alone_with_a_price(35, strategy={"kind": "fixed-markup", "markup": 0.5}).bids.query(
        "agent == 'store'"
    )
    assert bids[["minimum", "quantity", "price", "awarded"]].to_numpy().tolist() == [
        [-20, 0, 13.5, 0],
        [0, 20, 45, 0],
    ]


def test_water_that_would_spill_is_free_and_the_rest_is_not():
    # Full, its worth is 15 and rises by 0.3 a MWh: at 18 it sells the inflow of 5, and 10 more.
    results = alone_with_a_price(18, fill=1, inflow=5, value_spread=0.5)
    assert results.metrics["quantity.wholesale.energy.store"] == pytest.approx(15)
    assert results.metrics["payoff.store"] == pytest.approx(15 * 18 - 10 * 16.5)


def test_an_award_holds_for_the_week_and_is_tendered_once():
    results = inline(ROOT / "scenarios/benches/8-coupled.yaml", rounds=4)
    assert sorted(set(results.bids.query("market == 'tender'")["round"])) == [0, 2]
    assert list(results.payoffs.query("agent == 'tender'")["payoff"]) == [-10 * 2 * 24] * 4


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"wholesale.opens_ms": 0}, "`opens_ms: 60002` or more"),
        ({"local-9.node": "99"}, "local-9.node: '99' is not a node of 'iso'"),
        ({"wind.market": "tso"}, "'iso' does not check this trader's market, 'tso'"),
        (
            {"wind.reserve_market": "iso"},
            "can be of the kinds tso.* name 'iso' as its `redispatch_market`",
        ),
        ({"wind.reserve_market": "tso"}, "wind.reserve_price: this is missing"),
        ({"wind.reserve_price": 1}, "wind.reserve_market: this is missing"),
        ({"hydro.reserve_offer": 1}, "must be at least 5 MW"),
        ({"tso.missing_bid": "last"}, "Set `missing_bid: leave-out`"),
        ({"iso.nodes": ["island"]}, "lines that join all the nodes"),
        ({"protocol": "gossip"}, "can trade in only one market"),
    ],
)
def test_markets_that_do_not_fit_together_are_refused(changes, said):
    with pytest.raises(bidwire.InputError, match=said):
        inline("coupled", set=changes)


@pytest.mark.long
def test_every_tool_works_on_it():
    few = ["--rounds=1", "--runtime=inline", "--set=homes-*.count=2"]
    for command in (
        ["run", "coupled", *few, "--trace", "--out=run"],
        *([tool, "run"] for tool in ("report", "export", "trace")),
        ["analyze", "run", "--menu", "markups=[0.5]"],
        ["sweep", "coupled", *few, "--vary=iso.lines.14-16.limit=300,400", "--out=sweep"],
        ["report", "sweep"],
        ["init", "coupled", "mine"],
    ):
        assert (done := cli(*command)).exit_code == 0, done.output
    assert "nodal schedule" in cli("trace", "run", "--audit").stdout
    assert "Redispatch" in Path("run/report.html").read_text()


def test_the_tables_are_what_their_script_writes():
    for name, text in runpy.run_path(str(STUDY / "tabulate.py"))["tables"]().items():
        assert (STUDY / name).read_text() == text
