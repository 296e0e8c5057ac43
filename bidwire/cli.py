"""The command line. Each command imports what it needs, so that --help answers at once."""

import gc
import json
import shlex
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import bidwire

if TYPE_CHECKING:
    from scenarios.overrides import Override

app = typer.Typer(
    help="Simulate electricity markets as independent agents that exchange messages.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Source = Annotated[
    str,
    Argument(
        metavar="SOURCE", help="A built-in study's name, a scenario file, or a MATPOWER .m case."
    ),
]
Folder = Annotated[Path, Argument(metavar="DIR", help="A result folder.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Where to write. [default: a new folder in results/]")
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
Runtime = Annotated[str, Option(metavar="ray|inline", help="Run on Ray, or in this process.")]
Actors = Option(metavar="auto|each|N", help="A Ray actor for each agent, or N for them all.")
Address = Annotated[
    str | None,
    Option("--address", metavar="HOST:PORT", help="Join this Ray cluster, and leave it running."),
]
Timeout = Annotated[
    float, Option(metavar="SECONDS", help="Stop if an agent's turn takes longer. 0 is never.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a table.")]


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a scheduler's stop is a Ctrl-C
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name must not crash a terminal that lacks a letter
            stream.reconfigure(errors="backslashreplace")
    # Imports and result rows make many objects and little garbage, so collect less often.
    gc.set_threshold(500_000)
    try:
        app(prog_name="bidwire")
    finally:
        gc.freeze()  # and not at all on the way out


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bidwire {bidwire.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_studies() -> None:
    """List the built-in studies."""
    from scenarios.sources import describe_studies

    described = describe_studies()
    for name, description in described.items():
        print(f"{name:{max(map(len, described))}}  {description}")


@app.command()
def run(
    source: Source,
    out: Out = None,
    seed: Annotated[int | None, Option(metavar="N", help="Use this seed.")] = None,
    rounds: Rounds = None,
    sets: Sets = None,
    runtime: Runtime = "ray",
    actors: Annotated[str, Actors] = "auto",
    address: Address = None,
    timeout: Timeout = 600,
    trace: Annotated[bool, Option("--trace", help="Record every envelope.")] = False,
    as_json: Json = False,
) -> None:
    """Run a simulation, and write its result folder."""
    with _outcomes():
        from scenarios.loader import load_scenario

        with redirect_stdout(sys.stderr):
            scenario = load_scenario(source, _overrides(sets, seed=seed, rounds=rounds))

        from bidwire.placing import Placing
        from bidwire.progress import Progress
        from bidwire.running import run_scenario

        placing = Placing(runtime, actors, address, timeout)
        with redirect_stdout(sys.stderr):  # whatever an agent prints is no part of the answer
            results = run_scenario(scenario, out, placing, Progress(visible=True), trace)
        _show(results, as_json)


@app.command()
def resume(
    folder: Folder,
    runtime: Annotated[
        str | None, Option(metavar="ray|inline", help="[default: as before]")
    ] = None,
    actors: Annotated[str | None, Actors] = None,
    address: Address = None,
    timeout: Timeout = 600,
    as_json: Json = False,
) -> None:
    """Finish a run that stopped. This runs the code that its scenario names."""
    with _outcomes():
        from bidwire.progress import Progress
        from bidwire.running import resume_run

        with redirect_stdout(sys.stderr):
            results = resume_run(folder, runtime, actors, address, timeout, Progress(visible=True))
        _show(results, as_json)


@app.command()
def sweep(
    source: Source,
    vary: Annotated[
        list[str] | None,
        Option(metavar="PATH=A,B,C", help="Try each value. Repeat it for every combination."),
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="Run each with this many seeds.")] = 1,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where to write, or to go on. [default: a folder in results/]"),
    ] = None,
    rounds: Rounds = None,
    sets: Sets = None,
    runtime: Runtime = "ray",
    workers: Annotated[
        int | None,
        Option(metavar="N", help="At most this many runs at once. [default: one a core]"),
    ] = None,
    address: Address = None,
    timeout: Timeout = 600,
    as_json: Json = False,
) -> None:
    """Run many seeds and settings, and sum them up. Again, it does only what is missing."""
    with _outcomes():
        from bidwire.experiments import sweep_summary
        from bidwire.experiments.design import design
        from bidwire.experiments.sweeping import failures, run_sweep, warned
        from bidwire.placing import Placing
        from bidwire.progress import Progress
        from scenarios.overrides import Override

        choices = Override.parse_choices(vary or ())
        plan = design(source, _overrides(sets, rounds=rounds), choices, seeds)
        placing = Placing(runtime, "auto", address, timeout)
        with redirect_stdout(sys.stderr):
            results = run_sweep(plan, out, placing, workers, Progress(visible=True))
        if as_json:
            print(json.dumps(sweep_summary.as_object(results)))
        else:
            sweep_summary.print_summary(results)
        if text := warned(results):
            _say(text, err=True)
        if failed := failures(results):
            more = [f"... and {len(failed) - 10} more, in runs.csv."] * (len(failed) > 10)
            raise bidwire.RunError("\n".join(["these runs failed:", *failed[:10], *more]))


@app.command()
def reproduce(
    papers: Annotated[
        list[str] | None, Argument(metavar="[PAPER]...", help="Such as two-node. [default: all]")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Use fewer seeds or rounds.")] = False,
    out: Out = None,
    runtime: Runtime = "ray",
    as_json: Json = False,
) -> None:
    """Check a paper's claims. The exit status is 1 if one that must hold does not."""
    with _outcomes():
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
            _say(f"Each experiment is a sweep under {relative(folder)}")
        if quick:
            _say(reproducing.QUICK, err=as_json)
    if any(verdict.must_hold and not verdict.holds for verdict in verdicts):
        raise typer.Exit(1)


@app.command()
def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A run's or a sweep's folder.")],
) -> None:
    """Write DIR/report.html: one page with pictures, which works offline."""
    with _outcomes():
        from bidwire.reporting.page import write_report

        _say(str(write_report(folder)))


