"""The correlations of a series with its own past."""

from collections.abc import Mapping, Sequence

import numpy as np

from covary.base.arrays import Array, Indices, floats
from covary.base.errors import CovaryError, listing
from covary.base.notes import Note
from covary.fitting.dependence import measured
from covary.marginals.base import Marginal
from covary.matrix.measures import Measure, sample_correlation

# A lag needs this many pairs of rows.
_FEWEST_PAIRS = 10
# A column has a trend if its rank correlation with time is greater than this. It is not told apart
# from a series that wanders, which a stationary model suits no better.
_TREND = 0.7

LagPairs = dict[tuple[str, str], float]


def lagged_correlations(
    columns: Mapping[str, Array],
    laws: Mapping[str, Marginal],
    measure: Measure,
    lags: Sequence[int],
    rows: Indices,
) -> dict[int, LagPairs]:
    """For each lag, the correlations of these rows of the columns with the rows so much earlier."""
    names = list(columns)
    series = floats(list(columns.values()))
    if series.shape[1] < lags[-1] + _FEWEST_PAIRS:
        raise CovaryError(
            f"a lag of {lags[-1]:,} needs {lags[-1] + _FEWEST_PAIRS:,} rows or more, and there are "
            f"{series.shape[1]:,}. Use shorter lags."
        )
    tables = {}
    for lag in lags:
        later = rows[rows >= lag]
        both = np.vstack([series[:, later], series[:, later - lag]])
        values = measured(both, [laws[name] for name in names] * 2, measure)
        across = values[: len(names), len(names) :]
        known = np.argwhere(~np.isnan(across)).tolist()
        tables[lag] = {(names[i], names[j]): float(across[i, j]) for i, j in known}
    return tables


def notes_on_trends(columns: Mapping[str, Array]) -> list[Note]:
    trending = []
    for name, values in columns.items():
        times = np.flatnonzero(~np.isnan(values))
        drift = sample_correlation(np.column_stack([times, values[times]]), "spearman")[0, 1]
        if abs(drift) > _TREND:
            trending.append(name)
    if not trending:
        return []
    text = (
        f"There is a trend in {listing(trending)}, and the drawn series will have none. Fit the "
        "changes or the growth from row to row instead."
    )
    return [Note(text, "warning")]
