"""A Gaussian kernel density estimate as a marginal."""

import math
from functools import cached_property

import attrs
import numpy as np
import scipy

from covary.base.arrays import Array, floats
from covary.base.normal import normal_cdf, normal_quantile
from covary.marginals import densities
from covary.marginals.base import SCORE_LIMIT, Marginal
from covary.marginals.tables import Table

# Neighbouring points are worked this many at a time, and share one window of kernels.
_BLOCK = 8
# Values whose scores are worked out once, so that each search starts from a short bracket.
_RUNGS = 257
# Φ is exactly 0 or 1 beyond this score, so a kernel has no effect past this many bandwidths.
_REACH = SCORE_LIMIT + 1
# A quantile is found to this error in its score, which is a few roundings.
_SCORE_TOLERANCE = 1e-14
# A density sums this many kernels at a time, over all its points, which bounds the memory.
_MOST_TERMS = 2**18


@attrs.frozen(eq=False, slots=False, repr=False)
class KernelDensity(Marginal):
    """A value from `centres`, plus normal noise whose deviation is `bandwidth`."""

    centres: Table
    bandwidth: float

    def _summary(self) -> str:
        return f"<kernel density of {len(self.centres.values):,} values>"

    @cached_property
    def _shares(self) -> Array:
        return floats(self.centres.weights / self.centres.weights.sum())

    def _tail(self, x: Array, side: Array) -> Array:
        """The probability below x where `side` is 1, and above x where it is -1."""
        centres = self.centres.values
        reach = _REACH * self.bandwidth
        # A kernel that is out of reach counts in full or not at all.
        firsts = np.searchsorted(centres, x - reach)
        stops = np.searchsorted(centres, x + reach)
        order = np.argsort(x)
        tails = np.empty(len(x))
        for start in range(0, len(x), _BLOCK):
            block = order[start : start + _BLOCK]
            first = firsts[block[0]]
            stop = stops[block[-1]]
            scores = (x[block, None] - centres[first:stop]) / self.bandwidth
            near = normal_cdf(side[block, None] * scores) * self._shares[first:stop]
            far = np.where(side[block] > 0, self._shares[:first].sum(), self._shares[stop:].sum())
            tails[block] = near.sum(axis=1) + far
        return np.minimum(tails, 1)

    def _cdf(self, x: Array) -> Array:
        return self._tail(x, np.ones(len(x)))

    def _sf(self, x: Array) -> Array:
        return self._tail(x, -np.ones(len(x)))

    def _logpdf(self, x: Array) -> Array:
        centres = self.centres.values
        log_weights = np.log(self._shares) - math.log(self.bandwidth)
        size = max(_MOST_TERMS // len(centres), 1)
        logs = np.empty(len(x))
        for start in range(0, len(x), size):
            with np.errstate(over="ignore", divide="ignore"):
                scores = (x[start : start + size, None] - centres) / self.bandwidth
                terms = densities.normal(scores) + log_weights
                logs[start : start + size] = scipy.special.logsumexp(terms, axis=1)
        return logs

    def _scores(self, x: Array) -> Array:
        """The score of each value, worked from the nearer tail."""
        side = np.where(x <= self.centres.ppf(0.5), 1.0, -1.0)
        scores = side * normal_quantile(self._tail(x, side))
        return np.clip(scores, -_REACH, _REACH)

    @cached_property
    def _ladder(self) -> tuple[Array, Array]:
        """Ascending values that span every score, and their scores."""
        # The cube crowds the rungs near the median, where most searches are.
        z = np.linspace(-1, 1, _RUNGS) ** 3 * _REACH
        values = self.centres.at_scores(z) + self.bandwidth * z
        return values, self._scores(values)

    def at_scores(self, z: Array) -> Array:
        from scipy.optimize.elementwise import find_root

        values, scores = self._ladder
        wanted = np.clip(z, -SCORE_LIMIT, SCORE_LIMIT)
        rung = np.searchsorted(scores, wanted).clip(1, _RUNGS - 1)

        def miss(x: Array, wanted: Array) -> Array:
            return self._scores(x.ravel()).reshape(x.shape) - wanted

        bracket = values[rung - 1], values[rung]
        found = find_root(miss, bracket, args=(wanted,), tolerances={"fatol": _SCORE_TOLERANCE}).x
        return floats(np.where(np.isinf(z), z, found))

    def _ppf(self, p: Array) -> Array:
        return self.at_scores(normal_quantile(p))

    def _isf(self, q: Array) -> Array:
        return self.at_scores(-normal_quantile(q))

    def _stated_moments(self) -> tuple[float, float]:
        return self.centres.mean(), math.hypot(self.centres.std(), self.bandwidth) ** 2
