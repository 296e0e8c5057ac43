"""An hourly energy auction: the rules for bids, and settlement. Clearing is a subclass's."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from actors.agent import Context
from actors.operators.auction import Auction, AuctionSettings, Entry
from actors.operators.books import check_equal, check_within
from actors.settings import SettingError
from protocols.auction import SIGN
from protocols.energy import ENERGY, Award, Bid, CallForBids, Prices, Statement
from protocols.records import AWARDS, BIDS, PRICES, AwardRow, BidRow, PriceRow
from solvers.ties import PriceRule

_MOST_MW = 1e9
_SLACK = 1e-9  # per MWh: a slope that ends at the cap may overshoot it in the last digit


class EnergyAuctionSettings(AuctionSettings):
    price_cap: float = Field(3000.0, ge=-1e9, le=1e9)
    """The most that a bid may name, per MWh. A price that nothing bounds is set to it."""
    price_floor: float | None = Field(None, ge=-1e9)
    """The least, per MWh. By default, minus the cap."""
    price_rule: PriceRule = "highest"
    """Which prices to post where several are valid."""
    settlement: Literal["marginal", "pay-as-bid"] = "marginal"
    """Settle each side at its node's price, or at the prices of its own bid."""

    @property
    def floor(self) -> float:
        return -self.price_cap if self.price_floor is None else self.price_floor

    @model_validator(mode="after")
    def _floor_is_below_cap(self) -> Self:
        if self.floor >= self.price_cap:
            field = "price_cap" if self.price_floor is None else "price_floor"
            raise SettingError(f"the cap must lie above the floor, which is {self.floor:g}", field)
        return self


class Outcome(NamedTuple):
    """MW accepted of every step in the book, each node's price, and the grid's rent."""

    accepted: Sequence[float]
    prices: dict[str, float]
    rent: float


class EnergyAuction(Auction[Bid]):
    conversation = ENERGY
    settings: EnergyAuctionSettings
    nodes: dict[str, int]

    @abstractmethod
    def match(self, ctx: Context, book: list[Entry[Bid]]) -> Outcome:
        """Find the dispatch and the prices."""

    def call(self, ctx: Context, gate_closure: int) -> CallForBids:
        return CallForBids(
            round=ctx.round,
            period=self.period,
            gate_closure=gate_closure,
            price_cap=self.settings.price_cap,
            price_floor=self.settings.floor,
        )

    def objection(self, bid: Bid) -> str | None:
        if bid.node not in self.nodes:
            return f"the node '{bid.node}' is not in this market"
        cap, floor = self.settings.price_cap, self.settings.floor
        for number, (quantity, price, slope, minimum) in enumerate(bid.steps):
            low, high = sorted((price + slope * minimum, price + slope * quantity))
            if not math.isfinite(low + high):
                return f"step {number} holds a number that is not finite"
            if not -_MOST_MW <= minimum <= quantity <= _MOST_MW:
                return f"step {number} cannot run from {minimum:g} to {quantity:g} MW"
            if SIGN[bid.side] * slope < 0:
                return f"step {number} slopes the wrong way for the side '{bid.side}'"
            if high > cap + _SLACK:
                return f"step {number} names the price {high:g}, over the cap of {cap:g}"
            if low < floor - _SLACK:
                return f"step {number} names the price {low:g}, under the floor of {floor:g}"
        return None

    def discard(self, ctx: Context, entry: Entry[Bid], status: str, reason: str) -> None:
        nothing = [0.0] * len(entry.bid.steps)
        ctx.record(BIDS, self._bid_rows(entry, nothing, status, reason))

    def clear(self, ctx: Context, book: list[Entry[Bid]]) -> None:
        accepted, prices, rent = self.match(ctx, book)
        date = {"round": ctx.round, "period": self.period}
        ctx.publish(Prices(**date, nodes=tuple(prices), prices=tuple(prices.values())))

        bought = dict.fromkeys(prices, 0.0)
        awards, first = [], 0
        for entry in book:
            amounts = accepted[first : (first := first + len(entry.bid.steps))]
            ctx.record(BIDS, self._bid_rows(entry, amounts))
            award = self._settle(entry, amounts, prices[entry.bid.node])
            awards.append(award)
            terms = {"quantity": award.quantity, "price": award.price, "payment": award.payment}
            ctx.send(entry.agent, Award.model_validate(date | terms))
            ctx.send(entry.agent, Statement.model_validate(date | terms))
            if award.side == "buy":
                bought[award.node] += award.quantity

        self._check_books(awards, prices, rent)
        ctx.record(AWARDS, awards)
        ctx.record(
            PRICES, (PriceRow(self.period, "energy", n, prices[n], bought[n]) for n in prices)
        )

    def _settle(self, entry: Entry[Bid], amounts: Sequence[float], price: float) -> AwardRow:
        bid, quantity = entry.bid, sum(amounts, 0.0)
        for step, amount in zip(bid.steps, amounts, strict=True):
            check_within(entry.agent, step.minimum, amount, step.quantity)
        payment = price * quantity
        if self.settings.settlement == "pay-as-bid":
            payment = sum((s.area(x) for s, x in zip(bid.steps, amounts, strict=True)), 0.0)
            price = payment / quantity if quantity else price
        return AwardRow(
            self.period, "energy", bid.node, entry.agent, bid.side, quantity, price, payment + 0.0
        )

    def _check_books(self, awards: list[AwardRow], prices: dict[str, float], rent: float) -> None:
        sales = [a for a in awards if a.side == "sell"]
        purchases = [a for a in awards if a.side == "buy"]
        check_equal(
            "MW sold and bought", [a.quantity for a in sales], [a.quantity for a in purchases]
        )
        rents = [rent]
        if self.settings.settlement == "pay-as-bid":  # the operator keeps both sides' surplus
            rents += [prices[a.node] * a.quantity - a.payment for a in sales]
            rents += [a.payment - prices[a.node] * a.quantity for a in purchases]
        check_equal(
            "payments in, and payments out plus rents",
            [a.payment for a in purchases],
            [a.payment for a in sales] + rents,
            unit=max(1.0, *map(abs, prices.values())),
        )

    def _bid_rows(
        self,
        entry: Entry[Bid],
        amounts: Sequence[float],
        status: str | None = None,
        reason: str | None = None,
    ) -> Iterator[BidRow]:
        agent, attempt, bid = entry
        for number, (step, amount) in enumerate(zip(bid.steps, amounts, strict=True)):
            share = (
                "declined" if not amount else "partial" if amount < step.quantity else "accepted"
            )
            yield BidRow(
                *(self.period, "energy", bid.node, agent, bid.side, attempt, number),
                *(step.quantity, step.price, step.slope, step.minimum, None),
                *(status or share, amount, reason),
            )
