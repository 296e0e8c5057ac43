"""An agent learns only what a message tells it, and says only what its conversation allows."""

import pickle

import pytest

import bidwire
from actors.runtime.plan import Setup, plan_hosts
from scenarios.loader import load_scenario
from tests.helpers import consumer, generator, iso, line, log_of, simulate, write

# Each secret is a number that nothing public can equal.
MARKET = (
    iso(lines=[line("a", "b", limit=777.25, reactance=0.0625)]),
    generator("witness", 500, 30, node="a", kind="Witness"),
    generator("rival", 41.125, 12.375, node="b"),
    consumer("con", 150.5, 88.875, node="b"),
)


def test_a_participant_hears_only_the_call_the_prices_and_its_own_award(doubles):
    log = log_of(simulate(*MARKET))
    stamps = ("agent", "level", "event", "timestamp", "round", "period")
    heard = [{k: v for k, v in row.items() if k not in stamps} for row in log if "sender" in row]
    own = {"trades": [["energy", 109.375, 30, 3281.25]]}
    call = {"gate_closure": 60_000, "price_cap": 100, "price_floor": -100}
    assert heard == [
        {"sender": "iso", "type": "CallForBids", **call},
        {"sender": "iso", "type": "Prices", "nodes": ["a", "b"], "prices": [30, 30]},
        {"sender": "iso", "type": "Award", **own},
        {"sender": "iso", "type": "Statement", **own},
    ]


def test_an_actor_is_sent_nothing_of_the_grid_or_of_other_agents(doubles):
    plans = plan_hosts(
        load_scenario(write(*MARKET)).blueprints, 4, Setup(seed=1, hours=1, rounds=1)
    )
    shipped = {next(iter(plan.routes)): pickle.dumps(plan, protocol=0) for plan in plans}
    secrets = {"iso": [777.25, 0.0625], "rival": [41.125, 12.375], "con": [150.5, 88.875]}
    for owner, numbers in secrets.items():
        for number in numbers:
            assert [name for name in shipped if str(number).encode() in shipped[name]] == [owner]


@pytest.mark.parametrize(
    ("trick", "refusal"),
    [
        ("sign_as_rival", "Extra inputs are not permitted"),
        ("whisper", "'cheat' is in no conversation with 'rival'"),
        ("award_itself", "does not let the role 'trader' send Award"),
        ("post_prices", "does not let the role 'trader' publish Prices"),
        ("publish_bid", "does not let the role 'trader' publish Bid"),
        ("answer_prices", "may not send while it handles Prices"),
        ("wake_now", "a whole number of ms that is later than now"),
    ],
)
def test_an_agent_cannot_pose_as_another_or_speak_out_of_turn(doubles, trick, refusal):
    cheat = generator("cheat", 50, 1, kind="Trickster", trick=trick)
    with pytest.raises(bidwire.RunError, match=f"(?s)the agent 'cheat' failed.*{refusal}"):
        simulate(iso(), cheat, generator("rival", 50, 1), rounds=2)


def test_an_agent_cannot_use_a_context_that_it_took_from_another(doubles, monkeypatch):
    taken = []

    def borrow(self, ctx):
        taken.append(ctx)
        self.offer(taken[0])

    monkeypatch.setattr(doubles.Trickster, "borrow", borrow, raising=False)
    pair = (generator(name, 50, 1, kind="Trickster", trick="borrow") for name in "ab")
    with pytest.raises(bidwire.RunError, match="'b' used the context of 'a'"):
        simulate(iso(), *pair, rounds=2)
