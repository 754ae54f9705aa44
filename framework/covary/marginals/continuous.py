"""A continuous member of a named family as a marginal, with stand-ins for missing formulas."""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Literal

import attrs
import numpy as np

from covary.base.arrays import Array, floats
from covary.base.bisection import first_true
from covary.base.errors import CovaryError
from covary.base.normal import normal_quantile, normal_score
from covary.marginals.base import Marginal
from covary.marginals.law_source import LawSource

# Below this upper tail, rounding 1 - q loses more than 1e-10 of it.
_FAR_TAIL = 1e-6
# A search in that tail runs from the quantile of this safer one, up to just short of overflow.
_SAFE_TAIL = 1e-5
_LARGEST = 1e300

# A ladder doubles its reach at most this often, and ends once it is past this score.
_MOST_DOUBLINGS = 300
_LADDER_DEPTH = 20
# Scores are clipped to this, past underflow, so that a root finder never meets an infinity.
_CLIPPED_SCORE = 40
# A root is found to this error in its score. The steps are limited since a noisy distribution
# function never gets there.
_SCORE_TOLERANCE = 1e-13
_MOST_STEPS = 70

_QuantileMethod = Literal["ppf", "isf"]


@attrs.frozen(eq=False, slots=False, repr=False)
class Continuous(Marginal):
    """The marginal of a continuous `source`."""

    source: LawSource

    def _summary(self) -> str:
        return repr(self.source)

    def _spelling(self) -> str | None:
        return self.source.spelling()

    def _cdf(self, x: Array) -> Array:
        return np.clip(self.source.call("cdf", x), 0, 1)

    def _sf(self, x: Array) -> Array:
        return np.clip(self.source.call("sf", x), 0, 1)

    def _logpdf(self, x: Array) -> Array:
        logs = self.source.call("logpdf", x)
        if self.source.name != "vonmises":
            return logs
        # SciPy repeats this density round the circle, while the quantiles cover one turn.
        turns = self.source.call("cdf", x)
        return np.where((turns < 0) | (turns > 1), -np.inf, logs)

    def _log_atom_mass(self, low: Array, high: Array) -> Array:
        return np.full(len(low), -np.inf)

    def _ppf(self, p: Array) -> Array:
        return self._quantiles("ppf", p)

    def _isf(self, q: Array) -> Array:
        if not self._can_better_isf():
            return self._quantiles("isf", q)
        far = (q < _FAR_TAIL) & (q > 0)
        values = self._quantiles("isf", np.where(far, _SAFE_TAIL, q))
        if far.any():
            top = np.full(far.sum(), min(self.source.support[1], _LARGEST))
            values[far] = first_true(lambda x: ~(self._sf(x) > q[far]), values[far], top)
        return values

    def _can_better_isf(self) -> bool:
        """Whether SciPy would take `ppf(1 - q)`, though its survival function is more exact."""
        has_formula = self.source.has_formula
        return not has_formula("isf") and has_formula("ppf") and has_formula("sf")

    def _quantiles(self, method: _QuantileMethod, p: Array) -> Array:
        """`ppf` or `isf`, with NaN wherever SciPy fails."""
        try:
            if self.source.has_formula("ppf") or self.source.has_formula(method):
                return np.clip(self.source.call(method, p), *self.source.support)
            z = normal_quantile(p)
            return self._inverted(z if method == "ppf" else -z)
        except CovaryError:
            if len(p) == 1:
                return np.full(1, math.nan)
            # SciPy's root finder gives up on the whole array when one far-tail point fails.
            return np.concatenate([self._quantiles(method, half) for half in np.array_split(p, 2)])

    def _inverted(self, z: Array) -> Array:
        """The values at these scores, all solved together. SciPy solves for one at a time."""
        from scipy.optimize.elementwise import find_root

        values, scores = self._ladder
        rung = np.searchsorted(scores, z).clip(1, len(scores) - 1)
        # The bracket is wider by a rung at each end, since a root may fall on one.
        bracket = values[np.maximum(rung - 2, 0)], values[np.minimum(rung + 1, len(values) - 1)]
        wanted = z.clip(1 - _CLIPPED_SCORE, _CLIPPED_SCORE - 1)
        with np.errstate(all="ignore"):
            found = find_root(
                self._miss_in_score,
                bracket,
                args=(wanted,),
                tolerances={"fatol": _SCORE_TOLERANCE},
                maxiter=_MOST_STEPS,
            )
        low, high = self.source.support
        at_low = (z == -np.inf) | ((z < scores[0]) & math.isfinite(low))
        at_high = (z == np.inf) | ((z > scores[-1]) & math.isfinite(high))
        return floats(np.select([at_low, at_high], [low, high], found.x))

    def _miss_in_score(self, x: Array, wanted: Array) -> Array:
        scores = np.empty(x.shape)
        scores[wanted <= 0] = normal_quantile(self._cdf(x[wanted <= 0]))
        scores[wanted > 0] = -normal_quantile(self._sf(x[wanted > 0]))
        return floats(np.clip(scores, -_CLIPPED_SCORE, _CLIPPED_SCORE) - wanted)

    @cached_property
    def _ladder(self) -> tuple[Array, Array]:
        """Ascending values from one tail to the other, with their scores. They bracket roots."""
        first_quartile, median, third_quartile = self.source.call("ppf", floats([0.25, 0.5, 0.75]))
        spread = third_quartile - first_quartile
        rungs = [(median, 0.0), *self._rungs(-1, median, spread), *self._rungs(1, median, spread)]
        values, scores = floats(sorted(rungs)).T
        return values, scores

    def _rungs(self, side: int, median: float, spread: float) -> list[tuple[float, float]]:
        """Values and their scores from the median outward, for as long as the tail still falls."""
        low, high = self.source.support
        end = low if side < 0 else high
        tail = self._cdf if side < 0 else self._sf
        rungs = []
        last_depth = 0.0
        for power in range(-1, _MOST_DOUBLINGS):
            if math.isinf(end):
                x = median + side * spread * 2.0**power
            else:
                x = end + (median - end) / 4.0 ** (power + 2)
            depth = float(-normal_quantile(tail(floats([x])))[0])
            if not depth >= last_depth or last_depth > _LADDER_DEPTH:
                break
            rungs.append((x, side * min(depth, _CLIPPED_SCORE)))
            last_depth = depth
        return rungs

    def _stated_moments(self) -> tuple[float, float] | None:
        return self.source.moments()

    @property
    def known_ends(self) -> tuple[float, float]:
        return self.source.support

    @cached_property
    def kinks(self) -> Array:
        # Bisection finds any kink, but the triangle's is common enough to spare it the search.
        if self.source.name != "triang":
            return np.empty(0)
        below_mode = floats(self.source.shapes[:1])
        return normal_score(below_mode, 1 - below_mode)

    @property
    def key(self) -> Hashable:
        return self.source.key
