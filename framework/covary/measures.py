"""The correlation of a table of rows, in each measure."""

import numpy as np
import scipy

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


def centred(column: Array) -> Array:
    """The column less its mean, scaled to length 1. A constant column becomes zeros."""
    # Halves cannot overflow, and a first shift keeps a large mean from costing digits.
    deviations = column / 2 - column[len(column) // 2] / 2
    size = max(deviations.max(), -deviations.min())
    if size > 0:
        deviations /= size
        deviations -= deviations.mean()
        deviations /= np.sqrt(deviations @ deviations)
    return floats(deviations)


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
        return unit_diagonal(scores.T @ scores)
    matrix, varying = np.eye(order), np.flatnonzero(scores.any(axis=0))
    for place, i in enumerate(varying):
        for j in varying[:place]:
            tau = scipy.stats.kendalltau(
                scores[:, i], scores[:, j], method="auto" if n < 3 else "asymptotic"
            )
            matrix[i, j] = matrix[j, i] = tau.statistic
    return matrix
