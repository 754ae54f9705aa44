"""Kendall's tau-b for every pair of a table's columns.

It is the cosine between two columns' signs of difference, over all pairs of rows. Both ways of
summing the signs' products are exact, so they give the same bits.
"""

import numpy as np
from numpy.typing import NDArray

from covary.base.arrays import Array, Indices, floats
from covary.base.compiler import compiling_pays
from covary.base.threads import parallel_map

# Writing the signs out costs the square of the rows, but does not load numba. These rough costs, in
# seconds, decide which way is taken.
_SECONDS_PER_ROW = 1e-5
_SECONDS_PER_SIGN = 4e-9
_SECONDS_PER_PRODUCT = 3e-11
# With fewer values than this, threads cost more than they save.
_LEAST_VALUES_THREADED = 50_000


def kendall_matrix(values: Array) -> Array:
    """Tau-b of an (n, d) table. It is 0 for a constant column."""
    n, order = values.shape
    # Each value's place among its column's distinct ones.
    levels = np.empty((order, n), dtype=np.uint32)
    for line, column in zip(levels, values.T, strict=True):
        line[:] = np.unique(column, return_inverse=True)[1]
    signs = n * n / 2 * order
    seconds = n * _SECONDS_PER_ROW + signs * (_SECONDS_PER_SIGN + order * _SECONDS_PER_PRODUCT)
    counts = counts_by_tallies(levels) if compiling_pays(seconds) else counts_by_signs(levels)
    untied = np.maximum(np.diag(counts), 1)
    matrix = counts / np.sqrt(np.outer(untied, untied))
    np.fill_diagonal(matrix, 1)
    return floats(matrix)


def counts_by_signs(levels: NDArray[np.uint32]) -> Array:
    """For each two lines, the pairs of rows that are concordant less those that are discordant."""
    # Single precision holds these levels, and one row's counts, exactly.
    table = np.ascontiguousarray(levels.T, dtype=np.float32)
    counts = np.zeros((len(levels), len(levels)))
    for row in range(1, len(table)):
        signs = np.clip(table[:row] - table[row], -1, 1)
        counts += signs.T @ signs
    return counts


def counts_by_tallies(levels: NDArray[np.uint32]) -> Array:
    """The same, at a cost of n log n for each two lines."""
    from covary.matrix.concordance_loops import DIGIT_BITS, count_rises

    order, n = levels.shape
    counts = np.zeros((order, order))

    def rises_along(rows: Indices, lines: int) -> Array:
        rises = np.empty(lines)
        count_rises(levels[:lines], rows, DIGIT_BITS, rises)
        return rises

    def fill(place: int) -> None:
        line = levels[place]
        rises = rises_along(np.argsort(line, kind="stable"), place)
        run_lengths = np.bincount(line)
        if len(run_lengths) < n:
            # With each run of tied rows in reverse, the pairs within it cancel.
            reversed_runs = n - 1 - np.argsort(line[::-1], kind="stable")
            rises = (rises + rises_along(reversed_runs, place)) / 2
        counts[place, :place] = counts[:place, place] = rises
        counts[place, place] = (n * n - run_lengths @ run_lengths) // 2

    parallel_map(fill, range(order), threaded=levels.size > _LEAST_VALUES_THREADED)
    return counts
