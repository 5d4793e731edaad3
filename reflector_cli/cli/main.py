"""The `reflector` command."""

import atexit
import signal
import sys
from typing import Annotated

import typer

from reflector_cli.cli import (
    check,
    compare,
    console,
    export,
    init,
    optimize,
    pattern,
    refine,
    report,
    sweep,
    synth,
    tolerance,
)
from reflector_cli.cli.process import leave_quickly, tune_process
from reflector_cli.cli.spelling import spell_out_on_narrow_streams
from reflector_cli.cli.stopping import exit_on_signal
from reflector_cli.version import __version__

app = typer.Typer(
    help="Design shaped reflector antennas. Start with: reflector init",
    epilog="Exit status: 0 done, 1 a check failed, 2 bad input, 3 no convergence, 4 an unexpected error, "
    "130 or 143 stopped.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(init.init)
app.command()(synth.synth)
app.command()(check.check)
app.command()(pattern.pattern)
app.command()(report.report)
app.command()(refine.refine)
app.command()(export.export)
app.command()(sweep.sweep)
app.command()(optimize.optimize)
app.command()(tolerance.tolerance)
app.command()(compare.compare)


def _print_version(wanted: bool) -> None:
    if wanted:
        console.say(f"reflector {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    spell_out_on_narrow_streams()
    console.explain_waits()
    signal.signal(signal.SIGTERM, exit_on_signal)
    tune_process()
    try:
        app(prog_name="reflector")
    except Exception as error:
        # Python's own status for this is 1, which would read as a failed check.
        console.fail_unexpectedly(error)
        sys.exit(console.UNEXPECTED)
    except SystemExit as stop:
        if isinstance(stop.code, int):
            atexit.register(leave_quickly, stop.code)
        raise
