"""One run, from a source to its result folder; and going on with one that stopped."""

import platform
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from actors.runtime.plan import HostPlan
from actors.runtime.watch import TIMEOUT
from bidwire.placing import Placing, versions
from bidwire.progress import Progress
from bidwire.results import Results
from bidwire.simulation import Simulation, unwritable
from bidwire.storage.files import MANIFEST, SWEEP_MANIFEST, locked, new_folder
from bidwire.storage.reader import Reader, damaged
from bidwire.storage.writer import Writer
from bidwire.summary import warning
from bidwire.window import stage_notes
from scenarios.inputs import Inputs
from scenarios.loader import check_scenario, load_scenario
from scenarios.overrides import Override
from scenarios.places import Fields, InputError
from scenarios.schema import Scenario
from scenarios.sources import Source


def run(
    source: Source,
    *,
    out: str | PathLike[str] | None = None,
    seed: int | None = None,
    rounds: int | None = None,
    set: Mapping[str, Any] | None = None,
    runtime: Literal["ray", "inline"] = "ray",
    actors: Literal["auto", "each"] | int = "auto",
    address: str | None = None,
    timeout: float = TIMEOUT,
    progress: bool = False,
    trace: bool = False,
) -> Results:
    """Run a built-in study, a scenario file, a MATPOWER case, or a scenario given as a dict.

    The arguments are the flags of `bidwire run`; `set` maps each PATH to its value. Raises
    `InputError` before anything starts, or `RunError` with the finished rounds stored.
    """
    scenario = load_scenario(source, Override.each(set or {}, seed=seed, rounds=rounds))
    placing = Placing(runtime, actors, address, timeout)
    return _warned(run_scenario(scenario, out, placing, Progress(visible=progress), trace))


def resume(
    folder: str | PathLike[str],
    *,
    runtime: Literal["ray", "inline"] | None = None,
    actors: Literal["auto", "each"] | int | None = None,
    address: str | None = None,
    timeout: float = TIMEOUT,
    progress: bool = False,
) -> Results:
    """Finish a run that stopped, by default placed as it was. This runs the code that it names."""
    shown = Progress(visible=progress)
    return _warned(resume_run(Path(folder), runtime, actors, address, timeout, shown))


def run_scenario(
    scenario: Scenario,
    out: str | PathLike[str] | None,
    placing: Placing,
    progress: Progress,
    trace: bool = False,
) -> Results:
    for note in notes(scenario):
        progress.say(note)
    with placing.connected() as cores:
        plans = placing.plan(scenario, cores, trace, progress)
        with locked(folder := new_folder(out, scenario.name), progress.say, is_new=True):
            try:
                writer = Writer.new(folder, _about(scenario, placing, plans), scenario.inputs)
            except OSError as error:
                raise unwritable(folder, error) from error
            Simulation(scenario, placing, plans, writer, progress).run()
    return Results(folder)


def resume_run(
    folder: Path,
    runtime: str | None,
    actors: object,
    address: str | None,
    timeout: float,
    progress: Progress,
) -> Results:
    folder = folder.expanduser().absolute()
    if (
        (folder / ".lock").exists()
        and not (folder / MANIFEST).exists()
        and not (folder / SWEEP_MANIFEST).exists()
    ):
        raise InputError(f"{folder}: its run has not started. If it was killed, delete the folder.")
    if Reader(folder).manifest["status"] == "done":
        progress.say("This run is already done.")
        return Results(folder)
    with locked(folder, progress.say):
        manifest = (reader := Reader(folder)).manifest
        was = manifest["placement"]
        if was.get("on_cluster") and not (address or runtime or actors):
            mend = "Give its --address, or --runtime or --actors to go on here."
            raise InputError(f"{folder}: this ran on a cluster. {mend}")
        runtime = runtime or ("ray" if address else was.get("runtime", "ray"))
        placing = Placing(runtime, actors or len(was.get("hosts", ())) or "auto", address, timeout)
        document = Fields(str(folder / MANIFEST), manifest["scenario"])
        scenario = check_scenario(manifest["name"], document, Inputs(folder))
        if scenario.header.rounds < manifest["rounds_done"]:
            raise damaged(folder / MANIFEST, "its scenario has fewer rounds than are stored")
        writer, trace = Writer.reopened(reader), manifest.get("trace", "trace" in reader.names)
        with placing.connected() as cores:
            plans = placing.plan(scenario, cores, trace, progress)
            Simulation(scenario, placing, plans, writer, progress).run()
    return Results(folder)


def notes(scenario: Scenario) -> list[str]:
    """What the user should know before trusting the result."""
    lossy = (cls.lossy_note for cls, _ in scenario.blueprints if not scenario.links.is_ideal)
    return [*scenario.notes, *stage_notes(scenario.resolved), *sorted(set(lossy) - {""})]


def _warned(results: Results) -> Results:
    if text := warning(results.manifest):
        warnings.warn(text, stacklevel=3)
    return results


def _about(scenario: Scenario, placing: Placing, plans: list[HostPlan]) -> dict[str, Any]:
    return {
        "name": scenario.name,
        "seed": scenario.header.seed,
        "versions": versions(),
        "platform": f"{platform.system()} {platform.machine()}",
        "placement": placing.describe(plans),
        "trace": plans[0].setup.trace,
        "notes": notes(scenario),
        "message_types": _message_types(plans),
        "plugins": scenario.plugins,
        "scenario": scenario.resolved,
    }


def _message_types(plans: list[HostPlan]) -> dict[str, Any]:
    """What an audit needs to know of each, since reading a folder runs no code."""
    talks = {blueprint.conversation for plan in plans for blueprint in plan.blueprints}
    types = {
        rule.message.__name__: {"binding": rule.binding, "reveals": rule.message.reveals}
        for talk in filter(None, talks)
        for rule in talk.rules
    }
    return dict(sorted(types.items()))
