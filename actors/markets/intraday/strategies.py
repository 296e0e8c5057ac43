"""The ways to trade in an order book that bidwire ships, and the menu for learners."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Self

from numpy.random import Generator
from pydantic import Field, model_validator

from actors.markets.intraday.situation import Quote, Situation
from actors.participants.strategies.strategy import Menu, Strategy
from actors.settings import SettingError, Settings
from protocols.intraday import SIGN, Side

if TYPE_CHECKING:
    from collections.abc import Sequence

    from actors.participants.strategies.strategy import Choice

Trading = Strategy[Situation, list[Quote]]
_LEAST_RANGE = 50.0  # per MWh, of the margins that a continuous action can choose


class FlexibleSettings(Settings):
    margin: float = Field(2.0, ge=0)
    """How far above its opportunity cost the trader offers to sell, and how far below that cost it
    bids to buy, per MWh."""


class Flexible(Trading):
    """Offers all its flexibility around its opportunity cost, and takes any better order."""

    Settings = FlexibleSettings
    settings: FlexibleSettings

    def bid(self, situation: Situation) -> list[Quote]:
        return _around_its_cost(situation, self.settings.margin)


def _around_its_cost(situation: Situation, margin: float) -> list[Quote]:
    quotes = []
    for side, sign in SIGN.items():
        others = situation.book.bids if side == "sell" else situation.book.asks
        for place, (mw, cost) in enumerate(situation.steps(side)):
            price = cost + sign * (margin or situation.least_margin(side))
            if others and not place and 0 < sign * (others[0][0] - cost) < margin:
                quotes.append(Quote(side, taken := min(mw, others[0][1]), others[0][0]))
                mw -= taken
            quotes.append(Quote(side, mw, situation.within_limits(price)))
    return quotes


class ForecastFollowerSettings(Settings):
    premium: float = Field(40.0, ge=0)
    """The most that the trader gives up against the reference price in order to trade, per MWh. It
    sells that much lower, or buys that much higher, just before the gate closes."""
    patience_minutes: float = Field(180.0, gt=0)
    """During this many minutes before the gate closes, the amount that the trader gives up grows
    evenly from 0 to `premium`."""


class ForecastFollower(Trading):
    """Trades each change in its wind, sun or load forecast, at worse prices near gate closure."""

    Settings = ForecastFollowerSettings
    settings: ForecastFollowerSettings

    def bid(self, situation: Situation) -> list[Quote]:
        own, reference, quotes = self.settings, situation.reference_price, []
        patience = 0 if situation.is_last else min(1, situation.minutes_left / own.patience_minutes)
        for side, sign in SIGN.items():
            for mw, limit in situation.steps(side):
                if reference is None or sign * (reference - limit) > 0:
                    price = (limit if reference is None else reference) - sign * own.premium * (
                        1 - patience
                    )
                    quotes.append(situation.quote(side, mw, sign * max(sign * price, sign * limit)))
        return quotes


class MarketMakerSettings(Settings):
    spread: float = Field(6.0, gt=0)
    """The gap between the trader's buying price and its selling price, per MWh."""
    size: float = Field(1.0, gt=0)
    """The MW that the trader offers on each side of the order book."""
    skew: float = Field(1.0, ge=0)
    """How far the trader raises both prices for each MW that it has sold more than it has
    bought."""
    premium: float = Field(40.0, ge=0)
    """How much worse than the reference price the trader accepts in order to close its position
    just before the gate closes, per MWh."""


class MarketMaker(Trading):
    """Offers to buy and sell around the reference price, and closes its position at the end.

    It needs an asset that is free to move, or an `open_position`.
    """

    Settings = MarketMakerSettings
    settings: MarketMakerSettings

    def bid(self, situation: Situation) -> list[Quote]:
        own, reference, sold = self.settings, situation.reference_price, situation.traded
        if reference is None:
            return []
        if situation.is_last:
            side: Side = "buy" if sold > 0 else "sell"
            price = situation.within_limits(reference - SIGN[side] * own.premium)
            return [Quote(side, min(abs(sold), situation.room(side)), price)]
        middle = reference + own.skew * sold
        prices = {side: middle + sign * own.spread / 2 for side, sign in SIGN.items()}
        return [
            Quote(side, min(own.size, situation.room(side)), situation.within_limits(price))
            for side, price in prices.items()
        ]


class _UnitSettings(Settings):
    size: float = Field(1.0, gt=0)
    """The MW of each order."""
    one_way: bool = False
    """If true, a trader with a plant or a store only sells, and a trader with a load only buys."""


def _sides(situation: Situation, own: _UnitSettings) -> list[tuple[Side, float, float]]:
    """Those on which it can trade, each with the MW of its next order and their limit price."""
    sides = [situation.asset_side] if own.one_way else SIGN
    sizes = ((side, min(own.size, situation.room(side))) for side in sides)
    return [(side, mw, situation.limit(side, mw)) for side, mw in sizes if mw]


