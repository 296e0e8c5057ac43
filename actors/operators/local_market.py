"""A local demand-response market (Shafie-Khah, Talari, Wang and Catalão, equations 9-13)."""

import math
from collections.abc import Sequence
from itertools import repeat

from numpy.random import Generator
from pydantic import Field

from actors.agent import Context, MarketError
from actors.kinds import is_ours
from actors.operators.auction import MOST_MW, Auction, AuctionSettings, Entry, Lot
from actors.operators.books import check_equal, check_within
from actors.settings import Name, Power, value_at
from protocols.auction import SYSTEM, Rejection, Statement, Step, Trade
from protocols.energy import Bid, CallForBids, Prices
from protocols.local import LOADS, LOCAL, CustomerBid, LoadRow
from protocols.message import HOUR, Message
from protocols.records import AWARDS, AwardRow
from solvers import uniform
from solvers.programme import TOLERANCE
from solvers.ties import PriceRule


class LocalMarketSettings(AuctionSettings):
    market: Name
    """The id of the wholesale market from which this local market buys."""
    node: Name = Field(SYSTEM, exclude_if=lambda node: node == SYSTEM)
    """The node at which the feeder meets the grid. It is needed if a `redispatch-iso` checks the
    wholesale market."""
    feeder_limit: Power | None = None
    """The most that the local market can draw through its feeder, in MW. When the feeder is full,
    the local price rises above the wholesale price."""
    price_rule: PriceRule = "highest"
    """Which price the market publishes when the feeder is full and a range of prices would clear
    it."""
    gate_closure_ms: int = Field(30_000, ge=2, le=HOUR // 2)
    """The simulated time from the call for bids to gate closure, in ms."""


class LocalMarket(Auction[CustomerBid]):
    """Adds up its customers' bids, bids the sum at wholesale, and divides what it buys."""

    Settings = LocalMarketSettings
    settings: LocalMarketSettings
    role = "local-market"
    conversation = LOCAL

    def __init__(self, settings: LocalMarketSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._floor = self._cap = self._critical = self._rent = 0.0
        self._called = -1, -1  # the last round and period
        self._waiting: list[Entry[CustomerBid]] = []  # for the wholesale market to clear
        self._curve: list[Step] = []  # their controllable load, from the highest price down

    def start(self, ctx: Context) -> None:
        """The wholesale market's calls set its rhythm."""

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if type(message) is CustomerBid or sender != self.settings.market:
            super().receive(ctx, sender, message)
        elif isinstance(message, CallForBids):
            date = message.round, message.period
            if date > self._called and ctx.now < message.gate_closure:
                self._give_up(ctx)
                self._called, self._floor, self._cap = date, message.price_floor, message.price_cap
                if ctx.is_ideal and 0 < message.period == self.period + 1:
                    self._attempts.pop(self.period, None)  # no more bids can be filed under it
                self.open(ctx, message.period)
        elif isinstance(message, Statement):
            if message.period != self.period:  # it never heard the call, and an old bid stood in
                self._give_up(ctx)
                self.period = message.period
            self._share_out(ctx, message.trades[0])
        elif isinstance(message, Rejection) and ctx.is_ideal:
            raise MarketError(
                f"'{sender}' rejected the summed bid of this local market: {message.reason}."
            )

    def close_round(self, ctx: Context) -> None:
        self._give_up(ctx)
        super().close_round(ctx)
        self.record_payoff(ctx, self._rent)
        ctx.record(LOADS, [])  # the table is there even if no hour has cleared
        self._rent = 0.0

    def call(self, ctx: Context, gate_closure: int) -> CallForBids:
        return CallForBids(
            round=ctx.round,
            period=self.period,
            gate_closure=gate_closure,
            price_cap=self._cap,
            price_floor=self._floor,
        )

    def lots(self, bid: CustomerBid) -> Sequence[Lot]:
        steps = [(bid.critical, self._cap, 0.0, bid.critical)]
        for quantity, price in bid.blocks:
            steps.append((quantity, price, 0.0, 0.0))
        return (Lot("energy", tuple(steps), "buy"),)

    def objection(self, bid: CustomerBid) -> str | None:
        if not (0 <= bid.critical <= MOST_MW and 0 <= bid.baseline <= MOST_MW):
            return f"its loads cannot be {bid.critical:g} and {bid.baseline:g} MW"
        for quantity, price in bid.blocks:
            if not 0 <= quantity <= MOST_MW:
                return f"a block cannot hold {quantity:g} MW"
            if not self._floor <= price <= self._cap:
                return f"a block's price, {price:g}, lies outside {self._floor:g} to {self._cap:g}"
        return None

    def clear(self, ctx: Context, book: list[Entry[CustomerBid]]) -> None:
        """Send upward the horizontal sum of the bids, as far as the feeder can carry it."""
        wanted: dict[float, float] = {}
        for _, _, bid in book:
            for quantity, price in bid.blocks:
                wanted[price] = wanted.get(price, 0.0) + quantity
        self._book = {}  # so that the bids are freed when they are settled, and still in the cache
        self._waiting, self._critical = book, math.fsum([bid.critical for _, _, bid in book])
        self._curve = [Step(q, price) for price, q in sorted(wanted.items(), reverse=True) if q]

        limit = self._limit(ctx)
        firm = min(self._critical, limit)
        steps = [Step(firm, self._cap, minimum=firm)]
        room = limit - self._critical
        if room < -TOLERANCE and ctx.is_ideal:
            raise MarketError(
                f"in period {self.period}, the customers' critical load of {self._critical:g} MW "
                f"exceeds the feeder_limit of {limit:g} MW. Raise the limit."
            )
        if room < -TOLERANCE:  # old bids may be the cause
            ctx.log("warning", "critical load exceeds the feeder_limit", period=self.period)
        for step in self._curve:
            if room > 0:
                steps.append(step if step.quantity <= room else Step(room, step.price))
                room -= step.quantity
        node = self.settings.node
        summed = Bid(round=ctx.round, period=self.period, node=node, side="buy", steps=steps)
        ctx.send(self.settings.market, summed)

    def post(self, ctx: Context, price: float) -> None:
        ctx.publish(Prices(round=ctx.round, period=self.period, nodes=(SYSTEM,), prices=(price,)))

    def _share_out(self, ctx: Context, purchase: Trade) -> None:
        """Equation 9 is a merit order: what was bought goes to the blocks that value it most.

        After lost messages it may have bought less than the critical load, or more than all.
        """
        load = min(purchase.quantity, self._critical + sum(step.quantity for step in self._curve))
        covered = load / self._critical if load < self._critical - TOLERANCE else 1.0
        price, share = self._price_and_shares(load, purchase.price, self._limit(ctx))
        self.post(ctx, price)
        amounts, quantities, hours = [], [], ctx.period_hours
        for _, _, bid in self._waiting:
            own = [covered * bid.critical]
            for quantity, value in bid.blocks:
                own.append(quantity * share.get(value, 0.0))
            amounts.append((own,))
            quantities.append(sum(own))
        payments = [hours * price * quantity for quantity in quantities]
        rows = zip(repeat("energy"), quantities, repeat(price), payments)
        trades = list(zip(map(Trade._make, rows)))
        self.settle(ctx, self._waiting, amounts, trades)

        hourly = (price - purchase.price) * load - purchase.price * (purchase.quantity - load)
        rent = round(hours * hourly, 12)
        check_within("its feeder", 0, load, self._limit(ctx))
        check_equal("MW bought and passed on", [load], quantities)
        check_equal(
            "payments in and payments out (with rents)",
            payments,
            [purchase.payment, rent],
            unit=max(1.0, abs(price)),
        )
        self._rent += rent
        baseline = math.fsum([bid.baseline for _, _, bid in self._waiting])
        critical = min(self._critical, load)
        sale = SYSTEM, self.settings.id, "sell", load, price, hours * price * load
        ctx.record(AWARDS, [AwardRow(self.period, "energy", *sale)])
        self.record_price(ctx, price, load)
        ctx.record(LOADS, [LoadRow.of(self.period, baseline, critical, load, price, rent + 0.0)])
        self._waiting, self._critical, self._curve = [], 0.0, []

    def _validated(self, trades: Sequence[tuple[Trade, ...]]) -> Sequence[tuple[Trade, ...]]:
        """Its own trades are plain floats, and it checks their sums."""
        return trades if is_ours(type(self)) else super()._validated(trades)

    def _give_up(self, ctx: Context) -> None:
        """Drop the bids whose sum the wholesale market never cleared."""
        for entry in self._waiting:
            self.discard(ctx, entry, "unanswered", "the summed bid did not reach its clearing")
        self._waiting, self._critical, self._curve = [], 0.0, []

    def _price_and_shares(
        self, load: float, price: float, limit: float
    ) -> tuple[float, dict[float, float]]:
        """Its own price, and the share that is served of the blocks at each price."""
        flexible = max(0.0, load - self._critical)
        supply = Step(flexible, price, minimum=flexible)
        crossing = uniform.clear([-1] * len(self._curve) + [1], [*self._curve, supply])
        if load >= limit - TOLERANCE:
            valid = crossing._replace(lowest=max(crossing.lowest, price))
            price = max(price, valid.price(self.settings.price_rule, self._floor, self._cap))
        served = zip(self._curve, crossing.accepted, strict=False)
        return price, {step.price: amount / step.quantity for step, amount in served}

    def _limit(self, ctx: Context) -> float:
        limit = self.settings.feeder_limit
        return math.inf if limit is None else value_at(limit, ctx.round * ctx.periods + self.period)
