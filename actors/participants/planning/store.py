"""A store's best schedule at forecast prices, and what each of its trades is then worth to it.

The worth of the rest of the horizon is concave in the level. It is kept as its slopes: pieces of
so many MWh at a marginal value, from the first MWh, which is worth most, to the last.
"""

from bisect import insort
from collections.abc import Sequence
from typing import NamedTuple

Pieces = list[tuple[float, float]]  # minus the value, so that they sort, and the MWh
_LEAST = 1e-9  # MWh
_IMPATIENCE = 1e-6  # per MWh, or it could wait for ever for an equal peak in the next round


class Reservoir(NamedTuple):
    """All in MWh, and what it can sell, draw and receive in each period."""

    level: float
    energy: float
    efficiency: float
    sale: float
    draw: float
    inflows: Sequence[float]


class Move(NamedTuple):
    """The MWh that it plans to sell, or below zero to buy, and its break-even price."""

    amount: float
    price: float
    is_needed: bool = False  # a sale later in the round depends on this purchase


def plan(store: Reservoir, prices: Sequence[float], final: Pieces, count: int) -> list[Move]:
    """The first `count` periods. `final` is the worth of what is left after the last price."""
    ahead = [final]
    prices = [*prices[:count], *(price - _IMPATIENCE for price in prices[count:])]
    for price, inflow in zip(prices[:0:-1], store.inflows[:0:-1], strict=True):
        ahead.append(_before(store, ahead[-1], price, inflow))
    moves, level = [], store.level
    for price, inflow, worth in zip(prices[:count], store.inflows, reversed(ahead), strict=False):
        stock, share = level + inflow, store.efficiency
        keep = sum(mwh for value, mwh in worth if -value >= price)
        fill = sum(mwh for value, mwh in worth if -value * share > price)
        sold = min(stock - keep, store.sale) if price > 0 else 0.0
        stored = min(fill - stock, share * store.draw)
        if sold > _LEAST:
            moves.append(Move(sold, _mean(worth, stock - sold, stock)))
            stock -= sold
        elif stored > _LEAST:
            moves.append(Move(-stored / share, share * _mean(worth, stock, stock + stored)))
            stock += stored
        else:
            moves.append(Move(0.0, 0.0))
        level = min(stock, store.energy)
    return _with_needs(store, moves)


def _before(store: Reservoir, after: Pieces, price: float, inflow: float) -> Pieces:
    """One period earlier, selling and buying are two more uses for a MWh."""
    pieces, charge = after.copy(), store.efficiency * store.draw
    insort(pieces, (-max(price, 0.0), store.sale))
    insort(pieces, (-price / store.efficiency, charge))
    if inflow:
        insort(pieces, (0.0, inflow))  # what is spilled
    found, skip, left = [], charge + inflow, store.energy
    for value, mwh in pieces:
        if skip >= mwh:
            skip -= mwh
        elif left > _LEAST:
            found.append((value, taken := mwh - skip if mwh - skip < left else left))
            skip, left = 0.0, left - taken
    return found


def _mean(worth: Pieces, low: float, high: float) -> float:
    """The marginal value between two levels. Above the last piece, energy is spilled."""
    total = start = 0.0
    for value, mwh in worth:
        total -= value * max(0.0, min(high, start + mwh) - max(low, start))
        start += mwh
    return total / (high - low)


def _with_needs(store: Reservoir, moves: list[Move]) -> list[Move]:
    """Mark the purchases without which its sales could not all be delivered, the latest first."""
    level, optional = store.level, []
    for period, (amount, _, _) in enumerate(moves):
        level = min(level + store.inflows[period] - max(amount, 0.0), store.energy)
        optional += [period] * (amount < 0)
        while level < -_LEAST and optional:
            needed = optional.pop()
            moves[needed] = moves[needed]._replace(is_needed=True)
            level -= store.efficiency * moves[needed].amount
    return moves
