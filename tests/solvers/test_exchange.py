"""The exchange's clearing, held to its Pyomo statements and to brute force with SciPy."""

import random
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from solvers import highs, nodal, zonal
from solvers.compiled import Compiled
from solvers.exchange.clearing import clear
from solvers.exchange.statement import Block, Book, pricing, welfare
from solvers.grid import Grid, Link

FLOOR, CAP = -100.0, 200.0


def seeds(quick, every):
    return [pytest.param(k, marks=[pytest.mark.long] * (k >= quick)) for k in range(every)]


def orders_of(rows):
    """From a node, MW and a price each."""
    node, quantity, price = np.array(sorted(rows, key=lambda row: row[2]), float).T
    return zonal.Orders(node.astype(np.int32), quantity, price)


def random_grid(rng, nodes):
    pairs = [(rng.randrange(end), end) for end in range(1, nodes)]
    pairs += [tuple(rng.sample(range(nodes), 2)) for _ in range(rng.randrange(3) * (nodes > 2))]
    limits = (0, 10, 25, 500)
    return Grid(nodes, links=tuple(Link(*p, *rng.choices(limits, k=2)) for p in pairs))


def random_orders(rng, nodes, count):
    sizes, prices = (10, 20, 35, -10, -25, -40), (-10, 10, 20, 30, 45, 60)
    return orders_of(
        [(rng.randrange(nodes), rng.choice(sizes), rng.choice(prices)) for _ in range(count)]
    )


def random_book(seed, types):
    rng = random.Random(f"{seed} {types}")
    nodes, periods, blocks = rng.randint(1, 3), rng.randint(1, 3), []
    for b in range(rng.randint(2, 5)):
        shape = [rng.choice((0, 8, 17, 30)) for _ in range(periods - 1)] + [rng.choice((8, 23))]
        quantities = np.array(shape, float) * rng.choice((1, 1, -1))
        block = Block(rng.randrange(nodes), round(rng.uniform(5, 55), 3), quantities)
        if "shares" in types:
            block = block._replace(min_share=rng.choice((1, 0.6, 0.3)))
        if "linked" in types and b and rng.random() < 0.5:
            block = block._replace(parent=rng.randrange(b))
        if "groups" in types:
            block = block._replace(group=rng.choice((None, 0, 0, 1)))
        blocks.append(block)
    orders = [random_orders(rng, nodes, 5 * nodes) for _ in range(periods)]
    return Book([random_grid(rng, nodes) for _ in range(periods)], orders, blocks, FLOOR, CAP)


class BruteForce:
    """Columns are the blocks' shares, the orders and the flows. Rows are periods and nodes."""

    def __init__(self, book):
        self.book, nodes = book, book.grids[0].nodes
        unit = np.eye(len(book.grids) * nodes).reshape(len(book.grids), nodes, -1)
        columns = [
            (b.quantities @ unit[:, b.node], b.price * b.quantities.sum(), 0, 1)
            for b in book.blocks
        ]
        for t, (grid, orders) in enumerate(zip(book.grids, book.orders, strict=True)):
            columns += [
                (unit[t, node], price, min(mw, 0), max(mw, 0))
                for node, mw, price in zip(*orders, strict=True)
            ]
            columns += [
                (unit[t, k.end] - unit[t, k.start], 0, -k.reverse_limit, k.limit)
                for k in grid.links
            ]
        self.effects, self.cost, self.least, self.most = map(np.array, zip(*columns, strict=True))

    def best(self):
        choices = product((0, 1), repeat=len(self.book.blocks))
        found = (x for x in map(self.dispatch, choices) if x is not None and self.has_prices(x))
        return max(-self.cost @ x for x in found)

    def dispatch(self, chosen):
        blocks, unit = self.book.blocks, np.eye(len(self.cost))
        bounds = [(b.min_share * on, on) for b, on in zip(blocks, chosen, strict=True)]
        bounds += list(zip(self.least, self.most, strict=True))[len(blocks) :]
        rules = [
            (unit[k] - unit[b.parent], 0) for k, b in enumerate(blocks) if b.parent is not None
        ]
        for group in 0, 1:
            rules.append((unit[[k for k, b in enumerate(blocks) if b.group == group]].sum(0), 1))
        zero = np.zeros(self.effects.shape[1])
        return linprog(self.cost, *zip(*rules, strict=True), self.effects.T, zero, bounds).x

    def conditions(self, x):
        """On prices p, as rows with a @ p <= b: no order or link regrets, and no family loses."""
        blocks = self.book.blocks
        for k in range(len(blocks), len(x)):
            if x[k] > self.least[k] + 1e-6:
                yield -self.effects[k], -self.cost[k]
            if x[k] < self.most[k] - 1e-6:
                yield self.effects[k], self.cost[k]
        for k in range(len(blocks)):
            family = [k]
            for member in family:
                family += [j for j, b in enumerate(blocks) if b.parent == member]
            yield -x[family] @ self.effects[family], -x[family] @ self.cost[family] + 1e-6

    def has_prices(self, x):
        rows, limits = zip(*self.conditions(x), strict=True)
        return linprog(0 * rows[0], rows, limits, bounds=(FLOOR, CAP)).success

    def welfare_of(self, result):
        """The result must be feasible, at prices that meet every condition."""
        x = np.concatenate([result.shares, *(np.append(*own[:2]) for own in result.periods)])
        assert x @ self.effects == pytest.approx(0, abs=1e-5)
        assert ((x > self.least - 1e-6) & (x < self.most + 1e-6)).all()
        assert all(row @ result.prices.ravel() <= most + 1e-4 for row, most in self.conditions(x))
        return -self.cost @ x


