"""A wholesale energy market with one price."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, Self

from actors.agent import AgentSettings, Context
from actors.operators.auction import AuctionSettings, Entry
from actors.operators.energy_auction import (
    EnergyAuction,
    HourlySettings,
    NoDispatchError,
    Outcome,
    why_infeasible,
)
from actors.operators.grid_settings import GridSettings
from actors.settings import SettingError
from protocols.auction import SIGN, SYSTEM, Trade
from protocols.energy import Bid
from protocols.local import WHOLESALE
from protocols.message import MINUTE
from protocols.redispatch import Schedule
from solvers import uniform
from solvers.programme import InfeasibleError


class WholesaleSettings(HourlySettings):
    _grid: str | None = None  # the ISO that checks its schedule

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        admitted = self.model_copy()
        for name, member in members.items():
            if isinstance(member, GridSettings):
                self._admit_grid(member, members, admitted._grid)
                admitted._grid = name
            elif isinstance(member, AuctionSettings):
                self._admit_local_market(member)
        return admitted

    def _admit_local_market(self, local: AuctionSettings) -> None:
        if local.gate_closure_ms > self.gate_closure_ms - 2:
            fault = f"it must close before '{self.id}': make it {self.gate_closure_ms - 2:,}"
            raise SettingError(f"{fault} or less", local.id, "gate_closure_ms")
        if self.settlement != "marginal":
            fault = f"the customers of '{local.id}' would pay the cap for their critical load"
            raise SettingError(f"{fault}: use marginal", self.id, "settlement")

    def _admit_grid(
        self, iso: Any, members: Mapping[str, AgentSettings], other: str | None
    ) -> None:
        if other:
            raise SettingError(f"'{other}' checks '{self.id}' already. Keep one", iso.id, "market")
        if iso.gate_closure_ms > (
            most := self.run_clock.minutes * MINUTE - self.opens_ms - self.gate_closure_ms - 3
        ):
            fault = f"it must close within the period: make it {most:,} or less"
            raise SettingError(fault, iso.id, "gate_closure_ms")
        iso.admit(members)  # every bidder must stand on its grid


class Wholesale(EnergyAuction):
    """Clears each period by merit order, at one price, wherever the bidders stand."""

    Settings = WholesaleSettings
    settings: WholesaleSettings
    conversation = WHOLESALE

    def match(self, ctx: Context, book: list[Entry[Bid]]) -> Outcome:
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
