"""From a result folder to report.html."""

import json
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from bidwire.experiments.sweep_results import SweepResults
from bidwire.reporting.parts import Chart, Page
from bidwire.reporting.run_page import run_page
from bidwire.reporting.sweep_page import sweep_page
from bidwire.reporting.training_page import training_page
from bidwire.storage.files import SWEEP_MANIFEST, TRAINING_MANIFEST, whole
from bidwire.storage.reader import Reader
from bidwire.training.record import Training


def write_report(folder: Path, round: int | None = None, period: int | None = None) -> Path:
    if (folder / SWEEP_MANIFEST).is_file():
        page = sweep_page(SweepResults(folder))
    elif (folder / TRAINING_MANIFEST).is_file():
        page = training_page(Training(folder))
    else:
        page = run_page(Reader(folder), round, period)
    return write_page(page, folder / "report.html")


def write_page(page: Page, path: Path) -> Path:
    with whole(path) as draft:
        draft.write_text(render(page), encoding="utf-8")
    return path


def render(page: Page) -> str:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.tests["chart"] = lambda part: isinstance(part, Chart)
    lead, sections = page.with_lead()
    charts = [
        # Choices go as a list: JavaScript would reorder an object's keys that look like numbers.
        json.loads(part.figure.to_json()) | {"choices": list(part.choices.items())}
        for part in (lead, *(part for section in sections for part in section.parts))
        if isinstance(part, Chart)
    ]
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.render(
        page=page, lead=lead, sections=sections, charts=charts, plotly=get_plotlyjs()
    )
