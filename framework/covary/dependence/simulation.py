"""The correlations of a copula that can only draw, measured on fixed Sobol points."""

from collections.abc import Sequence

import numpy as np
import scipy

from covary.base.arrays import Array, Indices, floats
from covary.base.normal import normal_quantile
from covary.dependence.member import Member
from covary.marginals.base import Marginal
from covary.matching.quantile_table import QuantileTable
from covary.matrix.measures import Measure, sample_correlation

# Each scramble of the points gives an estimate, and their spread gives the error of the mean.
_SCRAMBLES = 8
_POINTS = 2**15
# Kendall's tau costs a sort for each pair.
_POINTS_FOR_KENDALL = 2**13
# The tolerance is this many standard errors, which the mean of 8 passes once in 2,000 times.
_STANDARD_ERRORS = 6.0
_HALF_A_CELL = 2.0**-31


class Simulation:
    def __init__(self, laws: Sequence[Marginal], measure: Measure, shared_streams: int) -> None:
        self._laws = laws
        self._is_kendall = measure == "kendall"
        self._tables: dict[int, QuantileTable] = {}
        count = _POINTS_FOR_KENDALL if self._is_kendall else _POINTS
        engines = [
            scipy.stats.qmc.Sobol(2 + shared_streams, rng=seed) for seed in range(_SCRAMBLES)
        ]
        points = np.vstack([engine.random(count) for engine in engines]) + _HALF_A_CELL
        self._noise = normal_quantile(points)

    def correlations(self, member: Member, first: Indices, second: Indices) -> tuple[Array, float]:
        """The correlation of each pair of laws, and a bound on the error of all of them."""
        scores = np.array(self._noise[:, :2], order="F")
        member.mix(scores, np.arange(2), self._noise[:, 2:])
        xs = {law: self._values(law, scores[:, 0]) for law in set(first.tolist())}
        ys = {law: self._values(law, scores[:, 1]) for law in set(second.tolist())}
        pairs = list(zip(first.tolist(), second.tolist(), strict=True))
        by_pair = {(a, b): self._estimates(xs[a], ys[b]) for a, b in set(pairs)}
        estimates = floats([by_pair[pair] for pair in pairs])
        error = _STANDARD_ERRORS * estimates.std(axis=1, ddof=1).max() / _SCRAMBLES**0.5
        if not self._is_kendall:
            # The points miss the far tails, and so the share of a variance that lies there.
            laws = self._laws
            shares = [
                own.var() / laws[law].moments.variance for law, own in (*xs.items(), *ys.items())
            ]
            error += np.abs(floats(shares) - 1).max()
        return estimates.mean(axis=1), float(error)

    def _values(self, law: int, scores: Array) -> Array:
        """A line of the law's values for each scramble."""
        if law not in self._tables:
            self._tables[law] = QuantileTable(self._laws[law], self._laws[law].curve)
        values = scores.copy()
        self._tables[law].apply(values)
        return values.reshape(_SCRAMBLES, -1)

    def _estimates(self, x: Array, y: Array) -> list[float]:
        # For Spearman's measure, the laws are already those of the ranks.
        measure: Measure = "kendall" if self._is_kendall else "pearson"
        tables = (np.column_stack(pair) for pair in zip(x, y, strict=True))
        return [float(sample_correlation(table, measure)[0, 1]) for table in tables]
