"""The correlation of a table of rows, in each measure."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from covary.linalg import unit_diagonal
from covary.numeric import Array, floats, normal_quantile
from covary.threads import parallel_map


def mid_ranks(column: Array) -> Array:
    """Ranks from 1, with tied values sharing their mean rank."""
    order = np.argsort(column)
    ranks = np.empty(len(column))
    ranks[order] = sorted_mid_ranks(column[order])
    return ranks


def sorted_mid_ranks(ascending: Array) -> Array:
    starts = np.flatnonzero(np.append(True, ascending[1:] != ascending[:-1]))
    if len(starts) >= len(ascending):
        return np.arange(1.0, len(ascending) + 1)
    counts = np.diff(starts, append=len(ascending))
    return floats(np.repeat(starts + (counts + 1) / 2, counts))


def centred(column: Array, out: Array | None = None) -> Array:
    """The column less its mean, scaled to length 1. A constant column becomes zeros."""
    with np.errstate(all="ignore"):
        # A first shift keeps a large mean from costing digits.
        deviations = np.subtract(column, column[len(column) // 2], out=out)
        deviations -= deviations.mean()
        square = deviations @ deviations
    if 1e-250 < square < np.inf:
        deviations *= square**-0.5
    elif deviations.any():  # The squares overflow or underflow.
        return centred(column / np.abs(column).max(), out)
    return floats(deviations)


def gram(rows: NDArray[Any]) -> Array:
    """rows @ rows.T, summed in fixed stretches so that the thread count changes no bit."""

    def product(start: int) -> Array:
        part = rows[:, start : start + 8192]
        return floats(part @ part.T)

    starts = range(0, rows.shape[1], 8192)
    if len(rows) > 500:  # The parts would outweigh the table.
        return floats(sum(map(product, starts)))
    return floats(sum(parallel_map(product, starts, threaded=rows.size > 400_000)))


def sample_correlation(values: Array, measure: str = "pearson") -> Array:
    """The columns' correlation: 0 for a constant column, and NaN with fewer than two rows.

    Spearman uses mid-ranks, Kendall is tau-b, and "gaussian" uses the ranks' normal scores.
    """
    n, order = values.shape
    if n < 2:
        return np.where(np.eye(order, dtype=bool), 1.0, np.nan)
    scores = np.empty((n, order), order="F")

    def fill(place: int) -> None:
        column = values[:, place] if measure == "pearson" else mid_ranks(values[:, place])
        scores[:, place] = centred(
            normal_quantile(column / (n + 1)) if measure == "gaussian" else column
        )

    parallel_map(fill, range(order), threaded=n > 20_000)
    if measure != "kendall":
        return unit_diagonal(gram(scores.T))
    matrix, varying = np.eye(order), np.flatnonzero(scores.any(axis=0))
    for place, i in enumerate(varying):
        for j in varying[:place]:
            tau = scipy.stats.kendalltau(
                scores[:, i], scores[:, j], method="auto" if n < 3 else "asymptotic"
            )
            matrix[i, j] = matrix[j, i] = tau.statistic
    return matrix
