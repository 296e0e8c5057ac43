"""The commands for before a run."""

import shlex
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from bidwire.cli.shared import (
    Rounds,
    Sets,
    Source,
    outcomes,
    overrides,
    say,
)


def list_studies() -> None:
    """List the built-in studies.

    Example:
      bidwire list
    """
    from scenarios.sources import describe_studies

    described = describe_studies()
    for name, description in described.items():
        print(f"{name:{max(map(len, described))}}  {description}")


def init(
    source: Source,
    folder: Annotated[Path, Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Write a scenario and its tables to a folder, for you to edit.

    The source `template` is the start for a market of your own.

    Example:
      bidwire init template mine
    """
    with outcomes():
        from bidwire.storage.files import new_folder, write_files
        from scenarios.editable import editable_files
        from scenarios.sources import SCENARIO_FILE

        files = editable_files(source)
        write_files(new_folder(folder, ""), files)
        say(f"Wrote {', '.join(files)} in {folder}")
        say(f"Edit them, and then run: bidwire run {shlex.quote(str(folder / SCENARIO_FILE))}")


def validate(source: Source, rounds: Rounds = None, sets: Sets = None) -> None:
    """Check a scenario and its tables without running it.

    Example:
      bidwire validate mine
    """
    with outcomes():
        from actors.runtime.recipes import agents_in
        from scenarios.loader import load_scenario

        scenario = load_scenario(source, overrides(sets, rounds=rounds))
        for note in scenario.notes:
            say(note, err=True)
        agents, length = agents_in(scenario.recipes), scenario.header.rounds
        say(f"{source} is valid (agents: {agents:,}, rounds: {length:,}).")


def check(
    kind: Annotated[
        str,
        Argument(
            metavar="FILE.py:Class",
            help="Your file and its class, or the name of an installed kind.",
        ),
    ],
    like: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="The kind of agent that uses the class, or that the class replaces.",
        ),
    ] = None,
    sets: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A setting of the class. Repeatable."),
    ] = None,
    source: Annotated[
        str | None,
        Option(
            "--source", metavar="SOURCE", help="Try the class in this scenario, which must use it."
        ),
    ] = None,
) -> None:
    """Test a strategy, a learner, an agent or a protocol that you wrote.

    The class is tried in a small market, also on a network that loses messages.

    Example:
      bidwire check examples/strategy/creeper.py:Creeper
    """
    with outcomes():
        from bidwire.checking import findings
        from scenarios.bench import bench

        settings = {override.path: override.value for override in overrides(sets)}
        found = findings(bench(kind, like, settings, source))
    for name, fault in found.items():
        say(f"FAILED  {name}: {fault}" if fault else f"ok      {name}")
    if any(found.values()):
        raise typer.Exit(1)
