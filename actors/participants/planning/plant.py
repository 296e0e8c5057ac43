"""When a committable plant expects to run, and what its starts then add to its prices."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from actors.participants.assets.asset import Capability, Dynamics
from actors.participants.assets.curve import Curve, Span


class Spell(NamedTuple):
    """Periods in a row, in all of which the price is expected over its cost, or in all under."""

    periods: range
    on_minimum: float  # what it adds to the price of its minimum output, per MWh
    on_rest: float
    starts: bool = False  # whether it expects to start for them


def spells(
    able: Capability, start_cost: float, dynamics: Dynamics, is_on: bool, prices: Sequence[float]
) -> Iterator[Spell]:
    """`start_cost` is in money for an hour at one period's rate, like all sums over periods."""
    most, minimum = able.most, able.minimum
    full, running, first = able.cost(most) / most, able.running_cost / most, 0
    for is_above, group in groupby(prices, full.__le__):
        expected = list(group)
        periods = range(first, first := first + len(expected))
        if is_on and is_above:
            yield Spell(periods, running, running)
        elif is_on and minimum:  # staying on through the dip saves a start
            saving = start_cost / minimum / max(len(periods), dynamics.min_down)
            yield Spell(periods, min(able.running_cost / minimum - saving, running), running)
            is_on = able.cost(minimum) * len(periods) - minimum * sum(expected) < start_cost
        elif is_on:  # with no minimum it stops at 0 MW, as the plant itself does
            yield Spell(periods, running, running)
            is_on = False
        else:  # the periods that it expects to run must pay for the start
            count = len(periods) if is_above else dynamics.min_up
            extra = running + start_cost / most / count
            is_on = is_above and most * (sum(expected) - full * count) > start_cost
            yield Spell(periods, extra, extra, is_on)


def planned(able: Capability, on_minimum: float, on_rest: float) -> Curve:
    """Its true curve, with those amounts added to the prices below and above its minimum."""
    spans = []
    for start, end, price, slope in able.curve.spans:
        edge = min(max(able.minimum, start), end) if on_minimum != on_rest else start
        spans += [Span(start, edge, price + on_minimum, slope)] * (edge > start)
        spans += [Span(edge, end, price + on_rest, slope)] * (end > edge)
    return Curve.of(spans)
