"""The command line. It exits with 0, with 1 for an impossible request, or 2 for bad input."""

import contextlib
import gc
import importlib
import io
import os
import sys
import warnings
from typing import Annotated

import typer

from covary.base.errors import CovaryError, CovaryWarning, UnattainableError
from covary.base.version import __version__
from covary.cli.interrupts import INTERRUPTED, stop_on_signals

# Each command's module and summary. Only the module of the command that runs is imported.
_COMMANDS = {
    "sample": ("drawing", "Draw correlated rows from a model."),
    "explain": ("explaining", "Say how sure an output is, what drives it, and how bad it can be."),
    "check": ("correlations", "Say whether a request can be met. Exits with 1 if not."),
    "reorder": ("tables", "Give a table a correlation by permuting its columns."),
    "fit": ("tables", "Turn a table of data into a model file."),
    "repair": ("correlations", "Make a matrix valid, and say what moved."),
    "matrices": ("random_matrices", "Draw random correlation matrices, one to a row."),
    "plugins": ("starting", "List the installed methods, distributions and file formats."),
    "init": ("starting", "Write a commented starter model or workbook."),
}

_NOT_MET = 1
_BAD_INPUT = 2
# Searching freshly imported modules for garbage is a seventh of a small run. So the collector
# waits for this many new objects.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def say(text: str) -> None:
    """Print to standard error, which may have been closed."""
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr)


def _app(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_covary)
    for name, (module, summary) in _COMMANDS.items():
        command = _not_run
        if name in arguments[:2]:  # "--" may come before it.
            command = getattr(importlib.import_module(f"covary.cli.{module}"), name)
        app.command(name, help=summary)(command)
    return app


def _not_run() -> None:
    """Stands for a command in the list that --help prints."""


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    say(f"warning: {message}")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"covary {__version__}")
        raise typer.Exit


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
            warnings.showwarning = _show_warning
            _app(arguments)(arguments, prog_name="covary", obj=arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    except CovaryError as error:
        say(f"error: {error}")
        return _NOT_MET if isinstance(error, UnattainableError) else _BAD_INPUT
    except MemoryError:
        say(
            "error: there is not enough memory. Ask for fewer rows, or use a pipeline that streams."
        )
        return _BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def main() -> None:
    """The program `covary`."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    stop_on_signals()
    status = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:  # Python would print a second complaint as it closes the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()  # This saves a last search for garbage.
    sys.exit(status)
