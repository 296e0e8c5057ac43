"""An asset's true marginal cost or utility."""

import math
from collections.abc import Sequence
from itertools import pairwise

from protocols.auction import Step


class Curve:
    """The x-th MW is worth prices[k] + slope * x, where k counts the `breaks` below x."""

    def __init__(
        self, prices: Sequence[float], breaks: Sequence[float] = (), slope: float = 0.0
    ) -> None:
        spans = pairwise([-math.inf, *breaks, math.inf])
        self._spans = [(*span, price) for span, price in zip(spans, prices, strict=True)]
        self._slope = slope

    def steps(self, minimum: float, maximum: float) -> tuple[Step, ...]:
        """Any output from `minimum` to `maximum` MW, as a step for each span of the curve."""
        steps = []
        for start, end, price in self._spans:
            origin = min(max(0.0, start), end)  # a step counts its MW from the end nearest zero
            least = min(max(minimum, start), end) - origin
            most = min(max(maximum, start), end) - origin
            steps.append(Step(most, price + self._slope * origin, self._slope, least))
        return tuple(steps)

    def area(self, amount: float) -> float:
        """The cost or utility of `amount` MW for an hour."""
        total = 0.0
        for start, end, price in self._spans:
            total += price * (min(max(amount, start), end) - min(max(0.0, start), end))
        return total + self._slope * amount * amount / 2
