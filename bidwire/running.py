"""One run, from a source to its result folder."""

import platform
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from os import PathLike
from typing import Any, Literal

from actors.runtime.driver import Driver
from actors.runtime.failure import RunError
from actors.runtime.inline import inline_hosts
from actors.runtime.interrupts import uninterrupted
from actors.runtime.plan import HostPlan, Placement, count_hosts
from actors.runtime.ray_hosts import ray_hosts
from actors.runtime.ray_session import cores
from bidwire import __version__
from bidwire.metrics import outcome, stage_notes
from bidwire.progress import Progress
from bidwire.results import Results
from bidwire.storage.files import new_folder
from bidwire.storage.log import RunLog, run_log
from bidwire.storage.reader import Reader
from bidwire.storage.writer import Writer
from bidwire.summary import warning
from scenarios.loader import load_scenario
from scenarios.overrides import Override
from scenarios.places import InputError
from scenarios.schema import Scenario

_LIBRARIES = ("numpy", "pyomo", "highspy", "pydantic", "pyarrow", "ray")


def run(
    source: str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    seed: int | None = None,
    rounds: int | None = None,
    set: Mapping[str, Any] | None = None,
    runtime: Literal["ray", "inline"] = "ray",
    actors: Literal["auto", "each"] | int = "auto",
    progress: bool = False,
    trace: bool = False,
) -> Results:
    """Run a built-in study, a scenario file or a MATPOWER case.

    The arguments are the flags of `bidwire run`; `set` maps each PATH to its value. Raises
    `InputError` before anything starts, or `RunError` with the finished rounds stored.
    """
    scenario = load_scenario(source, Override.each(set or {}, seed=seed, rounds=rounds))
    results = run_scenario(scenario, out, runtime, actors, Progress(visible=progress), trace)
    if text := warning(results.manifest):
        warnings.warn(text, stacklevel=2)
    return results


def run_scenario(
    scenario: Scenario,
    out: str | PathLike[str] | None,
    runtime: str,
    actors: object,
    progress: Progress,
    trace: bool = False,
) -> Results:
    for note in notes(scenario):
        progress.say(note)
    plans = _plan(scenario, runtime, _placement(actors), trace, progress)
    folder = new_folder(out, scenario.name)
    try:
        with run_log(folder) as log:
            writer = Writer(folder, _about(scenario, runtime, plans), scenario.inputs)
            try:
                _simulate(scenario, runtime, plans, writer, log, progress)
            except BaseException as error:
                _end_early(error, writer, log)
                raise
    except OSError as error:
        raise RunError(f"{folder}: cannot be written ({error}). Free some space.") from error
    return Results(folder)


def notes(scenario: Scenario) -> list[str]:
    """What the user should know before trusting the result."""
    return scenario.notes + stage_notes(scenario.resolved)


def check_runtime(runtime: str) -> None:
    if runtime not in ("ray", "inline"):
        raise InputError(f"runtime: '{runtime}' will not do: use ray or inline.")


@cache
def versions() -> dict[str, str]:
    """Of everything that a result's last digits may depend on."""
    own = {"bidwire": __version__, "python": platform.python_version()}
    return own | {library: version(library) for library in _LIBRARIES}


def _placement(actors: object) -> Placement:
    if actors == "auto":
        return "auto"
    if actors == "each":
        return "each"
    if str(actors).isdecimal() and int(str(actors)) > 0:
        return int(str(actors))
    raise InputError(f"actors: '{actors}' will not do: use auto, each, or a number from 1 up.")


def _plan(
    scenario: Scenario, runtime: str, actors: Placement, trace: bool, progress: Progress
) -> list[HostPlan]:
    check_runtime(runtime)
    agents = len(scenario.cast)
    hosts = 1 if (runtime, actors) == ("inline", "auto") else count_hosts(actors, agents, cores())
    if (runtime, actors) == ("ray", "auto") and hosts < agents:
        progress.say(
            f"Packing {agents:,} agents into {hosts} Ray actors; --actors each gives each its own."
        )
    return scenario.plan(hosts, trace)


def _about(scenario: Scenario, runtime: str, plans: list[HostPlan]) -> dict[str, Any]:
    return {
        "name": scenario.name,
        "seed": scenario.header.seed,
        "versions": versions(),
        "platform": f"{platform.system()} {platform.machine()}",
        "placement": {
            "runtime": runtime,
            "ray_actors": len(plans) if runtime == "ray" else 0,
            "hosts": [list(plan.routes) for plan in plans],
        },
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


def _simulate(
    scenario: Scenario,
    runtime: str,
    plans: list[HostPlan],
    writer: Writer,
    log: RunLog,
    progress: Progress,
) -> None:
    began, rounds = time.perf_counter(), scenario.header.rounds
    log.write("info", "run started", name=scenario.name, seed=scenario.header.seed)
    hosts = ray_hosts(plans) if runtime == "ray" else inline_hosts(plans)
    with progress.bar(scenario.name, rounds, "rounds") as advance, hosts as call:
        driver = Driver(call, plans)
        driver.start()
        started = time.perf_counter()
        advance(0)
        for done, journal in driver.run(rounds):
            with uninterrupted():
                log.write_all(journal.log)
                writer.add(done, journal)
            advance(done)
        with uninterrupted():
            writer.flush()
            writer.write_traffic()
            writer.write_learned()
        seconds = {"startup": started - began, "simulation": time.perf_counter() - started}
    writer.update(
        status="done",
        seconds={name: round(value, 3) for name, value in seconds.items()},
        warnings={"count": log.warnings, "first": log.first_warning},
        metrics=outcome(Reader(writer.folder, writer.manifest)).metrics(),
    )
    log.write("info", "run done", round=rounds - 1, digest=writer.manifest["digest"])


def _end_early(error: BaseException, writer: Writer, log: RunLog) -> None:
    """Keep the finished rounds, and record why there are no more."""
    status = "failed" if isinstance(error, Exception) else "interrupted"
    with uninterrupted():
        with suppress(OSError, RunError):  # the fault may be in the rows or the disk themselves
            writer.flush()
            writer.write_traffic()
        with suppress(OSError):
            writer.update(status=status, error=str(error) or None)
            log.write("error", f"run {status}", error=str(error), **getattr(error, "details", {}))
    kept = writer.manifest["rounds_done"]
    error.add_note(f"The log and the finished rounds ({kept:,}) are in {writer.folder}")
