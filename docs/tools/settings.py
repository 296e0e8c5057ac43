"""The reference of settings, from the schema."""

import json
from collections.abc import Iterator

from pydantic import BaseModel

from actors import kinds
from actors.operators.day_ahead_settings import RequirementSettings, ScenarioSettings
from actors.operators.grid_settings import Coordinates, LineSettings, TransferSettings
from actors.participants.assets.forecast_error import ForecastError
from actors.participants.assets.fuel import Fuel, HeatRate
from actors.participants.assets.plant import CostStep
from actors.participants.assets.reservoirs import HydroPlant
from actors.participants.providers import Cluster, PlantOutage
from actors.participants.strategies.choice import SavedLearning
from actors.participants.strategies.day_ahead import DemandMenu, UnitMenu
from actors.participants.strategies.energy import EnergyMenu
from actors.participants.strategies.firm import FirmMenu
from actors.participants.strategies.joint import JointMenu
from actors.participants.strategies.local import CustomerMenu
from actors.participants.strategies.tender import CHARACTERISTICS, TenderMenu
from actors.settings import Column, OrderTable, RowsFile, Settings, is_derived
from docs.tools import line
from scenarios.network import LinkSettings, Network, Partition
from scenarios.pairings import kinds_that_fit
from scenarios.populations import Population
from scenarios.schema import Header, Measure
from scenarios.tables.meters import Meters


def default(field) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value in (None, (), "") or isinstance(value, BaseModel):
        return ""
    return f"`{value:g}`" if isinstance(value, float) else f"`{json.dumps(value).strip(chr(34))}`"


def fields(
    title: str, model: type[Settings], about: str | None = None, only: tuple[str, ...] = ()
) -> Iterator[str]:
    summary = (about or model.__doc__ or "").strip().partition("\n\n")[0]
    yield f"### {title}\n\n{line(summary)}\n"
    if model.model_fields:
        yield "| setting | default | meaning |\n|---|---|---|"
        for name, field in sorted(model.model_fields.items(), key=lambda f: not f[1].is_required()):
            if is_derived(field) or (only and name not in only):
                continue
            words = [
                word for word in getattr(field.annotation, "__args__", ()) if type(word) is str
            ]
            choices = f" One of {', '.join(f'`{word}`' for word in words)}." if words else ""
            meaning = line(field.description)
            value = "" if "By default" in meaning else default(field)
            yield f"| `{field.alias or name}` | {value} | {meaning}{choices} |"
        yield ""


def of_kinds(*tables: dict[str, str]) -> Iterator[str]:
    for table in tables:
        for kind in table:
            cls = kinds.find(kind, table)
            is_alias = kind in (
                "learning",
                "thermal-unit",
                "reserve-generator",
                "responsive-demand",
            )
            yield from fields(f"`{kind}`", Settings if is_alias else cls.Settings, cls.__doc__)


def pairings() -> Iterator[str]:
    """For each kind of participant, the setting by which it can join each kind of market."""
    members = {kind: kinds.find(kind, kinds.AGENTS) for kind in kinds.STRATEGIES}
    members = {
        kind: cls
        for kind, cls in members.items()
        if not members.keys() & {kinds.like(cls.__mro__[1])}
    }
    cells: dict[str, dict[str, list[str]]] = {kind: {} for kind in kinds.AGENTS}
    for kind, cls in members.items():
        for field in (f for f in (*kinds.CONTACTS, kinds.LATER) if f in cls.Settings.model_fields):
            for market in kinds_that_fit(cls, field):
                cells[market].setdefault(kind, []).append(f"`{field}`")
    yield "| | " + " | ".join(f"`{kind}`" for kind in members) + " |"
    yield "|---" * (len(members) + 1) + "|"
    for market, row in cells.items():
        if row:
            yield (
                f"| `{market}` | " + " | ".join(" or ".join(row.get(k, ())) for k in members) + " |"
            )


def menu(cls: type) -> Iterator[str]:
    return fields("The menu", cls.Settings, cls.__doc__)


def blocks() -> dict[str, list[str]]:
    found = {
        "top level": [
            *fields("The scenario", Header, "The keys at the top of the file."),
            *fields("`measure`", Measure),
            *fields("`network`", Network),
            *fields("A link", LinkSettings, only=("start", "end", "one_way")),
            *fields("A partition", Partition),
        ],
        "agents": [
            *of_kinds(kinds.AGENTS),
            *fields("A line", LineSettings),
            *fields("A link between zones", TransferSettings),
            *fields("A node's coordinates", Coordinates),
            *fields("A cost step", CostStep),
            *fields("A heat rate", HeatRate),
            *fields("A reserve requirement", RequirementSettings),
            *fields("A day-ahead scenario", ScenarioSettings),
            *fields("A cluster", Cluster),
            *fields("A hydro plant", HydroPlant),
            *fields("An outage", PlantOutage, "Only a hydro producer's can name a `plant`."),
            *fields("A forecast's error", ForecastError),
            *fields("A fuel", Fuel),
            *fields("A table", RowsFile),
            *fields("A column", Column),
            *fields("A table of orders", OrderTable, only=("file", "repeat")),
            *fields("A population", Population),
            *fields("Meters", Meters),
        ],
        "pairings": [*pairings()],
        "forecasts": [*of_kinds(kinds.FORECASTS)],
        "protocols": [*of_kinds(kinds.PROTOCOLS)],
        "learners": [
            *of_kinds(kinds.LEARNERS),
            *fields("Saved learning", SavedLearning),
            *of_kinds(kinds.TRAINED),
        ],
        "energy strategies": [*of_kinds(kinds.ENERGY_STRATEGIES), *menu(EnergyMenu)],
        "joint strategies": [*menu(JointMenu)],
        "tender strategies": [*of_kinds(kinds.TENDER_STRATEGIES), *menu(TenderMenu)],
        "customer strategies": [*of_kinds(kinds.CUSTOMER_STRATEGIES), *menu(CustomerMenu)],
        "firm strategies": [*menu(FirmMenu)],
        "unit strategies": [*menu(UnitMenu)],
        "demand strategies": [*of_kinds(kinds.DEMAND_STRATEGIES), *menu(DemandMenu)],
        "characteristics": [
            "| | " + " | ".join(str(k + 1) for k in range(len(CHARACTERISTICS))) + " |",
            "|---" * (len(CHARACTERISTICS) + 1) + "|",
            *(
                f"| {tier} | {' | '.join(f'{shares[k]:g}' for shares in CHARACTERISTICS)} |"
                for k, tier in enumerate(("low", "medium", "high"))
            ),
        ],
    }
    for kind in (kind for kind, path in kinds.AGENTS.items() if path.startswith("actors.markets")):
        found[f"{kind} strategies"] = [*of_market(kind)]
    return found


def of_market(kind: str) -> Iterator[str]:
    """The strategies in a market that has a package of its own."""
    operator = kinds.find(kind, kinds.AGENTS)
    bidder = kinds.find("generator", kinds.AGENTS).Settings.bidder_for(operator)
    own = {k: v for k, v in bidder.strategies.items() if k not in kinds.ENERGY_STRATEGIES}
    yield from (*fields("Every strategy", bidder.Settings), *of_kinds(own), *menu(bidder.menu))
