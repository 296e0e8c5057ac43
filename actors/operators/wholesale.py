"""A wholesale energy market with one price, or with one for each zone."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, Self

from numpy.random import Generator

from actors.agent import AgentSettings, Context
from actors.operators.auction import AuctionSettings, Entry
from actors.operators.energy_auction import (
    EnergyAuction,
    HourlySettings,
    NoDispatchError,
    Outcome,
    why_infeasible,
)
from actors.operators.grid_clearing import GridClearing
from actors.operators.grid_settings import GridSettings, ZoneSettings
from actors.settings import SettingError
from protocols.auction import SIGN, SYSTEM, Trade
from protocols.energy import Bid
from protocols.local import WHOLESALE
from protocols.message import MINUTE
from protocols.redispatch import Schedule
from solvers import uniform
from solvers.programme import InfeasibleError


class WholesaleSettings(ZoneSettings, HourlySettings):
    _grid: str | None = None  # the ISO that checks its schedule

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        admitted = super().admit(members).model_copy()
        for name, member in members.items():
            if isinstance(member, GridSettings):
                self._admit_grid(member, members, admitted._grid)
                admitted._grid = name
            elif isinstance(member, AuctionSettings):
                self._admit_local_market(member)
        return admitted

    def _admit_local_market(self, local: AuctionSettings) -> None:
        if local.gate_closure_ms > self.gate_closure_ms - 2:
            fault = (
                f"a local market must close before '{self.id}' does. Make this "
                f"{self.gate_closure_ms - 2:,} ms"
            )
            raise SettingError(f"{fault} or less", local.id, "gate_closure_ms")
        if self.settlement != "marginal":
            fault = (
                f"with pay-as-bid, the customers of '{local.id}' would pay the price cap for "
                "their critical load"
            )
            raise SettingError(f"{fault}. Set `settlement: marginal`", self.id, "settlement")

    def _admit_grid(
        self, iso: Any, members: Mapping[str, AgentSettings], other: str | None
    ) -> None:
        if self.links or iso.links:
            fault = (
                f"'{iso.id}' redispatches within a single zone, so neither it nor '{self.id}' can "
                "have `links`"
            )
            raise SettingError(f"{fault}. Remove them", self.id if self.links else iso.id, "links")
        if other:
            raise SettingError(
                f"'{other}' already checks '{self.id}', which can have only one `redispatch-iso`. "
                "Remove one of the two",
                iso.id,
                "market",
            )
        if iso.gate_closure_ms > (
            most := self.run_clock.minutes * MINUTE - self.opens_ms - self.gate_closure_ms - 3
        ):
            fault = (
                f"the redispatch gate must close within the period. Make this {most:,} ms or less"
            )
            raise SettingError(fault, iso.id, "gate_closure_ms")
        iso.admit(members)  # every bidder must stand on its grid


class Wholesale(EnergyAuction):
    """Clears each period by merit order, at one price, or at a price per zone if it has links."""

    Settings = WholesaleSettings
    settings: WholesaleSettings
    conversation = WHOLESALE

    def __init__(self, settings: WholesaleSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._zones = GridClearing(settings, type(self).__name__) if settings.links else None

    def node_of(self, bid: Bid) -> str:
        return bid.node if self._zones else SYSTEM

    def objection(self, bid: Bid) -> str | None:
        return (self._zones and self._zones.objection(bid)) or EnergyAuction.objection(self, bid)

    def match(self, ctx: Context, book: list[Entry[Bid]]) -> Outcome:
        if self._zones:
            return self._zones.match(ctx, self.period, book)
        signs = [SIGN[bid.side] for _, _, bid in book for _ in bid.steps]
        steps = [step for _, _, bid in book for step in bid.steps]
        try:
            crossing = uniform.clear(signs, steps)
        except InfeasibleError:
            raise NoDispatchError(
                f"no dispatch is feasible in period {self.period}: {why_infeasible(signs, steps)}"
            ) from None
        settings = self.settings
        price = crossing.price(settings.price_rule, settings.floor, settings.price_cap)
        return Outcome(crossing.accepted, {SYSTEM: price}, 0.0)

    def settle(
        self,
        ctx: Context,
        book: Sequence[Entry[Bid]],
        amounts: Sequence[Sequence[Sequence[float]]],
        trades: Sequence[tuple[Trade, ...]],
    ) -> None:
        super().settle(ctx, book, amounts, trades)
        if grid := self.settings._grid:
            net = defaultdict[str, float](float)
            for (_, _, bid), [trade] in zip(book, trades, strict=True):
                net[bid.node] += SIGN[bid.side] * trade.quantity
            date = {"round": ctx.round, "period": self.period}
            ctx.send(grid, Schedule(**date, nodes=[*net], injections=[*net.values()]))
