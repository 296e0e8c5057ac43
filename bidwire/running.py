"""One run, from a source to its result folder; and going on with one that stopped."""

import platform
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from actors.runtime.plan import HostPlan
from actors.runtime.ray_cluster import address_from_environment
from actors.runtime.watch import TIMEOUT
from bidwire.live import LiveSimulation, Replay, arrivals
from bidwire.placing import Placing, versions
from bidwire.progress import Progress
from bidwire.results import Results
from bidwire.simulation import Simulation, unwritable
from bidwire.storage.files import MANIFEST, SWEEP_MANIFEST, locked, new_folder
from bidwire.storage.reader import Reader, damaged, read_manifest
from bidwire.storage.writer import Writer
from bidwire.stored_scenario import stored_scenario
from bidwire.summary import warning
from bidwire.window import stage_notes
from scenarios.loader import load_scenario
from scenarios.overrides import Override
from scenarios.places import InputError
from scenarios.schema import Scenario
from scenarios.sources import Source


def run(
    source: Source,
    *,
    out: str | PathLike[str] | None = None,
    seed: int | None = None,
    rounds: int | None = None,
    set: Mapping[str, Any] | None = None,
    runtime: Literal["ray", "inline", "live"] = "ray",
    actors: Literal["auto", "each"] | int = "auto",
    address: str | None = None,
    timeout: float = TIMEOUT,
    progress: bool = False,
    trace: bool = False,
    speed: float | None = None,
    nodes: int | None = None,
) -> Results:
    """Run a built-in study, a scenario file, a MATPOWER case, a PyPSA network, or a dict.

    The arguments are the flags of `bidwire run`; `set` maps each PATH to its value. Raises
    `InputError` before anything starts, or `RunError` with the finished rounds stored.
    """
    scenario = load_scenario(source, Override.each(set or {}, seed=seed, rounds=rounds))
    placing = Placing(runtime, actors, address, timeout, nodes, speed)
    return _warned(run_scenario(scenario, out, placing, Progress(visible=progress), trace))


def resume(
    folder: str | PathLike[str],
    *,
    runtime: Literal["ray", "inline"] | None = None,
    actors: Literal["auto", "each"] | int | None = None,
    address: str | None = None,
    timeout: float = TIMEOUT,
    progress: bool = False,
    nodes: int | None = None,
) -> Results:
    """Finish a run that stopped, by default placed as it was. This runs the code that it names."""
    shown = Progress(visible=progress)
    return _warned(resume_run(Path(folder), runtime, actors, address, timeout, shown, nodes))


def replay(
    folder: str | PathLike[str], *, out: str | PathLike[str] | None = None, progress: bool = False
) -> Results:
    """Run a finished run again, inline, into a new folder. This runs the code that it names.

    After a live run, each message arrives when it did then. Raises `RunError` if the tables differ.
    """
    return _warned(replay_run(Path(folder), out, Progress(visible=progress)))


def run_scenario(
    scenario: Scenario,
    out: str | PathLike[str] | None,
    placing: Placing,
    progress: Progress,
    trace: bool = False,
) -> Results:
    for note in notes(scenario, placing.is_live):
        progress.say(note)
    with placing.connected(progress) as cores:
        plans = placing.plan(scenario, cores, trace, progress)
        kind = LiveSimulation if placing.is_live else Simulation
        with _new_writer(out, scenario, _about(scenario, placing, plans), progress) as writer:
            kind(scenario, placing, plans, writer, progress).run()
    return Results(writer.folder)


