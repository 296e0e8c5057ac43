"""Run every combination of some settings, over some seeds."""

import json
import shutil
import tempfile
import warnings
from collections.abc import Generator, Iterable, Mapping
from contextlib import ExitStack, closing, suppress
from functools import partial
from os import PathLike
from os.path import commonpath
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from actors.plugins import Pickled
from actors.runtime.failure import RunError
from actors.runtime.interrupts import uninterrupted
from actors.runtime.tasks import run_tasks
from actors.runtime.watch import TIMEOUT
from bidwire.experiments.design import Design, Run, describe, design
from bidwire.experiments.sweep_results import RUN_COLUMNS, SweepResults, summarise
from bidwire.placing import Placing, versions
from bidwire.progress import Progress
from bidwire.running import notes, run_scenario
from bidwire.storage.export import write_csv
from bidwire.storage.files import (
    FORMAT,
    SWEEP_MANIFEST,
    locked,
    new_folder,
    sync_folder,
    whole,
    write_files,
)
from bidwire.storage.reader import Reader
from bidwire.summary import warning
from scenarios.overrides import Override
from scenarios.places import InputError
from scenarios.schema import Scenario
from scenarios.sources import Source

Files = dict[str, bytes]  # a folder's contents, by path


def sweep(
    source: Source,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    out: str | PathLike[str] | None = None,
    rounds: int | None = None,
    set: Mapping[str, Any] | None = None,
    runtime: Literal["ray", "inline"] = "ray",
    workers: int | None = None,
    address: str | None = None,
    timeout: float = TIMEOUT,
    progress: bool = False,
    nodes: int | None = None,
) -> SweepResults:
    """Run every combination of `vary`'s values, for `seeds` seeds from the scenario's own on.

    The arguments are the flags of `bidwire sweep`. Runs that `out` already holds are not
    repeated. A run that fails is a row with its error, and raises a warning.
    """
    choices = {}
    for path, values in (vary or {}).items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"vary {path}: give a list of values, as in [{values!r}].")
        choices[path] = [Override(path, value, f"vary {path}={value}") for value in values]
    fixed = Override.each(set or {}, rounds=rounds)
    plan = design(source, fixed, choices, seeds)
    placing = Placing(runtime, "auto", address, timeout, nodes)
    results = run_sweep(plan, out, placing, workers, Progress(visible=progress))
    if failed := failures(results):
        warnings.warn(f"runs failed ({len(failed)}). The first: {failed[0]}", stacklevel=2)
    if text := warned(results):
        warnings.warn(text, stacklevel=2)
    return results


def run_sweep(
    plan: Design,
    out: str | PathLike[str] | None,
    placing: Placing,
    workers: int | None,
    progress: Progress,
) -> SweepResults:
    folder = Path(out or f"results/{plan.name}-sweep-{plan.key}").expanduser()
    return run_sweeps(plan.name, {folder: plan}, placing, workers, progress)[0]


def run_sweeps(
    name: str,
    plans: Mapping[Path, Design],
    placing: Placing,
    workers: int | None,
    progress: Progress,
) -> list[SweepResults]:
    """Each into its folder. They share the workers, so that small sweeps leave no core idle."""
    if placing.is_live:
        raise InputError("runtime: only a single run can be live. Use ray or inline.")
    if workers is not None and workers < 1:
        raise InputError(f"`workers` must be 1 or more. It is '{workers}'.")
    with placing.connected(progress), ExitStack() as locks:
        claimed = {_claim(folder, plan, locks, progress): plan for folder, plan in plans.items()}
        _fill(name, claimed, placing, workers, progress)
    return [SweepResults(folder) for folder in claimed]


def _fill(
    name: str,
    plans: Mapping[Path, Design],
    placing: Placing,
    workers: int | None,
    progress: Progress,
) -> None:
    runs = [(folder, run) for folder, plan in plans.items() for run in plan.runs()]
    rows = {
        folder: {r.folder: _row(folder, r) for r in plan.runs()} for folder, plan in plans.items()
    }
    missing = [
        (folder, run) for folder, run in runs if rows[folder][run.folder]["status"] != "done"
    ]
    cases = (case for plan in plans.values() for case in plan.cases)
    for note in dict.fromkeys(note for case in cases for note in notes(case.scenario)):
        progress.say(note)
    if kept := len(runs) - len(missing):
        progress.say(f"{name}: {kept:,} of {len(runs):,} runs are already done.")

    def write_tables() -> None:
        for folder, plan in plans.items():
            _write_tables(folder, plan, rows[folder].values())

    try:
        write_tables()
        with (
            progress.bar(name, len(missing), "runs") as advance,
            closing(_execute([run for _, run in missing], placing, workers)) as ended,
        ):
            for done, (place, result) in enumerate(ended, start=1):
                folder, run = missing[place]
                with uninterrupted():
                    if isinstance(result, RunError):
                        rows[folder][run.folder] |= {"status": "failed", "error": str(result)}
                    else:
                        store(folder / run.folder, result)
                        rows[folder][run.folder] = _row(folder, run)
                advance(done)
    except KeyboardInterrupt as interrupt:
        where = commonpath(list(plans))
        interrupt.add_note(
            f"The finished runs are in {where}. Run the same command again to do the remaining "
            "runs."
        )
        raise
    finally:
        with uninterrupted():
            write_tables()


