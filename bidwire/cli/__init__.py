"""The command line. Each command imports what it needs, so that --help answers at once."""

import gc
import inspect
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer
from typer import Option

import bidwire
from bidwire.cli import preparing, reading, running, training

app = typer.Typer(
    help="Simulate electricity markets as independent agents that exchange messages.",
    epilog=(
        "\b\nTo start:\n"
        "  bidwire run two-node-duopoly    Run a built-in study.\n"
        "  bidwire init template mine      Describe your own market.\n"
        "  bidwire COMMAND --help          Show a command's options, and an example."
    ),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a scheduler's stop is a Ctrl-C
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # no nohup
        signal.signal(signal.SIGHUP, signal.default_int_handler)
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


def _add(command: Callable[..., None], name: str | None = None) -> None:
    """Its first line is listed in full, and its example ends its help, unwrapped."""
    text, example = inspect.cleandoc(command.__doc__ or "").partition("Example:")[::2]
    line = text.partition("\n")[0]
    app.command(name, help=text, short_help=line, epilog=f"\b\nExample:{example}")(command)


_add(preparing.list_studies, "list")
for command in (
    preparing.init,
    preparing.validate,
    preparing.check,
    running.run,
    running.resume,
    running.replay,
    running.sweep,
    training.train,
    running.reproduce,
    reading.report,
    reading.analyze,
    reading.compare,
    reading.export,
):
    _add(command)
_add(reading.show_trace, "trace")
