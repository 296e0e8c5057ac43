"""How generators and consumers bid for energy."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from actors.agent import MarketError
from actors.participants.curve import Curve
from actors.participants.strategy import Menu, Strategy
from actors.settings import SettingError, Settings
from protocols.auction import SIGN, Side, Step
from protocols.energy import CallForBids

_MOST_ACTIONS = 1_000_000


class Opportunity(NamedTuple):
    """One hour: the market's call, and what the asset can do in it."""

    call: CallForBids
    side: Side
    minimum: float
    maximum: float
    capacity: float  # the greatest `maximum` of any hour
    curve: Curve

    def steps(
        self, quantity: float = math.inf, markup: float = 0.0, margin: float = 0.0
    ) -> tuple[Step, ...]:
        """Up to `quantity` MW, at true prices moved in the asset's favour.

        `markup` is a share of each price, and `margin` an amount. Prices are kept between the
        floor and the cap, unless that means trading at a loss: the market rejects such a bid.
        """
        sign, floor, cap = SIGN[self.side], self.call.price_floor, self.call.price_cap

        def moved(true: float) -> float:
            price = true + sign * (markup * abs(true) + margin)
            if sign > 0:
                return min(max(price, floor), max(cap, true))
            return max(min(price, cap), min(floor, true))

        steps = []
        most = max(self.minimum, min(self.maximum, quantity))
        for high, price, slope, low in self.curve.steps(self.minimum, most):
            true = price + slope * low, price + slope * high
            first, last = moved(true[0]), moved(true[1])
            if (first, last) != true:
                slope = (last - first) / (high - low) if high > low else 0.0
                price = first - slope * low
            steps.append(Step(high, price, slope, low))
        return tuple(steps)


class Truthful(Strategy[Opportunity, Sequence[Step]]):
    """Bids everything, at its true cost or utility."""

    def bid(self, situation: Opportunity) -> Sequence[Step]:
        return situation.steps()


class FixedMarkupSettings(Settings):
    markup: float = Field(0.0, ge=0)
    """A share of the true price: at 0.2 a seller asks 20% more, and a buyer bids 20% less."""
    margin: float = Field(0.0, ge=0)
    """An amount per MWh, which works in the same direction."""

    @model_validator(mode="after")
    def _has_either(self) -> Self:
        if not self.model_fields_set:
            raise SettingError("say how much, as in {kind: fixed-markup, markup: 0.2}", "markup")
        return self


class FixedMarkup(Strategy[Opportunity, Sequence[Step]]):
    """Bids everything, a fixed way off its true prices."""

    Settings = FixedMarkupSettings
    settings: FixedMarkupSettings

    def bid(self, situation: Opportunity) -> Sequence[Step]:
        return situation.steps(markup=self.settings.markup, margin=self.settings.margin)


class EnergyMenuSettings(Settings):
    quantity_step: float | None = Field(None, gt=0)
    """Choose the quantity too, from 0 to all in steps of this, in MW. By default, bid all."""
    price_step: float | None = Field(None, gt=0)
    """Move prices in steps of this, per MWh: a seller's up to the cap, a buyer's down to 0."""
    markups: tuple[Annotated[float, Field(ge=0)], ...] | None = Field(None, min_length=1)
    """Or move them by one of these shares. By default 0, 0.1, 0.25, 0.5 or 1."""

    @model_validator(mode="after")
    def _has_one_way_to_price(self) -> Self:
        if self.price_step is not None and self.markups is not None:
            raise SettingError("keep either markups or price_step, not both", "markups")
        return self


class EnergyMenu(Menu[Opportunity, Sequence[Step]]):
    """Every quantity on the menu at every price on it."""

    Settings = EnergyMenuSettings

    def __init__(self, settings: EnergyMenuSettings, first: Opportunity) -> None:
        self._quantities = [math.inf]
        if settings.quantity_step is not None:
            self._quantities = _levels(first.capacity, settings.quantity_step)
        if settings.price_step is None:
            self._moves = [(share, 0.0) for share in settings.markups or (0, 0.1, 0.25, 0.5, 1)]
        else:
            best = first.curve.steps(0, 0)[0].price
            room = first.call.price_cap - best if first.side == "sell" else best
            # A buyer whose utility is over the cap starts at the cap.
            idle = max(0.0, best - first.call.price_cap) if first.side == "buy" else 0.0
            self._moves = [(0.0, idle + m) for m in _levels(room - idle, settings.price_step)]
        _check_size(len(self))

    def __len__(self) -> int:
        return len(self._quantities) * len(self._moves)

    def offer(self, action: int, situation: Opportunity) -> Sequence[Step]:
        quantity, move = divmod(action, len(self._moves))
        return situation.steps(self._quantities[quantity], *self._moves[move])


def _levels(most: float, step: float) -> list[float]:
    """0, step, 2 * step and so on, and last `most` itself."""
    most = max(most, 0.0)
    _check_size(most / step)
    return [k * step for k in range(math.ceil(most / step - 1e-9))] + [most]


def _check_size(actions: float) -> None:
    if actions > _MOST_ACTIONS:
        raise MarketError(
            f"its menu has over {_MOST_ACTIONS:,} actions. Raise quantity_step or price_step."
        )
