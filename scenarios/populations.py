"""An entry with a `count`, a `table` or `meters` stands for many agents."""

import math
from contextlib import suppress
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, PositiveInt

from actors import kinds
from actors.agent import Agent
from actors.kinds import like
from actors.runtime import plan
from actors.runtime.recipes import numbered
from actors.settings import Column, OrderTable, RowsFile, SettingError, Settings, keys_of
from scenarios import limits
from scenarios.cohorts import first_of, parted, size_of
from scenarios.inputs import Inputs
from scenarios.places import Fields
from scenarios.tables.meters import Meters, meter_rows
from scenarios.tables.reader import NoHeaderError, Table
from scenarios.tables.records import records
from scenarios.tables.sheets import header_key


def _as_table(given: Any) -> Any:
    return {"file": given} if isinstance(given, str) else given


class Population(Settings):
    """One entry for many agents, which share its other settings."""

    count: Annotated[int, Field(ge=0, le=limits.AGENTS)] | None = None
    """The number of identical agents to create. They are called `id-1`, `id-2` and so on."""
    member_numbers: tuple[PositiveInt, PositiveInt, PositiveInt] | None = None
    """An alternative to `count` that chooses the agents' numbers: the first number, the last number
    and the step, as in `[1, 9001, 100]`."""
    table: Annotated[RowsFile | None, BeforeValidator(_as_table)] = None
    """A table with a row for each agent, an `id` column, and a column for any setting."""
    columns: dict[str, str] | None = None
    """The header of the column that holds each setting, as in `{capacity: Net output (MW)}`."""
    unless: dict[str, Any] | None = None
    """Leave out the table's rows with any of these values."""
    where: dict[str, Any] | None = None
    """Read only the table's rows with these values, as in `{Status: operating}`."""
    meters: Meters | None = None
    """For customers: a table with one column of usual load for each customer. The column's header
    is the customer's id."""
    dr_share: Annotated[float, Field(ge=0, le=1)] | None = None
    """For customers: the share that takes part in demand response. The first customers in the
    population respond, and the rest are `unresponsive`."""

    @property
    def numbers(self) -> range:
        first, last, step = self.member_numbers or (1, self.count or 0, 1)
        return range(first, min(last, first + step * limits.AGENTS) + 1, step)


_ORDERS = ("orders", "blocks", "exports")


class Member(NamedTuple):
    entry: Fields
    is_exempt: bool = False  # from the population's strategy


def shapes(entry: Fields, key: str, is_for_all: bool) -> bool:
    """Whether a change to that setting can change which agents an entry stands for."""
    is_book = is_for_all and (entry.get("kind") == "order-book" or "orders" in entry)
    return key in Population.model_fields or (is_book and key in (*_ORDERS, "node"))


def members(entry: Fields, inputs: Inputs, may_group: bool = False) -> list[Member]:
    """Each agent that `entry` stands for, or with `may_group`, the first of each cohort in it."""
    given: dict[str, Any] = {key: entry[key] for key in Population.model_fields if key in entry}
    has_orders = not entry.keys().isdisjoint(_ORDERS)
    if not given and has_orders and _is_like("order-book", entry, inputs):
        return _by_node(entry, inputs)
    if not given:
        _count(1, entry, inputs)
        return [Member(entry)]
    shared = entry.without(*given)
    for key in {"columns", "where", "unless"} & given.keys():
        if not isinstance(table := _as_table(given.get("table")), dict):
            raise SettingError(
                "this setting works only with a `table`. Add a `table`, or remove this setting", key
            )
        given["table"] = table | {key: given.pop(key)}
    population = Population.model_validate(given)
    for key in ("meters", "dr_share"):
        if getattr(population, key) is not None and not _is_like("customer", entry, inputs):
            raise SettingError(
                "only a population of the kind 'customer' can have this setting. Remove it", key
            )
    numbers, share = population.numbers, 1 if population.dr_share is None else population.dr_share
    _check_source(population, entry)
    _count(len(numbers), entry, inputs)  # before they are spelled out
    is_large = len(numbers) >= plan.CROWD or (population.member_numbers and numbers)
    if may_group and is_large and _is_like("customer", entry, inputs):
        cut = math.floor(share * len(numbers) + 0.5)
        rows = [
            first_of(str(entry["id"]), part, entry)
            for part in (numbers[:cut], numbers[cut:])
            if part
        ]
        responding = min(cut, 1)
    else:
        rows = _rows(population, entry, inputs)
        _count(len(rows) - len(numbers), entry, inputs)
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
        number = 0
        for member in group:
            named = member.get("market")
            if isinstance(named, str) and named not in entries and (markets := groups.get(named)):
                for turn, part in enumerate(parted(member, len(markets)), number):
                    part["market"] = str(markets[turn % len(markets)]["id"])
                    entries[str(part["id"])] = part
            number += size_of(member)


