"""What the operators of a grid share: its nodes, its checks and its flows."""

from collections.abc import Sequence

from actors.agent import Context
from actors.operators.books import check_equal, check_within
from actors.operators.grid_settings import ZoneSettings
from protocols.records import FLOWS, FlowRow
from solvers.grid import Grid, Link
from solvers.nodal import Clearing, Order


class NamedGrid:
    def __init__(self, settings: ZoneSettings) -> None:
        self.nodes, self.grid = settings.numbered_nodes(), settings.grid()
        self._settings = settings
        self._varies = settings.has_varying_limits
        self._ends = [(str(line.id), line.start, line.end) for line in settings.branches]
        self.lines = [name for name, _, _ in self._ends]

    def move_to(self, ctx: Context, period: int) -> bool:
        """Take the lines' limits of that period. Say whether any has changed."""
        before = self.grid
        if self._varies:
            self.grid = self._settings.grid(ctx.round * ctx.periods + period)
        return self.grid is not before and self.grid != before

    def record(self, ctx: Context, period: int, flows: Sequence[float]) -> None:
        named = zip(self._ends, flows, strict=True)
        ctx.record(FLOWS, [FlowRow(period, *line, flow) for line, flow in named])

    def check(self, orders: Sequence[Order], clearing: Clearing, grid: Grid | None = None) -> None:
        """Each node balances, and each line keeps to its limit, or to that in `grid`."""
        lines = (grid or self.grid).branches
        inflows: list[list[float]] = [[] for _ in self.nodes]
        for order, amount in zip(orders, clearing.accepted, strict=True):
            inflows[order[0]].append(order[1] * amount)
        for number, flow in enumerate(clearing.flows):
            line = lines[number]
            if (limit := line.limit) is not None:
                least = -line.reverse_limit if type(line) is Link else -limit
                if not least <= flow <= limit:
                    check_within(f"the line '{self.lines[number]}'", least, flow, limit)
            inflows[line.start].append(-flow)
            inflows[line.end].append(flow)
        for node, amounts in zip(self.nodes, inflows, strict=True):
            if not -1e-7 < sum(amounts) < 1e-7:
                check_equal(f"the net MW into '{node}' and zero", amounts, [])
