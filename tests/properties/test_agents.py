"""No agent is left out of a plan, and no strategy can touch the truth."""

from contextlib import suppress
from pathlib import Path

import pytest

import bidwire
from tests.properties.ledger import Ledger
from tests.properties.markets import MARKETS, Draw
from tests.properties.optimum import optimum
from tests.properties.test_economics import SEEDS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PLANS = {
    "planner": None,
    "iterative": {"kind": "iterative", "iterations": 400, "step_ms": 10, "price_scale": 300},
    "gossip": {"kind": "gossip", "iterations": 400, "step_ms": 10, "coupling": 0.05},
}


def planned(plan, seed, extra=(), is_lossy=False):
    draw = Draw("planner", seed)
    draw.agents += extra
    if not PLANS[plan]:
        return draw, draw.run()
    draw.agents[0] = {"id": "m", "kind": "wholesale"}
    draw.agents.append({"id": "local", "kind": "local-market", "market": "m"})
    for home in draw.of("customer"):
        home["market"] = "local"
    return draw, draw.run(protocol=PLANS[plan], network=draw.faults() if is_lossy else {})


@pytest.mark.parametrize("seed", SEEDS[:8])
@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.long
def test_a_plan_counts_every_consumer_and_so_reaches_the_optimum(plan, seed):
    draw, results = planned(plan, seed)
    bills = results.awards.query("side == 'sell' and market == 'm'")["payment"].sum()
    assert Ledger(results.folder).social_cost == pytest.approx(optimum(draw), abs=0.001 * bills)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("plan", ["iterative", "gossip"])
@pytest.mark.long
def test_a_plan_that_loses_messages_never_beats_the_optimum(plan, seed):
    draw, results = planned(plan, seed, is_lossy=True)
    assert results.metrics["response.social_cost"] >= optimum(draw) - 0.02


@pytest.mark.parametrize("plan", PLANS)
def test_a_plan_refuses_a_store_by_name(plan):
    store = {
        "id": "battery",
        "kind": "storage",
        "market": "m",
        "capacity": 5,
        "energy": 9,
        "value": 20,
    }
    with pytest.raises(bidwire.InputError, match="battery"):
        planned(plan, 0, [store])


def test_a_protocol_refuses_an_agent_that_it_has_no_part_for():
    Path("own.py").write_text(
        "import bidwire\nclass Own(bidwire.Agent):\n    role = 'trader'\n"
        "    class Settings(bidwire.Agent.Settings):\n        market: str\n"
    )
    with pytest.raises(bidwire.InputError, match="'stranger'"):
        planned("gossip", 0, [{"id": "stranger", "kind": "own.py:Own", "market": "m"}])


def wreck(thing, depth=0):
    """Empty or falsify all that can be reached from it."""
    if depth > 5 or isinstance(thing, str | type):
        return
    inner = list(thing) if isinstance(thing, tuple | list) else []
    fields = getattr(thing, "__dict__", {})
    for part in [*inner, *fields.values()]:
        wreck(part, depth + 1)
    for name, value in list(fields.items()):
        if isinstance(value, int | float | tuple):
            fields[name] = () if isinstance(value, tuple) else value * 2 + 1
    with suppress(AttributeError):
        thing.clear()


class Plain(bidwire.Strategy):
    def bid(self, situation):
        ways = {
            "blocks": lambda: situation.blocks(40, 20),
            "pairs": lambda: situation.pairs(0),
            "truthful": lambda: situation.truthful(),
        }
        return next(way() for name, way in ways.items() if hasattr(situation, name))


class Vandal(Plain):
    def bid(self, situation):
        bid = super().bid(situation)
        wreck(situation)
        return bid

    def hear(self, message):
        wreck(message)

    def hear_payoffs(self, payoffs):
        wreck(payoffs)


@pytest.mark.parametrize("seed", SEEDS[1:4])
@pytest.mark.parametrize("market", MARKETS)
def test_a_strategy_that_wrecks_what_it_is_shown_changes_no_result(market, seed):
    draw, digests = Draw(market, seed), []
    bidders = [
        a["id"]
        for a in draw.agents
        if "market" in a and a["kind"] not in ("local-market", "redispatch-iso")
    ]
    draw.run()  # writes the scenario
    for strategy in Plain, Vandal:
        changes = {f"{name}.strategy": strategy for name in bidders}
        digests.append(bidwire.run("scenario.json", runtime="inline", set=changes).digest)
    assert digests[0] == digests[1]


def test_a_party_that_wrecks_a_signal_changes_nobody_elses():
    from actors.coordination.price_signal import PriceSignal, PriceTaker

    class Wrecker(PriceTaker):
        def receive(self, ctx, sender, message):
            super().receive(ctx, sender, message)
            wreck(message)

    class Wrecking(PriceSignal):
        customer = Wrecker

    runs = [
        bidwire.run("protocols", runtime="inline", set={"customers.count": 3, "protocol": kind})
        for kind in ("price-signal", Wrecking)
    ]
    assert runs[0].digest == runs[1].digest