@app.command()
def analyze(
    folder: Folder,
    round: Annotated[
        int | None, Option(metavar="N", help="This round. [default: the last]")
    ] = None,
    menu: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Judge on a menu with this setting. Repeatable."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find regrets and market power: in the nodal, wholesale and joint markets, and the tender."""
    with _outcomes():
        from bidwire.analysis import words
        from bidwire.analysis.analyzing import analysis
        from bidwire.progress import Progress
        from bidwire.storage.reader import Reader
        from bidwire.terminal import print_table

        settings = {override.path: override.value for override in _overrides(menu)}
        found = analysis(Reader(folder), round, settings, Progress(visible=sys.stderr.isatty()))
        if as_json:
            print(json.dumps(found))
            return
        _say(f"{words.verdict(found)}\n")
        for (headers, rows), names in (words.agent_rows(found), 3), (words.market_rows(found), 1):
            if rows:
                print_table(headers, rows, names)
                _say("")
        for note in words.notes(found):
            _say(note)


@app.command()
def check(
    kind: Annotated[str, Argument(metavar="FILE.py:Class", help="Or the name of a kind.")],
    like: Annotated[
        str | None,
        Option(metavar="KIND", help="The agent that bids with it, or that it replaces."),
    ] = None,
    sets: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="One of its settings. Repeatable."),
    ] = None,
    source: Annotated[
        str | None,
        Option("--source", metavar="SOURCE", help="Try it in this scenario, which uses it."),
    ] = None,
) -> None:
    """Check a strategy, a learner, an agent or a protocol of your own."""
    with _outcomes():
        from bidwire.checking import findings
        from scenarios.bench import bench

        settings = {override.path: override.value for override in _overrides(sets)}
        found = findings(bench(kind, like, settings, source))
    for name, fault in found.items():
        _say(f"FAILED  {name}: {fault}" if fault else f"ok      {name}")
    if any(found.values()):
        raise typer.Exit(1)


@app.command("trace")
def show_trace(
    folder: Folder,
    agents: Annotated[
        list[str] | None,
        Option("--agent", metavar="ID", help="Only this agent's, or a pattern's. Repeatable."),
    ] = None,
    round: Annotated[int | None, Option(metavar="N", help="This round. [default: 0]")] = None,
    diagram: Annotated[bool, Option("--diagram", help="Print a Mermaid sequence diagram.")] = False,
    audit: Annotated[
        bool,
        Option("--audit", help="Say which private data each agent received, in the whole run."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Show a round's envelopes, from a run with --trace; or audit any run's flow of information."""
    with _outcomes():
        from bidwire import tracing
        from bidwire.storage.reader import Reader

        if (audit and round is not None) or (diagram and (audit or as_json)):
            raise bidwire.InputError(
                "--diagram goes without --audit and --json, and --audit without --round."
            )
        view = "audit" if audit else "diagram" if diagram else "table"
        tracing.show(Reader(folder), agents or (), round, view, as_json)


@app.command()
def init(
    source: Source,
    folder: Annotated[Path, Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Write an editable copy of a study or a case, as YAML and tables."""
    with _outcomes():
        from bidwire.storage.files import new_folder, write_files
        from scenarios.editable import editable_files
        from scenarios.sources import SCENARIO_FILE

        files = editable_files(source)
        write_files(new_folder(folder, ""), files)
        _say(f"Wrote {', '.join(files)} in {folder}")
        _say(f"Edit, then: bidwire run {shlex.quote(str(folder / SCENARIO_FILE))}")


@app.command()
def validate(source: Source, rounds: Rounds = None, sets: Sets = None) -> None:
    """Check a scenario or a case without running it."""
    with _outcomes():
        from scenarios.loader import load_scenario

        scenario = load_scenario(source, _overrides(sets, rounds=rounds))
        for note in scenario.notes:
            _say(note, err=True)
        agents, length = len(scenario.blueprints), scenario.header.rounds
        _say(f"{source} is valid (agents: {agents:,}, rounds: {length:,}).")


@app.command()
def export(folder: Folder) -> None:
    """Write a run's tables as CSV, to DIR/csv/."""
    with _outcomes():
        from bidwire.storage.export import export_run
        from bidwire.storage.reader import Reader

        reader = Reader(folder)
        for path in export_run(reader):
            _say(str(path))
        if (status := reader.manifest["status"]) != "done":
            _say(f"The run is {status}: these hold only its finished rounds.", err=True)


def _show(results: "bidwire.Results", as_json: bool) -> None:
    from bidwire import summary
    from bidwire.storage.reader import Reader

    reader = Reader(results.folder, results.manifest)
    if as_json:
        print(json.dumps(summary.as_object(reader)))
    else:
        summary.print_summary(reader)
    if warning := summary.warning(reader.manifest):
        _say(warning, err=True)


def _overrides(sets: list[str] | None, **flags: int | None) -> list["Override"]:
    from scenarios.overrides import Override

    flagged = [Override(k, v, f"--{k} {v}") for k, v in flags.items() if v is not None]
    return [*map(Override.parse, sets or ()), *flagged]


def _say(text: str, err: bool = False) -> None:
    from bidwire.terminal import printable

    print(printable(text), file=sys.stderr if err else sys.stdout)


@contextmanager
def _outcomes() -> Iterator[None]:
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
    _say("\n".join([message, *getattr(error, "__notes__", [])]), err=True)
    raise typer.Exit(status)
