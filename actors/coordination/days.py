"""What a household or a supplier knows of its own day, and how it would answer prices.

Every array has an entry for each period. A `plan` is MW consumed, so a supplier's is below zero.
"""

import numpy as np
from numpy.typing import ArrayLike

from solvers.programme import Floats


class HouseholdDay:
    """It consumes its `plan`, as that stands at the deadline. At first that is its usual load."""

    def __init__(self, usual: Floats, critical: Floats, limit: Floats, penalty: float) -> None:
        self.usual, self.critical, self.limit, self.penalty = usual, critical, limit, penalty
        self.need = float((usual - critical).sum())
        self.size = float((limit - critical).max()) if self.need else 0.0  # the MW that it can move
        self.plan = usual.copy()

    def cheapest(self, prices: ArrayLike) -> Floats:
        """The load that costs least at these prices. Of equal hours, it takes the earlier."""
        order = np.argsort(prices, kind="stable")
        room = ((self.limit - self.critical) * (np.asarray(prices) <= self.penalty))[order]
        load = self.critical.copy()
        load[order] += np.clip(self.need - (room.cumsum() - room), 0, room)
        return load

    def respond(self, prices: ArrayLike, anchor: Floats, mobility: float) -> Floats:
        """The load that minimises its cost + |load - anchor|² / (2 * mobility)."""
        if not self.need:
            return self.critical
        # Each hour fills between two values of its energy. Find the value at which the need is met.
        room = self.limit - self.critical
        starts = np.asarray(prices) + (self.critical - anchor) / mobility
        corners = np.sort(np.concatenate([starts, starts + room / mobility]))
        filled = np.minimum(np.maximum(mobility * (corners[:, None] - starts), 0), room).sum(axis=1)
        value = min(float(np.interp(self.need, filled, corners)), self.penalty)
        load: Floats = self.critical + np.minimum(np.maximum(mobility * (value - starts), 0), room)
        return load


class SupplierDay:
    """Its `plan` only informs the others: the wholesale market dispatches it for the true load."""

    def __init__(self, spans: ArrayLike, least: Floats, most: Floats) -> None:
        """`spans` are those of its cost curve: of the whole day, or of each period."""
        _, self._ends, self._costs, self._slopes = np.atleast_3d(np.array(spans).T)
        self._least, self._most = least, most
        self.size = float((most - least).max())
        self.plan = -np.clip(0, least, most)

    def respond(self, prices: ArrayLike, anchor: Floats, mobility: float) -> Floats:
        """The plan that minimises its cost less its revenue + |plan - anchor|² / (2 * mobility)."""
        wanted = (mobility * (np.asarray(prices) - self._costs) - anchor) / (
            1 + mobility * self._slopes
        )
        output: Floats = np.minimum(wanted, self._ends).max(axis=0)
        return -np.clip(output, self._least, self._most)
