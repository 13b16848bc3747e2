"""The `hetnet-des` command. Each command imports what it needs when it runs, to keep help quick."""

import atexit
import gc
import sys
import warnings
from typing import Annotated

import typer

from hetnet_des.cli import (
    capacity,
    explain,
    inspect,
    report,
    reproduce,
    run,
    scenarios,
    solve,
    sweep,
    validate,
)
from hetnet_des.support.errors import InputError, PlanError, RunError, StallError
from hetnet_des.support.garbage import collecting_rarely
from hetnet_des.support.terminal import note, os_error_text
from hetnet_des.support.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    run.run,
    solve.solve,
    validate.validate,
    explain.explain,
    capacity.capacity,
    sweep.sweep,
    reproduce.reproduce,
    report.report,
    inspect.inspect,
    scenarios.scenarios,
):
    # Left to itself, the list of commands cuts a summary at the line's end or at a full stop.
    app.command(short_help=(command.__doc__ or "").split("\n\n")[0])(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"hetnet-des {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Simulate computation offloading in a two-tier cellular network.

    Exit status: 0 done (late jobs are a result), 1 a check or a run failed, 2 bad input.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit. Warnings and users' errors are one line each, with no traceback."""
    atexit.register(gc.freeze)  # or Python would go through all its objects before it exits
    with collecting_rarely(), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
        try:
            app(arguments, prog_name="hetnet-des")
        except InputError as error:
            note(f"error: {error}")
            sys.exit(2)
        except OSError as error:
            note(f"error: {os_error_text(error)}")
            sys.exit(1)
        except (PlanError, RunError, StallError, MemoryError) as error:
            note(f"error: {str(error) or 'out of memory'}")
            sys.exit(1)
