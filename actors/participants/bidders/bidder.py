"""A participant's dealings with one market, and its books of them for one round."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from actors import settings as base
from actors.agent import Context
from actors.kinds import ENERGY_STRATEGIES
from actors.participants.strategies.energy import EnergyMenu
from actors.participants.strategies.strategy import Menu
from protocols.auction import Bulletin, Call, Notice, SealedBid, Trade
from protocols.records import IMBALANCES, ImbalanceRow


class Bidder(ABC):
    """Turns its participant's asset into the bids of one kind of market, and values the trades."""

    strategies: ClassVar[Mapping[str, str]] = ENERGY_STRATEGIES  # the first is the default
    menu: ClassVar[type[Menu[Any, Any]]] = EnergyMenu  # that learners play from
    Settings: ClassVar[type[base.Settings]] = base.Settings  # given beside those of the strategy

    plans: ClassVar[bool] = False  # whether it bids by a forecast
    keeps_position: ClassVar[bool] = False  # whether it can leave its trades to later markets
    settles_imbalance: ClassVar[bool] = False  # whether its trades make up for a missed position

    def __init__(self, participant: Any) -> None:
        self.participant = participant
        self.payoff = 0.0  # the true one, from statements
        self.heard: dict[int, float | None] = {}  # what each period's award was worth, if it came
        self.settled: list[int] = []  # the periods for which a statement has come

    @classmethod
    def check(cls, settings: Any, markets: Mapping[str, Any]) -> None:
        """Raise a `SettingError` if the participant cannot bid in the markets that it names."""

    @classmethod
    def check_menu(cls, settings: Any, market: Any) -> None:
        """Raise a `MarketError` if its learner's menu would be too large in that market."""

    @abstractmethod
    def bid(self, ctx: Context, call: Any) -> SealedBid:
        """Ask the strategy, and put its answer as the market wants it."""

    @abstractmethod
    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        """What one period's trades add to the payoff."""

    def periods(self, ctx: Context, call: Call) -> Sequence[int]:
        """The periods that its answer to a new call covers. With none, it does not bid."""
        participant = self.participant
        return () if participant.has_outages and participant.is_out(call.round) else (call.period,)

    def follow(self, notice: Notice) -> None:
        """Take note of what the operator has made the asset do, beside its trades."""

    def hear(self, bulletin: Bulletin) -> None:
        """Take note of public news."""

    def settle(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        """Book trades that bind, whether or not the strategy has heard of them."""
        self.payoff += self.worth(ctx, period, trades)

    def close_books(self, ctx: Context) -> None:
        """The round's last statement is in."""

    def unsettled(self, ctx: Context) -> list[int]:
        """The round's periods for which no statement has come, unless it is out."""
        if len(self.settled) == ctx.periods or self.participant.is_out(ctx.round):
            return []
        return sorted(set(range(ctx.periods)).difference(self.settled))

    def settle_imbalance(self, ctx: Context, period: int, shortfall: float, price: float) -> None:
        """Buy a shortfall from outside the market. A surplus is spilled, and earns nothing."""
        if shortfall:
            self.payoff -= (payment := price * max(0.0, shortfall) * ctx.period_hours)
            ctx.record(IMBALANCES, [ImbalanceRow(period, shortfall, payment)])

    def overreach(self, fault: str) -> ValueError:
        """A market cannot know an asset's limits, so the bidder holds the strategy to them."""
        return ValueError(f"{type(self.participant.strategy).__name__} {fault}")
