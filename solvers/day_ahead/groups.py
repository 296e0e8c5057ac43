"""Identical offers share one integer variable an hour, which is exact and far quicker."""

from collections.abc import Sequence

import numpy as np

from solvers.day_ahead.data import Day, Status, Unit, each_period
from solvers.programme import Floats


def group(day: Day, together: bool = True) -> list[list[int]]:
    """The units of each group, in an order that depends on the offers and not on their places.

    A unit with a ramp, varying terms, a stock or an outage of its own is not like any other.
    """
    failing = [scenario.outage for scenario in day.scenarios]
    groups: dict[tuple[str, int], list[int]] = {}
    for number, unit in enumerate(day.units):
        alone = number if unit.ramp or unit.by_period or unit.stock or not together else -1
        rank = -2 - failing.index(number) if number in failing else alone
        groups.setdefault((repr(unit), rank), []).append(number)
    return [groups[key] for key in sorted(groups)]


def held(unit: Unit, statuses: Sequence[Status], on: bool, hours: int) -> list[int]:
    """How many units must stay on, or off, in each hour, because of when they last switched."""
    if unit.must_run:
        return [sum(status.on for status in statuses) * on] * hours
    least = unit.min_up if on else unit.min_down
    # An hour in which it is not available ends its minimum time.
    end = next((t for t in range(hours) if on and unit.is_out(t)), hours)
    return [
        sum(s.on == on and s.hours + t < least and t < end for s in statuses) for t in range(hours)
    ]


def kept_on(day: Day, groups: list[list[int]], counts: Floats) -> Floats:
    """The counts by group and hour, with every unit on for which being on costs nothing.

    The solver may leave such a unit off while it idles, and it could then set no price.
    """
    kept = counts.copy()
    for number, members in enumerate(groups):
        unit, statuses = day.units[members[0]], [day.statuses[k] for k in members]
        has_starts = each_period(unit, "start_cost", day.hours).any()
        is_in = np.array([not unit.is_out(t) for t in range(day.hours)])
        if unit.is_free and (is_in.all() or (not has_starts and unit.min_up == unit.min_down == 1)):
            started = max(counts[number].max(), sum(status.on for status in statuses))
            able = is_in * (len(members) - np.array(held(unit, statuses, False, day.hours)))
            kept[number] = np.minimum(able, started) if has_starts else able
    return kept


def take_turns(counts: Floats, statuses: Sequence[Status]) -> tuple[Floats, list[Status]]:
    """Which of a group's units run in each hour, and how they end the day.

    The one that has been longest in its state is the next to switch, which keeps all minimum times.
    """
    now, on = list(statuses), np.zeros((len(statuses), len(counts)))
    for hour, count in enumerate(counts):
        change = round(count) - sum(status.on for status in now)
        able = [k for k, status in enumerate(now) if status.on == (change < 0)]
        able.sort(key=lambda k: (-now[k].hours, k if change > 0 else -k))
        for k in able[: abs(change)]:
            now[k] = Status(change > 0, 0)
        now = [Status(status.on, status.hours + 1) for status in now]
        on[:, hour] = [status.on for status in now]
    return on, now
