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
    NoDispatchError,
    Outcome,
    why_infeasible,
)
from actors.operators.grid_settings import GridSettings
from actors.operators.named_grid import NamedGrid
from protocols.auction import SIGN, Step
from protocols.energy import Bid
from solvers.nodal import Amend, Clearing, NodalMarket, Order
from solvers.programme import InfeasibleError

_REMEMBERED_ORDERS = 20_000


class NodalIsoSettings(GridSettings, HourlySettings):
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
        self._named = NamedGrid(settings)
        self.nodes, self._grid = self._named.nodes, self._named.grid
        self._market = NodalMarket(
            self._grid, settings.price_rule, settings.price_cap, settings.floor
        )
        # Learners repeat themselves, and a clearing depends on nothing but its orders.
        self._remembered: dict[tuple[Order, ...], Clearing] = {}

    def constrain(
        self, ctx: Context, model: Any, awarded: Mapping[str, Any], flows: Mapping[str, Any]
    ) -> None:
        """Add linear constraints to a period's Pyomo model, on bidders' MW and on lines' flows."""

    def node_of(self, bid: Bid) -> str:
        return bid.node

    def objection(self, bid: Bid) -> str | None:
        if bid.node not in self.nodes:
            return f"the node '{bid.node}' is not in this market"
        return super().objection(bid)

    def match(self, ctx: Context, book: list[Entry[Bid]]) -> Outcome:
        if self._named.move_to(ctx, self.period):
            self._market.limit_to(self._named.grid)
            self._remembered.clear()
        nodes = self.nodes
        orders = tuple(
            [Order(nodes[b.node], SIGN[b.side], *step) for _, _, b in book for step in b.steps]
        )
        if type(self).constrain is NodalIso.constrain:
            clearing = self._remembered.get(orders) or self._clear(orders)
        else:
            clearing = self._clear(orders, partial(self._amend, ctx, book))
        accepted, prices, flows = clearing
        self._named.record(ctx, self.period, flows)
        lines = zip(self._grid.lines, flows, strict=True)
        rent = sum([flow * (prices[line[1]] - prices[line[0]]) for line, flow in lines])
        return Outcome(accepted, dict(zip(self.nodes, prices, strict=True)), rent)

    def _amend(self, ctx: Context, book: list[Entry[Bid]], model: Any) -> None:
        awarded = dict.fromkeys(self.settings._members, model.nothing)  # for one that is absent
        owners = (agent for agent, _, bid in book for _ in bid.steps)
        for agent, amount in zip(owners, model.accepted.values(), strict=True):
            awarded[agent] = awarded[agent] + amount
        flows = dict(zip(self._named.lines, model.flow.values(), strict=True))
        self.constrain(ctx, model, awarded, flows)

    def _clear(self, orders: tuple[Order, ...], amend: Amend | None = None) -> Clearing:
        try:
            clearing = self._market.clear(orders, amend)
        except InfeasibleError:
            raise NoDispatchError(
                f"no dispatch is feasible in period {self.period}: {self._obstacle(orders)}"
            ) from None
        self._named.check(orders, clearing)
        if len(self._remembered) * (len(orders) + len(clearing.flows) + 1) > _REMEMBERED_ORDERS:
            self._remembered.clear()
        self._remembered[orders] = clearing
        return clearing

    def _obstacle(self, orders: tuple[Order, ...]) -> str:
        """Where an infeasible book fails, and what would mend it."""
        names, islands = list(self.nodes), self._grid.islands()
        for island in map(set, islands):
            own = [order for order in orders if order.node in island]
            where = f" on the island of node '{names[min(island)]}'" if len(islands) > 1 else ""
            if fault := why_infeasible([o.sign for o in own], [Step(*o[2:]) for o in own], where):
                return fault
        needs = [
            f"the line '{self.settings.lines[line].id}' needs {excess:g} MW more"
            for line, excess in self._market.overloads(orders).items()
        ]
        if not needs:
            return f"the constraints of {type(self).__name__} rule out all. Loosen one."
        return (
            f"the grid cannot carry the minimum outputs and firm demand; {', '.join(needs[:5])}. "
            "Raise that limit, or lower a generator's minimum or a consumer's firm_share."
        )
