"""Pairs whose scores are divided by independent scales, as across a grouped t's sections.

Given its normal z, such an input has the mean ḡ(z) over its scale. The pair's covariance is that
of the two means, so it is matched as a Gaussian pair is, with ḡ in place of the marginal.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy

from covary.base.arrays import Array, Indices, floats
from covary.marginals.base import Marginal
from covary.marginals.curve import POINTS as CURVE_POINTS
from covary.marginals.curve import interpolating
from covary.matching.expansions import Expansions
from covary.matching.profile import Profile
from covary.matching.series import SeriesMap
from covary.matching.slopes import POINTS, Slopes, to_series
from covary.matching.student import STUDENT_REACH, normal_from_student, student_from_normal

# Both z and the t score are cut into pieces of equal ratio, from this size outward.
_SMALLEST_EDGE = 1e-6
# A piece spans this many deviations of the scale's logarithm, and at most this much of a logarithm.
_DEVIATIONS_IN_PIECE = 1.5
_WIDEST_LOG_PIECE = 0.4
# ḡ grows like a power, so it adds nothing beyond this score.
_REACH = 10.0


class AveragedMap(SeriesMap):
    """Pearson's correlation of laws with independent scales. `dfs` has each law's df."""

    def __init__(self, laws: Sequence[Marginal], dfs: Sequence[float]) -> None:
        super().__init__(_Averaged(laws, dfs))

    def doubt(self, law: int) -> float:
        moments = self._expansions.laws[law].moments
        return max(moments.lost, moments.noise)


class _Averaged(Expansions):
    def __init__(self, laws: Sequence[Marginal], dfs: Sequence[float]) -> None:
        super().__init__(laws, math.inf)
        self._dfs = dfs
        self._means: dict[int, Profile] = {}

    def profile(self, law: int) -> Profile:
        if self._dfs[law] == math.inf:
            return super().profile(law)
        if law not in self._means:
            self._means[law] = _mean_over_scale(super().profile(law), self._dfs[law])
        return self._means[law]


def chance_of_passing(z: Array, t: Array, df: float) -> Array:
    """P(z/S > t) for z and t of 0 or more, where S = √(χ²/df)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return floats(np.nan_to_num(scipy.special.gammainc(df / 2, df / 2 * (z / t) ** 2), nan=1.0))


def _mean_over_scale(profile: Profile, df: float) -> Profile:
    upper = _upper_half(profile, df)
    lower = Profile(_upper_half(profile.mirrored, df)).mirrored.pieces
    return Profile(np.vstack([lower, upper]), _REACH)


def _upper_half(profile: Profile, df: float) -> Array:
    """The pieces of ḡ(z) = g(0) + ∫ P(z/S > t) dg for z above 0."""
    edges, sides, kernel = _kernel(df)
    # A step at 0 itself is in the integral, so the start is the value just before.
    before: Indices = np.searchsorted(profile.upper, np.zeros(1))
    start = profile.within(before, np.zeros((1, 1)))
    weights = Slopes.of(profile).moments(sides[:-1], sides[1:]) @ to_series()
    values = start + (kernel @ weights.ravel()).reshape(len(edges) - 1, -1)
    return np.column_stack([edges[:-1], edges[1:], np.zeros(len(values)), interpolating(values)])


@lru_cache(maxsize=8)
def _kernel(df: float) -> tuple[Array, Array, Array]:
    """The edges of ḡ's pieces, those of the marginal's scores, and the chance at their nodes."""
    step = min(_WIDEST_LOG_PIECE, _DEVIATIONS_IN_PIECE / math.sqrt(2 * df))

    def edges_up_to(last: float) -> Array:
        count = math.ceil(math.log(last / _SMALLEST_EDGE) / step)
        return np.append(0, np.geomspace(_SMALLEST_EDGE, last, count + 1))

    edges = edges_up_to(_REACH)
    furthest = float(student_from_normal(floats(STUDENT_REACH), df))
    sides = np.abs(normal_from_student(edges_up_to(furthest), df))
    z = edges[:-1, None] + np.diff(edges)[:, None] * (1 + CURVE_POINTS[::2]) / 2
    t = student_from_normal(sides[:-1, None] + np.diff(sides)[:, None] * POINTS, df)
    return edges, sides, chance_of_passing(z.reshape(-1, 1), t.ravel(), df)
