"""The correlations of columns with missing cells, and signs that rows depend on each other."""

from itertools import combinations

import numpy as np

from covary.measures import centred, sample_correlation
from covary.numeric import Array, floats
from covary.threads import parallel_map


def pairwise(columns: Array, measure: str) -> Array:
    """Each pair's correlation over the rows where both are filled; NaN where it has none."""
    filled = ~np.isnan(columns)
    full = np.flatnonzero(filled.all(axis=1))
    matrix = np.full((len(columns), len(columns)), np.nan)
    if len(full):
        matrix[np.ix_(full, full)] = sample_correlation(columns[full].T, measure)
    ranked = measure == "spearman" and len(full) < len(columns)
    levels = [np.unique(column, return_inverse=True)[1] for column in columns] if ranked else []

    def scores(i: int, rows: "np.typing.NDArray[np.intp]") -> Array:
        if not ranked:
            return centred(columns[i, rows])
        # Counting the levels gives the subset's own mid-ranks without another sort.
        counts = np.bincount(own := levels[i][rows])
        return centred(floats(np.cumsum(counts) - counts / 2)[own])

    def fill(pair: tuple[int, int]) -> None:
        i, j = pair
        rows = np.flatnonzero(filled[i] & filled[j])
        if len(rows) > 2 and (x := scores(i, rows)).any() and (y := scores(j, rows)).any():
            simple = measure in ("pearson", "spearman")
            r = x @ y if simple else sample_correlation(np.column_stack([x, y]), measure)[0, 1]
            matrix[i, j] = matrix[j, i] = np.clip(r, -1, 1)

    left = [pair for pair in combinations(range(len(columns)), 2) if np.isnan(matrix[pair])]
    parallel_map(fill, left, threaded=columns.shape[1] > 20_000)
    np.fill_diagonal(matrix, 1)
    return matrix


def serial_correlation(column: Array) -> float:
    """The rank correlation of successive rows, or 0 if it is weak or may be chance."""
    pairs = np.column_stack([column[1:20_001], column[:-1][:20_000]])
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if len(pairs) < 10:
        return 0.0
    r = float(sample_correlation(pairs, "spearman")[0, 1])
    return r if abs(r) > max(4 / len(pairs) ** 0.5, 0.1) else 0.0
