"""An energy auction for each period: valid bids, and settlement. Clearing is a subclass's."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple, Self, TypeVar

from numpy.random import Generator
from pydantic import Field, model_validator

from actors.agent import Context, MarketError
from actors.operators.auction import Auction, AuctionSettings, Entry, Lot, TimedSettings, step_fault
from actors.operators.books import check_equal, check_within
from actors.settings import SettingError
from protocols.auction import SIGN, SYSTEM, Step, Trade
from protocols.energy import ENERGY, Bid, CallForBids, Prices
from protocols.records import PRICES, PriceRow
from solvers.ties import PriceRule

AnyBid = TypeVar("AnyBid", bound=Bid)


class PriceSettings(AuctionSettings):
    price_cap: float = Field(3000.0, ge=-1e9, le=1e9)
    """The highest price that a bid may have, per MWh. If no bid puts an upper limit on the market
    price, the price is set to this cap."""
    price_floor: float | None = Field(None, ge=-1e9)
    """The lowest price that a bid may have, per MWh. By default, minus `price_cap`."""
    price_rule: PriceRule = "highest"
    """Which price the market publishes when a range of prices would clear it."""

    @property
    def floor(self) -> float:
        return -self.price_cap if self.price_floor is None else self.price_floor

    def _price_cap(self) -> float:
        return self.price_cap

    @model_validator(mode="after")
    def _floor_is_below_cap(self) -> Self:
        if self.floor >= self.price_cap:
            field = "price_cap" if self.price_floor is None else "price_floor"
            raise SettingError(
                f"`price_cap` must be above the price floor, which is {self.floor:g}", field
            )
        return self


class EnergyAuctionSettings(PriceSettings):
    settlement: Literal["marginal", "pay-as-bid"] = "marginal"
    """How sellers and buyers are settled. `marginal` uses the market price at their node.
    `pay-as-bid` uses the prices of their own bids."""


class HourlySettings(TimedSettings, EnergyAuctionSettings):
    pass


class NoDispatchError(MarketError):
    """The book's minimum amounts cannot all be met."""


class Outcome(NamedTuple):
    """MW accepted of every step in the book, each node's price, and the grid's rent for an hour."""

    accepted: Sequence[float]
    prices: dict[str, float]
    rent: float


