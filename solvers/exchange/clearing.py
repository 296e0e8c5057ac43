"""Choose the best blocks; if no prices suit them, rule that choice out and choose again."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from solvers import highs, zonal
from solvers.compiled import Compiled
from solvers.exchange.statement import Block, Book, is_cut_down, pricing, welfare
from solvers.programme import Floats, InfeasibleError, Objective, Region
from solvers.ties import PriceRule, minimise

_LOSS = 1e-6  # in money


class Result(NamedTuple):
    shares: Floats  # of each block
    periods: list[zonal.Dispatch]
    prices: Floats  # by period and node
    iterations: int = 0
    gap: float = 0.0  # the most welfare that other blocks might add, if the search was cut short
    is_proven: bool = True


def clear(book: Book, rule: PriceRule, most_iterations: int = 100) -> Result:
    auction = _Auction(book, rule)
    if not book.blocks:
        periods = auction.dispatch(np.zeros(0))
        return Result(np.zeros(0), periods, auction.by_rule(periods))
    model, hopeless = auction.narrowed()
    iteration, bound = 0, 0.0
    while True:
        iteration += 1
        shares, cost = _best(model, book, hopeless)
        bound = cost if iteration <= most_iterations else bound
        periods = auction.dispatch(shares)
        if (prices := auction.prices(shares, periods)) is not None:
            gap = max(0.0, cost - bound)
            return Result(
                shares, periods, prices, min(iteration, most_iterations), gap, gap <= _LOSS
            )
        if iteration < most_iterations:
            for cut in auction.cuts(model, shares, periods):
                model.rules.add(cut >= 1)
        else:  # give up the worst loser for good, which soon ends the search
            hopeless.add(auction.worst(shares, periods))


def _best(model: Any, book: Book, hopeless: set[int]) -> tuple[Floats, float]:
    """The blocks' shares, and the welfare that is lost."""
    compiled = Compiled(model)
    (matrix, lower, upper), chosen = compiled.region, compiled.places("chosen")
    lower[chosen] = [
        not block.min_share and b not in hopeless for b, block in enumerate(book.blocks)
    ]
    upper[chosen[sorted(hopeless)]] = 0
    value, _ = highs.solve_integer(compiled.region, compiled.cost, chosen, gap=0.0)
    lower[chosen] = upper[chosen] = value[chosen].round()
    value = highs.solve(Region(matrix, lower, upper), Objective(compiled.cost)).value
    shares = value[compiled.places("share")]
    whole = np.where(np.abs(shares - shares.round()) < 1e-9, shares.round(), shares) + 0.0
    return whole, float((compiled.cost * value[: matrix.width]).sum())


