"""A power exchange: one auction for all of a round's periods and zones, with block orders."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from operator import not_
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, SkipValidation, ValidationInfo, field_validator

from actors.agent import AgentSettings, Context
from actors.operators import exchange_orders
from actors.operators.auction import Auction, Entry, Lot, TimedSettings
from actors.operators.books import check_equal
from actors.operators.energy_auction import PriceSettings
from actors.operators.exchange_orders import Pool
from actors.operators.grid_settings import ZoneSettings
from actors.operators.later_market import LaterMarketSettings
from actors.operators.named_grid import NamedGrid
from actors.settings import Name, Series, derived, files_of, looking_ahead, series, value_at
from protocols.auction import SIGN, SYSTEM, Step, Trade
from protocols.exchange import (
    AUCTIONS,
    BLOCKS,
    EXCHANGE,
    AuctionRow,
    BlockRow,
    Border,
    Delivery,
    ExchangeCall,
    ExchangePrices,
    Handover,
    Orders,
)
from protocols.records import AWARDS, BIDS, PRICES, PriceRow
from solvers.exchange.clearing import Result, clear
from solvers.exchange.statement import Book
from solvers.grid import Grid
from solvers.programme import Floats

_Parts = dict[Name, Annotated[Series, series("power", is_whole=True, ge=-1e9, le=1e9)]]


class ExchangeSettings(ZoneSettings, TimedSettings, PriceSettings):
    closes_each_period = False
    has_followers: bool = derived(False)

    missing_bid: Literal["leave-out"] = "leave-out"
    """A bid that does not arrive is always left out, because an earlier bid was for another day."""
    max_iterations: int = Field(100, ge=1)
    """How many times the exchange may try a new choice of accepted blocks. After that, it rejects
    the blocks that would lose money, and reports the gap in welfare."""
    load_forecast: _Parts = Field({}, exclude_if=not_)
    """Named series, in MW. The exchange publishes their sum as its forecast of load."""
    renewables_forecast: _Parts = Field({}, exclude_if=not_)
    """Named series of renewables and other supply that sells at any price. The exchange publishes
    their sum as its forecast of renewables."""
    forecast_rounds: int = Field(2, ge=1, le=366)
    """How many rounds the published forecasts and the bidders' plans cover, including the current
    round."""
    quotes: SkipValidation[Mapping[str, Series]] = derived({})

    @field_validator("quotes")
    @classmethod
    def _are_the_scenarios(cls, none: Any, info: ValidationInfo) -> Mapping[str, Series]:
        fuels = files_of(info).fuels if info.context else {}
        return {
            name: own
            for key, fuel in fuels.items()
            for name, own in ((key, fuel.price), ("co2", fuel.co2_price))
        }

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        follows = any(isinstance(own, LaterMarketSettings) for own in members.values())
        return super().admit(members).model_copy(update={"has_followers": follows})


class Exchange(Auction[Orders]):
    """Clears a round's hourly orders and blocks together, at one price for each zone and period."""

    Settings = ExchangeSettings
    settings: ExchangeSettings
    conversation = EXCHANGE
    bidders_by_side: ClassVar = dict.fromkeys(
        SIGN, "actors.participants.bidders.exchange:ExchangeBidder"
    )

    def __init__(self, settings: ExchangeSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._zones = NamedGrid(settings)
        self._nodes = tuple(self._zones.nodes) or (SYSTEM,)

    def periods_a_call(self, ctx: Context) -> int:
        return ctx.periods

    def call(self, ctx: Context, gate_closure: int) -> ExchangeCall:
        own = self.settings
        ahead = own.run_clock.span(ctx.round, own.forecast_rounds)
        load, renewables = (
            [
                sum(values)
                for values in zip(
                    *(looking_ahead(x, ahead, ctx.periods) for x in parts.values()), strict=True
                )
            ]
            for parts in (own.load_forecast, own.renewables_forecast)
        )
        return ExchangeCall(
            round=ctx.round,
            period=0,
            gate_closure=gate_closure,
            price_cap=own.price_cap,
            price_floor=own.floor,
            periods=ctx.periods,
            horizon=len(ahead),
            load=load,
            renewables=renewables,
            quotes=sorted((name, value_at(price, ahead[0])) for name, price in own.quotes.items()),
        )

    def lots(self, bid: Orders) -> Sequence[Lot]:
        """Of a bid that does not count. The orders of one that does are filed by their periods."""
        orders = list(zip(bid.quantities, bid.prices, strict=False))
        orders += [
            (max(block.quantities, key=abs, default=0.0), block.price) for block in bid.blocks
        ]
        sides = (
            (side, [Step(abs(mw), price) for mw, price in orders if not sign * mw < 0])
            for side, sign in SIGN.items()
        )
        return [Lot("energy", tuple(steps), side, bid.node) for side, steps in sides]

    def objection(self, bid: Orders) -> str | None:
        own = self.settings
        if own.links and bid.node not in self._zones.nodes:
            return f"the node '{bid.node}' is not in this market"
        return exchange_orders.objection(bid, own.run_clock.periods, own.floor, own.price_cap)

    def clear(self, ctx: Context, book: list[Entry[Orders]]) -> None:
        own, blocks = self.settings, sum(len(entry.bid.blocks) for entry in book)
        pool = Pool(book, self._zones.nodes, ctx.periods, self.draw(blocks))
        grids = [own.grid(t) if own.links else Grid(1) for t in own.run_clock.span(ctx.round)]
        problem = Book(grids, pool.orders, pool.blocks(), own.floor, own.price_cap)
        result = clear(problem, own.price_rule, own.max_iterations)
        accepted = pool.accepted(result.periods)
        sold, bought = (pool.totals(accepted, result.shares, sign) for sign in (1, -1))
        self._post(ctx, pool, problem, result, sold, bought)
        self._record_blocks(ctx, book, pool, problem, result)
        lost = (pool.price * accepted).sum() + sum(
            share * b.price * b.quantities.sum()
            for b, share in zip(problem.blocks, result.shares, strict=True)
        )
        welfare, gap = (round(ctx.period_hours * float(x), 6) + 0.0 for x in (-lost, result.gap))
        ctx.record(AUCTIONS, [AuctionRow(welfare, gap, result.iterations, result.is_proven)])
        if not result.is_proven:
            ctx.log("warning", "the search for blocks reached max_iterations", gap=gap)
        prices = result.prices.T[pool.nodes]
        if ctx.records(BIDS):
            ctx.record(BIDS, self._bid_rows(book, pool, accepted))
            ctx.record(AWARDS, self._award_rows(ctx, book, sold, bought, prices))
        self._deliver(ctx, book, pool, result.shares, sold - bought, prices)
        if own.has_followers:
            self._hand_over(ctx, problem, result)

    def _post(
        self, ctx: Context, pool: Pool, problem: Book, result: Result, sold: Floats, bought: Floats
    ) -> None:
        net, volumes = np.zeros((2, len(self._nodes), ctx.periods))
        np.add.at(net, pool.nodes, sold - bought)
        np.add.at(volumes, pool.nodes, bought)
        for t, (grid, dispatch) in enumerate(zip(problem.grids, result.periods, strict=True)):
            self._zones.record(ctx, t, flows := (dispatch.flows.round(9) + 0.0).tolist())
            for link, flow in zip(grid.links, flows, strict=True):
                net[link.start, t], net[link.end, t] = (
                    net[link.start, t] - flow,
                    net[link.end, t] + flow,
                )
        check_equal("the largest imbalance of a zone, in MW, and zero", [np.abs(net).max()], [])
        prices = result.prices.T.tolist()
        for node, own, mw in zip(self._nodes, prices, volumes.round(9).tolist(), strict=True):
            ctx.record(
                PRICES,
                [
                    PriceRow(t, "energy", node, *row)
                    for t, row in enumerate(zip(own, mw, strict=True))
                ],
            )
        ctx.publish(ExchangePrices(round=ctx.round, period=0, nodes=self._nodes, prices=prices))

    def _deliver(
        self,
        ctx: Context,
        book: list[Entry[Orders]],
        pool: Pool,
        shares: Floats,
        net: Floats,
        prices: Floats,
    ) -> None:
        """An award and a statement sum up the round. The delivery before them has its periods."""
        share_of = {
            (k, block.id): x for (k, block), x in zip(pool.named, shares.tolist(), strict=True)
        }
        date, names = {"round": ctx.round, "period": 0}, [entry.agent for entry in book]
        deliveries = [
            date
            | {
                "quantities": mw,
                "prices": own,
                "shares": [share_of[k, b.id] for b in entry.bid.blocks],
            }
            for k, (entry, mw, own) in enumerate(
                zip(book, net.tolist(), prices.tolist(), strict=True)
            )
        ]
        ctx.send_each(names, Delivery.many(deliveries))
        means, cash = (
            net.mean(axis=1).tolist(),
            (ctx.period_hours * net * prices).sum(axis=1).tolist(),
        )
        trades = []
        for (_, _, bid), mw, paid in zip(book, means, cash, strict=True):
            sign, price = SIGN[bid.side or "sell"], paid / mw / ctx.hours if abs(mw) > 1e-9 else 0.0
            trades.append((Trade("energy", sign * mw + 0.0, price, sign * paid + 0.0),))
        self.announce(ctx, names, trades)

    def _hand_over(self, ctx: Context, problem: Book, result: Result) -> None:
        borders = []
        for k, own in enumerate(self.settings.links):
            used = [
                (grid.links[k], round(float(dispatch.flows[k]), 9))
                for grid, dispatch in zip(problem.grids, result.periods, strict=True)
            ]
            spare = tuple(max(0.0, link.limit - flow) for link, flow in used)
            back = tuple(max(0.0, link.reverse_limit + flow) for link, flow in used)
            borders.append(Border(str(own.id), own.start, own.end, spare, back))
        date, prices = {"round": ctx.round, "period": 0}, result.prices.T.tolist()
        ctx.publish(Handover(**date, nodes=self._nodes, prices=prices, borders=borders))

    def _node(self, bid: Orders) -> str:
        return bid.node if self.settings.links else SYSTEM

    def _bid_rows(self, book: list[Entry[Orders]], pool: Pool, accepted: Floats) -> Iterator[Any]:
        steps, nodes = Counter[tuple[int, int, bool]](), [self._node(entry.bid) for entry in book]
        columns = pool.bidder, pool.period, pool.quantity, pool.price, np.abs(accepted).round(9)
        for k, period, mw, price, awarded in zip(*(own.tolist() for own in columns), strict=True):
            (agent, attempt, _), step = book[k], steps[key := (k, period, mw > 0)]
            steps[key] += 1
            status = (
                "declined" if not awarded else "partial" if awarded < abs(mw) - 1e-9 else "accepted"
            )
            side = "sell" if mw > 0 else "buy"
            yield (
                period,
                "energy",
                nodes[k],
                agent,
                side,
                attempt,
                step,
                abs(mw),
                price,
                0.0,
                0.0,
                None,
                status,
                awarded,
                None,
            )

    def _award_rows(
        self, ctx: Context, book: list[Entry[Orders]], sold: Floats, bought: Floats, prices: Floats
    ) -> Iterator[Any]:
        for (agent, _, bid), sales, purchases, own in zip(
            book, sold, bought, prices.tolist(), strict=True
        ):
            sides = (
                {bid.side: SIGN[bid.side] * (sales - purchases) + 0.0}
                if bid.side
                else {"sell": sales, "buy": purchases}
            )
            for side, amounts in sides.items():
                for period, (mw, price) in enumerate(zip(amounts.tolist(), own, strict=True)):
                    yield (
                        period,
                        "energy",
                        self._node(bid),
                        agent,
                        side,
                        mw,
                        price,
                        ctx.period_hours * mw * price + 0.0,
                    )

    def _record_blocks(
        self, ctx: Context, book: list[Entry[Orders]], pool: Pool, problem: Book, result: Result
    ) -> None:
        """A rejection is paradoxical if the block would gain, and no parent or group bars it."""
        shares, rows = result.shares.tolist(), []
        taken = {
            block.group for block, share in zip(problem.blocks, shares, strict=True) if share
        } - {None}
        for (k, named), block, share in zip(pool.named, problem.blocks, shares, strict=True):
            energy, surplus = (
                round(ctx.period_hours * x, 6) + 0.0
                for x in (float(block.quantities.sum()), block.surplus(result.prices))
            )
            is_free = block.group not in taken and (
                block.parent is None or shares[block.parent] > 0
            )
            head = book[k].agent, named.id, self._node(book[k].bid), "sell" if energy > 0 else "buy"
            is_paradox = not share and surplus > 0 and is_free
            rows.append(
                BlockRow(*head, block.price, abs(energy), round(share, 9), surplus, is_paradox)
            )
        ctx.record(BLOCKS, rows)
