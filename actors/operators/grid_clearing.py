"""An energy auction's book, cleared on lines and links."""

from collections.abc import Sequence
from typing import Any

from actors.agent import Context
from actors.operators.auction import Entry
from actors.operators.energy_auction import NoDispatchError, Outcome, why_infeasible
from actors.operators.named_grid import NamedGrid
from protocols.auction import SIGN, Step
from protocols.energy import Bid
from solvers.nodal import Amend, Clearing, NodalMarket, Order
from solvers.programme import InfeasibleError

_REMEMBERED_ORDERS = 20_000


class GridClearing(NamedGrid):
    def __init__(self, settings: Any, operator: str) -> None:
        """`settings` are those of an energy auction with zones, and `operator` names its class."""
        super().__init__(settings)
        self._market = NodalMarket(
            self.grid,
            settings.price_rule,
            settings.price_cap,
            settings.floor,
            is_secure=settings.is_secure,
        )
        self._operator = operator
        # Learners repeat themselves, and a clearing depends on nothing but its orders.
        self._remembered: dict[tuple[Order, ...], Clearing] = {}

    def objection(self, bid: Bid) -> str | None:
        return None if bid.node in self.nodes else f"the node '{bid.node}' is not in this market"

    def match(
        self, ctx: Context, period: int, book: Sequence[Entry[Any]], amend: Amend | None = None
    ) -> Outcome:
        if self.move_to(ctx, period):
            self._market.limit_to(self.grid)
            self._remembered.clear()
        nodes = self.nodes
        orders = tuple(
            [Order(nodes[b.node], SIGN[b.side], *step) for _, _, b in book for step in b.steps]
        )
        known = None if amend else self._remembered.get(orders)
        accepted, prices, flows = known or self._clear(period, orders, amend)
        self.record(ctx, period, flows)
        lines = zip(self.grid.branches, flows, strict=True)
        rent = sum([flow * (prices[line[1]] - prices[line[0]]) for line, flow in lines])
        return Outcome(accepted, dict(zip(nodes, prices, strict=True)), rent)

    def _clear(self, period: int, orders: tuple[Order, ...], amend: Amend | None) -> Clearing:
        try:
            clearing = self._market.clear(orders, amend)
        except InfeasibleError:
            raise NoDispatchError(
                f"no dispatch is feasible in period {period}: {self._obstacle(orders)}"
            ) from None
        self.check(orders, clearing)
        if len(self._remembered) * (len(orders) + len(clearing.flows) + 1) > _REMEMBERED_ORDERS:
            self._remembered.clear()
        self._remembered[orders] = clearing
        return clearing

    def _obstacle(self, orders: tuple[Order, ...]) -> str:
        """Where an infeasible book fails, and what would mend it."""
        names, islands = list(self.nodes), self.grid.islands(with_links=True)
        for island in map(set, islands):
            own = [order for order in orders if order.node in island]
            where = f" on the island of node '{names[min(island)]}'" if len(islands) > 1 else ""
            if fault := why_infeasible([o.sign for o in own], [Step(*o[2:]) for o in own], where):
                return fault
        needs = [
            f"the line '{self.lines[line]}' needs {excess:g} MW more"
            for line, excess in self._market.overloads(orders).items()
        ]
        if not needs and self._settings.is_secure:
            return (
                "no dispatch keeps every line within its limit after the loss of another line. "
                "Remove `security`, or lower a consumer's firm_share so that load can be shed."
            )
        if not needs:
            return (
                f"the constraints of {self._operator} rule out every dispatch. Loosen one of them."
            )
        return (
            f"the grid cannot carry the minimum outputs and firm demand; {', '.join(needs[:5])}. "
            "Raise that limit, or lower a generator's minimum or a consumer's firm_share."
        )
