"""How a customer bids for its controllable load (Shafie-Khah and others, equations 4-8)."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

from pydantic import Field

from actors.participants.strategies.continuous import reach
from actors.participants.strategies.strategy import Choice, PeriodicMenu, Strategy
from actors.settings import Settings
from protocols.energy import CallForBids
from protocols.local import Block


class Urgency(NamedTuple):
    """One period: the market's call, and where the customer stands."""

    call: CallForBids
    critical: float  # D_C, in MW
    limit: float  # D_L, in MW
    remaining: float  # D_TS: the MWh of controllable energy that it still needs today
    period_hours: float = 1.0

    def blocks(self, beta1: float, beta2: float) -> tuple[Block, ...]:
        """Half the room above the critical load at equation 7's price, and half at half of it."""
        call, critical, limit, energy, hours = self
        remaining = energy / hours  # the MW that would meet its need now
        half = (limit - critical) / 2
        if not (remaining > 0 and half > 0):
            return ()
        state = beta1 + beta2 * (call.period + 1) * hours / 24 * (critical + energy) / limit
        floor, cap = call.price_floor, call.price_cap
        first = min(half, remaining), min(max(state, floor), cap)
        if remaining <= half:
            return (first,)
        return first, (min(half, remaining - half), min(max(state / 2, floor), cap))


class Unresponsive(Strategy[Urgency, Sequence[Block]]):
    """Keeps to its usual hours at any price: all its load is critical."""

    def bid(self, situation: Urgency) -> Sequence[Block]:
        return ()


class ThreeBlockSettings(Settings):
    beta1: float = Field(40.0, ge=0)
    """β1: the price that the customer bids when its need is not urgent at all, per MWh."""
    beta2: float = Field(20.0, ge=0)
    """β2: how strongly the customer's price rises with the time of day and with the energy that it
    still needs, per MWh."""


class ThreeBlock(Strategy[Urgency, Sequence[Block]]):
    """Bids its critical load and up to two price blocks, with fixed values of β1 and β2."""

    Settings = ThreeBlockSettings
    settings: ThreeBlockSettings

    def bid(self, situation: Urgency) -> Sequence[Block]:
        return situation.blocks(self.settings.beta1, self.settings.beta2)


_Prices = tuple[Annotated[float, Field(ge=0)], ...]


class CustomerMenuSettings(Settings):
    beta1_choices: _Prices = Field((10, 20, 30, 40, 50), min_length=1)
    """The values of β1, per MWh."""
    beta2_choices: _Prices = Field((10, 20, 30, 40, 60), min_length=1)
    """The values of β2, per MWh."""


class CustomerMenu(PeriodicMenu[Urgency, Sequence[Block]]):
    """The learner chooses a pair of β1 and β2. In the actions' numbering, β2 changes fastest."""

    Settings = CustomerMenuSettings

    def __init__(self, settings: CustomerMenuSettings, first: Urgency) -> None:
        self._beta1, self._beta2 = settings.beta1_choices, settings.beta2_choices

    def __len__(self) -> int:
        return len(self._beta1) * len(self._beta2)

    def offer(self, action: int, situation: Urgency) -> Sequence[Block]:
        first, second = divmod(action, len(self._beta2))
        return situation.blocks(self._beta1[first], self._beta2[second])

    def in_words(self, action: int, situation: Urgency | None) -> str:
        first, second = divmod(action, len(self._beta2))
        return f"bid with β1 = {self._beta1[first]:g} and β2 = {self._beta2[second]:g}"

    def offer_at(self, choices: Sequence[Choice], situation: Urgency) -> Sequence[Block]:
        call, critical, limit, remaining, hours = situation
        price, quantity, _ = choices[call.period % len(choices)]
        mw, low = quantity * min(limit - critical, remaining / hours), max(call.price_floor, 0.0)
        return (
            ((mw, min(low + reach(price, low, call.price_cap), call.price_cap)),) if mw > 0 else ()
        )