class EnergyAuction(Auction[Bid]):
    conversation = ENERGY
    settings: EnergyAuctionSettings

    def __init__(self, settings: EnergyAuctionSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._limits = settings.floor, settings.price_cap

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

    def node_of(self, bid: Bid) -> str:
        """Where a bid is priced."""
        return SYSTEM

    def lots(self, bid: Bid) -> Sequence[Lot]:
        return (Lot("energy", bid.steps, bid.side, self.node_of(bid), None),)

    def bid_of(self, lots: Sequence[Lot], round: int, period: int) -> Bid:
        """The bid that the results hold as these lots."""
        [(_, steps, side, node, _)] = lots
        return Bid(round=round, period=period, node=node, side=side, steps=steps)

    def objection(self, bid: Bid) -> str | None:
        floor, cap = self._limits
        for step in bid.steps:
            if fault := step_fault(step, bid.side, floor, cap):
                return f"step {bid.steps.index(step)} {fault}"
        return None

    def clear(self, ctx: Context, book: list[Entry[Bid]]) -> None:
        try:
            outcome = self.match(ctx, book)
        except NoDispatchError:
            if ctx.is_ideal and not any(bid.can_spill for _, _, bid in book):
                raise
            ctx.log("warning", "minimums waived", period=self.period)
            book = softened(book, ctx.is_ideal)
            outcome = self.match(ctx, book)
        self.post(ctx, book, outcome)

    def post(
        self, ctx: Context, book: list[Entry[Bid]], outcome: Outcome, own: Trade | None = None
    ) -> None:
        """Post the prices and settle. `own` is what the operator itself buys, for others."""
        accepted, prices, rent = outcome
        nodes, posted = tuple(prices), tuple(prices.values())
        ctx.publish(Prices(round=ctx.round, period=self.period, nodes=nodes, prices=posted))

        hours = ctx.period_hours
        as_bid, rents, last = self.settings.settlement == "pay-as-bid", [rent], 0
        amounts, trades, bought = [], [], dict.fromkeys(prices, 0.0)
        sides: dict[str, list[Trade]] = {"sell": [], "buy": []}
        for agent, _, bid in book:
            steps, side, node, quantity = bid.steps, bid.side, self.node_of(bid), 0.0
            amounts.append((mw := accepted[last : (last := last + len(steps))],))
            for number, amount in enumerate(mw):
                most, _, _, least = steps[number]
                if not least <= amount <= most:
                    check_within(agent, least, amount, most)
                quantity += amount
            payment = (price := prices[node]) * quantity
            # The operator keeps both sides' surplus. What a buyer feeds in has named no price.
            if as_bid and (side == "sell" or quantity >= 0):
                asked = sum((step.area(x) for step, x in zip(steps, mw, strict=True)), 0.0)
                rents.append(SIGN[side] * (payment - asked))
                price, payment = asked / quantity if quantity else price, asked
            trades.append((trade := Trade("energy", quantity, price, hours * payment + 0.0),))
            sides[side].append(trade)
            if (taken := quantity if side == "buy" else -quantity) > 0:
                bought[node] += taken
        if last != len(accepted):
            raise MarketError(
                f"`match` returned {len(accepted)} amounts for {last} steps. Return one amount "
                "for each step."
            )
        self.settle(ctx, book, amounts, trades)
        if own:
            sides["buy"].append(own)
            bought[SYSTEM] += max(0.0, own.quantity)
            rents += [own.payment / hours - prices[SYSTEM] * own.quantity] * as_bid
        rents = [hours * hourly for hourly in rents]
        _check_books(sides["sell"], sides["buy"], rents, max(1.0, *map(abs, posted)))
        period = self.period
        rows = [PriceRow(period, "energy", n, prices[n], bought[n]) for n in prices]
        ctx.record(PRICES, rows)


def _check_books(
    sales: list[Trade], purchases: list[Trade], rents: list[float], unit: float
) -> None:
    check_equal("MW sold and bought", [t[1] for t in sales], [t[1] for t in purchases])
    paid_in, paid_out = [t[3] for t in purchases], [t[3] for t in sales]
    check_equal("payments in and payments out (with rents)", paid_in, paid_out + rents, unit)


def why_infeasible(signs: Sequence[int], steps: Sequence[Step], where: str = "") -> str | None:
    """Why no amounts of these steps can balance, if none can, and what would mend it."""
    spans = [sorted((k * s.minimum, k * s.quantity)) for k, s in zip(signs, steps, strict=True)]
    surplus, shortage = sum(span[0] for span in spans), -sum(span[1] for span in spans)
    if surplus > 1e-9:
        return (
            f"minimum outputs exceed all demand{where} by {surplus:g} MW. "
            "Lower a generator's minimum, or add demand."
        )
    if shortage > 1e-9:
        return (
            f"firm demand exceeds all offers{where} by {shortage:g} MW. "
            "Add capacity, raise a price cap that rejects offers, "
            "or lower a consumer's firm_share so that load can be shed."
        )
    return None


def softened(book: list[Entry[AnyBid]], is_ideal: bool = False) -> list[Entry[AnyBid]]:
    """The book with no amount that must be taken, where lost bids leave no other way.

    On an ideal network, only the bids that `can_spill` give way.
    """

    def soft(step: Step) -> Step:
        return step._replace(quantity=max(step.quantity, 0.0), minimum=min(step.minimum, 0.0))

    return [
        entry._replace(
            bid=entry.bid.model_copy(update={"steps": tuple(map(soft, entry.bid.steps))})
        )
        if entry.bid.can_spill or not is_ideal
        else entry
        for entry in book
    ]
