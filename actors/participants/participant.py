"""What every participant does: bid through a strategy, keep its books, and let it learn."""

from numpy.random import Generator

from actors.agent import Agent, AgentSettings, Context
from actors.participants.strategy import StrategyChoice
from actors.settings import Name
from protocols.auction import Dated, SealedBid
from protocols.records import PAYOFFS, PayoffRow


class ParticipantSettings(AgentSettings):
    market: Name
    """The id of the operator that it bids to."""
    strategy: StrategyChoice

    def contacts(self) -> dict[str, str]:
        return {"market": self.market}


class Participant(Agent):
    """Keeps two sums apart: its true payoff, and the payoff that its strategy has heard of."""

    role = "participant"
    settings: ParticipantSettings

    def __init__(self, settings: ParticipantSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self.strategy = settings.strategy.build(rng)
        self.payoff = 0.0
        self._heard: dict[tuple[int, int], float | None] = {}  # by round and period

    def submit(self, ctx: Context, bid: SealedBid) -> None:
        """Send a bid, and expect an answer to it."""
        self._heard[bid.round, bid.period] = None
        ctx.send(self.settings.market, bid)

    def answered(self, answer: Dated, payoff: float) -> None:
        """An award or a rejection has arrived, which is worth `payoff`."""
        if (answer.round, answer.period) in self._heard:
            self._heard[answer.round, answer.period] = payoff
        self.strategy.hear(answer)

    def close_round(self, ctx: Context) -> None:
        ctx.record(PAYOFFS, [PayoffRow(self.payoff)])
        known = [payoff for payoff in self._heard.values() if payoff is not None]
        self.strategy.close_round(sum(known) if len(known) == len(self._heard) else None)
        self.payoff = 0.0
        self._heard.clear()
