"""A participant that replays a table of orders, such as those of a real day."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from numpy.random import Generator
from pydantic import ValidationInfo, field_validator, model_validator

from actors.agent import Agent, AgentSettings, Context
from actors.settings import (
    Name,
    OrderRows,
    OrderTable,
    Series,
    SettingError,
    files_of,
    series,
    value_at,
)
from protocols.auction import SYSTEM
from protocols.exchange import Block, Delivery, ExchangeCall, Orders
from protocols.message import Message


class OrderBookSettings(AgentSettings):
    market: Name
    """The id of the `exchange` to which the orders are sent."""
    node: Name = SYSTEM
    """The node whose rows this agent replays. By default, each node in the tables gets an agent
    called `id-node`."""
    orders: OrderRows | None = None
    """`{file: orders.csv}`, with the columns `time`, `node`, `side`, `price` and `quantity`."""
    blocks: OrderRows | None = None
    """A table of block orders. It has the columns of `orders`, a column `block`, and optionally
    `min_share`, `parent` and `group`."""
    exports: Annotated[Series, series("power", ge=-1e9, le=1e9)] = 0.0
    """The power that the agent buys at any price, in MW. A value below zero is sold at any price.
    In a table, the default column is the node's name."""

    @field_validator("orders", "blocks", mode="before")
    @classmethod
    def _read(cls, given: Any, info: ValidationInfo) -> OrderRows | None:
        if given is None:
            return None
        table = OrderTable.model_validate({"file": given} if isinstance(given, str) else given)
        return files_of(info).orders(
            table, info.data.get("node", SYSTEM), info.field_name == "blocks"
        )

    @model_validator(mode="after")
    def _has_orders(self) -> Self:
        if self.orders is None and self.blocks is None and not self.exports:
            raise SettingError("this is missing. Name a table, as in {file: orders.csv}", "orders")
        return self

    def check_contacts(self, markets: Mapping[str, Any]) -> None:
        floor, cap = markets["market"].floor, markets["market"].price_cap
        for name, rows in ("orders", self.orders), ("blocks", self.blocks):
            prices = rows.values["price"] if rows else np.zeros(0)
            for price in prices[(prices < floor) | (prices > cap)][:1]:
                fault = (
                    f"the table has the price {price:g}, outside the market's range of {floor:g} "
                    f"to {cap:g}"
                )
                raise SettingError(
                    f"{fault}. Change the price_floor or price_cap of '{self.market}'", name
                )


class OrderBook(Agent):
    """Submits orders and blocks from tables. Its payoff is their surplus at their own prices."""

    Settings = OrderBookSettings
    settings: OrderBookSettings
    role = "order-book"

    def __init__(self, settings: OrderBookSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._bid: Orders | None = None
        self._payoff = 0.0

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if isinstance(message, ExchangeCall) and message.round == ctx.round and not self._bid:
            self._bid = self._orders(message)
            ctx.send(sender, self._bid)
        elif isinstance(message, Delivery) and self._bid:
            prices, own = np.array(message.prices), self._rows(self.settings.orders, ctx.round)
            gains = own["quantity"] * (prices[own["period"]] - own["price"])
            blocks = zip(self._bid.blocks, message.shares, strict=True)
            from_blocks = sum(x * (b.quantities * (prices - b.price)).sum() for b, x in blocks)
            self._payoff = ctx.period_hours * float(np.maximum(gains, 0).sum() + from_blocks)

    def close_round(self, ctx: Context) -> None:
        self.record_payoff(ctx, round(self._payoff, 6) + 0.0)
        self._bid, self._payoff = None, 0.0

    def _orders(self, call: ExchangeCall) -> Orders:
        own, rows = self.settings, self._rows(self.settings.orders, call.round)
        periods, quantities, prices = (
            rows[key].tolist() for key in ("period", "quantity", "price")
        )
        for period, time in enumerate(own.run_clock.span(call.round)):
            if export := value_at(own.exports, time):
                periods.append(period)
                quantities.append(-export)
                prices.append(call.price_cap if export > 0 else call.price_floor)
        rows, blocks = self._rows(own.blocks, call.round), []
        for name in sorted(set(rows.get("block", ()))):
            mine = np.flatnonzero(rows["block"] == name)
            amounts = np.bincount(rows["period"][mine], rows["quantity"][mine], call.periods)
            price, share, parent, group = (
                rows[k][mine[0]] for k in ("price", "min_share", "parent", "group")
            )
            blocks.append(
                Block(name, price, tuple(amounts.tolist()), share, parent or None, group or None)
            )
        lists = {"periods": periods, "quantities": quantities, "prices": prices, "blocks": blocks}
        return Orders.of({"round": call.round, "period": 0, "node": own.node, "side": None} | lists)

    def _rows(self, table: OrderRows | None, round: int) -> dict[str, Any]:
        """Those of a round, with their periods counted from its start."""
        if table is None:
            return {"period": np.zeros(0, int), "quantity": np.zeros(0), "price": np.zeros(0)}
        count = self.settings.run_clock.periods
        first = round * count % table.span
        start, end = np.searchsorted(table.values["period"], [first, first + count])
        rows = {key: column[start:end] for key, column in table.values.items()}
        return rows | {"period": rows["period"] - first}
