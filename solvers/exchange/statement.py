"""The auction: the most welfare, from blocks for which some prices exist at which none loses.

`welfare` chooses the blocks and the orders. `pricing` is feasible if their choice has such prices.
Money is for an hour at each period's rate, and a quantity below zero is a purchase.
"""

from collections.abc import Sequence
from typing import NamedTuple

import pyomo.core as pyo

from solvers import zonal
from solvers.grid import Grid
from solvers.programme import Floats


class Block(NamedTuple):
    """It is accepted in the same share in every period: 0, or from `min_share` to 1."""

    node: int
    price: float
    quantities: Floats  # by period
    min_share: float = 1.0
    parent: int | None = None  # its share is at most its parent's
    group: int | None = None  # the shares of a group add up to at most 1

    def surplus(self, prices: Floats) -> float:
        """If all of it were accepted, at these prices by period and node."""
        return float((self.quantities * (prices[:, self.node] - self.price)).sum())


class Book(NamedTuple):
    """`grids` and `orders` are by period."""

    grids: Sequence[Grid]
    orders: Sequence[zonal.Orders]
    blocks: Sequence[Block]
    floor: float
    cap: float

    def family(self, block: int) -> list[int]:
        """A block and its descendants."""
        children = (k for k, child in enumerate(self.blocks) if child.parent == block)
        return [block, *(member for child in children for member in self.family(child))]


def welfare(book: Book, injections: Floats) -> pyo.ConcreteModel:
    """`injections` are MW that are sold in any case, by period and node."""
    m, blocks = pyo.ConcreteModel(), list(enumerate(book.blocks))
    m.share = pyo.Var(range(len(blocks)), bounds=(0, 1))
    m.chosen = pyo.Var(range(len(blocks)), within=pyo.Binary)
    m.accepted, m.flow, m.rules = pyo.VarList(), pyo.VarList(), pyo.ConstraintList()
    costs = [block.price * block.quantities.sum() * m.share[b] for b, block in blocks]
    for b, block in blocks:
        m.rules.add(block.min_share * m.chosen[b] <= m.share[b])
        m.rules.add(m.share[b] <= m.chosen[b])
        if block.parent is not None:
            m.rules.add(m.share[b] <= m.share[block.parent])
    for group in sorted({block.group for _, block in blocks if block.group is not None}):
        m.rules.add(sum(m.share[b] for b, block in blocks if block.group == group) <= 1)

    for t, (grid, orders) in enumerate(zip(book.grids, book.orders, strict=True)):
        sales: list[list[pyo.Expression]] = [[] for _ in range(grid.nodes)]
        for node, quantity, price in zip(*(column.tolist() for column in orders), strict=True):
            (accepted := m.accepted.add()).bounds = min(quantity, 0), max(quantity, 0)
            sales[node].append(accepted)
            costs.append(price * accepted)
        for b, block in blocks:
            sales[block.node] += [block.quantities[t] * m.share[b]] * bool(block.quantities[t])
        for start, end, limit, reverse_limit in grid.links:
            (flow := m.flow.add()).bounds = -reverse_limit, limit
            sales[start].append(-flow)
            sales[end].append(flow)
        for node in (node for node in range(grid.nodes) if sales[node]):
            m.rules.add(sum(sales[node]) == -injections[t, node])
    m.lost_welfare = pyo.Objective(expr=sum(costs))
    return m


def pricing(
    book: Book, shares: Floats, periods: Sequence[zonal.Dispatch], is_strict: bool
) -> pyo.ConcreteModel:
    """With `is_strict`, a block that stands alone and is cut down must not gain from more."""
    m, nodes = pyo.ConcreteModel(), range(book.grids[0].nodes)

    def valid(_: object, t: int, node: int) -> tuple[float, float]:
        return max(periods[t].lowest[node], book.floor), min(periods[t].highest[node], book.cap)

    def surplus(block: Block) -> pyo.Expression:
        traded = ((t, mw) for t, mw in enumerate(block.quantities.tolist()) if mw)
        return sum(mw * (m.price[t, block.node] - block.price) for t, mw in traded)

    m.price, m.rules = pyo.Var(range(len(periods)), nodes, bounds=valid), pyo.ConstraintList()
    for t, (grid, dispatch) in enumerate(zip(book.grids, periods, strict=True)):
        for cheaper, dearer in zonal.price_order(grid, dispatch.flows):
            m.rules.add(m.price[t, cheaper] <= m.price[t, dearer])
    for b, block in enumerate(book.blocks):
        if shares[b]:  # a parent's accepted children may cover its loss
            m.rules.add(sum(shares[k] * surplus(book.blocks[k]) for k in book.family(b)) >= 0)
        if is_strict and is_cut_down(book, shares, b):
            m.rules.add(surplus(block) <= 0)
    return m


def is_cut_down(book: Book, shares: Floats, b: int) -> bool:
    """Whether the block could be accepted a little further, with no other block in the way."""
    block = book.blocks[b]
    most = 1.0 if block.parent is None else shares[block.parent]
    return bool(block.min_share <= shares[b] < most and block.group is None)
