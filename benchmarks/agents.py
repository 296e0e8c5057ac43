"""The work of many agents: an auction, an exchange of messages, and rounds on Ray."""

import time
from functools import cache
from unittest.mock import patch

import numpy as np

import bidwire
from actors.runtime.ray_hosts import RayHosts
from actors.runtime.ray_session import ray_session
from benchmarks.timing import Timed, column, ours, peer

PEERS, REQUESTS = 100, 500
DUOPOLY_ROUNDS = 1500


@cache
def auction_work(agents, rounds):
    rng = np.random.default_rng(1)
    units = np.column_stack(
        [rng.integers(50, 150, agents - 1), rng.uniform(5, 200, agents - 1).round(2)]
    )
    demand = (rng.uniform(0.3, 0.9, rounds) * units[:, 0].sum()).round() + 0.5  # never on a corner
    return {"units": units.tolist(), "demand": demand.tolist()}


def our_auction(agents, rounds, **placement):
    work, member = auction_work(agents, rounds), {"market": "market"}
    units = [
        member | {"id": f"gen-{k}", "kind": "generator", "capacity": mw, "marginal_cost": cost}
        for k, (mw, cost) in enumerate(work["units"])
    ]
    load = member | {"id": "load", "kind": "consumer", "marginal_utility": 3000}
    load["demand"] = {"file": "load.csv", "column": "value"}
    scenario = {"rounds": rounds, "agents": [{"id": "market", "kind": "wholesale"}, load, *units]}
    return ours(scenario, files={"load.csv": column(work["demand"])}, **placement)


def their_auction(agents, rounds):
    return peer("assume_auction.py", auction_work(agents, rounds))


class Request(bidwire.Message):
    number: int


class Reply(bidwire.Message):
    number: int
    price: float


class Peer(bidwire.Agent):
    class Settings(bidwire.Agent.Settings):
        market: str  # the next in the ring

    role, total = "peer", 0.0
    conversation = bidwire.Conversation(
        "ring", tuple(bidwire.Rule("peer", m, "peer") for m in (Request, Reply))
    )

    def start(self, ctx):
        ctx.send(self.settings.market, Request(number=1))

    def receive(self, ctx, sender, message):
        if type(message) is Request:
            ctx.send(sender, Reply(number=message.number, price=message.number / 2))
            return
        self.total += message.price
        if message.number < REQUESTS:
            ctx.send(sender, Request(number=message.number + 1))

    def close_round(self, ctx):
        self.record_payoff(ctx, self.total)


def our_exchange():
    ring = [{"id": f"p{k}", "kind": Peer, "market": f"p{(k + 1) % PEERS}"} for k in range(PEERS)]
    return ours({"rounds": 1}, lambda results: results.payoffs["payoff"], set={"agents": ring})


def their_exchange():
    return peer("mango_exchange.py", {"agents": PEERS, "requests": REQUESTS})


def our_duopoly():
    return ours("two-node-duopoly", rounds=DUOPOLY_ROUNDS, runtime="ray", actors="each")


def by_calls(work):
    """With each step a Ray call, as on a cluster."""
    with patch.object(RayHosts, "step", RayHosts._step_by_calls):
        return work()


class Recorded:
    """An actor that does no work: it answers each round with what a real run did."""

    def __init__(self, answers):
        self.answers = answers

    def answer(self, round, heard):
        return self.answers[round]


def bare_duopoly():
    """The driver calls the four bidders at once, and then the operator with their bids."""

    def recorded(results):
        bids = results.bids.groupby("agent")[["quantity", "price"]]
        return [results.prices["price"].to_numpy().reshape(-1, 2), *(b.to_numpy() for _, b in bids)]

    answers = ours("two-node-duopoly", recorded, rounds=DUOPOLY_ROUNDS).prices
    with ray_session() as ray:
        made = ray.remote(num_cpus=0, enable_task_events=False)(Recorded)
        operator, *bidders = actors = [made.remote(own.tolist()) for own in answers]
        ray.get([actor.answer.remote(0, None) for actor in actors])
        began, prices = time.perf_counter(), []
        for round in range(DUOPOLY_ROUNDS):
            bids = ray.get([bidder.answer.remote(round, prices[-2:]) for bidder in bidders])
            prices += ray.get(operator.answer.remote(round, bids))
        seconds = time.perf_counter() - began
        for actor in actors:
            ray.kill(actor)
    return Timed(seconds, prices)


def city(actors):
    return ours("local-dr-city", runtime="ray", actors=actors)
