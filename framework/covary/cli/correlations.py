"""The commands that judge and mend a request: check and repair."""

from typing import Annotated, Any

import numpy as np
import typer

import covary
from covary.account.report import Report
from covary.account.status import is_refused
from covary.account.warning import gathered
from covary.base import formats
from covary.base.errors import CovaryError, located
from covary.base.files import files_read
from covary.base.input_file import open_file
from covary.cli import console, options, progress, say
from covary.io.covariance import read_covariance
from covary.io.formats.csv import Csv
from covary.io.loading import Loaded, holds_model, load_file
from covary.matrix.completion import contradicts
from covary.matrix.correlation import as_unstated
from covary.matrix.linalg import smallest_eigenvalue
from covary.steps.noise import WIDE_BLOCK

# A pipeline that must draw to know its result draws this many rows, unless the model says how
# many. More would give a surer verdict, and take longer.
_TRIAL_ROWS = 10_000


def check(
    context: typer.Context,
    file: Annotated[
        str, typer.Argument(metavar="MODEL_OR_MATRIX", help="Anything that sample or repair reads.")
    ],
    correlation: options.Matrix = None,
    covariance: options.Covariance = False,
    loadings: options.Loadings = None,
    measure: options.Measure = None,
    unstated: options.Unstated = None,
    group: options.Group = None,
    family: options.Family = None,
    pipeline: options.Steps = None,
    report: options.ReportFile = None,
) -> None:
    with files_read() as read, gathered(), progress.working("Checking"):
        opened = open_file(file, group=group, family=family)
        if correlation or loadings or group or family or holds_model(opened):
            opened.correlation, measure = options.matrix_and_measure(
                correlation, measure, covariance=covariance, loadings=loadings
            )
            model = load_file(opened, measure, unstated)
            console.check_outputs(read, report=report)
            verdict = _check_model(model, pipeline)
        elif measure or pipeline:
            raise CovaryError(
                f"{file} is a matrix alone. Give a model too, to check a measure or a pipeline."
            )
        else:
            console.check_outputs(read, report=report)
            square = read_covariance(file) if covariance else formats.matrix_in(opened)
            verdict = _check_matrix(square, file, unstated or "blank")
    console.summarise(verdict, None, report, context, read)
    raise typer.Exit(1 if is_refused(verdict) else 0)


def _check_model(model: Loaded, pipeline: str | None) -> Report:
    source = covary.prepare(model.target, pipeline or model.pipeline)
    report = source.report
    is_known = report._expected is not None and not np.isnan(report._pairs.expected).any()
    if is_known and source.names == model.target.names:
        return report
    if model.target._is_wide:
        return source.sample(WIDE_BLOCK, model.seed or 0).report
    # Some pipelines know what they deliver only once they have drawn, and a formula may fail.
    return source.sample(model.rows or _TRIAL_ROWS, model.seed or 0).report


def _check_matrix(square: Any, address: str, unstated: str) -> Report:
    with located(address):
        matrix = covary.Correlation(square).with_unstated(as_unstated(unstated))
    repaired = covary.repair(matrix)
    if contradicts(matrix.values):
        say("The matrix is not valid. Below is what `covary repair` would make of it.")
    else:
        eigenvalue = max(smallest_eigenvalue(repaired.values), 0)
        say(f"The matrix is valid. Its smallest eigenvalue is {eigenvalue:.6g}.")
    return repaired.report


def repair(
    context: typer.Context,
    matrix: Annotated[str, typer.Argument(metavar="MATRIX", help="A matrix or a list of pairs.")],
    repairer: Annotated[
        str, typer.Option(metavar="R", help="nearest, l1, linf, hybrid, shrink, or a plugin.")
    ] = "nearest",
    covariance: options.Covariance = False,
    fixed: options.Fixed = None,
    weights: options.Weights = None,
    lower: options.Lower = None,
    upper: options.Upper = None,
    min_eigenvalue: options.Floor = None,
    output: options.Output = None,
    report: options.ReportFile = None,
) -> None:
    console.check_outputs([], output=output, job="write_matrix", report=report)
    controls = options.controls(fixed, weights, lower, upper, min_eigenvalue)
    with files_read() as read, gathered(), progress.working("Repairing"):
        stated: Any = read_covariance(matrix) if covariance else matrix
        result = covary.repair(stated, repairer, **controls)
    # Only now is it known which files were read.
    console.check_outputs(read, output=output, job="write_matrix", report=report)
    if output is None:
        with console.standard_output() as file:
            Csv().write_matrix(result.values, result.names, file)
    else:
        result.save(output)
    console.summarise(result.report, None, report, context, read)
