"""How a unit offers energy and reserve together."""

from collections.abc import Sequence
from typing import NamedTuple

from pydantic import Field

from actors.agent import MarketError
from actors.participants.strategies.energy import margin_at
from actors.participants.strategies.strategy import Choice, Part, PeriodicMenu
from actors.settings import Settings
from protocols.auction import SIGN, Side
from protocols.joint import JointCall, JointPrices
from protocols.message import Message


class Asking(NamedTuple):
    """The price of the first MW of energy, and the price of reserve."""

    intercept: float
    reserve_price: float


class JointOpportunity(NamedTuple):
    call: JointCall
    costs: Asking
    rise: float  # of the offer line, from no output to full output
    side: Side = "sell"
    last_output: float | None = None
    level: float | None = None

    def truthful(self) -> Asking:
        return self.costs

    def marked_up(self, share: float, margin: float = 0.0) -> Asking:
        """Both prices, moved in the asset's favour as far as the caps allow."""
        (energy, reserve), call = self.costs, self.call
        moved = energy + SIGN[self.side] * (abs(energy) * share + margin)
        asked = min(reserve * (1 + share) + margin, call.reserve_price_cap)
        return Asking(min(moved, max(energy, call.price_cap)), max(reserve, asked))


class JointMenuSettings(Settings):
    intercepts: int = Field(15, ge=1, le=1000)
    """The number of intercepts of the energy bid that the learner can choose from. They run in
    equal steps from the true intercept until a seller's bid curve ends at the price cap, or until a
    buyer bids 0."""
    reserve_prices: int = Field(20, ge=1, le=1000)
    """The number of reserve prices that the learner can choose from. They run in equal steps from
    one step above the true cost up to the reserve price cap."""
    energy_bins: int = Field(15, ge=1)
    """The number of equal ranges (bins) of the energy price, from `lowest_price` to the price cap.
    The learner's state is the pair of bins of the last energy and reserve prices."""
    reserve_bins: int = Field(10, ge=1)
    """The number of equal ranges (bins) of the reserve price, from 0 to the reserve price cap."""
    lowest_price: float = 0.0
    """The energy price at which the first bin starts, per MWh."""


class JointMenu(PeriodicMenu[JointOpportunity, Asking]):
    """The learner chooses an intercept and a reserve price. Its state is the last public prices."""

    Settings = JointMenuSettings
    controls = "price", "quantity", "reserve_price"

    def __init__(self, settings: JointMenuSettings, first: JointOpportunity) -> None:
        self._settings, self._first = settings, first
        if settings.lowest_price >= first.call.price_cap:
            raise MarketError(
                "the strategy's `lowest_price` must be below the market's price cap of "
                f"{first.call.price_cap:g}."
            )

    def __len__(self) -> int:
        return self._settings.intercepts * self._settings.reserve_prices

    def offer(self, action: int, situation: JointOpportunity) -> Asking:
        (call, costs, rise), settings = situation[:3], self._settings
        energy, reserve = divmod(action, settings.reserve_prices)
        energy_room = max(0.0, call.price_cap - rise - costs.intercept)
        if situation.side == "buy":
            energy_room = min(0.0, -costs.intercept)
        reserve_room = max(0.0, call.reserve_price_cap - costs.reserve_price)
        return Asking(
            costs.intercept + energy_room * energy / max(1, settings.intercepts - 1),
            costs.reserve_price + reserve_room * (reserve + 1) / settings.reserve_prices,
        )

    def in_words(self, action: int, situation: JointOpportunity | None) -> str:
        asking = self.offer(action, situation or self._first)
        when = "" if situation else ", at the costs of its first period"
        return "ask {:,.6g} for energy and {:,.6g} for reserve".format(*asking) + when

    def offer_at(self, choices: Sequence[Choice], situation: JointOpportunity) -> Part:
        call, (energy, reserve), side = situation.call, situation.costs, situation.side
        choice = choices[call.period % len(choices)]
        energy += SIGN[side] * margin_at(choice.price, side, energy, 0.0, call.price_cap)
        reserve += margin_at(choice.reserve_price, "sell", reserve, 0.0, call.reserve_price_cap)
        return Part(Asking(energy, reserve), choice.quantity)

    def hear(self, message: Message) -> None:
        if isinstance(message, JointPrices):
            settings, call = self._settings, self._first.call
            energy = _bin(
                message.energy, settings.lowest_price, call.price_cap, settings.energy_bins
            )
            reserve = _bin(message.reserve, 0, call.reserve_price_cap, settings.reserve_bins)
            self.state = energy * settings.reserve_bins + reserve


def _bin(price: float, low: float, high: float, bins: int) -> int:
    """A price on an edge belongs to the bin above, and one out of range to the nearest."""
    place = bins * (price - low) / (high - low) + 1e-9
    return min(max(int(place), 0), bins - 1)
