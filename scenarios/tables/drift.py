"""Without a `start`, tables are read side by side, and a clock change can put them out of step."""

from collections.abc import Mapping
from itertools import chain
from zoneinfo import available_timezones

import numpy as np

from scenarios.places import InputError
from scenarios.tables import clocks
from scenarios.tables.sheets import Sheet
from scenarios.tables.timelines import Timeline

_MEND = "To match the tables by their times, give the scenario a `start`."


def zones_to_follow(tables: Mapping[str, tuple[Sheet, Timeline]], end: float) -> dict[str, str]:
    """A zone for each file that starts at the same instant as one whose offset changes."""
    changing = [own for own in tables.values() if any(time < end for time in own[1].changes)]
    found = {}
    for file, (sheet, own) in tables.items() if changing else ():
        leader, leading = changing[0]
        if own.changes or own.end <= leading.changes[0]:
            continue
        if own.offsets and leading.offsets and own.offsets[0][0] == leading.offsets[0][0]:
            found[file] = zone = _zone_of(leader, leading)
            sheet.note(
                f"{sheet.name} was read in the time zone {zone}, so that its rows line up with "
                f"those of {leader.name}."
            )
        else:
            said = f"{leader.name} has a clock change, and {sheet.name} has none"
            sheet.note(f"{said}, so their rows are an hour apart after the change. {_MEND}")
    return found


def _zone_of(sheet: Sheet, timeline: Timeline) -> str:
    assert timeline.offsets
    instants, offsets = timeline.offsets
    turns = np.flatnonzero(np.diff(offsets))
    rows = np.concatenate([[0], turns, turns + 1])
    for zone in chain(clocks.USUAL_ZONES, sorted(available_timezones())):
        if np.array_equal(clocks.offsets_at(instants[rows], zone), offsets[rows]):
            return zone
    raise InputError(
        f"{sheet.name}: the changes in the table's UTC offsets do not match any time zone. {_MEND}"
    )
