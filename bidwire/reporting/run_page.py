"""The report of one run."""

from bidwire.finding import finding
from bidwire.reporting import figures
from bidwire.reporting.parts import Page
from bidwire.reporting.run_view import RunView
from bidwire.storage.reader import Reader
from bidwire.summary import warning
from scenarios.places import InputError


def run_page(reader: Reader, round: int | None = None, period: int | None = None) -> Page:
    manifest, run = reader.manifest, RunView(reader, round, period)
    if not run.rounds:
        raise InputError(f"{reader.folder}: no round has finished, so there is nothing to show.")
    alerts = []
    if manifest["status"] != "done":
        done = f"{run.rounds:,} of {run.scenario['rounds']:,} rounds"
        error = manifest.get("error") or ""
        alerts.append(f"This run is {manifest['status']}, and shows {done}. {error}")
    elif warned := warning(manifest):
        alerts.append(warned)
    alerts += manifest["notes"]
    about, found = run.scenario["description"], finding(reader, run.outcome)
    return Page(manifest["name"], about, alerts, figures.sections(run), found)
