"""Iterative price discovery: the alternating direction method of multipliers, for an exchange."""

import numpy as np
from pydantic import Field

from actors import settings as base
from actors.agent import Context
from actors.coordination.protocol import Party, Protocol
from protocols.coordination import ITERATIVE, Intent, Signal
from protocols.message import Message


class IterativeSettings(base.Settings):
    iterations: int = Field(40, ge=1)
    """How many price signals the coordinator sends each day."""
    step_ms: int = Field(500, ge=1)
    """The time between two signals, in ms."""
    price_scale: float = Field(100.0, gt=0)
    """The change in price that moves an agent's plan over its whole range in one iteration,
    per MWh. A larger value makes the agents respond more slowly."""
    first_price: float = 50.0
    """The price at which each day's search begins, per MWh."""


class Auctioneer(Party):
    """Raises an hour's price by the excess of demand in the latest intents that it has."""

    def begin_day(self, ctx: Context) -> None:
        self._prices = np.full(ctx.periods, self.settings.first_price)
        self._intents: dict[str, Intent] = {}
        self._iteration = 0
        self.wake(ctx, "step")

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if isinstance(message, Intent) and message.round == ctx.round:
            known = self._intents.get(sender, message)
            self._intents[sender] = max(message, known, key=lambda intent: intent.iteration)

    def wake(self, ctx: Context, timer: str) -> None:
        intents, step = self._intents.values(), np.zeros(ctx.periods)
        if mobility := sum(intent.mobility for intent in intents):
            step = np.sum([intent.load for intent in intents], axis=0) / mobility
        self._prices += step
        prices = (self._prices + step).tolist()
        ctx.publish(Signal(round=ctx.round, iteration=self._iteration, prices=prices))
        self._iteration += 1
        if self._iteration < self.settings.iterations:
            ctx.set_timer(ctx.now + self.settings.step_ms, "step")


class Responder(Party):
    """Moves its plan some way toward what suits it at each new signal, and says where it now is."""

    def begin_day(self, ctx: Context) -> None:
        self._iteration = -1

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        assert isinstance(message, Signal)
        if message.round == ctx.round and message.iteration > self._iteration:
            self._iteration, day = message.iteration, self.day
            if mobility := day.size / self.settings.price_scale:
                day.plan = day.respond(message.prices, day.plan, mobility)
            date = {"round": ctx.round, "iteration": self._iteration}
            ctx.send(sender, Intent(**date, load=day.plan.tolist(), mobility=mobility))


class Iterative(Protocol):
    """A coordinator proposes prices, and agents answer with quantities, not with bid curves."""

    Settings = IterativeSettings
    conversation = ITERATIVE
    customer = trader = Responder
    coordinator = Auctioneer
