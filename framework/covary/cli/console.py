"""Where a command's results go: its files, standard output and standard error."""

import contextlib
import hashlib
import shlex
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import attrs
import typer

from covary.account.report import Report
from covary.base import formats
from covary.base.errors import CovaryError
from covary.base.files import check_writable, refuse_overlap
from covary.base.format_choice import writer_for
from covary.base.installed_formats import Job
from covary.cli import progress, say
from covary.io.formats.csv import Csv
from covary.run.sample import Sample
from covary.run.summary import Summary


@contextlib.contextmanager
def standard_output() -> Iterator[BinaryIO]:
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        raise typer.Exit(0) from None
    except OSError as error:
        raise CovaryError(f"cannot write to standard output: {error.strerror}.") from None


def write_rows(chunks: formats.Chunks, output: str | None) -> None:
    """Write to the file, or with none to standard output as CSV."""
    if output is not None:
        formats.save_chunks(chunks, output)
        return
    with standard_output() as file:
        Csv().write_table(chunks, file)


def check_outputs(
    read: Sequence[Path],
    *,
    output: str | None = None,
    job: Job = "write_table",
    rows: int = 0,
    report: str | None = None,
) -> None:
    """Refuse before the work what could not be written after it. `job` is that of `output`."""
    if output is not None and job == "write_table":
        formats.writer_of_rows(output, rows)
    elif output is not None:
        writer_for(output, job)
    if report is not None:
        writer_for(report, "write_report")
    refuse_overlap([output, report], read)
    for path in (output, report):
        if path is not None:
            check_writable(path)


def summarise(
    report: Report,
    sample: Sample | None,
    path: str | None,
    context: typer.Context,
    read: Sequence[Path],
    summary: Summary | None = None,
) -> None:
    """Print the report and the outputs' summary, and save them to any `path`.

    It holds the text of any warning, so commands do not print those too.
    """
    with progress.working("Checking"):
        account = repr(report)
    say(account)
    if summary is not None:
        say(f"\n{summary!r}")
    save_report(report, sample, path, context, read, summary)


def save_report(
    report: Report,
    sample: Sample | None,
    path: str | None,
    context: typer.Context,
    read: Sequence[Path],
    summary: Summary | None = None,
) -> None:
    """Save the report to any `path`, with the record of the run."""
    if path is None:
        return
    try:
        with progress.working("Writing the report"):
            recorded = _with_record_of_run(report, context.obj, read, summary)
            formats.save_report(recorded, sample, path)
    except CovaryError as error:
        output = context.params.get("output")
        if not output:
            raise
        raise CovaryError(f"{output} was written in full, but not its report: {error}") from None


def _with_record_of_run(
    report: Report, arguments: Sequence[str], read: Sequence[Path], summary: Summary | None
) -> Report:
    """The report with the command that repeats the run, and a hash of each file that it read."""
    command = ["covary", *arguments]
    if report.seed is not None and not any(word.startswith("--seed") for word in arguments):
        command += ["--seed", str(report.seed)]
    files = {str(file): _digest(file) for file in read if file.is_file()}
    details = {**report.details, "command": shlex.join(command), "files": files}
    if summary is not None:
        details["summary"] = dict(summary)
        details["summary_text"] = repr(summary)
    # These were worked out for printing, and a copy would work them out again.
    known: Any = {}
    if not report._is_large:
        known = {"achieved": report.achieved, "sampling_error": report.sampling_error}
    return attrs.evolve(report, details=details, **known)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
