"""The base of a market that comes after an exchange's auction, and that keeps its own time."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

from pydantic import Field, SkipValidation

from actors.agent import Agent, AgentSettings, Context, MarketError
from actors.settings import Name, SettingError, derived, is_unset, suggest
from protocols.auction import SIGN, SYSTEM, Statement, Trade
from protocols.exchange import Border, Handover
from protocols.message import HOUR, Message
from protocols.records import AWARDS, FLOWS, PRICES, AwardRow, FlowRow, PriceRow

_ROUND = "\0round"  # no timer of a user's class has such a name


class LaterMarketSettings(AgentSettings):
    market: Name | None = Field(None, exclude_if=is_unset)
    """The id of the `exchange` that this market follows, and whose zones it uses. By default it
    follows no exchange."""
    nodes: SkipValidation[Mapping[str, str]] = derived({})  # of its members
    owners: SkipValidation[Mapping[str, str]] = derived({})

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        if not members:
            mend = f"Add '{self.id}' to the `later_markets` of each trader that should join"
            raise SettingError(f"no trader has joined this market. {mend}", self.id, "id")
        nodes = {name: vars(own).get("node", SYSTEM) for name, own in members.items()}
        owners = {name: vars(own).get("owner") or name for name, own in members.items()}
        return self.model_copy(update={"nodes": nodes, "owners": owners})


class LaterMarket(Agent, ABC):
    """Opens in each round once the exchange has cleared. Without one, it opens with the round."""

    Settings: ClassVar[type[LaterMarketSettings]] = LaterMarketSettings
    settings: LaterMarketSettings
    role = "later-market"
    zones: Sequence[str] = (SYSTEM,)

    @abstractmethod
    def open(self, ctx: Context, handover: Handover | None) -> None:
        """Begin a round's trading, with the exchange's prices and what it left of its links."""

    @abstractmethod
    def hear(self, ctx: Context, sender: str, message: Message) -> None:
        """A member's message has arrived."""

    def act(self, ctx: Context, timer: str) -> None:
        """One of its own timers has run out."""

    def start(self, ctx: Context) -> None:
        if not self.settings.market:
            self.wake(ctx, _ROUND)

    def wake(self, ctx: Context, timer: str) -> None:
        if timer == _ROUND:
            ctx.set_timer(ctx.now + ctx.hours * HOUR, _ROUND)
            self.open(ctx, None)
        else:
            self.act(ctx, timer)

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if not isinstance(message, Handover):
            self.hear(ctx, sender, message)
            return
        self.zones = message.nodes
        for name in self.settings.nodes:
            if (zone := self.zone_of(name)) not in self.zones:
                fault = f"the `node` of '{name}' is '{zone}', which '{sender}' does not have"
                raise MarketError(f"{fault}. {suggest(zone, self.zones)}")
        self.open(ctx, message)

    def zone_of(self, member: str) -> str:
        return self.settings.nodes[member] if len(self.zones) > 1 else SYSTEM

    def settle(self, ctx: Context, member: str, period: int, sold: Trade, bought: Trade) -> None:
        """Record all that a member sold and bought for a period, and send it the net trade."""
        head = period, sold.product, self.zone_of(member), member
        sides = zip(SIGN, (sold, bought), strict=True)
        ctx.record(AWARDS, [AwardRow(*head, side, *trade[1:]) for side, trade in sides])
        mw, payment = sold.quantity - bought.quantity, sold.payment - bought.payment
        price = payment / mw / ctx.period_hours if mw else 0.0
        net = Trade(sold.product, mw, price, payment)
        ctx.send(member, Statement(round=ctx.round, period=period, trades=(net,)))

    def record_price(
        self, ctx: Context, period: int, product: str, price: float, mw: float, zone: str = SYSTEM
    ) -> None:
        ctx.record(PRICES, [PriceRow(period, product, zone, price, mw)])

    def record_flow(self, ctx: Context, period: int, border: Border, mw: float) -> None:
        """What its trades add to the exchange's flow on a link."""
        ctx.record(FLOWS, [FlowRow(period, border.id, border.start, border.end, mw)])