def failures(results: SweepResults) -> list[str]:
    """A line for each run that failed."""
    runs, keys = results.runs, [*results.manifest["varied"], "seed"]
    failed = runs[runs["status"] == "failed"].to_dict("records")
    return [f"{describe({key: row[key] for key in keys})}: {row['error']}" for row in failed]


def warned(results: SweepResults) -> str | None:
    """A line on the runs with warnings, such as rejected bids, which change their results."""
    runs = results.runs
    folders = runs.loc[runs["warnings"].fillna(0) > 0, "folder"]
    if folders.empty:
        return None
    first = warning(Reader(results.folder / folders.iloc[0]).manifest)
    return f"{len(folders):,} of {len(runs):,} runs have warnings. {folders.iloc[0]}: {first}"


def _claim(folder: Path, plan: Design, locks: ExitStack, progress: Progress) -> Path:
    """Make the folder, or go on in one whose sweep is a part of this one."""
    if (folder / SWEEP_MANIFEST).is_file():
        locks.enter_context(locked(folder, progress.say))
        earlier = SweepResults(folder).manifest
        cases, seeds = {case.key for case in plan.cases}, set(plan.seeds)
        if not (set(earlier["cases"]) <= cases and set(earlier["seeds"]) <= seeds):
            raise InputError(
                f"{folder}: this folder holds another sweep, whose scenario, values, seeds or "
                "versions differ. Name a new folder. A sweep can reuse its folder only to add "
                "seeds or values."
            )
    else:
        locks.enter_context(locked(new_folder(folder, plan.name), progress.say, is_new=True))
    manifest = {
        "format": FORMAT,
        "name": plan.name,
        "description": plan.cases[0].scenario.header.description,
        "versions": versions(),
        "measured": plan.measured,
        "varied": plan.varied,
        "cases": {case.key: case.labels for case in plan.cases},
        "seeds": list(plan.seeds),
    }
    with whole(folder / SWEEP_MANIFEST) as draft:
        draft.write_text(json.dumps(manifest, indent=1), encoding="utf-8")
    return folder.absolute()


def _execute(
    runs: list[Run], placing: Placing, workers: int | None
) -> Generator[tuple[int, Files | RunError]]:
    scenarios = [run.scenario() for run in runs]
    work = partial(_run_one, Placing("inline", timeout=placing.timeout))
    if placing.runtime == "ray":
        yield from run_tasks(work, [Pickled(s, s.code) for s in scenarios], workers)
    else:
        yield from enumerate(map(work, scenarios))


def _run_one(placing: Placing, job: Scenario | Pickled[Scenario]) -> Files | RunError:
    """The run's folder travels back as bytes, because a worker may not share the user's disk."""
    scenario = job.open() if isinstance(job, Pickled) else job
    with tempfile.TemporaryDirectory(prefix="bidwire-run-") as scratch:
        try:
            run_scenario(scenario, scratch, placing, Progress(visible=False))
        except RunError as error:
            if isinstance(error.__cause__, OSError):  # its manifest may not say that it failed
                return RunError(str(error))
        return files_in(Path(scratch))


def files_in(folder: Path) -> Files:
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def store(folder: Path, files: Files) -> None:
    """Write a run's folder whole. It takes the place only of a failed or damaged attempt."""
    draft = folder.with_name(f".{folder.name}.draft")
    shutil.rmtree(draft, ignore_errors=True)
    write_files(draft, files)
    shutil.rmtree(folder, ignore_errors=True)
    draft.rename(folder)
    sync_folder(folder.parent)


def _row(folder: Path, run: Run) -> dict[str, Any]:
    row = run.case.labels | dict.fromkeys(RUN_COLUMNS) | {"seed": run.seed, "status": "missing"}
    with suppress(InputError):
        reader = Reader(folder / run.folder)
        reader.check_parts()
        about = {key: reader.manifest.get(key) for key in ("status", "digest", "error")}
        about["warnings"] = reader.manifest.get("warnings", {}).get("count")
        row |= about | {"folder": run.folder} | reader.manifest.get("metrics", {})
    return row


def _write_tables(folder: Path, plan: Design, rows: Iterable[dict[str, Any]]) -> None:
    runs = pd.DataFrame(list(rows))
    runs = runs.astype(dict.fromkeys(("digest", "folder", "error"), "str") | {"warnings": "Int64"})
    with whole(folder / "runs.parquet") as draft:
        runs.to_parquet(draft, index=False)
    is_ascii = runs.to_csv().isascii()
    write_csv([runs], folder / "runs.csv", is_ascii)
    write_csv([summarise(runs, plan.varied)], folder / "summary.csv", is_ascii)
