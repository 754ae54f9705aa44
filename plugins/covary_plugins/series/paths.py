"""Many paths of an autoregression at once, from its stationary law or from a known past."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from covary import kit
from covary.kit import Array, Indices
from covary_plugins.series.autoregression import Autoregression
from covary_plugins.series.matching import LinkedSeries

# Added to the variance of each known score, so that a singular matrix can be inverted.
_RIDGE = 1e-10
# Gibbs sampling goes on until this share of its first error is left, within the second number.
_ERROR_LEFT = 1e-3
_MOST_SWEEPS = 1000


@attrs.frozen(eq=False)
class Past:
    """The law of a process's past, of which some scores are known to lie in intervals."""

    known: Indices
    free: Indices
    lower: Array
    upper: Array
    # The inverse of the known scores' covariance.
    precision: Array
    # The free scores' regression on the known ones, and the root of what that leaves.
    slopes: Array
    root: Array

    @classmethod
    def of(cls, process: Autoregression, lower: Array, upper: Array) -> "Past":
        is_known = np.isfinite(lower) | np.isfinite(upper)
        known, free = np.flatnonzero(is_known), np.flatnonzero(~is_known)
        if not len(known):
            nothing = np.empty((len(free), 0))
            return cls(
                known, free, lower[known], upper[known], nothing[:0], nothing, process.past_root
            )
        covariance = process.past_root @ process.past_root
        among_known = covariance[np.ix_(known, known)] + _RIDGE * np.eye(len(known))
        precision = kit.floats(np.linalg.inv(among_known))
        slopes = covariance[np.ix_(free, known)] @ precision
        left = covariance[np.ix_(free, free)] - slopes @ covariance[np.ix_(known, free)]
        root = kit.matrix_root((left + left.T) / 2) if len(free) else left
        return cls(known, free, lower[known], upper[known], precision, slopes, root)

    def draw(self, noise: Array, rng: "np.random.Generator") -> Array:
        """A past for each row of `noise`, which has a column for each free score."""
        if not len(self.known):
            return noise @ self.root
        pasts = np.empty((len(noise), len(self.known) + len(self.free)))
        pasts[:, self.known] = known = self._known_scores(len(noise), rng)
        pasts[:, self.free] = known @ self.slopes.T + noise @ self.root
        return pasts

    def _known_scores(self, count: int, rng: "np.random.Generator") -> Array:
        """A tied value is an interval, in which its score is drawn given all the others."""
        tied = np.flatnonzero(self.upper > self.lower)
        scores = np.tile(self.lower, (count, 1))
        for k in tied:
            scores[:, k] = _within(self.lower[k], self.upper[k], rng.random(count))
        for _ in range(self._sweeps(tied)):
            kit.check_interrupt()
            for k in tied:
                deviation = self.precision[k, k] ** -0.5
                mean = scores[:, k] - scores @ self.precision[k] * deviation**2
                ends = (self.lower[k] - mean) / deviation, (self.upper[k] - mean) / deviation
                drawn = mean + deviation * _within(*ends, rng.random(count))
                scores[:, k] = np.clip(drawn, self.lower[k], self.upper[k])
        return scores

    def _sweeps(self, tied: Indices) -> int:
        """An error shrinks no slower than without the intervals, and faster if they are narrow."""
        if len(tied) < 2:
            return len(tied)
        precision = self.precision[np.ix_(tied, tied)]
        own = np.diag(precision)
        unconfined = np.linalg.solve(np.tril(precision), np.triu(precision, 1))
        # A score follows its mean by the share of its variance that the interval leaves it.
        shares = np.minimum((self.upper - self.lower)[tied] ** 2 / 12 * own, 1)
        confined = (shares / own)[:, None] * np.abs(precision - np.diag(own))
        rate = min(np.abs(np.linalg.eigvals(each)).max() for each in (unconfined, confined))
        if rate >= 1:
            return _MOST_SWEEPS
        return min(
            math.ceil(math.log(_ERROR_LEFT) / math.log(max(rate, _ERROR_LEFT))), _MOST_SWEEPS
        )


def _within(lower: Array | float, upper: Array | float, u: Array) -> Array:
    low, high = (np.broadcast_to(end, u.shape) for end in (lower, upper))
    inside = kit.normal_mass(low, high)
    z = kit.normal_score(kit.normal_cdf(low) + inside * u, kit.normal_cdf(-high) + inside * (1 - u))
    # An interval so far out that it has no mass in double precision gives its nearer end.
    return np.where(inside > 0, np.clip(z, low, high), np.clip(0, low, high))


@attrs.frozen(eq=False)
class VartaPaths(kit.Paths):
    series: Sequence[LinkedSeries]
    pasts: Sequence[Past]
    quantiles: kit.Quantiles
    lead: int

    @classmethod
    def of(
        cls, series: Sequence[LinkedSeries], quantiles: kit.Quantiles, start: Sequence[kit.Known]
    ) -> "VartaPaths":
        pasts = [Past.of(own.process, *_ends(own, start)) for own in series]
        return cls(series, pasts, quantiles, sum(len(past.free) for past in pasts))

    def draw(self, past: Array, shocks: Array, rng: "np.random.Generator") -> Array:
        from covary_plugins.series.loops import advance_paths

        count, steps, width = shocks.shape
        scores = np.empty((width, count * steps))
        shocks = np.ascontiguousarray(shocks)
        used = 0
        for series, law in zip(self.series, self.pasts, strict=True):
            pasts = law.draw(past[:, used : used + len(law.free)], rng)
            used += len(law.free)
            process = series.process
            advance_paths(pasts, shocks, series.members, process.slopes, process.shock_root, scores)
        return self.quantiles.at(scores.T)


def _ends(series: LinkedSeries, start: Sequence[kit.Known]) -> tuple[Array, Array]:
    """The interval of each score in a process's past."""
    width, size = series.process.slopes.shape
    lower, upper = np.full((size // width, width), -np.inf), np.full((size // width, width), np.inf)
    members = series.members.tolist()
    for known in start:
        depth = min(len(known.lower), len(lower))
        if known.index in members and depth:
            lower[-depth:, members.index(known.index)] = known.lower[-depth:]
            upper[-depth:, members.index(known.index)] = known.upper[-depth:]
    return lower.ravel(), upper.ravel()
