"""How an asset bids for energy."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from actors.participants.assets.curve import Curve, Span
from actors.participants.strategies.continuous import reach
from actors.participants.strategies.strategy import Choice, PeriodicMenu, check_size
from actors.settings import SettingError, Settings
from protocols.auction import SIGN, Side, Step
from protocols.energy import CallForBids
from protocols.joint import JointCall
from protocols.redispatch import CallForRedispatch


class Opportunity(NamedTuple):
    """One period: the market's call, and what the asset can do in it."""

    call: CallForBids | JointCall
    side: Side
    minimum: float
    maximum: float
    capacity: float  # the greatest `maximum` of any period
    curve: Curve
    last_output: float | None = None  # in the period before
    level: float | None = None  # a store's, in MWh

    def steps(
        self, quantity: float = math.inf, markup: float = 0.0, margin: float = 0.0
    ) -> tuple[Step, ...]:
        """Up to `quantity` MW, at true prices moved in the asset's favour.

        `markup` is a share of each price, and `margin` an amount. Prices stop at the floor and
        the cap, and MW that would trade at a loss there are held back. If that is all of them,
        they are bid as they are, so that the market's rejection tells the user.
        """
        if math.isnan(quantity + markup + margin):  # `min` and `max` would hide it
            raise ValueError("steps() was given NaN. Bid only finite numbers")
        call, side, least, most, _, curve, _, _ = self
        if not least <= most <= quantity:
            most = max(least, min(most, quantity))
        terms = call.price_floor, call.price_cap, least, most, markup, margin
        return _steps(tuple(curve.spans), SIGN[side], *terms)

    def truthful(self) -> tuple[Step, ...]:
        return self.steps()

    def marked_up(self, share: float, margin: float = 0.0) -> tuple[Step, ...]:
        return self.steps(math.inf, share, margin)

    def feed_in(self) -> tuple[Step, ...]:
        """What a load feeds in costs nothing, and must be taken."""
        price = min(max(0.0, self.call.price_floor), self.call.price_cap)
        return (Step(self.maximum, price, minimum=self.maximum),)


@lru_cache(maxsize=4096)  # most hours repeat an earlier bid
def _steps(
    true_spans: tuple[Span, ...],
    sign: int,
    floor: float,
    cap: float,
    least: float,
    most: float,
    markup: float,
    margin: float,
) -> tuple[Step, ...]:
    if sign > 0 and least < 0 <= most and (markup or margin > 0):  # below zero, a seller buys
        curve = Curve.of(true_spans)
        below, above = curve.seen_from(0.0, "buy").spans, curve.seen_from(0.0, "sell").spans
        buys = _steps(tuple(below), -1, floor, cap, 0.0, -least, markup, max(margin, 0.0))
        sells = _steps(tuple(above), 1, floor, cap, 0.0, most, markup, margin)
        return (*(Step(0.0, s.price, 0.0 - s.slope, 0.0 - s.quantity) for s in buys[::-1]), *sells)
    [span, *more] = true_spans
    if not (more or span.slope or markup or margin) and floor <= span.price <= cap:
        return (span.step(least, most),)  # the usual load, whose MW change by the hour
    limit, shift = cap if sign > 0 else floor, sign * margin
    # A markup takes a price no further than zero, or the bid would slope the wrong way.
    above_zero, below_zero = max(0.0, 1 + sign * markup), max(0.0, 1 - sign * markup)

    spans = list(true_spans)
    if sign * (spans[0].price + spans[0].slope * min(least, 0.0) - limit) > 0:
        return tuple(span.step(least, most) for span in spans)
    if spans[-1].slope:
        kinks = [limit, 0.0] if markup else [limit]
        for moved in (floor - shift, cap - shift):
            factor = above_zero if moved > 0 else below_zero
            kinks += [moved / factor] if factor else []
        spans = [part for span in spans for part in span.cut(kinks, least, most)]

    steps = []
    for span in spans:
        true = span.price + span.slope * (span.clamp(least) + span.clamp(most)) / 2
        factor = above_zero if true > 0 else below_zero
        price, slope = factor * span.price + shift, factor * span.slope
        if not floor <= (moved := factor * true + shift) <= cap:
            price, slope = min(max(moved, floor), cap), 0.0
        bid = Span(span.start, span.end, price, slope + 0.0)
        steps.append(bid.step(least, least if sign * (true - limit) > 0 else most))
    return tuple(steps)


_Amounts = tuple[Annotated[float, Field(ge=0)], ...]


class EnergyMenuSettings(Settings):
    quantity_step: float | None = Field(None, gt=0)
    """Choose the quantity too, from 0 to all in steps of this, in MW. By default, bid all."""
    price_step: float | None = Field(None, gt=0)
    """Move prices in steps of this, per MWh: a seller's up to the cap, a buyer's down to 0."""
    markups: _Amounts | None = Field(None, min_length=1)
    """Or move them by one of these shares. By default 0, 0.1, 0.25, 0.5 or 1."""
    discounts: _Amounts = Field((), exclude_if=lambda amounts: not amounts)
    """Also move them the other way by each of these, per MWh: a seller's under its cost."""
    redispatch_margins: _Amounts = Field((), exclude_if=lambda amounts: not amounts)
    """Choose too by how much to move its prices for redispatch, per MWh. By default, not at all."""

    @model_validator(mode="after")
    def _has_one_way_to_price(self) -> Self:
        if self.price_step is not None and self.markups is not None:
            raise SettingError("keep either markups or price_step, not both", "markups")
        return self


