"""The transmission system operator, and its tender for reserve."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Self

from pydantic import Field, model_validator

from actors.agent import Context
from actors.operators.auction import MOST_MW, Auction, AuctionSettings, Entry, Lot, step_fault
from actors.operators.books import check_within
from actors.operators.procurement import record_purchase
from actors.settings import SettingError
from protocols.auction import Step, Trade
from protocols.tender import TENDER, CallForTenders, Pair, Tender, TenderResult
from solvers import tender

_MOST_STEPS = 5000  # the clearing takes time and memory in the square of this


class TsoSettings(AuctionSettings):
    demand: float = Field(ge=0, le=1e5)
    """The reserve to procure, in MW."""
    min_quantity: int = Field(5, ge=1)
    """The smallest pair, in MW."""
    quantity_step: int = Field(1, ge=1)
    """A pair exceeds the smallest by a multiple of this, in MW."""
    price_cap: float = Field(3000.0, gt=0, le=1e6)
    """The most that a pair may name, per MW and hour. The least is 0."""

    @model_validator(mode="after")
    def _is_coarse_enough(self) -> Self:
        if self.demand > _MOST_STEPS * math.gcd(self.min_quantity, self.quantity_step):
            raise SettingError(
                f"the demand is over {_MOST_STEPS:,} steps. Raise this, and make min_quantity "
                "a multiple of it",
                "quantity_step",
            )
        return self


class Tso(Auction[Tender]):
    """Holds one tender a round, for the whole round, and pays each winning pair as bid."""

    Settings = TsoSettings
    settings: TsoSettings
    conversation = TENDER

    def period_hours(self, ctx: Context) -> int:
        return ctx.hours

    def call(self, ctx: Context, gate_closure: int) -> CallForTenders:
        rules = self.settings.model_dump(exclude=set(AuctionSettings.model_fields))
        return CallForTenders(round=ctx.round, period=0, gate_closure=gate_closure, **rules)

    def lots(self, bid: Tender) -> Sequence[Lot]:
        return [Lot("reserve", _steps(bid.pairs), group=0)]

    def bid_of(self, lots: Sequence[Lot], round: int, period: int) -> Tender:
        return Tender(round=round, period=period, pairs=[step[:2] for step in lots[0].steps])

    def objection(self, bid: Tender) -> str | None:
        rules = self.settings
        return _fault(bid.pairs, rules.min_quantity, rules.quantity_step, rules.price_cap)

    def clear(self, ctx: Context, book: list[Entry[Tender]]) -> None:
        bids, demand = [entry.bid.pairs for entry in book], self.settings.demand
        taken = tender.clear(bids, demand, self.draw(len(bids)))
        won = [bid[k] for bid, k in zip(bids, taken, strict=True) if k is not None]
        amounts = [quantity for quantity, _ in won]
        check_within("the tender", tender.coverable(bids, demand), sum(amounts), MOST_MW * len(won))

        highest = max((price for _, price in won), default=None)
        offered = (price for bid in bids for _, price in bid)
        # With no award, the price is what the first MW would have cost.
        posted = min(offered, default=self.settings.price_cap) if highest is None else highest
        record_purchase(ctx, 0, "reserve", demand, amounts, posted, highest)
        ctx.publish(TenderResult(round=ctx.round, period=0, volume=sum(amounts), price=posted))
        awarded, trades = [], []
        for pairs, number in zip(bids, taken, strict=True):
            quantity, price = (0.0, posted) if number is None else pairs[number]
            awarded.append([steps := [0.0] * len(pairs)])
            if number is not None:
                steps[number] = quantity
            trades.append((Trade("reserve", quantity, price, quantity * price * ctx.hours),))
        self.settle(ctx, book, awarded, trades)


# Bidders repeat a few long lists, so what follows from a list is remembered.
@lru_cache(maxsize=256)
def _steps(pairs: tuple[Pair, ...]) -> tuple[Step, ...]:
    return tuple(Step(quantity, price, minimum=quantity) for quantity, price in pairs)


@lru_cache(maxsize=256)
def _fault(pairs: tuple[Pair, ...], least: int, step: int, cap: float) -> str | None:
    for number, pair in enumerate(_steps(pairs)):
        if fault := step_fault(pair, "sell", 0, cap):
            return f"pair {number} {fault}"
        if pair.quantity < least or (pair.quantity - least) % step:
            return f"pair {number} has {pair.quantity:g} MW, not {least} MW plus steps of {step}"
    return None
