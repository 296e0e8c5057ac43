"""A participant in an hourly energy market."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar

from numpy.random import Generator
from pydantic import Field

from actors.agent import AgentSettings, Context
from actors.kinds import ENERGY_STRATEGIES
from actors.participants.choice import StrategyChoice, strategies
from actors.participants.curve import Curve
from actors.participants.energy_strategies import EnergyMenu, Opportunity
from actors.participants.participant import BalancedSettings, Participant
from actors.settings import Name, SettingError
from protocols.auction import SIGN, SYSTEM, Side, Statement, Trade, new
from protocols.energy import Bid, CallForBids

_SLACK = 1e-6  # MW, for the rounding in a sum of steps


class TraderSettings(BalancedSettings):
    strategy: Annotated[StrategyChoice, strategies(ENERGY_STRATEGIES, EnergyMenu)] = Field(
        "truthful", validate_default=True
    )
    """How it bids."""
    node: Name = SYSTEM
    """Where it stands. In a market without lines, all stand at one node."""

    def check_contacts(self, markets: Mapping[str, AgentSettings]) -> None:
        if (product := getattr(markets["market"], "product", "energy")) != "energy":
            mend = f"Name an energy market here, and '{self.market}' as a seller's {product}_market"
            raise SettingError(
                f"'{self.market}' is not a market that it can join. {mend}", "market"
            )


class Trader(Participant):
    """An asset with a curve of true prices, and limits that may change by the hour."""

    role = "trader"
    side: ClassVar[Side]
    settings: TraderSettings
    curve: Curve
    capacity: float

    def __init__(self, settings: TraderSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self.held = 0.0  # MW of reserve
        self.schedule: dict[int, float] = {}  # its MW in this round, by period

    @abstractmethod
    def limits(self, hour: int) -> tuple[float, float]:
        """The least and the most MW that it can trade in that hour of the run."""

    def room(self, hour: int) -> tuple[float, float]:
        """Its limits, less the reserve that it holds."""
        least, most = self.limits(hour)
        return least, max(least, most - self.held)

    def curve_in(self, period: int) -> Curve:
        return self.curve

    def bid(self, ctx: Context, call: CallForBids) -> Bid:
        round, period, side = call.round, call.period, self.side
        least, most = (self.room if self.held else self.limits)(round * ctx.hours + period)
        steps = self.ask(new(Opportunity, (call, side, least, most, self.capacity, self.curve)))
        node = self.settings.node
        bid = Bid.of({"round": round, "period": period, "node": node, "side": side, "steps": steps})
        # The market cannot know the asset's limits, so they are checked here.
        low = high = 0.0
        for quantity, _, _, minimum in bid.steps:
            low, high = low + minimum, high + quantity
        if (
            (low < least - _SLACK or high > most + _SLACK)
            and bid.steps
            and math.isfinite(low + high)
        ):
            raise ValueError(
                f"{type(self.strategy).__name__} bid {low:g} to {high:g} MW, "
                f"but the asset can only do {least:g} to {most:g}"
            )
        return bid

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        [(_, quantity, _, payment)] = trades
        return SIGN[self.side] * (payment - self.curve.area(quantity) if quantity else payment)

    def settle(self, ctx: Context, statement: Statement) -> None:
        self._deliver(ctx, statement.period, statement.trades)

    def close_books(self, ctx: Context) -> None:
        for hour in self.hours_without_statement(ctx):
            self._deliver(ctx, hour, (Trade("energy", 0.0, 0.0, 0.0),))
        self.schedule.clear()

    def _deliver(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        """After lost messages, an award may be more than the asset can do, or less than it must."""
        least, most = (self.room if self.held else self.limits)(ctx.round * ctx.hours + period)
        if not least <= (quantity := trades[0].quantity) <= most:
            actual = min(max(quantity, least), most)
            if abs(actual - quantity) > 10 * _SLACK:
                shortfall = SIGN[self.side] * (quantity - actual)
                self.settle_imbalance(ctx, period, shortfall, self.settings.imbalance_price)
                trades = (trades[0]._replace(quantity=actual),)
        self.schedule[period] = trades[0].quantity
        self._payoff += self.worth(ctx, period, trades)
