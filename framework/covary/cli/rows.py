"""The commands that work on rows: sample, reorder and fit."""

from collections.abc import Iterator
from typing import Annotated

import attrs
import numpy as np
import typer

import covary
from covary.cli import console, options
from covary.cli.given import known_inputs
from covary.errors import CovaryError
from covary.io import writers
from covary.io.files import files_read, output_kind, refuse_overlap
from covary.io.frames import as_table
from covary.io.model_files import model_text
from covary.io.models import open_model
from covary.io.sources import Document
from covary.noise import LARGEST_BLOCK, resolve_seed
from covary.notes import Note
from covary.policy import gathered
from covary.samples import Sample

# A streamed run keeps this many values for its report, and writes chunks of the second size.
_MOST_KEPT, _CHUNK = 2 * 10**7, 2**22

Table = Annotated[str, typer.Argument(metavar="TABLE", help="A CSV, xlsx or Parquet file of data.")]


def sample(
    context: typer.Context,
    model: Annotated[
        str,
        typer.Argument(
            metavar="MODEL", help="A TOML model, a table of inputs, or a design workbook."
        ),
    ],
    n: options.Count = None,
    correlation: options.Matrix = None,
    measure: options.Measure = None,
    unstated: options.Unstated = None,
    group: options.Group = None,
    pipeline: options.Steps = None,
    given: options.Given = None,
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
    """Draw correlated rows from a model."""
    controls = options.controls(fixed, weights, lower, upper, min_eigenvalue)
    with files_read() as read:
        opened = open_model(Document.open(model), correlation, measure, unstated, group, controls)
        known = known_inputs(given or [], opened.target)
    lengths = [len(spec) for spec in known.values() if isinstance(spec, list | np.ndarray)]
    rows = options.count(n, lengths[0] if lengths else opened.rows)
    rng = resolve_seed(opened.seed if seed is None else seed)
    console.check_outputs(output, report, read, rows)
    with gathered():
        # A workbook's own pipeline reorders, and so cannot be conditioned.
        steps = pipeline or (None if known else opened.pipeline)
        source = covary.prepare(opened.target, steps, strict=strict)
        source = source.given(known) if known else source
        whole = source.pipeline.access == "whole" or not rows
        size = max(_CHUNK // len(source.names) // LARGEST_BLOCK, 1) * LARGEST_BLOCK
        chunks = iter([source.sample(rows, rng)]) if whole else source.chunks(rows, size, rng)
    kept: list[Sample] = []

    def watched() -> Iterator[Sample]:
        with console.progress(rows) as advance:
            while True:
                with gathered():
                    chunk = next(chunks, None)
                if chunk is None:
                    return
                if sum(part.values.size for part in kept) < _MOST_KEPT:
                    kept.append(chunk)
                yield chunk
                advance(len(chunk))

    if output is None:
        console.emit((chunk.to_arrow() for chunk in watched()), None)
    else:
        writers.write_samples(watched(), rows, output)
    joined = _joined(kept, rows)
    console.summarise(joined.report, joined, report, context, read)


def _joined(parts: list[Sample], rows: int) -> Sample:
    """The kept rows, with a report on the whole run. `parts` is emptied."""
    first, report = parts[0], parts[0].report
    values = first.values if len(parts) == 1 else np.concatenate([part.values for part in parts])
    parts.clear()
    if report.measure == "kendall":  # It costs a sort for each pair.
        values = values[: max(4 * 10**7 // len(report.names) ** 2, 1000)]
    if len(values) < rows:
        note = Note(f"Achieved correlations and plots are those of the first {len(values):,} rows.")
        report = attrs.evolve(report, notes=(*report.notes, note))
    report = attrs.evolve(report._of_rows(values[:, : len(report.names)]), rows=rows)
    return attrs.evolve(first, values=values, report=report)


def reorder(
    context: typer.Context,
    table: Table,
    correlation: Annotated[
        str, typer.Option(metavar="FILE", help="A matrix or a list of pairs that names columns.")
    ],
    measure: Annotated[str, typer.Option(metavar="M", help="pearson or spearman.")] = "pearson",
    unstated: options.Unstated = None,
    pipeline: Annotated[
        str, typer.Option(metavar="P", help="The transforms.")
    ] = "iman-conover-rk | swap",
    seed: options.Seed = None,
    output: options.Output = None,
    report: options.ReportFile = None,
    strict: options.Strict = False,
) -> None:
    """Give a table a correlation by permuting its columns."""
    with files_read() as read:
        data, matrix = as_table(table), covary.read_correlation(correlation)
    console.check_outputs(output, report, read, len(data.native))
    with gathered():
        result = covary.reorder(
            data, matrix, measure, pipeline, unstated=unstated or "blank", rng=seed, strict=strict
        )
    if output is None:
        console.emit([result.to_arrow()], None)
    else:
        result.save(output)
    console.summarise(result.report, result, report, context, read)


def fit(
    table: Table,
    output: Annotated[
        str | None,
        typer.Option(
            "-o", "--output", metavar="MODEL", help="A .toml file, in place of standard output."
        ),
    ] = None,
    marginals: Annotated[
        str, typer.Option(metavar="HOW", help="empirical or parametric.")
    ] = "empirical",
    measure: Annotated[
        str, typer.Option(metavar="M", help="spearman, pearson or kendall.")
    ] = "spearman",
    family: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=FAMILY", help="Fix one column's family, or drop it."),
    ] = None,
) -> None:
    """Turn a table of data into a model file."""
    for item in family or []:
        if "=" not in item:
            raise CovaryError(f"cannot read --family {item}. Write it as price=lognormal.")
    with files_read() as read:
        data = as_table(table)
    if output is not None:
        output_kind(output, (".toml",))
    refuse_overlap([output], read)
    with gathered():
        target = covary.fit(
            data, marginals, measure, families=dict(item.split("=", 1) for item in family or [])
        )
    if output is None:
        with console.standard_output() as file:
            file.write(model_text(target).encode())
    else:
        target.save(output)
    console.say(repr(target))
