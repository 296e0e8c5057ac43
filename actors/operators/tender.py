"""The transmission system operator, and its tender for reserve."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Self

from numpy.random import Generator
from pydantic import Field, model_validator

from actors.agent import AgentSettings, Context
from actors.operators.auction import MOST_MW, Auction, Entry, Lot, ReserveSettings, step_fault
from actors.operators.books import check_within
from actors.operators.procurement import record_purchase
from actors.settings import SettingError
from protocols.auction import SIGN, SYSTEM, Step, Trade
from protocols.records import AWARDS, AwardRow
from protocols.tender import OPEN_TENDER, CallForTenders, Pair, Tender, TenderResult
from solvers import tender

_MOST_STEPS = 5000  # the clearing takes time and memory in the square of this


class TsoSettings(ReserveSettings):
    closes_each_period = False
    _has_traders: bool = False
    demand: float = Field(ge=0, le=1e5)
    """The reserve to procure, in MW."""
    min_quantity: int = Field(5, ge=1)
    """The smallest quantity that a bid's pair of quantity and price may have, in MW."""
    quantity_step: int = Field(1, ge=1)
    """The step of the quantities, in MW. A pair's quantity must be `min_quantity` plus a multiple
    of this step."""
    price_cap: float = Field(3000.0, gt=0, le=1e6)
    """The highest price that a pair may have, per MW and hour. The lowest is 0."""
    tender_rounds: int = Field(1, ge=1, le=10_000, exclude_if=lambda rounds: rounds == 1)
    """The number of rounds for which an accepted bid holds. With daily rounds, 7 makes a weekly
    tender."""

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        providers = [
            name for name, member in members.items() if "reserve_market" not in member.contacts()
        ]
        if providers and self.tender_rounds > 1:
            fault = f"'{providers[0]}' can bid for only one round at a time. Set `tender_rounds: 1`"
            raise SettingError(fault, self.id, "tender_rounds")
        admitted = self.model_copy()
        admitted._has_traders = len(providers) < len(members)
        if admitted._has_traders and self.missing_bid != "leave-out":
            fault = (
                "a repeated old bid could sell reserve that a trader no longer has. Set "
                "`missing_bid: leave-out`"
            )
            raise SettingError(fault, self.id, "missing_bid")
        return admitted

    def _cycle(self) -> int:
        return self.tender_rounds

    @model_validator(mode="after")
    def _is_coarse_enough(self) -> Self:
        if self.demand > _MOST_STEPS * math.gcd(self.min_quantity, self.quantity_step):
            raise SettingError(
                f"`demand` is more than {_MOST_STEPS:,} steps of quantity, which is too many. "
                "Raise `quantity_step`, and make `min_quantity` a multiple of it",
                "quantity_step",
            )
        return self


class Tso(Auction[Tender]):
    """Buys reserve in a tender for whole rounds, and pays each winning bid its own price.

    If its providers also trade energy, its outlay is its payoff, so that the payoffs add up.
    """

    Settings = TsoSettings
    settings: TsoSettings
    conversation, product = OPEN_TENDER, "reserve"
    bidders_by_side = dict.fromkeys(SIGN, "actors.participants.bidders.tender:ReserveBidder")

    def __init__(self, settings: TsoSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._awards: dict[str, Trade] = {}  # of the last tender
        self._prices: tuple[float, float | None] = 0.0, None  # the posted, and the highest accepted

    def open(self, ctx: Context, period: int) -> None:
        """Between tenders, it settles the awards that still hold."""
        if ctx.round % self.settings.tender_rounds == 0:
            super().open(ctx, period)
            return
        awards = self._awards
        amounts = [trade.quantity for trade in awards.values()]
        record_purchase(ctx, 0, "reserve", self.settings.demand, amounts, *self._prices)
        ctx.record(
            AWARDS,
            [AwardRow(0, t.product, SYSTEM, name, "sell", *t[1:]) for name, t in awards.items()],
        )
        self.announce(ctx, list(awards), [(trade,) for trade in awards.values()])

    def close_round(self, ctx: Context) -> None:
        super().close_round(ctx)
        if self.settings._has_traders:
            self.record_payoff(ctx, 0.0 - sum(trade.payment for trade in self._awards.values()))

    def periods_a_call(self, ctx: Context) -> int:
        return ctx.periods

    def call(self, ctx: Context, gate_closure: int) -> CallForTenders:
        rules = self.settings.model_dump(include=set(CallForTenders.model_fields))
        rules["rounds"] = self.settings.tender_rounds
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
        self._awards = {entry.agent: trade for entry, [trade] in zip(book, trades, strict=True)}
        self._prices = posted, highest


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
