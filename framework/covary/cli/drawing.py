"""The command `sample`."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Annotated

import attrs
import numpy as np
import typer

import covary
from covary.account.warning import gathered
from covary.base.errors import located
from covary.base.files import files_read
from covary.base.formats import Chunks
from covary.base.input_file import open_file
from covary.base.notes import Note
from covary.cli import console, options, progress
from covary.cli.given import known_inputs
from covary.io.loading import load_file
from covary.matrix.names import positions
from covary.plots.contents import add_rows
from covary.run.sample import Sample
from covary.run.source import Source
from covary.run.summary import Tally
from covary.steps.noise import LARGEST_BLOCK, WIDE_BLOCK, resolve_seed

# A streamed run writes chunks of about this many values (32 MB), so its memory stays small.
_VALUES_IN_CHUNK = 2**22
_DRAWN_FOR_EACH_KEPT = 64
# It keeps about this many for its report (160 MB).
_VALUES_KEPT = 2 * 10**7
# Kendall's correlation is counted pair by pair. So the report measures it on fewer rows: as
# many as keep rows × inputs² within the first number, but no fewer than the second.
_KENDALL_WORK = 4 * 10**7
_LEAST_KENDALL_ROWS = 1000

ModelFile = Annotated[
    str,
    typer.Argument(metavar="MODEL", help="A TOML model, or a table of inputs or estimates."),
]


def sample(
    context: typer.Context,
    model: ModelFile,
    n: options.Count = None,
    correlation: options.Matrix = None,
    covariance: options.Covariance = False,
    loadings: options.Loadings = None,
    measure: options.Measure = None,
    unstated: options.Unstated = None,
    group: options.Group = None,
    family: options.Family = None,
    pipeline: options.Steps = None,
    given: options.Given = None,
    where: options.Where = None,
    columns: options.Columns = None,
    seed: options.Seed = None,
    output: options.Output = None,
    report: options.ReportFile = None,
    strict: options.Strict = False,
    fixed: options.Fixed = None,
    weights: options.Weights = None,
    lower: options.Lower = None,
    upper: options.Upper = None,
    min_eigenvalue: options.Floor = None,
) -> None:
    controls = options.controls(fixed, weights, lower, upper, min_eigenvalue)
    with files_read() as read, progress.working("Reading"):
        matrix, measure = options.matrix_and_measure(
            correlation, measure, covariance=covariance, loadings=loadings
        )
        file = open_file(model, group=group, correlation=matrix, family=family)
        loaded = load_file(file, measure, unstated, controls)
        known, notes = known_inputs(given or [], loaded.target)
    rows = options.count(n, _default_rows(known, loaded.rows))
    rng = resolve_seed(loaded.seed if seed is None else seed)
    console.check_outputs(read, output=output, rows=rows, report=report)
    if not pipeline:
        # A workbook's own pipeline reorders, and so cannot be conditioned.
        pipeline = None if known else loaded.pipeline
    with gathered(), progress.working("Setting up"):
        source = covary.prepare(loaded.target._with_notes(notes), pipeline, strict=strict)
        source = _narrowed(source, known, where, columns)
        chunks = _chunks(source, rows, rng)
    outputs = [name for name in source.names if name in source.target.outputs]
    tally = Tally(outputs, source.target._columns.labels, _VALUES_KEPT)
    kept: list[Sample] = []
    digest = hashlib.sha256()
    if report is not None:
        chunks = _hashed(chunks, digest)
    console.write_rows(Chunks(_watched(chunks, rows, kept, tally), rows), output)
    joined = _joined(kept, rows, is_selected=bool(columns or source.target.missing))
    summary = tally.summary() if outputs and rows else None
    account = joined.report
    if report is not None:
        details = {**account.details, "rows_sha256": digest.hexdigest()}
        account = attrs.evolve(account, details=details)
    console.summarise(account, joined, report, context, read, summary)


def _narrowed(
    source: Source, known: Mapping[str, object], where: list[str] | None, columns: list[str] | None
) -> Source:
    if known:
        source = source.given(known)
    for condition in where or []:
        source = source.where(condition)
    if not columns:
        return source
    names: list[str] = []
    for text in columns:
        # A column's own name may have a comma in it.
        names += [text] if text in source.names else filter(str.strip, text.split(","))
    with located("--columns"):
        return source.select(names)


def _default_rows(known: Mapping[str, object], stated: int | None) -> int | None:
    """One row for each value of a given column, or else as many as the model states."""
    for spec in known.values():
        if isinstance(spec, list | np.ndarray):
            return len(spec)
    return stated


def _chunks(source: Source, rows: int, rng: int | tuple[int, ...]) -> Iterator[Sample]:
    """At least one Sample, so that even a run of no rows has a header and a report."""
    if source.pipeline.access == "whole" or rows == 0:
        return iter([source.sample(rows, rng)])
    block = WIDE_BLOCK if source.target._is_wide else LARGEST_BLOCK
    # A run that keeps few of its columns must still show progress.
    width = max(len(source.names), len(source.target.names) // _DRAWN_FOR_EACH_KEPT)
    return source.chunks(rows, block * max(_VALUES_IN_CHUNK // width // block, 1), rng)


def _hashed(chunks: Iterator[Sample], digest: "hashlib._Hash") -> Iterator[Sample]:
    for chunk in chunks:
        add_rows(digest, chunk.values)
        yield chunk


def _watched(
    chunks: Iterator[Sample], rows: int, kept: list[Sample], tally: Tally
) -> Iterator[Sample]:
    """The chunks, with a progress bar. All are tallied, and the first ones are added to `kept`."""
    with progress.counting("Drawing", rows) as advance:
        while True:
            # The report holds the warnings of drawing, but not those of writing.
            with gathered():
                chunk = next(chunks, None)
            if chunk is None:
                return
            if sum(part.values.size for part in kept) < _VALUES_KEPT:
                kept.append(chunk)
            if tally.names:
                tally.add(chunk.values[:, positions(tally.names, chunk.names)])
            yield chunk
            advance(len(chunk))


def _joined(parts: list[Sample], rows: int, *, is_selected: bool) -> Sample:
    """The kept rows, with a report on the whole run. `parts` is emptied, to free its memory."""
    first = parts[0]
    values = first.values if len(parts) == 1 else np.concatenate([part.values for part in parts])
    parts.clear()
    report = first.report
    if is_selected:  # Its figures are already those of the first inputs.
        return attrs.evolve(first, values=values, report=attrs.evolve(report, rows=rows))
    inputs = len(report.names)
    if report.measure == "kendall" and not report._is_large:
        values = values[: max(_KENDALL_WORK // inputs**2, _LEAST_KENDALL_ROWS)]
    if len(values) < rows:
        note = Note(f"Achieved correlations and plots are those of the first {len(values):,} rows.")
        report = attrs.evolve(report, notes=(*report.notes, note))
    report = attrs.evolve(report._of_rows(values[:, :inputs]), rows=rows)
    return attrs.evolve(first, values=values, report=report)
