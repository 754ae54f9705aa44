"""`covary.reorder`: a correlation for a user's own table."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from covary.account.checking.own_table import audit_own_table
from covary.account.status import assess
from covary.account.warning import announce
from covary.base.arrays import Array
from covary.base.errors import CovaryError, located
from covary.base.limits import MAX_ORDER
from covary.base.threads import blas_threads
from covary.io.data_table import DataTable
from covary.io.frames import TableLike, as_table
from covary.marginals.tables import Column
from covary.matrix.correlation import Correlation, CorrelationLike, Unstated
from covary.matrix.names import placement
from covary.model.target import Measure, Target
from covary.run.sample import Sample
from covary.run.shape import has_shape_to_keep
from covary.run.transforms import run_transforms
from covary.steps.describing import describe
from covary.steps.interfaces import Sampler, Transform
from covary.steps.noise import RngLike, resolve_seed
from covary.steps.pipeline import Pipeline, PipelineLike, as_pipeline
from covary.steps.result import Result


def reorder(
    table: TableLike,
    correlation: CorrelationLike,
    measure: Measure = "pearson",
    pipeline: PipelineLike = "iman-conover-rk | swap",
    *,
    unstated: Unstated = "blank",
    rng: RngLike = None,
    strict: bool = False,
) -> Sample:
    """Permute columns of your own table, so that they have a correlation. No value changes.

    Parameters
    ----------
    table : array, data frame, dict of columns or file
        The values. Columns that `correlation` does not name stay as they are.
    correlation : pairs, array, data frame, file or Correlation
        What the named columns should have.
    measure : {"pearson", "spearman"}, default "pearson"
        The measure of `correlation`. A plugin's transform may honour others.
    pipeline : str, step, Pipeline or list of these, default "iman-conover-rk | swap"
        Transforms that keep each column's values.
    unstated : {"blank", "zero"}, default "blank"
        Whether a pair that is not stated is left free, or is wanted at 0.
    rng : int, sequence of int or NumPy generator, optional
        The seed. Without one, a fresh seed is chosen and recorded in the report.
    strict : bool, default False
        Whether to raise, and not only warn, if the correlation cannot be met.

    Returns
    -------
    Sample
        Its `table` is of the kind that was given, with the same types.

    Examples
    --------
    >>> import covary
    >>> import numpy as np
    >>> table = {"cost": np.arange(500.0), "days": np.arange(500) % 30}
    >>> s = covary.reorder(table, {("cost", "days"): 0.6}, rng=1)
    >>> print(f"{np.corrcoef(s.table['cost'], s.table['days'])[0, 1]:.3f}")
    0.600
    """
    seed = resolve_seed(rng)
    data = as_table(table)
    with located("correlation"):
        stated = Correlation(correlation)
        named = np.sort(placement(stated.names, len(stated), data.names))
    if not len(named):
        raise CovaryError("the correlation names no column. Give at least one pair.")
    if len(named) > MAX_ORDER:
        raise CovaryError(
            f"{len(named):,} columns are more than the {MAX_ORDER:,} that can be reordered. "
            "Reorder sets of them that are independent of each other, one at a time."
        )
    before = data.numbers(named, ranks=str(measure).strip().lower() == "spearman")
    laws = {data.names[column]: Column(before[:, place]) for place, column in enumerate(named)}
    target = Target(laws, stated, measure, unstated=unstated, notes=data.notes)
    steps = as_pipeline(pipeline, target)
    _check_permutes(steps)

    with blas_threads(1):
        has_shape = has_shape_to_keep(before, target.correlation.values)
        results = run_transforms(steps, Result(before), target, seed, has_shape=has_shape)
        after = results[-1].value
        _check_same_values(before, after, target.names)
        verdict = audit_own_table(target, steps, results[-1])
    report = assess(target, steps, results, verdict)._of_rows(after)
    report = attrs.evolve(report, seed=seed, promises=frozenset({"marginals"}))
    announce(report, strict=strict)

    moved = _moved(data, named.tolist(), before, after)
    moved = moved.with_codes_as_text(set(range(len(data.names))) - set(named.tolist()))
    values, labels = moved.positions()
    return Sample(
        values, data.names, report, labels=labels, table=moved.native, verbatim=moved.verbatim
    )


def arranged(values: Array, correlation: Correlation, pipeline: PipelineLike) -> Array:
    """Permute columns toward a Pearson matrix, always in the same way and with no report.

    It lets one plugin use another's reordering as a part of its own work.

    Parameters
    ----------
    values : ndarray of shape (n, d)
        The table.
    correlation : Correlation
        The matrix to aim for.
    pipeline : str, step, Pipeline or list of these
        Transforms that keep each column's values.

    Returns
    -------
    ndarray of shape (n, d)
        The permuted table.
    """
    target = Target([Column(column) for column in values.T], correlation)
    return run_transforms(as_pipeline(pipeline, target), Result(values), target, seed=0)[-1].value


def _check_permutes(pipeline: Pipeline) -> None:
    for step in pipeline.steps:
        moves_values = isinstance(step, Transform) and (
            "marginals" not in step.keeps or bool(step.rewrites)
        )
        if moves_values or isinstance(step, Sampler):
            raise CovaryError(
                f"'{describe(step)}' makes new values, and reorder keeps the table's own. "
                "Use a pipeline such as 'iman-conover-rk | swap'."
            )
    if not pipeline.transforms:
        raise CovaryError(f"'{pipeline}' reorders nothing. Add '| iman-conover-rk | swap'.")


def _check_same_values(before: Array, after: Array, names: Sequence[str]) -> None:
    for place in np.flatnonzero(_checksums(before) != _checksums(after)).tolist():
        # A sort may exchange 0.0 for -0.0, so only the values themselves can tell.
        if not np.array_equal(np.sort(before[:, place]), np.sort(after[:, place])):
            raise CovaryError(f"the pipeline changed the values of '{names[place]}'.")


def _checksums(table: Array) -> Any:
    """The sum of each column's bit patterns, which is exact and so the same in any order."""
    return np.einsum("ij->j", table.view(np.uint64))


def _moved(data: DataTable, named: list[int], before: Array, after: Array) -> DataTable:
    """The user's table, with its own cells in the order of `after`."""
    if data.is_doubles and len(named) == len(data.names):
        return attrs.evolve(data, native=after)
    orders = {}
    for place, column in enumerate(named):
        # The k-th smallest value goes from its old row to its new one.
        old_rows = np.argsort(before[:, place])
        new_rows = np.argsort(after[:, place])
        if not np.array_equal(before[old_rows, place], after[new_rows, place]):
            raise CovaryError(f"the pipeline changed the values of '{data.names[column]}'.")
        orders[column] = np.empty(len(old_rows), dtype=np.intp)
        orders[column][new_rows] = old_rows
    return data.permuted(orders)
