"""The commands that simulate."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import bidwire
from bidwire.cli.shared import (
    Actors,
    Address,
    Folder,
    Json,
    Nodes,
    Out,
    Rounds,
    Runtime,
    Sets,
    Source,
    Timeout,
    outcomes,
    overrides,
    say,
    show,
)
from bidwire.cli.training import show_training


def run(
    source: Source,
    out: Out = None,
    seed: Annotated[
        int | None,
        Option(metavar="N", help="The seed of all random numbers. [default: the scenario's]"),
    ] = None,
    rounds: Rounds = None,
    sets: Sets = None,
    runtime: Annotated[
        str,
        Option(
            metavar="ray|inline|live",
            help="Run on Ray, in this process, or against the wall clock.",
        ),
    ] = "ray",
    speed: Annotated[
        float | None,
        Option(
            metavar="N", help="In a live run, N simulated seconds pass in a real one. [default: 1]"
        ),
    ] = None,
    actors: Annotated[str, Actors] = "auto",
    address: Address = None,
    nodes: Nodes = None,
    timeout: Timeout = 600,
    trace: Annotated[
        bool, Option("--trace", help="Record every message, for the command trace.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Run a simulation, and write its results to a folder.

    Example:
      bidwire run two-node-duopoly --rounds 500 --runtime inline --out duopoly
    """
    with outcomes():
        from scenarios.loader import load_scenario

        with redirect_stdout(sys.stderr):
            scenario = load_scenario(source, overrides(sets, seed=seed, rounds=rounds))

        from bidwire.placing import Placing
        from bidwire.progress import Progress
        from bidwire.running import run_scenario

        placing = Placing(runtime, actors, address, timeout, nodes, speed)
        with redirect_stdout(sys.stderr):  # whatever an agent prints is no part of the answer
            results = run_scenario(scenario, out, placing, Progress(visible=True), trace)
        show(results, as_json)


def resume(
    folder: Folder,
    runtime: Annotated[
        str | None,
        Option(metavar="ray|inline", help="Run on Ray, or in this process. [default: as before]"),
    ] = None,
    actors: Annotated[str | None, Actors] = None,
    address: Address = None,
    nodes: Nodes = None,
    timeout: Timeout = 600,
    as_json: Json = False,
) -> None:
    """Finish a run or a training that was stopped.

    This runs the code that the folder names, so resume only folders that you trust.

    Example:
      bidwire resume duopoly
    """
    with outcomes():
        from bidwire.progress import Progress
        from bidwire.running import resume_run
        from bidwire.storage.files import TRAINING_MANIFEST

        if (folder / TRAINING_MANIFEST).is_file():
            from bidwire.training.training import resume_training

            with redirect_stdout(sys.stderr):
                training = resume_training(folder, Progress(visible=True))
            show_training(training, as_json)
            return
        with redirect_stdout(sys.stderr):
            results = resume_run(
                folder, runtime, actors, address, timeout, Progress(visible=True), nodes
            )
        show(results, as_json)


def replay(folder: Folder, out: Out = None, as_json: Json = False) -> None:
    """Repeat a finished run, and check that its tables come out the same.

    A live run is repeated from its record of when each message arrived. This runs the code that
    the folder names, so replay only folders that you trust.

    Example:
      bidwire replay duopoly
    """
    with outcomes():
        from bidwire.progress import Progress
        from bidwire.running import replay_run

        with redirect_stdout(sys.stderr):
            results = replay_run(folder, out, Progress(visible=True))
        show(results, as_json)
        say(f"The tables are the same as those of {folder}", err=as_json)


def sweep(
    source: Source,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="PATH=A,B,C",
            help="Try each of these values. Repeat the option to try every combination.",
        ),
    ] = None,
    seeds: Annotated[
        int, Option(metavar="N", help="Run each combination with this many seeds.")
    ] = 1,
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="The folder to write to, or to continue in. [default: a folder in results/]",
        ),
    ] = None,
    rounds: Rounds = None,
    sets: Sets = None,
    runtime: Runtime = "ray",
    workers: Annotated[
        int | None,
        Option(metavar="N", help="At most this many runs at once. [default: one a core]"),
    ] = None,
    address: Address = None,
    nodes: Nodes = None,
    timeout: Timeout = 600,
    as_json: Json = False,
) -> None:
    """Run a scenario with many settings and seeds, and compare them.

    If you repeat the command with the same --out, it runs only what is missing.

    Example:
      bidwire sweep two-node-competitive --vary iso.lines.0.limit=100,200 --runtime inline
    """
    with outcomes():
        from bidwire.experiments import sweep_summary
        from bidwire.experiments.design import design
        from bidwire.experiments.sweeping import failures, run_sweep, warned
        from bidwire.placing import Placing
        from bidwire.progress import Progress
        from scenarios.overrides import Override

        choices = Override.parse_choices(vary or ())
        plan = design(source, overrides(sets, rounds=rounds), choices, seeds)
        placing = Placing(runtime, "auto", address, timeout, nodes)
        with redirect_stdout(sys.stderr):
            results = run_sweep(plan, out, placing, workers, Progress(visible=True))
        if as_json:
            print(json.dumps(sweep_summary.as_object(results)))
        else:
            sweep_summary.print_summary(results)
        if text := warned(results):
            say(text, err=True)
        if failed := failures(results):
            more = [f"... and {len(failed) - 10} more, in runs.csv."] * (len(failed) > 10)
            raise bidwire.RunError("\n".join(["these runs failed:", *failed[:10], *more]))


def reproduce(
    papers: Annotated[
        list[str] | None,
        Argument(metavar="[PAPER]...", help="A paper, such as two-node. [default: all]"),
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Use fewer seeds or rounds.")] = False,
    out: Out = None,
    runtime: Runtime = "ray",
    as_json: Json = False,
) -> None:
    """Run a paper's studies, and check each of its claims.

    The exit status is 1 if a claim that must hold does not.

    Example:
      bidwire reproduce two-node --quick
    """
    with outcomes():
        from bidwire.experiments import reproducing
        from bidwire.progress import Progress
        from bidwire.terminal import relative

        progress = Progress(visible=True)
        verdicts, folder = reproducing.reproduce(papers or (), quick, out, runtime, progress)
        if as_json:
            claims = [verdict._asdict() for verdict in verdicts]
            print(json.dumps({"claims": claims, "quick": quick, "out": str(folder)}))
        else:
            reproducing.print_verdicts(verdicts)
            say(f"Each experiment has a folder under {relative(folder)}")
        if quick:
            say(reproducing.QUICK, err=as_json)
    if any(verdict.must_hold and not verdict.holds for verdict in verdicts):
        raise typer.Exit(1)
