"""Run a paper's studies, and set each of its claims beside what came out."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import pandas as pd

from actors.runtime.ray_session import ray_session
from bidwire.experiments.claims import Experiment, Paper, papers, read_paper
from bidwire.experiments.design import Design, design
from bidwire.experiments.sweeping import failures, run_sweeps
from bidwire.experiments.trials import run_trials
from bidwire.experiments.verdicts import Verdict, judge
from bidwire.placing import Placing
from bidwire.progress import Progress
from bidwire.storage.files import new_folder
from bidwire.terminal import console
from bidwire.training.plan import NEEDS_EXTRA, has_extra
from scenarios.overrides import Override
from scenarios.places import InputError
from scenarios.sources import studies

QUICK = "Quick check: fewer seeds or rounds than the claims call for, so the figures are rougher."


def reproduce(
    names: Sequence[str], quick: bool, out: Path | None, runtime: str, progress: Progress
) -> tuple[list[Verdict], Path]:
    """The verdicts, and the folder that holds a folder for each experiment."""
    placing = Placing(runtime)
    chosen = {name: read_paper(name) for name in names or papers()}
    for name in [name for name, paper in chosen.items() if paper.trains and not has_extra()]:
        if names:
            raise InputError(f"{name}: {NEEDS_EXTRA}")
        progress.say(f"{name} is left out, because {NEEDS_EXTRA}")
        del chosen[name]
    # A named folder may hold earlier work, which each sweep checks for itself.
    folder = out.expanduser().absolute() if out else new_folder(None, "reproduce")
    verdicts = []
    with placing.connected(progress), ray_session() if runtime == "ray" else nullcontext():
        for name, paper in chosen.items():
            tables = (_trials if paper.trains else _sweeps)(
                folder / name, paper, quick, placing, progress
            )
            runs = dict(zip(paper.experiments, tables, strict=True))
            verdicts += [judge(name, claim, runs) for claim in paper.claims]
    return verdicts, folder


def _sweeps(
    folder: Path, paper: Paper, quick: bool, placing: Placing, progress: Progress
) -> list[pd.DataFrame]:
    plans = {folder / label: _design(label, own, quick) for label, own in paper.experiments.items()}
    sweeps = run_sweeps(folder.name, plans, placing, None, progress)
    for label, results in zip(paper.experiments, sweeps, strict=True):
        for failure in failures(results):
            progress.say(f"Failed: {label}, {failure}")
    return [results.runs for results in sweeps]


def _trials(
    folder: Path, paper: Paper, quick: bool, placing: Placing, progress: Progress
) -> list[pd.DataFrame]:
    plans = {
        folder / label: own.model_copy(update={"seeds": own.quick.seeds})
        if quick and own.quick
        else own
        for label, own in paper.experiments.items()
    }
    return run_trials(folder.name, plans, placing, progress)


def print_verdicts(verdicts: list[Verdict]) -> None:
    out = console()
    for name in dict.fromkeys(verdict.paper for verdict in verdicts):
        out.print(f"{name}: {read_paper(name).title}\n", style="bold", soft_wrap=True)
        for verdict in (v for v in verdicts if v.paper == name):
            mark, colour = ("holds", "blue") if verdict.holds else ("FAILS", "bold red")
            out.print(mark, style=colour, end="  ")
            out.print(verdict.claim, soft_wrap=True)
            lines = {
                "paper": verdict.published,
                "ours": verdict.measured,
                "test": verdict.criterion
                + ("" if verdict.must_hold else "; reported, not required"),
                "control": "{what}: {measured}".format(**verdict.control)
                + (", which passes that test too" if verdict.control["holds"] else ""),
            }
            for label, text in lines.items():
                out.print(f"       {label:9}{text}", soft_wrap=True)
            for place, text in enumerate(verdict.others):
                out.print(f"       {'' if place else 'else':9}{text}", soft_wrap=True)
            out.print()
    failed = [verdict for verdict in verdicts if not verdict.holds]
    required = sum(verdict.must_hold for verdict in failed)
    rest = f" Of the others, {required or 'none'} had to hold." if failed else ""
    out.print(f"{len(verdicts) - len(failed)} of {len(verdicts)} claims hold.{rest}")


def _design(label: str, experiment: Experiment, quick: bool) -> Design:
    size = experiment.quick if quick and experiment.quick else experiment
    changes = Override.each(experiment.set, seed=1, rounds=size.rounds or experiment.rounds)
    return replace(design(studies()[experiment.study], changes, {}, size.seeds), name=label)
