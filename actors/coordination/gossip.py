"""Gossip: neighbours agree on the prices, by relaxed ADMM on the dual problem.

Each side of a link updates only when a message has reached it. Bastianello, Carli, Schenato and
Todescato (arXiv:1901.09252) show that relaxed ADMM can converge despite lost messages.
"""

import numpy as np
from pydantic import Field

from actors.agent import Context
from actors.coordination.protocol import Party, Protocol, ProtocolSettings
from protocols.coordination import GOSSIP, Rumour
from protocols.message import Message

_RELAXATION = 0.8


class GossipSettings(ProtocolSettings):
    neighbours: int = Field(4, ge=2, le=100, multiple_of=2)
    """The number of other households that each household is linked to, chosen at random. It must be
    an even number."""
    iterations: int = Field(80, ge=1)
    """How many times a day each household sends its estimate of the prices to its neighbours."""
    step_ms: int = Field(250, ge=1)
    """The time between two iterations, in ms."""
    coupling: float = Field(2e-5, gt=0)
    """The MW that a link between two neighbours shifts for each unit of difference between their
    prices."""
    first_price: float = 50.0
    """The price at which each day's search begins, per MWh."""


class Gossiper(Party):
    def begin_day(self, ctx: Context) -> None:
        first = self.settings.coupling * self.settings.first_price
        self._pulls = {name: np.full(ctx.periods, first) for name in self.neighbours}
        self._heard = dict.fromkeys(self.neighbours, -1)
        self._iteration = 0
        if self.neighbours:
            self.wake(ctx, "step")

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        assert isinstance(message, Rumour)
        if message.round == ctx.round and message.iteration > self._heard[sender]:
            self._heard[sender] = message.iteration
            self._pulls[sender] += _RELAXATION * (np.array(message.values) - self._pulls[sender])

    def wake(self, ctx: Context, timer: str) -> None:
        coupling, day = self.settings.coupling, self.day
        pull, mobility = sum(self._pulls.values()), coupling * len(self._pulls)
        day.plan = day.respond(np.zeros(ctx.periods), -pull, mobility)
        prices = (day.plan + pull) / mobility
        for name, own in self._pulls.items():
            values = (2 * coupling * prices - own).tolist()
            ctx.send(name, Rumour(round=ctx.round, iteration=self._iteration, values=values))
        self._iteration += 1
        if self._iteration < self.settings.iterations:
            ctx.set_timer(ctx.now + self.settings.step_ms, "step")


class Gossip(Protocol):
    """Neighbours exchange price estimates until they agree. No operator coordinates them."""

    Settings = GossipSettings
    conversation = GOSSIP
    customer = trader = Gossiper
