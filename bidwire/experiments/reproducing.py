"""Run a paper's studies, and set each of its claims beside what came out."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from actors.runtime.ray_session import ray_session
from bidwire.experiments.claims import Experiment, papers, read_paper
from bidwire.experiments.design import Design, design
from bidwire.experiments.sweeping import failures, run_sweeps
from bidwire.experiments.verdicts import Verdict, judge
from bidwire.placing import Placing
from bidwire.progress import Progress
from bidwire.storage.files import new_folder
from bidwire.terminal import console
from scenarios.overrides import Override
from scenarios.sources import studies

QUICK = "Quick check: fewer seeds or rounds than the claims call for, so the figures are rougher."


def reproduce(
    names: Sequence[str], quick: bool, out: Path | None, runtime: str, progress: Progress
) -> tuple[list[Verdict], Path]:
    """The verdicts, and the folder that holds a sweep for each experiment."""
    placing = Placing(runtime)
    chosen = {name: read_paper(name) for name in names or papers()}
    # A named folder may hold earlier work, which each sweep checks for itself.
    folder = out.expanduser().absolute() if out else new_folder(None, "reproduce")
    verdicts = []
    with placing.connected(progress), ray_session() if runtime == "ray" else nullcontext():
        for name, paper in chosen.items():
            plans = {
                folder / name / label: _design(label, experiment, quick)
                for label, experiment in paper.experiments.items()
            }
            sweeps = run_sweeps(name, plans, placing, None, progress)
            runs = {}
            for label, results in zip(paper.experiments, sweeps, strict=True):
                for failure in failures(results):
                    progress.say(f"Failed: {label}, {failure}")
                runs[label] = results.runs
            verdicts += [judge(name, claim, runs) for claim in paper.claims]
    return verdicts, folder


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
    rest = f" Of the others, {required or 'none'} had to." if failed else ""
    out.print(f"{len(verdicts) - len(failed)} of {len(verdicts)} claims hold.{rest}")


def _design(label: str, experiment: Experiment, quick: bool) -> Design:
    size = experiment.quick if quick and experiment.quick else experiment
    changes = Override.each(experiment.set, seed=1, rounds=size.rounds or experiment.rounds)
    return replace(design(studies()[experiment.study], changes, {}, size.seeds), name=label)
