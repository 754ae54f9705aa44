"""The measures of correlation, and the correlation of a table of rows in each."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from covary.base.arrays import Array, floats
from covary.base.normal import normal_quantile
from covary.base.threads import parallel_map
from covary.matrix.concordance import kendall_matrix
from covary.matrix.linalg import unit_diagonal

Measure = Literal["pearson", "spearman", "kendall", "gaussian"]

# A sum of squares below this may have lost terms to underflow.
_LEAST_SAFE_SQUARE = 1e-250

# Long sums are taken in stretches of this many terms. Another length would change their last bits.
_STRETCH = 5120
# NumPy lets other threads run only during a product of more than 500 entries, and 22² is less.
# So with this few rows a stretch is cut into pieces, whose products are taken in one call.
_MOST_ROWS_IN_PIECES = 22
_PIECES = 8
# With more rows than this, holding the product of every stretch would outweigh the table.
_MOST_ROWS_THREADED = 500
# Below these sizes, threads cost more than they save.
_LEAST_CELLS_THREADED = 150_000
_LEAST_COLUMN_THREADED = 20_000

# A standard error needs few digits, so it is estimated from the first rows only.
_MOST_ROWS_FOR_ERROR = 200_000
# Keeps the slope from Spearman's correlation to Kendall's finite at ±1.
_LEAST_SQUARED_COSINE = 1e-12


def mid_ranks(column: NDArray[Any]) -> Array:
    """Ranks from 1, with tied values sharing their mean rank."""
    # scipy.stats.rankdata would make every small run import scipy.stats.
    order = np.argsort(column)
    ranks = np.empty(len(column))
    ranks[order] = sorted_mid_ranks(column[order])
    return ranks


def sorted_mid_ranks(ascending: Array) -> Array:
    """The mid-ranks of values that are already in order."""
    run_starts = np.flatnonzero(np.append(True, ascending[1:] != ascending[:-1]))
    if len(run_starts) >= len(ascending):
        return np.arange(1.0, len(ascending) + 1)
    run_lengths = np.diff(run_starts, append=len(ascending))
    return floats(np.repeat(run_starts + (run_lengths + 1) / 2, run_lengths))


def centred(column: Array, out: Array | None = None) -> Array:
    """A column less its mean, scaled to length 1.

    The dot product of two such columns is their Pearson correlation.

    Parameters
    ----------
    column : ndarray of shape (n,)
        Finite values, of any size.
    out : ndarray of shape (n,), optional
        Another array, to write the result into.

    Returns
    -------
    ndarray of shape (n,)
        The scaled deviations. A constant column gives zeros.
    """
    with np.errstate(all="ignore"):
        # A first shift keeps a large mean from costing digits.
        deviations = np.subtract(column, column[len(column) // 2], out=out)
        deviations -= deviations.mean()
        square = deviations @ deviations
    if _LEAST_SAFE_SQUARE < square < np.inf:
        deviations *= square**-0.5
    elif deviations.any():  # The squares overflow or underflow.
        return centred(column / np.abs(column).max(), out)
    return floats(deviations)


def gram(rows: NDArray[Any]) -> Array:
    """`rows @ rows.T`, summed in fixed stretches so that the thread count changes no bit.

    Parameters
    ----------
    rows : ndarray of shape (d, n)
        One long row for each input, in single or double precision.

    Returns
    -------
    ndarray of shape (d, d)
        The dot product of each pair of rows.
    """
    starts = range(0, rows.shape[1], _STRETCH)
    if len(starts) == 1:
        return floats(rows @ rows.T)

    def product(start: int) -> Array:
        stretch = rows[:, start : start + _STRETCH]
        if len(rows) > _MOST_ROWS_IN_PIECES or stretch.shape[1] % _PIECES != 0:
            return floats(stretch @ stretch.T)
        pieces = stretch.reshape(len(rows), _PIECES, -1).swapaxes(0, 1)
        return floats((pieces @ pieces.swapaxes(1, 2)).sum(axis=0, dtype=float))

    if len(rows) > _MOST_ROWS_THREADED:
        return floats(sum(map(product, starts)))
    return floats(sum(parallel_map(product, starts, threaded=rows.size > _LEAST_CELLS_THREADED)))


def _scores(values: Array, measure: Measure) -> Array:
    """Centred columns of length 1: of the values, their ranks, or the ranks' normal scores."""
    n, order = values.shape
    scores = np.empty((n, order), order="F")

    def fill(place: int) -> None:
        column = values[:, place]
        if measure != "pearson":
            column = mid_ranks(column)
        if measure == "gaussian":
            column = normal_quantile(column / (n + 1))
        centred(column, out=scores[:, place])

    parallel_map(fill, range(order), threaded=n > _LEAST_COLUMN_THREADED)
    return scores


def sample_correlation(values: Array, measure: Measure = "pearson") -> Array:
    """The correlation matrix of a table's columns.

    Parameters
    ----------
    values : ndarray of shape (n, d)
        Finite values, with a column for each input.
    measure : {"pearson", "spearman", "kendall", "gaussian"}, default "pearson"
        Spearman's uses mid-ranks, Kendall's is tau-b, and "gaussian" is Pearson's for the normal
        scores of the ranks.

    Returns
    -------
    ndarray of shape (d, d)
        The correlations. They are 0 for a constant column, and NaN with fewer than two rows.

    Examples
    --------
    >>> import covary
    >>> import numpy as np
    >>> table = np.array([[1.0, 10], [2, 30], [3, 20], [4, 900]])
    >>> covary.kit.sample_correlation(table, "spearman").round(6).tolist()
    [[1.0, 0.8], [0.8, 1.0]]
    """
    n, order = values.shape
    if n < 2:
        return np.where(np.eye(order, dtype=bool), 1.0, np.nan)
    if measure == "kendall":
        return kendall_matrix(values)
    return unit_diagonal(gram(_scores(values, measure).T))


def sampling_error(values: Array, measure: Measure) -> Array:
    """Each correlation's standard error, were the rows independent, by the delta method.

    Ranks are treated as data, and Kendall's tau as the Gaussian copula's function of Spearman's.
    """
    n, order = values.shape
    if n < 3:
        return np.full((order, order), np.nan)
    scores = _scores(values[:_MOST_ROWS_FOR_ERROR], measure)
    r = unit_diagonal(gram(scores.T))
    # For the scores x and y of each pair, these are Σx²y², Σx³y, and Σx⁴ + Σy⁴.
    squares = scores * scores
    even = gram(squares.T)
    odd = (squares * scores).T @ scores
    fourth = np.add.outer(np.diag(even), np.diag(even))
    variance = even * (1 + r * r / 2) - r * (odd + odd.T) + r * r / 4 * fourth
    error = np.sqrt(np.maximum(variance, 0) * len(scores) / n)
    if measure == "kendall":
        error *= _slope_of_kendall(r)
    np.fill_diagonal(error, 0)
    return floats(error)


def _slope_of_kendall(spearman: Array) -> Array:
    """dτ/dr under a Gaussian copula, where τ = (2/π) arcsin(2 sin(πr/6))."""
    angle = np.pi / 6 * spearman
    squared_cosine = np.maximum(1 - 4 * np.sin(angle) ** 2, _LEAST_SQUARED_COSINE)
    return floats(2 / 3 * np.cos(angle) / np.sqrt(squared_cosine))