def replay_run(folder: Path, out: str | PathLike[str] | None, progress: Progress) -> Results:
    original = Reader(folder := folder.expanduser().absolute())
    if (status := original.manifest["status"]) != "done":
        raise InputError(f"{folder}: this run is {status}. Only a finished run can be replayed.")
    scenario, placing = stored_scenario(original), Placing("inline")
    if "live" in original.manifest:
        plans = scenario.plan(1, is_ideal=False, arrivals=arrivals(original))
    else:
        plans = scenario.plan(1, original.manifest.get("trace", "trace" in original.names))
    about = _about(scenario, placing, plans)
    about |= {"notes": original.manifest["notes"], "replays": original.manifest["digest"]}
    files = (path for path in (folder / "inputs").rglob("*") if path.is_file())
    inputs = {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
    with _new_writer(out, replace(scenario, inputs=inputs), about, progress) as writer:
        Replay(scenario, placing, plans, writer, progress, original).run()
    return Results(writer.folder)


def resume_run(
    folder: Path,
    runtime: str | None,
    actors: object,
    address: str | None,
    timeout: float,
    progress: Progress,
    nodes: int | None = None,
) -> Results:
    folder = folder.expanduser().absolute()
    if (
        (folder / ".lock").exists()
        and not (folder / MANIFEST).exists()
        and not (folder / SWEEP_MANIFEST).exists()
    ):
        raise InputError(
            f"{folder}: the run in this folder has not started. If it was killed, delete the "
            "folder."
        )
    if Reader(folder).manifest["status"] == "done":
        progress.say("This run is already done.")
        return Results(folder)
    with locked(folder, progress.say):
        manifest = (reader := Reader(folder)).manifest
        was = manifest["placement"]
        if "live" in (runtime, was.get("runtime")) or "replays" in manifest:
            fault = (
                "a live run or a replay cannot be resumed, and no run can be resumed with the "
                "runtime 'live'"
            )
            raise InputError(
                f"{folder}: {fault}. You can still read the stored rounds, or start a new run."
            )
        if was.get("on_cluster") and not (
            address or runtime or actors or address_from_environment()
        ):
            mend = (
                "Give the cluster's --address, or give --runtime or --actors to continue on this "
                "machine."
            )
            raise InputError(f"{folder}: this ran on a cluster. {mend}")
        runtime = runtime or ("ray" if address else was.get("runtime", "ray"))
        placing = Placing(
            runtime, actors or len(was.get("hosts", ())) or "auto", address, timeout, nodes
        )
        scenario = stored_scenario(reader)
        if scenario.header.rounds < manifest["rounds_done"]:
            raise damaged(folder / MANIFEST, "its scenario has fewer rounds than are stored")
        writer, trace = Writer.reopened(reader), manifest.get("trace", "trace" in reader.names)
        with placing.connected(progress) as cores:
            plans = placing.plan(scenario, cores, trace, progress)
            Simulation(scenario, placing, plans, writer, progress).run()
    return Results(folder)


def notes(scenario: Scenario, is_live: bool = False) -> list[str]:
    """What the user should know before trusting the result."""
    can_lose = is_live or not scenario.links.is_ideal
    lossy = (recipe.cls.lossy_note for recipe in scenario.recipes if can_lose)
    return [*scenario.notes, *stage_notes(scenario.resolved), *sorted(set(lossy) - {""})]


@contextmanager
def _new_writer(
    out: str | PathLike[str] | None, scenario: Scenario, about: dict[str, Any], progress: Progress
) -> Iterator[Writer]:
    with locked(folder := new_folder(out, scenario.name), progress.say, is_new=True):
        try:
            writer = Writer.new(folder, about, scenario.inputs)
        except OSError as error:
            raise unwritable(folder, error) from error
        yield writer


def _warned(results: Results) -> Results:
    if text := warning(read_manifest(results.folder)):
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
        "notes": notes(scenario, placing.is_live),
        "message_types": _message_types(plans),
        "plugins": scenario.plugins,
        "scenario": scenario.resolved,
    }


def _message_types(plans: list[HostPlan]) -> dict[str, Any]:
    """What an audit needs to know of each, since reading a folder runs no code."""
    talks = {recipe.conversation for plan in plans for recipe in plan.recipes}
    types = {
        rule.message.__name__: {"binding": rule.binding, "reveals": rule.message.reveals}
        for talk in filter(None, talks)
        for rule in talk.rules
    }
    return dict(sorted(types.items()))
