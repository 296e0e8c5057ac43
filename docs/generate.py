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
from actors.operators.day_ahead_settings import ScenarioSettings
from actors.operators.grid_settings import LineSettings
from actors.participants.choice import SavedLearning
from actors.participants.customer_strategies import CustomerMenu
from actors.participants.demand_strategies import DemandMenu
from actors.participants.energy_strategies import EnergyMenu
from actors.participants.generator import CostStep
from actors.participants.hydro_producer import Cluster
from actors.participants.hydro_settings import PlantSettings
from actors.participants.joint_strategies import JointMenu
from actors.participants.provider import PlantOutage
from actors.participants.tender_strategies import CHARACTERISTICS, TenderMenu
from actors.participants.unit_strategies import UnitMenu
from actors.settings import Column, Settings, TableFile
from protocols.coordination import ITERATIVE
from protocols.day_ahead import DAY_AHEAD
from protocols.energy import ENERGY
from protocols.joint import JOINT
from protocols.local import LOCAL
from protocols.redispatch import REDISPATCH
from protocols.tender import TENDER
from scenarios.network import LinkSettings, Network, Partition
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
            if only and name not in only:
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
            yield from fields(f"`{kind}`", cls.Settings, cls.__doc__)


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
            *fields("A cost step", CostStep),
            *fields("A day-ahead scenario", ScenarioSettings),
            *fields("A cluster", Cluster),
            *fields("A plant", PlantSettings),
            *fields("An outage", PlantOutage, "Only a hydro producer's can name a `plant`."),
            *fields("A table", TableFile),
            *fields("A column", Column),
            *fields("A population", Population),
            *fields("Meters", Meters),
        ],
        "protocols": [*of_kinds(kinds.PROTOCOLS)],
        "learners": [*of_kinds(kinds.LEARNERS), *fields("Saved learning", SavedLearning)],
        "energy strategies": [*of_kinds(kinds.ENERGY_STRATEGIES), *menu(EnergyMenu)],
        "joint strategies": [*of_kinds(kinds.JOINT_STRATEGIES), *menu(JointMenu)],
        "tender strategies": [*of_kinds(kinds.TENDER_STRATEGIES), *menu(TenderMenu)],
        "customer strategies": [*of_kinds(kinds.CUSTOMER_STRATEGIES), *menu(CustomerMenu)],
        "unit strategies": [*of_kinds(kinds.UNIT_STRATEGIES), *menu(UnitMenu)],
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
            for talk in (ENERGY, JOINT, TENDER, LOCAL, DAY_AHEAD, ITERATIVE, REDISPATCH)
        },
    }


def generated(page: Path) -> str:
    """The page, with its generated parts up to date."""
    made = blocks()
    for path in (DOCS.parent / "examples").rglob("*.py"):
        code = path.read_text(encoding="utf-8").rstrip()
        made[path.relative_to(DOCS.parent).as_posix()] = ["```py", code, "```"]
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
