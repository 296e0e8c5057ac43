import pytest

import bidwire
from actors.participants.strategies.joint import Asking, JointMenu, JointOpportunity
from protocols.auction import Award
from protocols.joint import JointCall, JointPrices
from tests.helpers import by, inline

TRUTHFUL = {"gen-*.strategy": "truthful"} | {f"gen-{k}.reserve_cost": k for k in (1, 2, 3, 4)}


def cleared(rounds=1, **changes):
    return inline(
        "joint-reserve",
        rounds=rounds,
        set=TRUTHFUL | {k.replace("__", "."): v for k, v in changes.items()},
    )


def test_pay_as_bid_posts_the_highest_accepted_offers_and_keeps_the_duals():
    results = cleared()
    # gen-3 runs at 720 MW: 19 + 0.000422 * 720
    assert by(results.prices, "product", "price") == {"energy": 19.30384, "reserve": 3}
    assert by(results.table("procurement"), "product", "dual") == {"energy": 19.8928, "reserve": 4}
    paid = by(results.awards.query("agent == 'gen-1'"), "product", "payment")
    assert paid == pytest.approx({"energy": 16 * 930 + 0.00096 * 930**2 / 2, "reserve": 70})
    assert results.metrics["payoff"] == 0


def test_uniform_settlement_pays_the_duals():
    results = cleared(iso__settlement="marginal")
    assert by(results.prices, "product", "price") == {"energy": 19.8928, "reserve": 4}
    profit = (19.8928 - 16) * 930 - 0.00096 * 930**2 / 2 + (4 - 1) * 70
    assert results.metrics["payoff.gen-1"] == pytest.approx(profit)


def test_the_external_supplier_steps_in_only_during_an_outage():
    results = inline(
        "joint-reserve", rounds=4, set=TRUTHFUL | {"gen-2.outages": [{"start": 1, "end": 3}]}
    )
    external = results.awards.query("agent == 'external'").groupby("round").quantity.sum()
    assert list(external) == [0, 300, 300, 0]  # the other three have 3,000 MW for a need of 3,300
    assert set(results.bids.query("agent == 'gen-2'")["round"]) == {0, 3}


def test_a_shortfall_is_reported_and_the_run_goes_on():
    results = cleared(rounds=2, iso__demand=4400, external__outages=[{}])
    assert by(
        results.table("procurement").query("round == 1"), "product", "shortfall"
    ) == pytest.approx({"energy": 0, "reserve": 340})
    assert results.manifest["warnings"]["first"]["event"] == "shortfall"


def test_an_offer_over_a_cap_is_rejected_whole():
    bids = cleared(external__reserve_cost=11).bids.query("agent == 'external'")
    assert set(bids.reason) == {"the reserve offer names the price 11, over the cap of 10"}
    assert list(bids.status) == ["rejected"] * 2


def test_the_menu_is_the_papers_and_its_state_is_the_last_public_prices():
    call = JointCall(round=0, period=0, gate_closure=9, price_cap=30, reserve_price_cap=10)
    situation = JointOpportunity(call, Asking(16, 0), rise=0.96)
    menu = JointMenu(JointMenu.Settings(lowest_price=15), situation)
    intercepts, prices = map(
        set, zip(*(menu.offer(k, situation) for k in range(len(menu))), strict=True)
    )
    assert (len(menu), len(intercepts), min(intercepts), max(intercepts)) == (
        300,
        15,
        16,
        pytest.approx(29.04),
    )
    assert prices == {k / 2 for k in range(1, 21)}
    for energy, reserve, state in ((15, 0, 0), (24.7, 7.31, 97), (30, 10, 149), (3, 1, 1)):
        menu.hear(JointPrices(round=0, period=0, energy=energy, reserve=reserve))
        menu.hear(Award(round=0, period=0, trades=[("energy", 5, 20, 100)]))
        assert menu.state == state


def test_a_last_resort_must_be_a_unit_of_the_market():
    with pytest.raises(bidwire.InputError, match=r"iso.last_resort: 'extrnal' .* mean 'external'"):
        cleared(iso__last_resort=["extrnal"])


def test_only_the_mw_beyond_the_cap_are_held_back():
    bids = inline("joint-reserve", rounds=1, set=TRUTHFUL | {"gen-2.cost_slope": 0.01}).bids
    assert by(bids.query("agent == 'gen-2'"), "product", "quantity") == {
        "energy": 1200,
        "reserve": 150,
    }
