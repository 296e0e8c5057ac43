"""Firms, and results by owner. The example's file works its figures by hand."""

import pytest

import bidwire
from tests.helpers import ROOT, by, cli, consumer, generator, inline, iso
from tests.properties.markets import Draw

EXAMPLE = ROOT / "examples/firm/scenario.yaml"
TRUTHFUL = {"acme.strategy": "truthful"}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_firm_learns_to_withhold_one_plant(seed):
    results = inline(EXAMPLE, seed=seed)
    figures = results.metrics
    assert (figures["price.spot.energy"], figures["quantity.spot.energy.mid"]) == (60, 0)
    assert figures["owner_payoff.acme"] == figures["payoff.base"] == 5000
    assert figures["payoff"] == 120 * 90 - 100 * 10 - 20 * 60  # the firm is not counted twice
    assert bidwire.analyze(results.folder)["agents"]["acme"]["menu_regret"] == 0


def test_its_regret_concentration_and_pivotal_supply_are_of_all_its_plants():
    results = inline(EXAMPLE, rounds=2, set=TRUTHFUL | {"rival.capacity": 110})
    found = bidwire.analyze(results.folder)
    assert found["regret"].keys() == {"acme", "rival", "town"}
    # Just under the rival it earns 5,000 + 20 * 30. Serving the last 10 MW at 90 earns only 800.
    assert found["regret"]["acme"] == pytest.approx(5600 - 2000, abs=0.5)
    market = found["markets"]["spot"]
    assert (market["products"]["energy"]["hhi"], market["pivotal"]) == (10_000, ["acme"])


def test_an_owner_without_a_firm_is_a_label():
    twins = [generator(name, 100, 10, owner="acme") for name in "ab"]
    results = inline({"agents": [iso(), *twins, generator("c", 100, 50), consumer("town", 80, 90)]})
    found = bidwire.analyze(results.folder)
    assert found["regret"]["a"] == found["regret"]["b"] == 0  # alone, it would lose to its twin
    assert found["owners"]["acme"]["regret"] == pytest.approx(80 * 40, abs=0.5)
    assert "acme" in cli("analyze", results.folder).stdout


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "market",
    ["wholesale+", "nodal", "joint+", "tender+", "day-ahead+", "planner", "coupled", "exchange+"],
)
@pytest.mark.long
def test_a_firm_bids_in_any_market_as_its_plants_would(market):
    def payoffs(firm, own):
        draw = Draw(market, 1)
        for plant in (a for a in draw.agents if "capacity" in a and a["id"] != "gen-3"):
            plant |= {"owner": "acme", "strategy": own}
        draw.agents += [{"id": "acme", "kind": "firm", "strategy": firm}] * bool(firm)
        return by(draw.run().payoffs, "agent", "payoff")

    markup = {"kind": "fixed-markup", "markup": 0.2, "margin": 1}
    assert (
        payoffs("truthful", "truthful") == payoffs(None, "truthful") != payoffs(markup, "truthful")
    )
    if market != "tender+":  # where a plant has no such strategy of its own
        assert payoffs(markup, "truthful") == payoffs(None, markup)
    assert payoffs("random", "truthful")


def test_a_plant_that_hears_nothing_is_truthful_and_teaches_the_firm_nothing():
    cut = {"network": {"links": [{"from": "acme", "to": "mid", "one_way": True, "loss": 1}]}}
    results = inline(EXAMPLE, rounds=30, set=cut)
    assert set(results.bids.query("agent == 'mid'")["price"]) == {30}
    assert '"visits": []' in (results.folder / "learned.json").read_text()


def test_a_firm_in_coupled_markets_is_judged_on_its_menu():
    tender = {"id": "tso", "kind": "tso", "demand": 5, "gate_closure_ms": 100}
    plants = [generator("base", 100, 10, owner="acme"), generator("mid", 50, 30, owner="acme")]
    rival = generator("rival", 200, 70, reserve_market="tso", reserve_price=1)
    agents = [
        iso(opens_ms=200),
        tender,
        {"id": "acme", "kind": "firm"},
        *plants,
        rival,
        consumer("town", 120, 90),
    ]
    assert bidwire.analyze(inline({"agents": agents}).folder)["regret"]["acme"] == pytest.approx(
        4000
    )


@pytest.mark.long
def test_a_firm_gives_the_same_digest_on_ray():
    changes = {"period_minutes": 15, "network": {"loss": 0.1}}
    runs = (bidwire.run(EXAMPLE, rounds=30, set=changes, runtime=r) for r in ("ray", "inline"))
    assert len({results.digest for results in runs}) == 1


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        (
            {"mid.strategy": "sa-q"},
            "mid.strategy: this plant and its owner, 'acme', both have a strategy",
        ),
        ({"base.owner": "acne", "mid.owner": "acne"}, "this firm owns no plant"),
        ({"rival.market": "acme"}, "'acme' is not a market that this agent can join"),
        ({"spot.gate_closure_ms": 2}, "closes before the firm's instruction can reach"),
    ],
)
def test_a_firm_that_cannot_steer_is_refused(changes, fault):
    with pytest.raises(bidwire.InputError, match=fault):
        inline(EXAMPLE, set=changes)
