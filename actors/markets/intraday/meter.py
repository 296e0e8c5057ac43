"""A trader's dealings with the TSO."""

from collections.abc import Mapping
from typing import Any, ClassVar

from actors.agent import Context
from actors.participants.bidders.position import PositionBidder
from actors.settings import SettingError
from protocols.intraday import LEAST_MW, Readings
from protocols.message import Message


class Meter(PositionBidder):
    """Has the asset deliver when the TSO asks, and reports how far it missed its position."""

    settles_imbalance = True
    strategies: ClassVar = {"truthful": PositionBidder.strategies["truthful"]}

    @classmethod
    def check(cls, settings: Any, markets: Mapping[str, Any]) -> None:
        for market, choice in settings.later_markets.items():
            if choice.bidder is cls and choice.kind != "truthful":
                fault = (
                    "this market only reads the trader's meter, so it takes no strategy. Write "
                    "`null` here"
                )
                raise SettingError(fault, "later_markets", market)

    def receive(self, ctx: Context, message: Message) -> None:
        shortfalls = [mw if abs(mw) > LEAST_MW else 0.0 for mw in self.position.deliver(ctx)]
        ctx.send(self.market, Readings(round=ctx.round, shortfalls=shortfalls))
