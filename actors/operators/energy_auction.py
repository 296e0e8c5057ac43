"""An hourly energy auction: the rules for bids, and settlement. Clearing is a subclass's."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from actors.agent import Context, MarketError
from actors.operators.auction import Auction, AuctionSettings, Entry, Lot, step_fault
from actors.operators.books import check_equal, check_within
from actors.settings import SettingError
from protocols.auction import SIGN, SYSTEM, Side, Step, Trade
from protocols.energy import ENERGY, Bid, CallForBids, Prices
from protocols.records import PRICES, PriceRow
from solvers.ties import PriceRule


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


class NoDispatchError(MarketError):
    """The book's minimum amounts cannot all be met."""


class Outcome(NamedTuple):
    """MW accepted of every step in the book, each node's price, and the grid's rent."""

    accepted: Sequence[float]
    prices: dict[str, float]
    rent: float


class _Deal(NamedTuple):
    side: Side
    node: str
    trade: Trade


class EnergyAuction(Auction[Bid]):
    conversation = ENERGY
    settings: EnergyAuctionSettings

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
        return [Lot("energy", bid.steps, bid.side, self.node_of(bid))]

    def bid_of(self, lots: Sequence[Lot], round: int, period: int) -> Bid:
        """The bid that the results hold as these lots."""
        [(_, steps, side, node, _)] = lots
        return Bid(round=round, period=period, node=node, side=side, steps=steps)

    def objection(self, bid: Bid) -> str | None:
        floor, cap = self.settings.floor, self.settings.price_cap
        for number, step in enumerate(bid.steps):
            if fault := step_fault(step, bid.side, floor, cap):
                return f"step {number} {fault}"
        return None

    def clear(self, ctx: Context, book: list[Entry[Bid]]) -> None:
        try:
            outcome = self.match(ctx, book)
        except NoDispatchError:
            if ctx.is_ideal:
                raise
            ctx.log("warning", "minimums waived", period=self.period)
            book = softened(book)
            outcome = self.match(ctx, book)
        self.post(ctx, book, outcome)

    def post(
        self, ctx: Context, book: list[Entry[Bid]], outcome: Outcome, own: Trade | None = None
    ) -> None:
        """Post the prices and settle. `own` is what the operator itself buys, for others."""
        accepted, prices, rent = outcome
        nodes, posted = tuple(prices), tuple(prices.values())
        ctx.publish(Prices(round=ctx.round, period=self.period, nodes=nodes, prices=posted))

        amounts, deals, first = [], [], 0
        for entry in book:
            amounts.append([mw := accepted[first : (first := first + len(entry.bid.steps))]])
            node = self.node_of(entry.bid)
            deals.append(_Deal(entry.bid.side, node, self._trade(entry, mw, prices[node])))
        self.settle(ctx, book, amounts, [(deal.trade,) for deal in deals])
        deals += [_Deal("buy", SYSTEM, own)] if own else []
        self._check_books(deals, prices, rent)
        bought = dict.fromkeys(prices, 0.0)
        for side, node, trade in deals:
            bought[node] += max(0.0, -SIGN[side] * trade.quantity)
        ctx.record(
            PRICES, [PriceRow(self.period, "energy", n, prices[n], bought[n]) for n in prices]
        )

    def _trade(self, entry: Entry[Bid], amounts: Sequence[float], price: float) -> Trade:
        steps, quantity = entry.bid.steps, sum(amounts, 0.0)
        for step, amount in zip(steps, amounts, strict=True):
            check_within(entry.agent, step.minimum, amount, step.quantity)
        payment = price * quantity
        if self.settings.settlement == "pay-as-bid":
            payment = sum((step.area(x) for step, x in zip(steps, amounts, strict=True)), 0.0)
            price = payment / quantity if quantity else price
        return Trade("energy", quantity, price, payment + 0.0)

    def _check_books(self, deals: list[_Deal], prices: dict[str, float], rent: float) -> None:
        sales = [trade for side, _, trade in deals if side == "sell"]
        purchases = [trade for side, _, trade in deals if side == "buy"]
        check_equal(
            "MW sold and bought", [t.quantity for t in sales], [t.quantity for t in purchases]
        )
        rents = [rent]
        if self.settings.settlement == "pay-as-bid":  # the operator keeps both sides' surplus
            rents += [SIGN[side] * (prices[n] * t.quantity - t.payment) for side, n, t in deals]
        check_equal(
            "payments in, and payments out plus rents",
            [t.payment for t in purchases],
            [t.payment for t in sales] + rents,
            unit=max(1.0, *map(abs, prices.values())),
        )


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


def softened(book: list[Entry[Bid]]) -> list[Entry[Bid]]:
    """The book with no amount that must be taken, for when lost bids leave no other way."""

    def soft(step: Step) -> Step:
        return step._replace(quantity=max(step.quantity, 0.0), minimum=min(step.minimum, 0.0))

    return [
        Entry(agent, attempt, bid.model_copy(update={"steps": tuple(map(soft, bid.steps))}))
        for agent, attempt, bid in book
    ]
