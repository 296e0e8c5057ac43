"""An entry with a `count` or a `table` stands for many agents."""

from typing import Annotated, Any

from pydantic import Field

from actors.settings import SettingError, Settings
from scenarios.inputs import Inputs
from scenarios.places import Fields


class Population(Settings):
    """One entry for many agents, which share its other settings."""

    count: Annotated[int, Field(ge=0, le=10_000_000)] | None = None
    """That many alike, called `id-1`, `id-2` and so on."""
    table: str | None = None
    """A CSV file with a row for each agent, an `id` column, and a column for any setting."""


def members(entry: Fields, inputs: Inputs) -> list[Fields]:
    """The entry of each agent that `entry` stands for."""
    given: dict[str, Any] = {key: entry[key] for key in Population.model_fields if key in entry}
    if not given:
        return [entry]
    population, shared = Population.model_validate(given), entry.without(*given)
    if (population.count is None) == (population.table is None):
        raise SettingError("give either a count or a table", next(iter(given)))
    if population.table is None:
        if not entry.get("id"):
            raise SettingError("this is missing. Add it, to name the members after", "id")
        names = (f"{entry['id']}-{number + 1}" for number in range(population.count or 0))
        rows = [Fields(entry.place, {"id": name}) for name in names]
    else:
        rows = inputs.sheet(population.table, "id", key="table").records()
        if not rows:
            raise SettingError(f"{population.table} has no rows. Add one for each agent", "table")
    for row in rows:
        for key in shared.keys() - row.keys() - {"id"}:
            row.put(key, shared[key], shared.place_of(key))
    return rows
