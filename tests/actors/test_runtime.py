"""The clock and the delivery of messages, on a conversation that has nothing to do with markets."""

from typing import NamedTuple

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from actors.agent import Agent, AgentSettings
from actors.runtime.driver import Checkpoint, Driver
from actors.runtime.inline import inline_hosts
from actors.runtime.journal import Journal
from actors.runtime.plan import Setup, count_hosts, plan_hosts
from actors.runtime.recipes import Blueprint
from protocols.conversation import Conversation, Rule
from protocols.message import HOUR, Message
from protocols.records import Table
from scenarios.loader import load_scenario
from tests.helpers import consumer, generator, inline, iso, write


class Ping(Message):
    hops: int


class Shout(Message):
    hops: int


class Note(Message):
    hops: int


class Event(NamedTuple):
    count: int
    time: int
    is_timer: bool
    sender: str


EVENTS = Table("events", Event, "agent", ("round", "agent", "count"))


class PeerSettings(AgentSettings):
    neighbours: tuple[str, ...]

    def contacts(self):
        return {name: name for name in self.neighbours}


class Peer(Agent):
    """Reacts at random, so that one event out of order changes all that follows."""

    role = "peer"
    conversation = Conversation(
        "chatter",
        (
            Rule("peer", Ping, "peer"),
            Rule("peer", Shout, "peer", public=True),
            Rule("peer", Note, "peer", final=True),
        ),
    )
    count = 0

    def start(self, ctx):
        ctx.set_timer(int(self.rng.choice([1, 3, HOUR - 4])), "6")

    def wake(self, ctx, timer):
        self.note(ctx, True, "")
        self.act(ctx, int(timer))

    def receive(self, ctx, sender, message):
        self.note(ctx, False, sender)
        if not isinstance(message, Note):
            self.act(ctx, message.hops)

    def close_round(self, ctx):
        self.note(ctx, True, "")

    def note(self, ctx, is_timer, sender):
        self.count += 1
        ctx.record(EVENTS, [Event(self.count, ctx.now, is_timer, sender)])

    def act(self, ctx, hops):
        other = str(self.rng.choice(self.settings.neighbours))
        for deed in self.rng.choice(4, size=2 if hops else 0):
            if deed == 0:
                ctx.set_timer(ctx.now + int(self.rng.choice([1, 2, 5, HOUR])), str(hops - 1))
            elif deed == 1:
                ctx.publish(Shout(hops=hops // 2))
            else:
                ctx.send(other, (Ping if deed == 2 else Note)(hops=hops - 1))


def chatter(peers, hosts, seed):
    ring = [
        Blueprint(Peer, PeerSettings(id=f"p{k}", neighbours=(f"p{(k + 1) % peers}",)))
        for k in range(peers)
    ]
    with inline_hosts(plans := plan_hosts(ring, hosts, Setup(seed, hours=1, rounds=4))) as call:
        driver = Driver(call, plans, None)
        driver.start(Checkpoint())
        return sorted(row for journal in driver.run(4) for row in journal.rows["events"])


@pytest.mark.long
@settings(max_examples=150)
@given(st.integers(2, 6), st.integers(2, 6), st.integers(0, 10**6))
def test_every_agent_sees_the_same_events_on_any_number_of_hosts(peers, hosts, seed):
    assert chatter(peers, min(hosts, peers), seed) == chatter(peers, 1, seed)


def test_events_come_by_time_then_messages_by_sender_then_timers():
    events = chatter(6, 3, seed=5)
    assert len(events) > 100
    for name in {agent for _, agent, *_ in events}:
        seen = [tuple(row[3:]) for row in events if row[1] == name]
        assert seen == sorted(seen)
    assert all(round == time // HOUR for round, _, _, time, *_ in events)


def test_auto_packs_only_above_twenty_agents_a_core():
    def agents(count):
        return load_scenario(write(iso(), consumer("c", 1, 1, count=count - 1))).blueprints

    assert [count_hosts("auto", agents(count), cores=2) for count in (5, 40, 41)] == [5, 40, 2]
    assert count_hosts(8, agents(5), cores=2) == 5
    assert count_hosts("auto", load_scenario("coupled").blueprints, cores=2) == 6 + 2


def test_packing_keeps_a_market_with_its_members():
    members = [consumer(f"c{k}", 1, 1, market="xy"[k % 2]) for k in range(6)]
    scenario = load_scenario(write(iso(id="x"), iso(id="y"), *members))
    plans = plan_hosts(scenario.blueprints, 2, Setup(seed=1, hours=1, rounds=1))
    assert [list(plan.routes) for plan in plans] == [
        ["x", "c0", "c2", "c4"],
        ["y", "c1", "c3", "c5"],
    ]


def test_messages_sent_in_bulk_arrive_and_count_as_they_do_one_by_one():
    """A metered network takes each message by itself."""
    members = [generator("gen", 2000, 10), consumer("c", 1, 50, count=1100)]
    bulk = inline(write(iso(kind="wholesale"), *members, rounds=2), actors=1)
    single = inline(
        write(iso(kind="wholesale"), *members, rounds=2, network={"metered": True}), actors=3
    )
    one, other = (pd.read_parquet(r.folder / "traffic.parquet") for r in (bulk, single))
    assert (bulk.digest, len(one)) == (single.digest, 5 * 1101)
    pd.testing.assert_frame_equal(one, other[one.columns])


def test_a_fingerprint_tells_whose_payoff_and_which_price_each_number_is():
    def fingerprint(payoffs=(1.0, 2.0), node="a", volume=5.0):
        journal = Journal()
        journal.rows["payoffs"] = [(0, "x", payoffs[0]), (0, "y", payoffs[1])]
        journal.rows["prices"] = [(0, "iso", 0, "energy", node, 30.0, volume)]
        journal.take_fingerprint()
        return journal.fingerprint

    others = fingerprint(payoffs=(2.0, 1.0)), fingerprint(node="b"), fingerprint(volume=6.0)
    assert fingerprint() == fingerprint() not in others