@pytest.mark.parametrize("seed", seeds(2, 12))
def test_zones_clear_without_a_solver_as_the_nodal_statement_does(seed):
    rng = random.Random(seed)
    for _ in range(25):
        grid = random_grid(rng, rng.randint(1, 5))
        orders = random_orders(rng, grid.nodes, rng.randint(2, 14))
        fast = zonal.clear(grid, orders, np.zeros(grid.nodes))
        book = [nodal.Order(n, np.sign(mw), abs(mw), p) for n, mw, p in zip(*orders, strict=True)]
        for rule, prices in ("highest", fast.highest), ("lowest", fast.lowest):
            slow = nodal.NodalMarket(grid, rule, CAP, FLOOR).solve(book)
            assert prices.clip(FLOOR, CAP) == pytest.approx(slow.prices, abs=1e-6)
            assert np.abs(fast.accepted) == pytest.approx(slow.accepted, abs=1e-5)
            assert fast.flows == pytest.approx(slow.flows, abs=1e-5)


@pytest.mark.parametrize("seed", seeds(1, 12))
@pytest.mark.parametrize("types", ["plain", "shares", "linked", "groups", "shares linked groups"])
def test_the_blocks_give_the_most_welfare_of_all_choices_that_have_prices(types, seed):
    for book in (random_book(6 * seed + k, types) for k in range(6)):
        result, check = clear(book, ("highest", "lowest", "midpoint")[seed % 3]), BruteForce(book)
        assert check.welfare_of(result) == pytest.approx(check.best(), abs=1e-4)
        assert result.is_proven


@pytest.mark.parametrize("seed", range(10))
def test_leaving_out_the_far_orders_changes_no_optimum_of_the_statement(seed):
    book = random_book(seed, "shares linked groups")
    whole = Compiled(welfare(book, np.zeros((len(book.grids), book.grids[0].nodes))))
    value, _ = highs.solve_integer(whole.region, whole.cost, whole.places("chosen"), gap=0.0)
    result, most = clear(book, "midpoint"), -whole.cost @ value[: len(whole.cost)]
    found, shares = BruteForce(book).welfare_of(result), value[whole.places("share")]
    assert found <= most + 1e-4
    if BruteForce(book).has_prices(BruteForce(book).dispatch(shares > 1e-9)):
        assert found == pytest.approx(most, abs=1e-4)
    prices = pricing(book, result.shares, result.periods, is_strict=False)
    prices.price.set_values(dict(np.ndenumerate(result.prices)))
    assert all(rule.slack() > -1e-4 for rule in prices.rules.values())


def test_a_search_that_is_cut_short_still_has_prices_and_its_gap_covers_what_it_missed():
    missed = []
    for book in (random_book(seed, "plain") for seed in range(40)):
        best, short = clear(book, "midpoint"), clear(book, "midpoint", most_iterations=1)
        loss = BruteForce(book).welfare_of(best) - BruteForce(book).welfare_of(short)
        assert -1e-4 < loss < short.gap + 1e-4
        assert short.is_proven == (short.gap < 1e-6)
        missed.append(short.gap)
    assert max(missed) > 1
