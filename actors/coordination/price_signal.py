"""A one-way price signal, which nobody answers."""

from actors import settings as base
from actors.agent import Context
from actors.coordination.protocol import Party, Protocol
from protocols.coordination import PRICE_SIGNAL, Signal
from protocols.energy import Prices
from protocols.message import Message


class Announcer(Party):
    _heard: dict[int, float] | None = None  # each hour's last wholesale price

    def begin_day(self, ctx: Context) -> None:
        if heard := self._heard:
            usual = sum(heard.values()) / len(heard)
            prices = [heard.get(hour, usual) for hour in range(ctx.periods)]
            ctx.publish(Signal(round=ctx.round, iteration=0, prices=prices))

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if isinstance(message, Prices):
            self._heard = (self._heard or {}) | {message.period: message.prices[0]}


class PriceTaker(Party):
    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if isinstance(message, Signal):
            self.day.plan = self.day.cheapest(message.prices)


class PriceSignal(Protocol):
    """Households are sent yesterday's prices, and move their load to the cheapest hours."""

    Settings = base.Settings
    conversation = PRICE_SIGNAL
    customer = PriceTaker
    coordinator = Announcer