class EnergyMenu(PeriodicMenu[Opportunity, Sequence[Step]]):
    """Every quantity on the menu at every price on it."""

    Settings = EnergyMenuSettings

    def __init__(self, settings: EnergyMenuSettings, first: Opportunity) -> None:
        self._side, self._quantities = first.side, [math.inf]
        if settings.quantity_step is not None:
            self._quantities = _levels(first.capacity, settings.quantity_step)
        if settings.price_step is None:
            self._moves = [(share, 0.0) for share in settings.markups or (0, 0.1, 0.25, 0.5, 1)]
        else:
            best = first.curve.spans[0].price
            room = first.call.price_cap - best if first.side == "sell" else best
            # A buyer whose utility is over the cap starts at the cap.
            idle = max(0.0, best - first.call.price_cap) if first.side == "buy" else 0.0
            self._moves = [(0.0, idle + m) for m in _levels(room - idle, settings.price_step)]
        self._moves += [(0.0, -amount) for amount in settings.discounts]
        self._margins = settings.redispatch_margins or (0.0,)
        check_size(len(self))

    def __len__(self) -> int:
        return len(self._quantities) * len(self._moves) * len(self._margins)

    def offer(self, action: int, situation: Opportunity) -> Sequence[Step]:
        action, margin = divmod(action, len(self._margins))
        if type(situation.call) is CallForRedispatch:
            return situation.steps(margin=self._margins[margin])
        quantity, move = divmod(action, len(self._moves))
        return situation.steps(self._quantities[quantity], *self._moves[move])

    def in_words(self, action: int, situation: Opportunity | None) -> str:
        verb = "offer" if self._side == "sell" else "bid for"
        steps = self.offer(action, situation) if situation else ()
        if len(steps) == 1 and not steps[0].slope and steps[0].minimum >= 0:
            mw, price, *_ = steps[0]
            return f"{verb} {mw:,.6g} MW at {price:,.6g}" if mw else f"{verb} nothing"
        action, margin = divmod(action, len(self._margins))
        quantity, move = divmod(action, len(self._moves))
        mw, (share, amount) = self._quantities[quantity], self._moves[move]
        if not mw:
            return f"{verb} nothing"
        size = f"up to {mw:,.6g} MW" if math.isfinite(mw) else "all its MW"
        words = f"{verb} {size} {moved(self._side, share, amount)}"
        if self._margins[margin]:
            words += f", with a margin of {self._margins[margin]:,g} in redispatch"
        return words

    def offer_at(self, choices: Sequence[Choice], situation: Opportunity) -> Sequence[Step]:
        call, true = situation.call, situation.curve.first_price
        price, quantity, _ = choices[call.period % len(choices)]
        margin = margin_at(price, situation.side, true, call.price_floor, call.price_cap)
        if type(call) is CallForRedispatch:
            return situation.steps(margin=margin)
        if situation.level is not None:
            return _of_a_store(situation, true, 2 * price - 1, quantity)
        return situation.steps(quantity * situation.maximum, margin=margin)


class ExchangeMenu(EnergyMenu):
    """The same, for a market that clears all of a round's periods at once."""

    def __init__(self, settings: EnergyMenuSettings, first: Opportunity) -> None:
        super().__init__(settings, first)
        if first.level is not None:
            self.first_choice = Choice(0.5, 0.5)

    def offer_at(self, choices: Sequence[Choice], situation: Opportunity) -> Sequence[Step]:
        """A store cannot wait to see its trades, so it chooses between buying and selling."""
        if situation.level is None or type(call := situation.call) is CallForRedispatch:
            return super().offer_at(choices, situation)
        price, quantity, _ = choices[call.period % len(choices)]
        share, least = 2 * quantity - 1, max(situation.minimum, 0.0)
        worth = min(max(situation.curve.first_price, call.price_floor), call.price_cap)
        if share < 0 and not least:
            limit = min(worth + reach(price, worth, call.price_cap), call.price_cap)
            return (Step(0.0, limit, minimum=-share * situation.minimum),)
        limit = max(worth - reach(price, worth, call.price_floor), call.price_floor)
        return (Step(max(least, share * situation.maximum), limit, minimum=least),)


def moved(side: Side, share: float, amount: float = 0.0) -> str:
    """A markup or a margin, in words."""
    true = "cost" if side == "sell" else "its utility"
    way = "above" if (amount >= 0) == (side == "sell") else "below"
    by = f"{100 * share:,g}%" if share else f"{abs(amount):,g}"
    return f"at {by} {way} {true}" if share or amount else f"at {true}"


def margin_at(share: float, side: Side, true: float, floor: float, cap: float) -> float:
    """It takes a seller's price up to the cap, and a buyer's down to 0, or else to the floor."""
    if side == "sell":
        return reach(share, true, max(true, cap))
    best = min(true, cap)
    return true - best + reach(share, best, min(best, max(floor, 0.0) if best > 0 else floor))


def _of_a_store(situation: Opportunity, worth: float, move: float, share: float) -> Sequence[Step]:
    """Both its prices move the same way, as if its energy were worth more or less."""
    least, call = max(situation.minimum, share * situation.minimum), situation.call
    steps = situation._replace(minimum=least).steps(share * situation.maximum)
    prices = [
        step.price + step.slope * mw for step in steps for mw in (step.minimum, step.quantity)
    ]
    shift = (
        reach(move, worth, call.price_cap) if move > 0 else -reach(-move, worth, call.price_floor)
    )
    shift = min(max(shift, call.price_floor - min(prices)), call.price_cap - max(prices))
    return [step._replace(price=step.price + shift) for step in steps]


def _levels(most: float, step: float) -> list[float]:
    """0, step, 2 * step and so on, and last `most` itself."""
    most = max(most, 0.0)
    check_size(most / step)
    return [k * step for k in range(math.ceil(most / step - 1e-9))] + [most]
