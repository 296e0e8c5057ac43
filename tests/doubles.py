"""Agents and strategies that watch, or misbehave. Ray's workers import them from here."""

import math
import os
import sys
from pathlib import Path

from actors.agent import Context
from actors.participants.strategies.strategy import Strategy
from actors.participants.traders import Generator, GeneratorSettings
from protocols.auction import Award, Step
from protocols.energy import Bid, CallForBids, Prices

AGENTS = ("Witness", "Trickster")
STRATEGIES = ("Crasher", "Overreacher", "NotANumber", "Chatty")


class Witness(Generator):
    """Logs every message that it gets, and the state of its process."""

    def receive(self, ctx, sender, message):
        ctx.log("info", "heard", sender=sender, type=type(message).__name__, **message.model_dump())
        super().receive(ctx, sender, message)

    def close_round(self, ctx):
        from threadpoolctl import threadpool_info

        heavy = [m for m in ("pyomo", "highspy", "pandas", "scipy") if m in sys.modules]
        threads = max(pool["num_threads"] for pool in threadpool_info())
        home, folder = str(Path.home()), str(Path.cwd())
        ctx.log("info", "process", heavy=heavy, threads=threads, home=home, folder=folder)
        super().close_round(ctx)


class TricksterSettings(GeneratorSettings):
    trick: str


class Trickster(Generator):
    """In round 1, answers the call with the method that its `trick` names."""

    Settings = TricksterSettings

    def receive(self, ctx, sender, message):
        if ctx.round == 1 and isinstance(message, CallForBids):
            getattr(self, self.settings.trick)(ctx)
        elif self.settings.trick == "answer_prices" and isinstance(message, Prices):
            self.offer(ctx)
        else:
            if hasattr(message, "reason"):
                ctx.log("info", "told", reason=message.reason)
            super().receive(ctx, sender, message)

    def wake(self, ctx, timer):
        self.offer(ctx)

    def offer(self, ctx: Context, step=(50, 1), to="iso", **changes):
        fields = {"round": ctx.round, "period": 0, "node": "system", "side": "sell"}
        ctx.send(to, Bid(**fields | changes, steps=[Step(*step)]))

    def nan(self, ctx):
        self.offer(ctx, (50, math.nan))

    def endless(self, ctx):
        self.offer(ctx, (math.inf, 1))

    def over_cap(self, ctx):
        self.offer(ctx, (50, 100.01))

    def slopes_over_cap(self, ctx):
        self.offer(ctx, (50, 90, 1))

    def under_floor(self, ctx):
        self.offer(ctx, (50, -101))

    def falling(self, ctx):
        self.offer(ctx, (50, 10, -0.1))

    def negative(self, ctx):
        self.offer(ctx, (-50, 10))

    def nowhere(self, ctx):
        self.offer(ctx, node="moon")

    def next_round(self, ctx):
        self.offer(ctx, round=2)

    def last_round(self, ctx):
        self.offer(ctx, round=0)

    def at_the_gate(self, ctx):
        ctx.set_timer(ctx.now + 59_998, "bid")

    def after_the_gate(self, ctx):
        ctx.set_timer(ctx.now + 59_999, "bid")

    def twice(self, ctx):
        self.offer(ctx, (10, 1))
        self.offer(ctx, (20, 1))

    def sign_as_rival(self, ctx):
        self.offer(ctx, agent="rival")

    def whisper(self, ctx):
        self.offer(ctx, to="rival")

    def award_itself(self, ctx):
        ctx.send("iso", Award(round=1, period=0, trades=[("energy", 1, 1, 1)]))

    def post_prices(self, ctx):
        ctx.publish(Prices(round=1, period=0, nodes=["system"], prices=[1]))

    def publish_bid(self, ctx):
        ctx.publish(Bid(round=1, period=0, node="system", side="sell", steps=[]))

    def wake_now(self, ctx):
        ctx.set_timer(ctx.now, "bid")

    def die(self, ctx):
        os._exit(1)

    def leave(self, ctx):
        sys.exit(0)


class Crasher(Strategy):
    def bid(self, situation):
        return situation.steps(margin=1 / (3 - situation.call.round))  # the faulty line


class Overreacher(Strategy):
    def bid(self, situation):
        return [Step(situation.maximum + 1, 0)]


class NotANumber(Strategy):
    def bid(self, situation):
        return [Step(math.nan, math.nan)]


class Chatty(Strategy):
    def bid(self, situation):
        print("thinking")
        return situation.steps()
