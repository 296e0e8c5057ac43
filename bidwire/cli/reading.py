"""The commands that read a result folder."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import bidwire
from bidwire.cli.shared import (
    Folder,
    Json,
    outcomes,
    overrides,
    say,
)


def report(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The folder of a run, a sweep or a training.")
    ],
    round: Annotated[
        int | None,
        Option(metavar="N", help="Draw the merit order of this round. [default: the last]"),
    ] = None,
    period: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Draw the merit order of this period of the round. [default: the last]",
        ),
    ] = None,
) -> None:
    """Write a page with the finding and its charts, to DIR/report.html.

    The page is one file, and works offline.

    Example:
      bidwire report duopoly
    """
    with outcomes():
        from bidwire.reporting.page import write_report

        say(str(write_report(folder, round, period)))


def analyze(
    folder: Folder,
    round: Annotated[
        int | None, Option(metavar="N", help="The round to judge. [default: the last]")
    ] = None,
    menu: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Try only the bids of a menu, with a setting such as price_step=5. Repeatable.",
        ),
    ] = None,
    run_code: Annotated[
        bool, Option("--run-code", help="Run the folder's own code, to judge a market of yours.")
    ] = False,
    plan_rounds: Annotated[
        int | None,
        Option(metavar="N", help="Judge a store over this many rounds. [default: a week]"),
    ] = None,
    only: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Judge only this participant or owner. Repeatable."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure market power, and what each participant could still gain.

    That gain is the participant's regret. If nobody has any, the round is a Nash equilibrium.

    Example:
      bidwire analyze duopoly --only gen-1
    """
    with outcomes():
        from bidwire.analysis import words
        from bidwire.analysis.analyzing import analysis
        from bidwire.progress import Progress
        from bidwire.storage.reader import Reader
        from bidwire.terminal import print_table

        settings = {override.path: override.value for override in overrides(menu)}
        progress = Progress(visible=sys.stderr.isatty())
        found = analysis(
            Reader(folder), round, settings, progress, run_code, True, plan_rounds, only or ()
        )
        if as_json:
            print(json.dumps(found))
            return
        say(f"{words.verdict(found)}\n")
        regrets = (words.agent_rows(found), 3), (words.owner_rows(found), 3)
        for (headers, rows), names in *regrets, (words.market_rows(found), 1):
            if rows:
                print_table(headers, rows, names)
                say("")
        for name, deviation in words.deviation_rows(found)[1]:
            say(f"Better for '{name}': {deviation}.")
        say("")
        for note in words.notes(found):
            say(note)


def compare(
    folder: Folder,
    prices: Annotated[
        Path, Argument(metavar="PRICES", help="A table of times and published prices.")
    ],
    market: Annotated[
        str | None, Option(metavar="ID", help="The market, if the run has several.")
    ] = None,
    column: Annotated[
        str, Option(metavar="HEADER", help="The table's column of prices.")
    ] = "price",
    time_zone: Annotated[
        str | None, Option(metavar="ZONE", help="The zone of its times, if they have no offset.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compare a run's prices with published prices.

    It prints the errors, and draws both series in DIR/comparison.html.

    Example:
      bidwire compare RESULTS prices.csv --column price
    """
    with outcomes():
        from bidwire.comparing import comparison
        from bidwire.reporting.comparison_page import comparison_page, figure_rows, node_rows
        from bidwire.reporting.page import write_page
        from bidwire.storage.reader import Reader
        from bidwire.terminal import print_table

        both = comparison(
            Reader(folder), prices, market, {"column": column, "time_zone": time_zone}
        )
        found, page = both.figures(), write_page(comparison_page(both), folder / "comparison.html")
        if as_json:
            print(json.dumps(found | {"page": str(page)}))
            return
        for note in found["notes"]:
            say(note, err=True)
        print_table([found["market"], "value"], figure_rows(found))
        if found["nodes"]:
            say("")
            print_table(*node_rows(found))
        say(f"\nThe series and the duration curves are in {page}")


def show_trace(
    folder: Folder,
    agents: Annotated[
        list[str] | None,
        Option(
            "--agent",
            metavar="ID",
            help="Show only the messages of this agent or pattern. Repeatable.",
        ),
    ] = None,
    round: Annotated[
        int | None, Option(metavar="N", help="The round to show. [default: 0]")
    ] = None,
    diagram: Annotated[bool, Option("--diagram", help="Print a Mermaid sequence diagram.")] = False,
    audit: Annotated[
        bool,
        Option("--audit", help="Say which private data each agent received, in the whole run."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Show a run's messages, or who received which private data.

    Only --audit works on a run that was made without --trace.

    Example:
      bidwire trace duopoly --audit
    """
    with outcomes():
        from bidwire import tracing
        from bidwire.storage.reader import Reader

        if (audit and round is not None) or (diagram and (audit or as_json)):
            raise bidwire.InputError(
                "these options do not go together. Use --diagram without --audit and --json, "
                "and --audit without --round."
            )
        view = "audit" if audit else "diagram" if diagram else "table"
        tracing.show(Reader(folder), agents or (), round, view, as_json)


def export(folder: Folder) -> None:
    """Write a run's tables as CSV files, to DIR/csv/.

    Example:
      bidwire export duopoly
    """
    with outcomes():
        from bidwire.storage.export import export_run
        from bidwire.storage.reader import Reader

        reader = Reader(folder)
        for path in export_run(reader):
            say(str(path))
        if (status := reader.manifest["status"]) != "done":
            say(f"The run is {status}: these hold only its finished rounds.", err=True)
