"""The smooth law through any number of percentiles."""

import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import scipy

from covary import CovaryError, kit
from covary.kit import Array
from covary_plugins.families.parameters import cut_range, read_percentiles, require_inside

# Halving a range of scores this many times brings it down to their rounding.
_HALVINGS = 56


def percentiles(
    *, lower: float | None = None, upper: float | None = None, **stated: float
) -> kit.Marginal:
    """percentiles(p10=, p50=, p90=, ...): a smooth law through them all, within any limits.

    Parameters
    ----------
    lower, upper : float, optional
        Limits that the values approach. With neither the tails are normal, and with one they are
        lognormal.
    **stated : float
        Two percentiles or more, such as `p10=`, `median=` and `p97_5=`.

    Returns
    -------
    Marginal
        The distribution.
    """
    points = read_percentiles(stated, count=None)
    low, high = cut_range(lower, upper)
    if len(points) < 2:
        raise CovaryError("give two percentiles or more, as in percentiles(p10=1, p50=2, p90=5).")
    require_inside(points, low, high)
    probabilities = kit.floats([point.probability for point in points])
    values = kit.floats([point.value for point in points])
    return Smooth(kit.normal_quantile(probabilities), values, low, high)


@attrs.frozen(eq=False, slots=False, repr=False)
class Smooth(kit.Marginal):
    """A rising spline of the normal score, straight beyond its knots, mapped into (low, high)."""

    scores: Array
    values: Array
    low: float
    high: float

    def _to_heights(self, values: Array) -> Array:
        """Map (low, high) onto the whole line, where the spline lives."""
        has_low = self.low > -math.inf
        has_high = self.high < math.inf
        if has_low and has_high:
            return kit.floats(np.log(values - self.low) - np.log(self.high - values))
        if has_low:
            return np.log(values - self.low)
        if has_high:
            return -np.log(self.high - values)
        return values

    def _to_values(self, heights: Array) -> Array:
        """The inverse of `_to_heights`."""
        has_low = self.low > -math.inf
        has_high = self.high < math.inf
        if has_low and has_high:
            return kit.floats(self.low + (self.high - self.low) * scipy.special.expit(heights))
        if has_low:
            return self.low + np.exp(heights)
        if has_high:
            return self.high - np.exp(-heights)
        return heights

    @cached_property
    def _spline(self) -> Any:
        heights = self._to_heights(self.values)
        # Harmonic means keep it monotone (Fritsch and Butland 1984); end chords keep tails open.
        chords = np.diff(heights) / np.diff(self.scores)
        inner_slopes = 2 / (1 / chords[1:] + 1 / chords[:-1])
        slopes = np.concatenate([chords[:1], inner_slopes, chords[-1:]])
        return scipy.interpolate.CubicHermiteSpline(self.scores, heights, slopes)

    def at_scores(self, z: Array) -> Array:
        inside = np.clip(z, self.scores[0], self.scores[-1])
        slopes = self._spline(inside, nu=1)
        return kit.floats(self._to_values(self._spline(inside) + (z - inside) * slopes))

    def _ppf(self, p: Array) -> Array:
        return self.at_scores(kit.normal_quantile(p))

    def _isf(self, q: Array) -> Array:
        return self.at_scores(-kit.normal_quantile(q))

    def _logpdf(self, x: Array) -> Array:
        inside = (x > self.low) & (x < self.high)
        values = x[inside]
        logs = np.full(len(x), -np.inf)
        with np.errstate(over="ignore"):
            z = self._scores_at(self._to_heights(values))
            slopes = self._spline(np.clip(z, self.scores[0], self.scores[-1]), nu=1)
            of_heights = -z * z / 2 - np.log(math.sqrt(2 * math.pi) * slopes)
        logs[inside] = of_heights + self._log_stretch(values)
        return logs

    def _scores_at(self, heights: Array) -> Array:
        """The scores at which the spline, or a straight line beyond it, has these heights."""
        knots = self._to_heights(self.values)
        within = np.clip(heights, knots[0], knots[-1])
        z = np.full(len(heights), self.scores[0])
        step = self.scores[-1] - self.scores[0]
        for _ in range(_HALVINGS):
            step /= 2
            z = np.where(self._spline(z + step) <= within, z + step, z)
        return kit.floats(z + (heights - within) / self._spline(z, nu=1))

    def _log_stretch(self, values: Array) -> Array:
        """The logarithm of the slope of `_to_heights`."""
        logs = np.zeros(len(values))
        if self.low > -math.inf:
            logs -= np.log(values - self.low)
        if self.high < math.inf:
            logs -= np.log(self.high - values)
        if self.high - self.low < math.inf:
            logs += math.log(self.high - self.low)
        return logs

    @cached_property
    def kinks(self) -> Array:
        return self.scores
