"""Compiled loops for correlations over the rows that a pair of columns shares."""

import numpy as np
from numpy.typing import NDArray

from covary.base.arrays import Array, Indices
from covary.base.compiler import compiled


@compiled
def spearman_with_gaps(
    levels: NDArray[np.uint32], first: int, others: Indices, fewest: int
) -> Array:
    """Spearman's correlation of one line of `levels` with each of the others.

    A level is a cell's position, from 1, among its column's distinct values, or 0 if it is missing.
    A pair gets NaN if it shares fewer than `fewest` rows, or if either column is constant in them.
    """
    x = levels[first]
    x_ranks = np.empty(len(x) + 1)
    y_ranks = np.empty(len(x) + 1)
    found = np.full(len(others), np.nan)
    for k in range(len(others)):
        y = levels[others[k]]
        x_ranks[:] = 0
        y_ranks[:] = 0
        shared = 0
        for row in range(len(x)):
            if x[row] > 0 and y[row] > 0:
                x_ranks[x[row]] += 1
                y_ranks[y[row]] += 1
                shared += 1
        squares = _counts_to_ranks(x_ranks, shared) * _counts_to_ranks(y_ranks, shared)
        if shared >= fewest and squares > 0:
            product = 0.0
            for row in range(len(x)):  # Level 0 has the centred rank 0, so it adds nothing.
                product += x_ranks[x[row]] * y_ranks[y[row]]
            found[k] = product / np.sqrt(squares)
    return found


@compiled
def _counts_to_ranks(counts: Array, total: int) -> float:
    """Replace each level's count by its centred mid-rank, and give the rows' sum of squares."""
    below = -total / 2
    squares = 0.0
    for level in range(1, len(counts)):
        count = counts[level]
        rank = below + count / 2
        counts[level] = rank
        squares += count * rank * rank
        below += count
    return squares
