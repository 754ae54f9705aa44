"""The command line. It exits with 0, with 1 for an impossible request, or 2 for bad input."""

import io
import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from covary.cli import matrices, project, rows
from covary.cli.console import say
from covary.errors import CovaryError, CovaryWarning, UnattainableError
from covary.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    rows.sample,
    matrices.check,
    rows.reorder,
    rows.fit,
    matrices.repair,
    matrices.matrices,
    project.plugins,
    project.init,
):
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"covary {__version__}")
        raise typer.Exit


@app.callback()
def _covary(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Correlated random inputs for simulation models, with a true account of what you got."""


def run(arguments: list[str]) -> int:
    """Run one command, and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", CovaryWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            app(arguments, prog_name="covary", obj=arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    except CovaryError as error:
        say(f"error: {error}")
        return 1 if isinstance(error, UnattainableError) else 2
    except MemoryError:
        say(
            "error: there is not enough memory. Ask for fewer rows, or use a pipeline that streams."
        )
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    for name in ("SIGTERM", "SIGHUP"):  # As for Ctrl-C, a partial file is removed on the way out.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    status = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:  # Python would print a second complaint as it closes the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
