"""Rewrite the generated parts of the docs, from the schema and the conversation tables.

With --picture, also draw the README's picture from a run. That needs Chromium.
"""

import json
import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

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
from protocols.coordination import ITERATIVE
from protocols.day_ahead import DAY_AHEAD
from protocols.energy import ENERGY
from protocols.exchange import EXCHANGE
from protocols.joint import JOINT
from protocols.local import LOCAL
from protocols.real_time import REAL_TIME
from protocols.redispatch import REDISPATCH
from protocols.tender import TENDER
from scenarios.network import LinkSettings, Network, Partition
from scenarios.pairings import kinds_that_fit
from scenarios.populations import Population
from scenarios.schema import Header, Measure
from scenarios.tables.meters import Meters

DOCS = Path(__file__).parent
BLOCK = re.compile(r"(<!-- generated: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)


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
    yield f"### {title}\n\n{(about or model.__doc__ or '').strip().splitlines()[0]}\n"
    if model.model_fields:
        yield "| setting | default | meaning |\n|---|---|---|"
        for name, field in sorted(model.model_fields.items(), key=lambda f: not f[1].is_required()):
            if is_derived(field) or (only and name not in only):
                continue
            words = [
                word for word in getattr(field.annotation, "__args__", ()) if type(word) is str
            ]
            choices = f" One of {', '.join(f'`{word}`' for word in words)}." if words else ""
            yield f"| `{field.alias or name}` | {default(field)} | {field.description}{choices} |"
        yield ""


def of_kinds(*tables: dict[str, str]) -> Iterator[str]:
    for table in tables:
        for kind in table:
            cls = kinds.find(kind, table)
            is_alias = kind in ("thermal-unit", "reserve-generator", "responsive-demand")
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
    return {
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
        **{
            f"{talk.name} conversation": ["```mermaid", talk.diagram(), "```"]
            for talk in (
                ENERGY,
                EXCHANGE,
                JOINT,
                TENDER,
                LOCAL,
                DAY_AHEAD,
                ITERATIVE,
                REDISPATCH,
                REAL_TIME,
            )
        },
    }


def of_market(kind: str) -> dict[str, list[str]]:
    """The blocks of a market that has a package of its own."""
    operator, bidder = bidder_in(kind)
    own = {k: v for k, v in bidder.strategies.items() if k not in kinds.ENERGY_STRATEGIES}
    shared = fields("Every strategy", bidder.Settings)
    return {
        f"{kind} conversation": ["```mermaid", operator.conversation.diagram(), "```"],
        f"{kind} strategies": [*shared, *of_kinds(own), *menu(bidder.menu)],
    }


def bidder_in(kind: str) -> tuple[type, type]:
    operator = kinds.find(kind, kinds.AGENTS)
    return operator, kinds.find("generator", kinds.AGENTS).Settings.bidder_for(operator)


def generated(page: Path) -> str:
    """The page, with its generated parts up to date."""
    made = blocks()
    for kind in (kind for kind, path in kinds.AGENTS.items() if path.startswith("actors.markets")):
        made |= of_market(kind)
    for path in (p for kind in ("py", "yaml") for p in DOCS.parent.glob(f"examples/*/*.{kind}")):
        code = path.read_text(encoding="utf-8").rstrip()
        made[path.relative_to(DOCS.parent).as_posix()] = [f"```{path.suffix[1:]}", code, "```"]
        made[f"{path.relative_to(DOCS.parent).as_posix()}, as text"] = ["```text", code, "```"]
    return BLOCK.sub(
        lambda found: found[1] + "\n".join(made[found[2]]) + "\n" + found[3],
        page.read_text(encoding="utf-8"),
    )


def draw_picture() -> None:
    from playwright.sync_api import sync_playwright

    import bidwire
    from bidwire.reporting.page import write_report

    with TemporaryDirectory() as out, sync_playwright() as playwright:
        report = write_report(bidwire.run("two-node-duopoly", out=out, runtime="inline").folder)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 900, "height": 900}, offline=True)
        page.goto(report.as_uri())
        page.wait_for_selector("body[data-drawn]")
        page.locator(".chart", has_text="currency/round").screenshot(path=DOCS / "duopoly.png")


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(generated(page), encoding="utf-8")
    if "--picture" in sys.argv:
        draw_picture()
