"""DC optimal power flow with nodal prices (Tellidou and Bakirtzis, equations 1-6)."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from solvers import two_nodes
from solvers.compiled import Compiled
from solvers.dispatch import dispatch
from solvers.grid import Grid
from solvers.infeasibility import least_excess
from solvers.programme import Flags, Floats, Indices, Matrix, Objective, Region
from solvers.security import Security
from solvers.ties import PriceRule, if_large

_DECIMALS = 9  # beyond this lies only the solver's rounding
Amend = Callable[[pyo.ConcreteModel], None]  # adds constraints to the statement


class Order(NamedTuple):
    """One step of a bid: from `minimum` to `quantity` MW, the x-th at price + slope * x."""

    node: int
    sign: int  # 1 sells, -1 buys
    quantity: float
    price: float
    slope: float = 0.0
    minimum: float = 0.0


class Clearing(NamedTuple):
    """MW accepted of each order, the price at each node, and MW on each line and link."""

    accepted: tuple[float, ...]
    prices: tuple[float, ...]
    flows: tuple[float, ...]


def statement(grid: Grid, book: Sequence[Order]) -> pyo.ConcreteModel:
    """The problem: the most welfare that the grid can carry."""
    m = pyo.ConcreteModel()
    orders, nodes = range(len(book)), range(grid.nodes)
    m.accepted = pyo.Var(orders, bounds=lambda _, i: (book[i].minimum, book[i].quantity))
    m.angle = pyo.Var(nodes)

    flow = [(m.angle[k.start] - m.angle[k.end] - k.shift) / k.reactance for k in grid.lines]
    m.transfer = pyo.Var(range(len(grid.links)))
    flow += m.transfer.values()
    m.flow = pyo.Expression(range(len(flow)), rule=lambda _, k: flow[k])
    inflows: list[list[pyo.Expression]] = [[] for _ in nodes]
    for i, order in enumerate(book):
        inflows[order.node].append(order.sign * m.accepted[i])
    for k, line in enumerate(grid.branches):
        inflows[line.start].append(-flow[k])
        inflows[line.end].append(flow[k])
    limits = _limits(grid)

    # A node with nothing at it still needs a row, to have a price.
    m.balance = pyo.Constraint(nodes, rule=lambda m, n: sum(inflows[n] or [m.angle[n]]) == 0)
    m.limit = pyo.Constraint(list(limits), rule=lambda _, k: (limits[k][0], flow[k], limits[k][1]))
    for island in grid.islands():
        m.angle[island[0]].fix(0)
    m.lost_welfare = pyo.Objective(
        expr=sum(
            order.sign * (order.price + order.slope / 2 * x) * x
            for order, x in zip(book, m.accepted.values(), strict=True)
        )
    )
    return m


def _limits(grid: Grid) -> dict[int, tuple[float, float]]:
    """The least and the greatest flow, of each line and link that has a limit."""
    found = {
        k: (-own.limit, own.limit) for k, own in enumerate(grid.lines) if own.limit is not None
    }
    links = enumerate(grid.links, start=len(grid.lines))
    return found | {k: (-link.reverse_limit, link.limit) for k, link in links}


class NodalMarket:
    """Clears order books on one grid. The result depends on the book alone."""

    # Where the parts of the last book's programme lie.
    _accepted: Indices
    _angle: Indices
    _transfer: Indices
    _balance: Indices
    _limit: Indices
    _start_basis: Flags | None

    def __init__(
        self,
        grid: Grid,
        rule: PriceRule,
        cap: float,
        floor: float,
        is_redispatch: bool = False,
        is_secure: bool = False,
    ) -> None:
        """Redispatch has no prices, and of equal choices takes the least volume.

        A secure market keeps its limits after the loss of any one line, too.
        """
        self._is_redispatch, self._is_secure = is_redispatch, is_secure
        self._grid, self._pricing = grid, (rule, cap, floor)
        self._start, self._end, self._reactance, self._shift = grid.line_arrays()
        self._is_small = two_nodes.fits(grid) and not is_redispatch
        self._shape: bytes | None = None
        self._bare: Compiled | None = None
        self._has_moved = False

    def limit_to(self, grid: Grid) -> None:
        """Go on with the same lines and links at other limits. An unlimited line stays so."""
        self._grid, self._has_moved = grid, True
        self._is_small = two_nodes.fits(grid) and not self._is_redispatch

    def clear(self, book: Sequence[Order], amend: Amend | None = None) -> Clearing:
        """Maximise welfare, then volume, then share pro rata; price by the market's rule."""
        if amend or self._is_secure or not self._is_small:
            return self.solve(book, amend)
        accepted, prices, flows = two_nodes.clear(self._grid, book, *self._pricing)
        pairs = zip(accepted, book, strict=True)
        return Clearing(
            tuple(min(max(round(x, _DECIMALS), o.minimum), o.quantity) + 0.0 for x, o in pairs),
            tuple(round(price, _DECIMALS) + 0.0 for price in prices),
            tuple(round(flow, _DECIMALS) + 0.0 for flow in flows),
        )

    def solve(self, book: Sequence[Order], amend: Amend | None = None) -> Clearing:
        """The same by HiGHS, from the statement."""
        region, (_, sign, quantity, price, slope, minimum) = self._load(book, amend)
        welfare = Objective(
            self._per_order(sign * price), self._per_order(sign * slope) if slope.any() else None
        )
        security = Security((self._grid,), self._angle[:, None]) if self._is_secure else None
        ties = partial(self._tie_breakers, sign, quantity, minimum)
        found = dispatch(region, welfare, ties, self._start_basis, security)
        prices = np.zeros(0) if self._is_redispatch else found.prices(self._balance, *self._pricing)

        value = found.value
        angle = value[self._angle]
        flows = (angle[self._start] - angle[self._end] - self._shift) / self._reactance
        flows = np.append(flows, value[self._transfer])
        accepted = np.minimum(np.maximum(_tidy(value[self._accepted]), minimum), quantity)
        return Clearing(*(tuple(a.tolist()) for a in (accepted, _tidy(prices), _tidy(flows))))

    def overloads(self, book: Sequence[Order]) -> dict[int, float]:
        """The least MW to add to lines' limits, by line, that make a book feasible."""
        region, _ = self._load(book)
        limited = _limits(self._grid)
        excess = _tidy(least_excess(region, self._limit, if_large(self._start_basis))).tolist()
        return {line: mw for line, mw in zip(limited, excess, strict=True) if mw > 0}

    def _load(self, book: Sequence[Order], amend: Amend | None = None) -> tuple[Region, Floats]:
        """The book's feasible region, and its orders as an array for each field."""
        fields = np.fromiter(chain.from_iterable(book), float).reshape(-1, len(Order._fields)).T
        if amend:
            self._shape = None
            return self._laid_out(Compiled(_amended(statement(self._grid, book), amend))), fields
        # The constraints depend only on each order's node and side, which seldom change.
        if (shape := fields[:2].tobytes()) != self._shape:
            self._shape, self._region = shape, self._with_orders(*fields[:2])
            self._start_basis = self._power_flow_basis()
        _, _, quantity, _, _, minimum = fields
        lower, upper = self._region.lower.copy(), self._region.upper.copy()
        lower[self._accepted], upper[self._accepted] = minimum, quantity
        if self._has_moved:
            limits, rows = _limits(self._grid), self._region.matrix.width + self._limit
            shifts = np.append(self._shift / self._reactance, [0.0] * len(self._grid.links))
            lower[rows], upper[rows] = np.reshape([*limits.values()], (-1, 2)).T + shifts[[*limits]]
        return Region(self._region.matrix, lower, upper), fields

    def _with_orders(self, node: Floats, sign: Floats) -> Region:
        """The grid is compiled once. Each order adds a column, with its sign at its node."""
        self._bare = self._bare or Compiled(statement(self._grid, ()))
        (matrix, lower, upper), count = self._laid_out(self._bare), len(node)
        self._accepted = np.arange(count, dtype=np.int32)
        self._angle, self._transfer = self._angle + count, self._transfer + count
        wider = Matrix(
            matrix.height,
            count + matrix.width,
            np.append(self._balance[node.astype(int)], matrix.row),
            np.append(self._accepted, count + matrix.column),
            np.append(sign, matrix.value),
        )
        return Region(wider, np.append(0 * sign, lower), np.append(0 * sign, upper))

    def _laid_out(self, compiled: Compiled) -> Region:
        self._accepted, self._angle = compiled.places("accepted"), compiled.places("angle")
        self._balance, self._limit = compiled.places("balance"), compiled.places("limit")
        self._transfer, self._region = compiled.places("transfer"), compiled.region
        self._start_basis = None
        return self._region

    def _power_flow_basis(self) -> Flags:
        """Every optimum has the angles in its basis, so starting with them saves most pivots."""
        matrix, lower, upper = self._region
        is_free = lower[self._angle] < upper[self._angle]
        basis = np.zeros(len(lower), bool)
        basis[self._angle[is_free]] = True
        basis[matrix.width + np.concatenate([self._balance[~is_free], self._limit])] = True
        return basis

    def _tie_breakers(self, sign: Floats, quantity: Floats, minimum: Floats) -> Iterator[Objective]:
        yield Objective(self._per_order(np.maximum(sign, 0.0) * (1 if self._is_redispatch else -1)))
        offered = np.maximum(quantity, 0) - np.minimum(minimum, 0)
        shares = np.divide(1, offered, out=np.zeros_like(offered), where=offered > 0)
        yield Objective(self._per_order(0.0), self._per_order(shares))
        if self._grid.links:  # nothing goes round in a loop
            yield Objective(self._per_order(0.0), self._region.matrix.spread(self._transfer, 1.0))

    def _per_order(self, values: Floats | float) -> Floats:
        return self._region.matrix.spread(self._accepted, values)


def _amended(model: pyo.ConcreteModel, amend: Amend | None) -> pyo.ConcreteModel:
    """Refuse what the arrays would leave out in silence."""
    if amend:
        welfare, model.nothing = model.lost_welfare.expr, pyo.Var(bounds=(0, 0))
        amend(model)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1 or objectives[0].expr is not welfare:
            raise ValueError("`constrain` must not change the objective. Add only constraints")
        if not all(v.is_continuous() for v in model.component_data_objects(pyo.Var)):
            raise ValueError(
                "`constrain` must not add integer variables, because prices would then be "
                "undefined. Use continuous variables"
            )
    return model


def _tidy(values: Floats) -> Floats:
    return values.round(_DECIMALS) + 0.0  # adding zero turns -0.0 into 0.0
