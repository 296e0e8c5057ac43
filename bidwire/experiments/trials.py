"""Experiments in which each seed first trains its policies, and then runs and analyses them."""

import json
import math
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from actors.runtime.failure import RunError
from actors.runtime.tasks import run_tasks
from bidwire.analysis.analyzing import analysis
from bidwire.experiments.claims import Experiment
from bidwire.experiments.sweeping import Files, files_in, store
from bidwire.placing import Placing, versions
from bidwire.progress import Progress
from bidwire.running import run_scenario
from bidwire.storage.reader import Reader
from bidwire.training.training import CHECKPOINT, train
from scenarios.loader import load_scenario
from scenarios.overrides import Override
from scenarios.sources import studies

_FIGURES = "figures.json"


class _Job(NamedTuple):
    experiment: Experiment
    seed: int

    @property
    def key(self) -> Any:
        """What decides its figures."""
        return [self.experiment.model_dump(mode="json", exclude={"seeds", "quick"}), versions()]


def run_trials(
    name: str, plans: Mapping[Path, Experiment], placing: Placing, progress: Progress
) -> list[pd.DataFrame]:
    """For each experiment, a row a seed. Seeds that its folder already holds are not repeated."""
    jobs = {
        folder / f"seed-{seed}": _Job(experiment, seed)
        for folder, experiment in plans.items()
        for seed in range(1, experiment.seeds + 1)
    }
    missing = [folder for folder, job in jobs.items() if _row(folder, job)["status"] != "done"]
    work = [jobs[folder] for folder in missing]
    ended = run_tasks(_try, work) if placing.runtime == "ray" else enumerate(map(_try, work))
    with progress.bar(name, len(work), "trainings") as advance:
        for done, (place, result) in enumerate(ended, start=1):
            if isinstance(result, RunError):
                progress.say(f"Failed: {missing[place]}: {result}")
            else:
                store(missing[place], result)
            advance(done)
    return [
        pd.DataFrame(_row(*pair) for pair in jobs.items() if pair[0].parent == own) for own in plans
    ]


def _try(job: _Job) -> Files | RunError:
    (experiment, seed), quiet = job, Progress(visible=False)
    trial, source = experiment.train, studies()[experiment.study]
    assert trial
    with tempfile.TemporaryDirectory(prefix="bidwire-trial-") as scratch:
        options: Any = {"seed": seed, "set": experiment.set, "steps": trial.steps}
        try:
            trained = train(source, trial.agents, out=f"{scratch}/training", **options)
            (trained.folder / CHECKPOINT).unlink()
            policy = {"kind": "trained", "learned": trained.folder}
            changes = experiment.set | {f"{trial.agents}.strategy": policy} | trial.then
            scenario = load_scenario(source, Override.each(changes, seed=seed))
            run = run_scenario(scenario, f"{scratch}/run", Placing("inline"), quiet)
        except RunError as error:
            return RunError(str(error))
        found = analysis(Reader(run.folder), None, {}, quiet, plan_rounds=run.rounds)
        figures = run.metrics | _regrets(found, trained.manifest["plan"]["agents"])
        Path(scratch, _FIGURES).write_text(json.dumps({"key": job.key, "figures": figures}))
        return files_in(Path(scratch))


def _regrets(found: dict[str, Any], agents: list[str]) -> dict[str, float]:
    """In percent: an agent's regret of its payoff, and its payoff of that of its best reply."""
    figures = {}
    for name in agents:
        payoff, regret = found["agents"][name]["payoff"], found["regret"][name]
        figures[f"regret_percent.{name}"] = 100 * regret / payoff if payoff > 0 else math.inf
        best = payoff + regret
        figures[f"percent_of_best.{name}"] = 100 * payoff / best if best > 0 else math.nan
    return figures


def _row(folder: Path, job: _Job) -> dict[str, Any]:
    try:
        stored = json.loads((folder / _FIGURES).read_bytes())
        figures = dict(stored["figures"]) if stored["key"] == job.key else None
    except (OSError, ValueError, KeyError, TypeError):
        figures = None
    return {"seed": job.seed, "status": "done" if figures else "missing"} | (figures or {})
