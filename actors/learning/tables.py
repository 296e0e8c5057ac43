"""What learners share: rewards on a common scale, a weighted draw, and their tables as data."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


class Scale:
    """Puts rewards between 0 and 1, by the least and the greatest so far."""

    def __init__(self, low: float = math.inf, high: float = -math.inf) -> None:
        self.low, self.high = float(low), float(high)

    def __call__(self, reward: float) -> float | None:
        """`None` until two rewards have differed."""
        self.low, self.high = min(self.low, reward), max(self.high, reward)
        return (reward - self.low) / (self.high - self.low) if self.high > self.low else None

    def save(self) -> list[float]:
        return [self.low, self.high] if self.low <= self.high else []


def draw(weights: np.ndarray, chance: float) -> int:
    """An action, in proportion to its weight."""
    ends = weights.cumsum()
    return min(int(ends.searchsorted(chance * ends[-1], side="right")), len(ends) - 1)


def row(values: Any, actions: int) -> np.ndarray:
    """A saved number for each action."""
    found = np.array(values, float)
    if found.shape != (actions,) or not np.isfinite(found).all():
        raise ValueError(f"a row must hold {actions} finite numbers")
    return found


def save_rows(rows: Mapping[int, np.ndarray]) -> dict[str, list[float]]:
    return {str(state): values.tolist() for state, values in rows.items()}


def load_rows(rows: Mapping[str, Any], actions: int) -> dict[int, np.ndarray]:
    return {int(state): row(values, actions) for state, values in rows.items()}
