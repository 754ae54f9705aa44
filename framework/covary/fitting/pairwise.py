"""Correlations of columns with missing cells, each over the rows that its pair shares."""

from collections.abc import Callable

import numpy as np

from covary.base.arrays import Array, Indices
from covary.base.threads import parallel_map
from covary.matrix.measures import Measure, centred, sample_correlation

# Any two rows have a correlation of ±1, which says nothing.
_FEWEST_SHARED_ROWS = 3
# With fewer rows a pair's work is mostly Python's, which threads cannot share.
_MOST_UNTHREADED_ROWS = 20_000

# Gives one column's correlation with each of some others.
_Measurer = Callable[[int, Indices], Array]


def pairwise(columns: Array, measure: Measure) -> Array:
    """Each pair's correlation over the rows where both are filled; NaN where it has none.

    `columns` has a row for each column of the table, with NaN for a missing cell.
    """
    count, rows = columns.shape
    matrix = np.full((count, count), np.nan)
    complete = np.flatnonzero(~np.isnan(columns).any(axis=1))
    if len(complete):
        matrix[np.ix_(complete, complete)] = sample_correlation(columns[complete].T, measure)

    left = np.triu(np.isnan(matrix), 1)
    if left.any():
        measurer = _spearman(columns) if measure == "spearman" else _pair_by_pair(columns, measure)

        def fill(first: int) -> None:
            others = np.flatnonzero(left[first])
            matrix[first, others] = matrix[others, first] = np.clip(measurer(first, others), -1, 1)

        parallel_map(fill, range(count), threaded=rows > _MOST_UNTHREADED_ROWS)
    np.fill_diagonal(matrix, 1)
    return matrix


def _spearman(columns: Array) -> _Measurer:
    """Counting each column's levels gives the shared rows' own mid-ranks without another sort."""
    from covary.fitting.pairwise_loops import spearman_with_gaps

    # Unsigned levels spare numba its check for a negative index.
    levels = np.zeros(columns.shape, dtype=np.uint32)
    for line, column in zip(levels, columns, strict=True):
        filled = ~np.isnan(column)
        line[filled] = 1 + np.unique(column[filled], return_inverse=True)[1]
    return lambda first, others: spearman_with_gaps(levels, first, others, _FEWEST_SHARED_ROWS)


def _pair_by_pair(columns: Array, measure: Measure) -> _Measurer:
    filled = ~np.isnan(columns)

    def correlation(first: int, second: int) -> float:
        """NaN if the pair shares too few rows, or if either column is constant in them."""
        rows = np.flatnonzero(filled[first] & filled[second])
        if len(rows) < _FEWEST_SHARED_ROWS:
            return np.nan
        x, y = centred(columns[first, rows]), centred(columns[second, rows])
        if not x.any() or not y.any():
            return np.nan
        if measure == "pearson":
            return float(x @ y)
        return float(sample_correlation(np.column_stack([x, y]), measure)[0, 1])

    return lambda first, others: np.array([correlation(first, second) for second in others])