class ZeroIntelligenceSettings(_UnitSettings):
    constrained: bool = True
    """If true, the trader never sells below its cost, and never buys above its value."""
    lowest: float | None = None
    """The lowest price that the trader draws. By default, the market's price floor."""
    highest: float | None = None
    """The highest price that the trader draws. By default, the market's price cap."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.lowest is not None and self.highest is not None and self.lowest >= self.highest:
            raise SettingError(f"must be higher than `lowest`, which is {self.lowest:g}", "highest")
        return self


class ZeroIntelligence(Trading):
    """Places one order at a random price, after Gode and Sunder (1993)."""

    Settings = ZeroIntelligenceSettings
    settings: ZeroIntelligenceSettings

    def bid(self, situation: Situation) -> list[Quote]:
        own = self.settings
        if not (sides := _sides(situation, own)):
            return []
        side, mw, limit = sides[self.rng.integers(len(sides)) if len(sides) > 1 else 0]
        low = situation.price_floor if own.lowest is None else situation.within_limits(own.lowest)
        high = situation.price_cap if own.highest is None else situation.within_limits(own.highest)
        if own.constrained:
            low, high = (max(low, limit), high) if side == "sell" else (low, min(high, limit))
        return [Quote(side, mw, low + (high - low) * self.rng.random())] if low <= high else []


class ZipSettings(_UnitSettings):
    learning_rate: float | None = Field(None, gt=0, le=1)
    """The share of the distance to its target price that the trader's price moves in each update.
    By default it is drawn at random between 0.1 and 0.5."""
    momentum: float | None = Field(None, ge=0, lt=1)
    """The share of its last price change that the trader repeats. By default it is drawn at random
    between 0 and 0.1."""


@dataclass
class _Shout:
    """A buyer's prices are turned here, so that higher is better for both sides."""

    price: float
    move: float = 0.0
    seen: tuple[int, int] = (-1, 0)  # the round, and how many of the book's trades


class Zip(Trading):
    """Adapts its price to the trades and quotes that it sees: Cliff's "zero intelligence plus".

    It remembers a price and no margin, since its limit changes with each MW that it trades.
    """

    Settings = ZipSettings
    settings: ZipSettings

    def __init__(self, settings: ZipSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._rate = settings.learning_rate or rng.uniform(0.1, 0.5)
        self._momentum = rng.uniform(0, 0.1) if settings.momentum is None else settings.momentum
        self._shouts: dict[tuple[int, Side], _Shout] = {}  # by period, from round to round

    def bid(self, situation: Situation) -> list[Quote]:
        quotes = []
        for side, mw, limit in _sides(situation, self.settings):
            sign, key = SIGN[side], (situation.period, side)
            least = sign * limit + situation.least_margin(side)
            if key not in self._shouts:
                margin = self.rng.uniform(0.05, 0.35) * max(abs(limit), 1)
                self._shouts[key] = _Shout(least + margin)
            self._adapt(shout := self._shouts[key], situation, side)
            if sign * (price := situation.within_limits(sign * max(shout.price, least))) >= least:
                quotes.append(Quote(side, mw, price))
        return quotes

    def _adapt(self, shout: _Shout, situation: Situation, side: Side) -> None:
        """It asks more after a trade at a better price, and less after a worse one or a quote."""
        book, sign = situation.book, SIGN[side]
        fresh = book.trade_count - (shout.seen[1] if shout.seen[0] == situation.round else 0)
        shout.seen = situation.round, book.trade_count
        for price, _ in book.trades[-fresh:] if fresh > 0 else ():
            self._aim(shout, sign * price, is_greedy=shout.price <= sign * price)
        rivals = book.asks if side == "sell" else book.bids
        if fresh <= 0 and rivals and shout.price >= sign * rivals[0][0] - situation.tick:
            self._aim(shout, sign * rivals[0][0], is_greedy=False)

    def _aim(self, shout: _Shout, price: float, is_greedy: bool) -> None:
        """The Widrow-Hoff rule with momentum, towards a target just above or below that price."""
        beyond = 0.05 * (self.rng.random() * abs(price) + self.rng.random())
        gap = price + (beyond if is_greedy else -beyond) - shout.price
        shout.move = self._momentum * shout.move + (1 - self._momentum) * self._rate * gap
        shout.price += shout.move


class MarginMenuSettings(Settings):
    margins: tuple[Annotated[float, Field(ge=0)], ...] = Field((0.5, 2, 5, 10, 20), min_length=1)
    """The margins that the learner can choose from, per MWh."""


class MarginMenu(Menu[Situation, list[Quote]]):
    """The learner chooses one margin for each round, and then trades as `flexible` does."""

    Settings = MarginMenuSettings
    controls = "price", "quantity"

    def __init__(self, settings: MarginMenuSettings, first: Situation) -> None:
        self._margins = settings.margins

    def __len__(self) -> int:
        return len(self._margins)

    def offer(self, action: int, situation: Situation) -> list[Quote]:
        return _around_its_cost(situation, self._margins[action])

    def in_words(self, action: int, situation: Situation | None) -> str:
        return f"trade with a margin of {self._margins[action]:g}"

    def slots(self, periods: int) -> range:
        return range(periods)

    def offer_at(self, choices: "Sequence[Choice]", situation: Situation) -> list[Quote]:
        choice, reference = choices[situation.period % len(choices)], situation.reference_price
        margin = choice.price * max(abs(reference or 0.0), _LEAST_RANGE)
        quotes = _around_its_cost(situation, margin)
        return [quote._replace(quantity=choice.quantity * quote.quantity) for quote in quotes]