class _Auction:
    def __init__(self, book: Book, rule: PriceRule) -> None:
        self._book, self._rule = book, rule
        self._known: dict[tuple[int, bytes], zonal.Dispatch] = {}
        self._shape = len(book.grids), book.grids[0].nodes

    def dispatch(self, shares: Floats) -> list[zonal.Dispatch]:
        injections = np.zeros(self._shape)
        for block, share in zip(self._book.blocks, shares, strict=True):
            injections[:, block.node] += share * block.quantities
        return [self._period(t, own) for t, own in enumerate(injections)]

    def by_rule(self, periods: Sequence[zonal.Dispatch]) -> Floats:
        low, high = self._range(periods)
        return {"highest": high, "lowest": low, "midpoint": (low + high) / 2}[self._rule].round(
            9
        ) + 0.0

    def prices(self, shares: Floats, periods: Sequence[zonal.Dispatch]) -> Floats | None:
        """Those nearest to the rule's at which no accepted block loses, if there are any."""
        book, wanted = self._book, self.by_rule(periods)
        cut_down = (block for b, block in enumerate(book.blocks) if is_cut_down(book, shares, b))
        is_fair = all(block.surplus(wanted) <= _LOSS for block in cut_down)
        if is_fair and min(self._gains(shares, wanted, wanted).values(), default=0) >= -_LOSS:
            return wanted
        if min(self._gains(shares, *self._range(periods)).values(), default=0) < -_LOSS:
            return None
        for is_strict in True, False:
            region = Compiled(pricing(book, shares, periods, is_strict)).region
            with suppress(InfeasibleError):
                highs.solve(region, Objective(0 * wanted.ravel()))
                nearest = minimise(region, Objective(-wanted.ravel(), np.ones(wanted.size))).value
                return nearest[: wanted.size].reshape(self._shape).round(9) + 0.0
        return None

    def narrowed(self) -> tuple[Any, set[int]]:
        """The statement without the orders that no choice of blocks can change, and the blocks
        that lose at any prices. Prices are highest when only the blocks that buy are accepted.
        """
        book, hopeless, count = self._book, set[int](), -1
        while count < len(hopeless):
            count, most_sold, most_bought = (
                len(hopeless),
                np.zeros(self._shape),
                np.zeros(self._shape),
            )
            for block in (block for b, block in enumerate(book.blocks) if b not in hopeless):
                most_sold[:, block.node] += np.maximum(block.quantities, 0)
                most_bought[:, block.node] += np.minimum(block.quantities, 0)
            low, high = self._extreme(most_sold, -1), self._extreme(most_bought, 1)
            gains = [_best_surplus(block, low, high) for block in book.blocks]
            hopeless |= {
                b for b, gain in enumerate(gains) if gain < -_LOSS and len(book.family(b)) == 1
            }
        injections, open_orders = np.zeros(self._shape), []
        for t, (node, quantity, price) in enumerate(book.orders):
            is_below, is_above = price < low[t, node], price > high[t, node]
            is_taken = np.where(quantity > 0, is_below, is_above)
            injections[t] = np.bincount(node, quantity * is_taken, self._shape[1])
            is_open = ~(is_below | is_above)
            open_orders.append(zonal.Orders(node[is_open], quantity[is_open], price[is_open]))
        return welfare(book._replace(orders=open_orders), injections), hopeless

    def cuts(self, model: Any, shares: Floats, periods: Sequence[zonal.Dispatch]) -> Iterator[Any]:
        """Sums of changes to the choice, each of which must come to 1 or more.

        A block that loses at its best prices still loses unless the prices move its way. For that,
        a block on its side must go, or one on the other side must come.
        """
        blocks, gains = self._book.blocks, self._gains(shares, *self._range(periods))
        changes = [
            1 - model.chosen[b] if share else model.chosen[b] for b, share in enumerate(shares)
        ]
        losers = [
            b for b, gain in gains.items() if gain < -_LOSS and len(self._book.family(b)) == 1
        ]
        if not losers or any(block.min_share < 1 for block in blocks):
            yield sum(
                change for change, block in zip(changes, blocks, strict=True) if block.min_share
            )
            return
        for loser in losers:
            overlaps = [block.quantities * blocks[loser].quantities for block in blocks]
            helps = [
                (own > 0 if share else own < 0).any()
                for own, share in zip(overlaps, shares, strict=True)
            ]
            yield sum(change for change, does in zip(changes, helps, strict=True) if does)

    def worst(self, shares: Floats, periods: Sequence[zonal.Dispatch]) -> int:
        gains = self._gains(shares, prices := self.by_rule(periods), prices)
        return min(gains, key=gains.__getitem__)

    def _gains(self, shares: Floats, low: Floats, high: Floats) -> dict[int, float]:
        """Of each accepted block with its descendants, at their best prices within these."""
        book = self._book
        own = {
            b: shares[b] * _best_surplus(book.blocks[b], low, high)
            for b in np.flatnonzero(shares).tolist()
        }
        return {b: sum(own.get(member, 0.0) for member in book.family(b)) for b in own}

    def _range(self, periods: Sequence[zonal.Dispatch]) -> tuple[Floats, Floats]:
        low, high = np.array([(own.lowest, own.highest) for own in periods]).swapaxes(0, 1)
        return np.maximum(low, self._book.floor), np.minimum(high, self._book.cap)

    def _extreme(self, injections: Floats, sign: int) -> Floats:
        """The highest valid prices, or with a sign of -1 the lowest."""
        found = np.full(self._shape, sign * np.inf)
        for t, own in enumerate(injections):
            with suppress(InfeasibleError):
                dispatch = self._period(t, own)
                found[t] = dispatch.highest if sign > 0 else dispatch.lowest
        return found.clip(self._book.floor, self._book.cap)

    def _period(self, t: int, injections: Floats) -> zonal.Dispatch:
        if (key := (t, injections.tobytes())) not in self._known:
            self._known[key] = zonal.clear(self._book.grids[t], self._book.orders[t], injections)
        return self._known[key]


def _best_surplus(block: Block, low: Floats, high: Floats) -> float:
    return block.surplus(np.where(block.quantities[:, None] > 0, high, low))
