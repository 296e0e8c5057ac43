"""What the commands share: their options, and how they answer and end."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import bidwire

if TYPE_CHECKING:
    from scenarios.overrides import Override

Source = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help="A built-in study's name, a scenario file, a MATPOWER case or a PyPSA network.",
    ),
]
Folder = Annotated[Path, Argument(metavar="DIR", help="A result folder.")]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="The folder to write to. [default: a new folder in results/]"),
]
Rounds = Annotated[int | None, Option(metavar="N", help="Run this many rounds.")]
Sets = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="PATH=VALUE",
        help="Change a setting, as in iso.price_cap=50 or 'gen-*.strategy=sa-q'. Repeatable.",
    ),
]
Runtime = Annotated[
    str, Option(metavar="ray|inline", help="Run on Ray, or inline in this process.")
]
Actors = Option(
    metavar="auto|each|N", help="Give each agent a Ray actor, or pack all agents into N actors."
)
Address = Annotated[
    str | None,
    Option(
        "--address",
        metavar="HOST:PORT",
        help="Join this Ray cluster, and leave it running. [default: $RAY_ADDRESS]",
    ),
]
Nodes = Annotated[
    int | None,
    Option(metavar="N", help="Wait until the cluster has this many nodes with CPUs."),
]
Timeout = Annotated[
    float,
    Option(
        metavar="SECONDS", help="Stop if one agent's turn takes longer than this. 0 means no limit."
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a table.")]


def show(results: "bidwire.Results", as_json: bool) -> None:
    from bidwire import summary
    from bidwire.storage.reader import Reader

    reader = Reader(results.folder)
    if as_json:
        print(json.dumps(summary.as_object(reader)))
    else:
        summary.print_summary(reader)
    if warning := summary.warning(reader.manifest):
        say(warning, err=True)


def overrides(sets: list[str] | None, **flags: int | None) -> list["Override"]:
    from scenarios.overrides import Override

    flagged = [Override(k, v, f"--{k} {v}") for k, v in flags.items() if v is not None]
    return [*map(Override.parse, sets or ()), *flagged]


def say(text: str, err: bool = False) -> None:
    from bidwire.terminal import printable

    print(printable(text), file=sys.stderr if err else sys.stdout)


@contextmanager
def outcomes() -> Iterator[None]:
    """Turn what can go wrong into a message and an exit status."""
    try:
        yield
    except KeyboardInterrupt as error:
        _stop(130, "Interrupted.", error)
    except bidwire.InputError as error:
        _stop(2, f"Error: {error}", error)
    except bidwire.RunError as error:
        _stop(1, f"Error: {error}", error)
    except BrokenPipeError:
        raise  # typer ends quietly
    except OSError as error:
        _stop(1, f"Error: {error}. Check the path, its permissions and the free space.", error)


def _stop(status: int, message: str, error: BaseException) -> None:
    say("\n".join([message, *getattr(error, "__notes__", [])]), err=True)
    raise typer.Exit(status)
