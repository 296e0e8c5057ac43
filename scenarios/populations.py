"""An entry with a `count`, a `table` or `meters` stands for many agents."""

import math
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from actors.kinds import like
from actors.settings import SettingError, Settings, TableFile
from scenarios import limits
from scenarios.inputs import Inputs
from scenarios.places import Fields
from scenarios.tables.meters import Meters, meter_rows


def _as_table(given: Any) -> Any:
    return {"file": given} if isinstance(given, str) else given


class Population(Settings):
    """One entry for many agents, which share its other settings."""

    count: Annotated[int, Field(ge=0, le=limits.AGENTS)] | None = None
    """That many alike, called `id-1`, `id-2` and so on."""
    table: Annotated[TableFile | None, BeforeValidator(_as_table)] = None
    """A table with a row for each agent, an `id` column, and a column for any setting."""
    meters: Meters | None = None
    """For customers: a table with a column of usual load for each, headed by its id."""
    dr_share: Annotated[float, Field(ge=0, le=1)] | None = None
    """For customers: the first of them, up to this share, respond. The rest are `unresponsive`."""


class Member(NamedTuple):
    entry: Fields
    is_exempt: bool = False  # from the population's strategy


def members(entry: Fields, inputs: Inputs) -> list[Member]:
    """Each agent that `entry` stands for."""
    given: dict[str, Any] = {key: entry[key] for key in Population.model_fields if key in entry}
    if not given:
        _count(1, entry, inputs)
        return [Member(entry)]
    population, shared = Population.model_validate(given), entry.without(*given)
    for key in ("meters", "dr_share"):
        if getattr(population, key) is not None and not _is_customer(entry, inputs):
            raise SettingError("only a population of the kind 'customer' has this. Remove it", key)
    _count(population.count or 0, entry, inputs)  # before they are spelled out
    rows = _rows(population, entry, inputs)
    _count(len(rows) - (population.count or 0), entry, inputs)
    share = 1 if population.dr_share is None else population.dr_share
    responding = math.floor(share * len(rows) + 0.5)
    inherited = [(key, value, shared.place_of(key)) for key, value in shared.items() if key != "id"]
    found = []
    for number, row in enumerate(rows):
        if is_exempt := number >= responding and "strategy" not in row:
            row.put("strategy", "unresponsive", entry.place_of("dr_share"))
        for key, value, place in inherited:
            if key not in row:
                row.put(key, value, place)
        found.append(Member(row, is_exempt))
    return found


def deal(groups: dict[str, list[Fields]], entries: dict[str, Fields]) -> None:
    """Where `market` names a population, give its members the agents in turn, entry by entry."""
    for group in groups.values():
        for number, member in enumerate(group):
            named = member.get("market")
            if isinstance(named, str) and named not in entries and (markets := groups.get(named)):
                member["market"] = str(markets[number % len(markets)]["id"])


def _count(agents: int, entry: Fields, inputs: Inputs) -> None:
    inputs.agents += agents
    limits.check_agents(entry.place, inputs.agents)


def _is_customer(entry: Fields, inputs: Inputs) -> bool:
    found = inputs.plugin(kind := str(entry.get("kind")))
    return "customer" in (kind, found and like(found[0]))


def _rows(population: Population, entry: Fields, inputs: Inputs) -> list[Fields]:
    sources = [key for key in ("count", "table", "meters") if getattr(population, key) is not None]
    if len(sources) != 1:
        raise SettingError("give either a count or a table, or meters", *sources[:1])
    if population.meters is not None:
        if "load" in entry:
            raise SettingError("the meters give each customer's load. Remove this", "load")
        return meter_rows(population.meters, entry.place_of("meters"), inputs)
    if population.table is not None:
        rows = inputs.table(population.table, key="table").sheet("id").records()
        if not rows:
            fault = f"{population.table.file} has no rows. Add one for each agent"
            raise SettingError(fault, "table")
        return rows
    if not entry.get("id"):
        raise SettingError("this is missing. Add it, to name the members after", "id")
    names = (f"{entry['id']}-{number + 1}" for number in range(population.count or 0))
    return [Fields(entry.place, {"id": name}) for name in names]
