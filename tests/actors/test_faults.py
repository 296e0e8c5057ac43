"""What markets do on an imperfect network."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bidwire
from bidwire.reporting.page import write_report
from tests.actors import test_day_ahead_market as day_ahead
from tests.helpers import by, consumer, generator, inline, iso, line, simulate, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HOMES = {"customers.count": 4, "customers.dr_share": 0.75, "base.capacity": 0.002}
MARKETS = {  # a source, its operators, its rounds and its changes
    "nodal": ("grid.json", ["iso"], 12, {}),
    "joint": ("joint-reserve", ["iso"], 12, {}),
    "tender": ("hydro-tender-scarce", ["tso"], 8, {}),
    "local": ("local-dr", ["wholesale", "local"], 2, HOMES | {"local.count": 2}),
    "central": ("local-dr-central", ["central"], 2, HOMES),
    "day-ahead": ("day-ahead.json", ["iso"], 3, {}),
    **{
        name: ("local-dr", ["wholesale"], 2, HOMES | {"protocol": {"kind": name} | rules})
        for name, rules in {
            "price-signal": {},
            "iterative": {"iterations": 4},
            "gossip": {"iterations": 4},
        }.items()
    },
}
FAULTS = st.fixed_dictionaries(
    {
        "loss": st.sampled_from([0.3, 0, 0.05]),
        "delay_ms": st.sampled_from([1, 900, 29_000]),
        "jitter_ms": st.sampled_from([9000, 0, 2e6, 5e7]),
        "duplication": st.sampled_from([0.3, 0]),
        "burst_length": st.sampled_from([None, 4]),
        "bandwidth": st.sampled_from([None, 30]),
        "retries": st.sampled_from([0, 2]),
        "partitions": st.sampled_from([[], [{"agents": "*1", "start": 1, "end": 2}]]),
    }
)


def run(market, network, missing="leave-out", **options):
    source, operators, rounds, changes = MARKETS[market]
    grid = (
        iso(lines=[line("a", "b", 60)]),
        generator("gen", 90, 10, node="a", count=2, minimum=20, strategy="sa-q"),
    )
    write(*grid, consumer("con", 50, 90, node="b", firm_share=0.5), file="grid.json")
    demand = day_ahead.demand("demand-1", strategy="sa-q-states")
    write(*day_ahead.PAIR, demand, file="day-ahead.json", round_length="day")
    changes = (
        changes | {f"{name}.missing_bid": missing for name in operators} | {"network": network}
    )
    return inline(source, rounds=rounds, set=changes, **options)


def check_accounts(results):
    """Each message has one fate, and the senders' records agree with the recipients' counts."""
    counts, trace = results.manifest["messages"], results.table("trace")
    assert (
        counts["sent"] + counts["duplicated"]
        == counts["delivered"] + counts["lost"] + counts["undelivered"]
        == len(trace)
    )
    received = pd.read_parquet(results.folder / "traffic.parquet").query("delivered > 0")
    arrived = trace.query("fate == 'delivered'").groupby(["sender", "recipient", "message"]).size()
    assert (
        received.set_index(["sender", "recipient", "message"])["delivered"].to_dict()
        == arrived.to_dict()
    )
    assert set(trace.query("message == 'Statement'")["fate"]) <= {"delivered"}


def check_books(results):
    awards, agents = (
        results.awards.query("product == 'energy'"),
        results.manifest["scenario"]["agents"],
    )
    if not any(agent["kind"] == "joint-iso" for agent in agents):
        signed = awards["quantity"].where(awards["side"] == "sell", -awards["quantity"])
        assert (
            np.abs(signed.groupby([awards["round"], awards["period"], awards["market"]]).sum())
            .to_numpy()
            .max(initial=0)
            < 1e-5
        )
    if "customers" in results.manifest["tables"]:
        days = results.table("customers").set_index(["round", "agent"])
        outside = (
            results.table("imbalances")
            if "imbalances" in results.manifest["tables"]
            else awards[:0]
        )
        drawn = pd.concat([awards, outside]).groupby(["round", "agent"])["quantity"].sum()
        assert drawn.reindex(days.index).to_numpy() == pytest.approx(
            days["critical"] + days["bought"], abs=1e-7
        )
        offers = results.bids.query("side == 'sell'")
        cost = (
            (offers["price"] * offers["awarded"]).sum()
            + 200 * days["unserved"].sum()
            + outside["payment"].sum()
        )
        assert -results.payoffs["payoff"].sum() == pytest.approx(cost, abs=1e-4)


@pytest.mark.parametrize("market", MARKETS)
@settings(max_examples=6)
@given(FAULTS, st.sampled_from(["last", "standing", "leave-out"]), st.integers(1, 99))
@pytest.mark.long
def test_every_run_ends_balanced_and_alike_on_any_placement(market, network, missing, seed):
    traced = run(market, network | {"metered": True}, missing, seed=seed, trace=True)
    check_accounts(traced)
    check_books(traced)
    spread = run(market, network | {"metered": True}, missing, seed=seed, actors="each")
    assert (spread.digest, spread.manifest["messages"]) == (
        traced.digest,
        traced.manifest["messages"],
    )


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.long
def test_no_faults_is_the_ideal_network_and_total_loss_ends_cleanly(market):
    ideal = run(market, {})
    traced = run(market, {"loss": 0, "duplication": 0, "jitter_ms": 0}, trace=True)
    assert traced.digest == ideal.digest
    assert ideal.manifest["messages"].items() <= traced.manifest["messages"].items()
    assert run(market, {"duplication": 1}).digest == ideal.digest  # each counts once
    cut_off = [{"agents": [name]} for name in MARKETS[market][1]]
    for network in {"loss": 1}, {"partitions": cut_off}:
        results = run(market, network, trace=True)
        check_accounts(results)
        check_books(results)
        assert not results.awards["quantity"].any()
    assert write_report(results.folder).is_file()


def cut(*agents, missing="leave-out", **network):
    network = network or {"partitions": [{"agents": "cheap", "start": 2}]}
    market = iso(missing_bid=missing), generator("dear", 100, 50), consumer("con", 80, 90)
    return simulate(*market, *agents, rounds=4, network=network)


@pytest.mark.parametrize(
    ("missing", "sold", "short"),
    [
        ("leave-out", [60, 40, 0, 0], []),
        ("last", [60, 40, 40, 40], [10, 20]),
        ("standing", [60, 40, 60, 60], [30, 40]),
    ],
)
def test_a_missing_bid_is_left_out_or_replaced_and_what_cannot_be_delivered_is_bought_in(
    tmp_path, missing, sold, short
):
    (tmp_path / "wind.csv").write_text("share\n0.6\n0.4\n0.3\n0.2\n")
    results = cut(
        generator("cheap", 100, 10, availability={"file": "wind.csv", "column": "share"}),
        missing=missing,
    )
    assert [
        results.awards.query("agent == 'cheap' and round == @k")["quantity"].sum() for k in range(4)
    ] == sold
    if short:
        assert list(results.table("imbalances")["quantity"]) == pytest.approx(short)
        assert list(results.bids.query("agent == 'cheap'")["attempt"]) == [0, 0, -1, -1]
        payoff = results.payoffs.query("agent == 'cheap'")["payoff"].iloc[-1]
        assert payoff == pytest.approx(50 * sold[-1] - 10 * 20 - 200 * short[-1])


def test_no_old_bid_stands_in_for_a_unit_that_is_out():
    results = cut(generator("cheap", 100, 10, outages=[{"start": 1, "end": 3}]), missing="last")
    assert list(results.awards.query("agent == 'cheap'")["round"]) == [0, 3]


def test_a_late_bid_is_rejected():
    results = cut(
        generator("cheap", 100, 10), links=[{"from": "cheap", "one_way": True, "delay_ms": 60_000}]
    )
    assert set(results.bids.query("agent == 'cheap'")["status"]) == {"late"}
    assert (results.manifest["messages"]["late"], results.metrics["price.iso.energy"]) == (4, 50)


def test_a_lost_award_binds_but_teaches_nothing(monkeypatch):
    from actors.learning.sa_q import SaQ

    rewards = []
    monkeypatch.setattr(
        SaQ, "learn", lambda _, state, action, reward, after: rewards.append(reward)
    )
    market = iso(), generator("gen", 50, 10, strategy="sa-q"), consumer("con", 80, 90)
    network = {"links": [{"from": "iso", "to": "gen", "one_way": True, "loss": 0.4}]}
    results = inline(write(*market, rounds=40, network=network), trace=True)
    fates = by(
        results.table("trace").query("recipient == 'gen' and message == 'Award'"), "round", "fate"
    )
    payoffs = by(results.payoffs.query("agent == 'gen'"), "round", "payoff")
    assert {payoffs[k] for k in fates} == {4000}
    assert len(rewards) == list(fates.values()).count("delivered") < len(fates)


def test_critical_load_is_consumed_as_imbalance_when_its_bid_never_arrives():
    change = HOMES | {
        "network.partitions": [{"agents": "customers-4"}],
        "customers.imbalance_price": 150,
    }
    results = inline("local-dr", rounds=1, set=change)
    outside, days = results.table("imbalances"), results.table("customers").set_index("agent")
    assert (set(outside["agent"]), len(outside)) == ({"customers-4"}, 24)
    assert by(results.payoffs, "agent", "payoff")["customers-4"] == pytest.approx(
        -150 * days["critical"]["customers-4"]
    )


@pytest.mark.parametrize(
    ("network", "said"),
    [
        (
            {"links": [{"from": "cheep", "loss": 1}]},
            r"network.links.0.from: 'cheep' does not match any agent. Did you mean 'cheap'",
        ),
        ({"loss": 0.8, "burst_length": 2}, "`network.burst_length` must be 4 or more"),
        ({"loss": 20}, "must be 1 or less"),
        ({"partitions": [{"agents": "con", "start": 3, "end": 3}]}, "must be later than `start`"),
    ],
)
def test_a_network_that_cannot_be_is_refused(network, said):
    with pytest.raises(bidwire.InputError, match=said):
        cut(generator("cheap", 100, 10), **network)


def test_a_resolved_scenario_keeps_its_links():
    network = {"loss": 0.3, "links": [{"from": "generator", "jitter_ms": 20_000}]}
    first = cut(generator("cheap", 100, 10), **network)
    resolved = first.manifest["scenario"]
    again = inline(write(*resolved.pop("agents"), **resolved))
    assert (again.digest, again.manifest["messages"]) == (first.digest, first.manifest["messages"])


def test_metrics_count_the_hours_and_days_that_no_market_cleared():
    lossy = HOMES | {"network.loss": 0.3}
    full, thin = (
        inline("local-dr", rounds=1, set=lossy | {"record": r}) for r in ("all", "prices")
    )
    assert len(full.table("loads")) < 24
    assert full.metrics["quantity.local.energy"] == pytest.approx(
        full.metrics["quantity.wholesale.energy"]
    )
    assert thin.metrics["response.peak"] == full.metrics["response.peak"]
    deaf = inline("local-dr", rounds=1, set=HOMES | {"network.loss": 1}).metrics
    assert (deaf["response.imbalance_percent"], deaf["quantity.local.energy"]) == (100, 0)

    alone = run("day-ahead", {"partitions": [{"agents": "demand-1"}]}).metrics
    assert alone["reserve.system_cost"] == -alone["reserve.reward"] == 24 * 100 * 200