def _count(agents: int, entry: Fields, inputs: Inputs) -> None:
    inputs.agents += agents
    limits.check_agents(entry.place, inputs.agents)


def _is_like(kind: str, entry: Fields, inputs: Inputs) -> bool:
    given = str(entry.get("kind"))
    if given in kinds.AGENTS:
        return given == kind
    with suppress(SettingError):  # checking the entry will say what is wrong with its kind
        return bool((found := inputs.plugin(given)) and like(found[0]) == kind)
    return False


def _by_node(entry: Fields, inputs: Inputs) -> list[Member]:
    """An order book for each node in its tables, unless it names its own."""
    exports, nodes = entry.get("exports"), set[str]()
    is_wide = isinstance(exports, dict) and "column" not in exports
    nowhere = ["exports"] if exports and not is_wide else []
    for key in ("orders", "blocks") if "node" not in entry else ():
        if entry.get(key) is not None:
            with suppress(ValueError):  # checking the entry will say what is wrong with it
                table = OrderTable.model_validate(_as_table(entry[key]))
                listed = inputs.order_list(table, key == "blocks")
                nodes |= listed.nodes()
                nowhere += [key] * ("node" not in listed.columns)
    if len(nodes) > 1 and nowhere:  # each node's agent would take all of them
        mend = (
            "a table with a column for each node" if nowhere[0] == "exports" else "a column `node`"
        )
        raise SettingError(
            f"there are {len(nodes)} nodes, so this setting needs {mend}", nowhere[0]
        )
    if nodes and is_wide:  # a node may have exports and no orders
        with suppress(ValueError):
            column = Column.model_validate(entry["exports"] | {"column": ""})
            sheet = inputs.table(column).sheet(min(nodes))
            times = inputs.timeline(sheet, column).keys
            others = sheet.columns.keys() - {*times, *map(header_key, nodes)}
            nodes |= {sheet.title(key) for key in others if not key.startswith("#")}
    found = []
    for node in sorted(nodes) or [str(entry.get("node") or "")]:
        found.append(Member(own := Fields(entry.place, entry)))
        own |= {"id": f"{entry['id']}-{node}", "node": node} if nodes and entry.get("id") else {}
        own |= {"exports": entry["exports"] | {"column": node}} if is_wide and node else {}
    _count(len(found), entry, inputs)
    return found


def _settings_for(entry: Fields, table: Table, inputs: Inputs) -> list[str]:
    """Those that a population's table can give. A column can also give each row its own kind."""
    names = {str(entry.get("kind"))}
    with suppress(NoHeaderError):
        names.update(table.sheet("kind").columns["kind"])
    found = ["kind", "id"]
    for name in sorted(names):
        with suppress(SettingError):  # checking the row will say what is wrong with its kind
            found += keys_of(kinds.choose(name, kinds.AGENTS, (Agent,), inputs)[0].Settings)
    if not inputs.fuels and "fuel" in found:  # then such columns only describe the plants
        found = [
            key for key in found if key != "fuel" and (key != "efficiency" or "energy" in found)
        ]
    return list(dict.fromkeys(found))


def _check_source(population: Population, entry: Fields) -> None:
    ways = "count", "member_numbers", "table", "meters"
    if len(sources := [key for key in ways if getattr(population, key) is not None]) != 1:
        raise SettingError(
            "give exactly one of `count`, `member_numbers`, `table` and `meters`", *sources[:1]
        )
    if sources[0] in ways[:2] and not entry.get("id"):
        raise SettingError(
            "this is missing. Add an `id`, from which the members' names are made", "id"
        )


def _rows(population: Population, entry: Fields, inputs: Inputs) -> list[Fields]:
    if population.meters is not None:
        if "load" in entry:
            raise SettingError(
                "`meters` already gives each customer's load. Remove this setting", "load"
            )
        return meter_rows(population.meters, entry.place_of("meters"), inputs)
    if population.table is not None:
        table = inputs.table(population.table, key="table")
        rows = records(table, population.table, "id", _settings_for(entry, table, inputs))
        if not (rows or population.table.where or population.table.unless):
            fault = f"{population.table.file} has no rows. Add one for each agent"
            raise SettingError(fault, "table")
        return rows
    names = numbered(str(entry["id"]), population.numbers)
    return [Fields(entry.place, {"id": name}) for name in names]
