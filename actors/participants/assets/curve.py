"""A marginal cost or utility: the true one of an asset, or the one that it bids."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from protocols.auction import SIGN, Side, Step


class Span(NamedTuple):
    """From `start` to `end` MW, the x-th MW is worth price + slope * x."""

    start: float
    end: float
    price: float
    slope: float

    def clamp(self, amount: float) -> float:
        return self.start if amount < self.start else self.end if amount > self.end else amount

    def step(self, minimum: float, maximum: float) -> Step:
        """Its part of an output between the two. A step counts its MW from the end nearest zero."""
        if self.start == -math.inf == -self.end:  # the curve's only span
            return Step(maximum, self.price + 0.0, self.slope, minimum)
        origin = self.clamp(0.0)
        least, most = self.clamp(minimum) - origin, self.clamp(maximum) - origin
        return Step(most, self.price + self.slope * origin, self.slope, least)

    def cut(self, prices: Iterable[float], minimum: float, maximum: float) -> list["Span"]:
        """Split it wherever it crosses one of `prices` at an output between the two."""
        low, high = self.clamp(minimum), self.clamp(maximum)
        crossings = {(price - self.price) / self.slope for price in prices if self.slope}
        cuts = sorted(x for x in crossings if low + 1e-9 < x < high - 1e-9)
        return [
            Span(a, b, self.price, self.slope) for a, b in pairwise([self.start, *cuts, self.end])
        ]


class Curve:
    """The x-th MW is worth prices[k] + slope * x, where k counts the `breaks` below x."""

    def __init__(
        self, prices: Sequence[float], breaks: Sequence[float] = (), slope: float = 0.0
    ) -> None:
        ends = pairwise([-math.inf, *breaks, math.inf])
        self.spans = [Span(*span, price, slope) for span, price in zip(ends, prices, strict=True)]

    @classmethod
    def of(cls, spans: Iterable[Span]) -> "Curve":
        curve = cls.__new__(cls)
        curve.spans = list(spans)
        return curve

    @property
    def first_price(self) -> float:
        """Of the first MW above zero."""
        return next(span.price for span in self.spans if span.end > 0)

    def seen_from(self, output: float, side: Side) -> "Curve":
        """The cost of each MW above that output, for a seller; for a buyer, that of each below."""
        sign, spans = SIGN[side], []
        for start, end, price, slope in self.spans[::sign]:
            near, far = sorted((sign * (start - output), sign * (end - output)))
            if far > 0:
                spans.append(Span(max(near, 0.0), far, price + slope * output, sign * slope))
        return Curve.of(spans)

    def blocks(self, low: float, high: float, segments: int) -> list[tuple[float, float]]:
        """The MW from `low` to `high` in flat blocks, each at its mean price. A slope is split."""
        found = []
        for span in self.spans:
            ends = [span.clamp(low), span.clamp(high)]
            ends = np.linspace(ends[0], ends[1], segments + 1).tolist() if span.slope else ends
            parts = ((a, b) for a, b in pairwise(ends) if b > a)
            found += [(b - a, span.price + span.slope * (a + b) / 2) for a, b in parts]
        return found

    def area(self, amount: float) -> float:
        """The cost or utility of `amount` MW for an hour."""
        total = 0.0
        for start, end, price, slope in self.spans:
            first = start if start > 0 else end if end < 0 else 0.0
            last = start if amount < start else end if amount > end else amount
            total += (price + slope * (first + last) / 2) * (last - first)
        return total
