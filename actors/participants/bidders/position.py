"""The base of a bidder that acts whenever it likes, and whose trades add to a position."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from actors.agent import Context
from actors.kinds import is_ours
from actors.participants.bidders.bidder import Bidder
from actors.participants.strategies.shown import shown
from actors.participants.strategies.strategy import Strategy
from protocols.auction import SealedBid, Trade
from protocols.message import Message

if TYPE_CHECKING:
    from actors.participants.position import Position
    from actors.participants.trader import Trader

TIMER = "\0market "  # followed by the market's id. No timer of a user's class has such a name


class PositionBidder(Bidder):
    """Gets all its market's messages but the statements, each of which holds a net sale."""

    participant: "Trader"
    keeps_position = True

    def __init__(self, participant: "Trader", market: str | None = None) -> None:
        super().__init__(participant)
        own = participant.settings
        self.market = market or own.market
        self.settings: Any = (own.later_markets[market] if market else own.strategy).conduct

    @property
    def position(self) -> "Position":
        assert self.participant._position
        return self.participant._position

    @property
    def strategy(self) -> Strategy[Any, Any]:
        return self.participant.later_strategies.get(self.market, self.participant.strategy)

    def receive(self, ctx: Context, message: Message) -> None:
        """A message from its market has arrived."""

    def wake(self, ctx: Context) -> None:
        """A timer has run out."""

    def set_timer(self, ctx: Context, time: int) -> None:
        ctx.set_timer(time, TIMER + self.market)

    def ask(self, situation: Any) -> Any:
        """What its strategy for this market answers."""
        strategy = self.strategy
        return strategy.bid(situation if is_ours(type(strategy)) else shown(situation))

    def tell(self, message: Message) -> None:
        """Let that strategy hear a message."""
        if (strategy := self.strategy)._listens:
            strategy.hear(message if is_ours(type(strategy)) else shown(message))

    def bid(self, ctx: Context, call: Any) -> SealedBid:
        raise NotImplementedError("it sends its bids itself, from `receive` or `wake`")

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        return sum(trade.payment for trade in trades)

    def settle(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        mw, payment = sum(trade.quantity for trade in trades), self.worth(ctx, period, trades)
        self.payoff += payment
        if self.settles_imbalance:
            self.position.balance(period, -mw, -payment)
        else:
            self.position.add(period, mw)

    def close_books(self, ctx: Context) -> None:
        self.heard = {0: self.payoff}

    def overreach(self, fault: str) -> ValueError:
        return ValueError(f"{type(self.strategy).__name__} {fault}")
