"""A wholesale energy market with one price."""

from collections.abc import Mapping
from typing import Self

from actors.agent import AgentSettings, Context
from actors.operators.auction import AuctionSettings, Entry
from actors.operators.energy_auction import (
    EnergyAuction,
    EnergyAuctionSettings,
    NoDispatchError,
    Outcome,
    why_infeasible,
)
from actors.settings import SettingError
from protocols.auction import SIGN, SYSTEM
from protocols.energy import Bid
from protocols.local import WHOLESALE
from solvers import uniform
from solvers.programme import InfeasibleError


class WholesaleSettings(EnergyAuctionSettings):
    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        for name, member in members.items():
            if not isinstance(member, AuctionSettings):
                continue
            if member.gate_closure_ms > self.gate_closure_ms - 2:
                fault = f"it must close before '{self.id}': make it {self.gate_closure_ms - 2:,}"
                raise SettingError(f"{fault} or less", name, "gate_closure_ms")
            if self.settlement != "marginal":
                fault = f"the customers of '{name}' would pay the cap for their critical load"
                raise SettingError(f"{fault}: use marginal", self.id, "settlement")
        return self


class Wholesale(EnergyAuction):
    """Clears each hour by merit order, at one price. It takes no notice of bidders' nodes."""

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
