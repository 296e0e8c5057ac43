"""The independent system operator of a nodal energy market."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Self

from numpy.random import Generator

from actors.agent import AgentSettings, Context
from actors.operators.auction import Entry
from actors.operators.energy_auction import (
    EnergyAuction,
    HourlySettings,
    Outcome,
)
from actors.operators.grid_clearing import GridClearing
from actors.operators.grid_settings import SecureSettings
from protocols.energy import Bid


class NodalIsoSettings(SecureSettings, HourlySettings):
    _members: tuple[str, ...] = ()

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        admitted = super().admit(members).model_copy()
        admitted._members = tuple(members)
        return admitted


class NodalIso(EnergyAuction):
    """Clears each period by DC optimal power flow, and posts a price for each node."""

    Settings = NodalIsoSettings
    settings: NodalIsoSettings

    def __init__(self, settings: NodalIsoSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._named = GridClearing(settings, type(self).__name__)
        self.nodes = self._named.nodes

    def constrain(
        self, ctx: Context, model: Any, awarded: Mapping[str, Any], flows: Mapping[str, Any]
    ) -> None:
        """Add linear constraints to a period's Pyomo model, on bidders' MW and on lines' flows."""

    def node_of(self, bid: Bid) -> str:
        return bid.node

    def objection(self, bid: Bid) -> str | None:
        return self._named.objection(bid) or super().objection(bid)

    def match(self, ctx: Context, book: list[Entry[Bid]]) -> Outcome:
        is_plain = type(self).constrain is NodalIso.constrain
        amend = None if is_plain else partial(self._amend, ctx, book)
        return self._named.match(ctx, self.period, book, amend)

    def _amend(self, ctx: Context, book: list[Entry[Bid]], model: Any) -> None:
        awarded = dict.fromkeys(self.settings._members, model.nothing)  # for one that is absent
        owners = (agent for agent, _, bid in book for _ in bid.steps)
        for agent, amount in zip(owners, model.accepted.values(), strict=True):
            awarded[agent] = awarded[agent] + amount
        flows = dict(zip(self._named.lines, model.flow.values(), strict=True))
        self.constrain(ctx, model, awarded, flows)
