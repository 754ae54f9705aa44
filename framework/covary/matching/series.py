"""Pearson correlation under a Gaussian or t copula, as Mehler's series r(ρ) = Σ a_k b_k ρ^k.

Each marginal is expanded once, and all pairs are solved together. A t copula adds a sum over
its scales. Pairs too near ±1 for the series fall back on quadrature.
"""

from collections.abc import Callable

import numpy as np
import scipy

from covary.base.arrays import Array, Indices, floats
from covary.base.threads import parallel_map
from covary.matching import series_loops
from covary.matching.bounds import Bounds
from covary.matching.expansions import Expansions
from covary.matching.pairs import AT_BOUND, PairMap, Sketch, each_distinct
from covary.matching.profile import Profile

# A pair takes the first of these degrees that is enough for its ρ, so only hard pairs cost much.
_DEGREES = (64, 256, 1024)
# The error allowed for cutting the series short, a small part of the 1e-6 that is promised.
_TRUNCATION = 2e-8
# ρ = ±1 itself is always left to the quadrature, which gives the bounds.
_LARGEST_RHO = 1 - 1e-7
# A thread takes this many terms at a time: enough to outweigh the cost of handing them over.
_TERMS_IN_BATCH = 4_000_000
# A sketch uses the lowest degree if that leaves out less than this share of every variance.
_SMOOTH_REMAINDER = 1e-4

# Near a bound the root is sought in s = √(1 - |ρ|), in which r is smooth. The series has shown
# that the root lies past |ρ| = 0.98, so this largest s leaves a margin.
_WIDEST_GAP = 0.2
# These tolerances on s keep the search's own error far below the 1e-6 that is promised.
_GAP_TOLERANCE = 1e-10
_GAP_RELATIVE_TOLERANCE = 1e-8


class SeriesMap(PairMap):
    """Pearson's correlation of any laws with a variance. The list of laws may grow."""

    def __init__(self, expansions: Expansions) -> None:
        self._expansions = expansions
        self._bounds = Bounds(expansions)

    def value(self, i: Indices, j: Indices, rho: Array) -> Array:
        r = np.full(len(i), np.nan)
        pending = np.flatnonzero(np.abs(rho) < 1)
        for degree in _DEGREES:
            if not len(pending):
                break
            first, second = i[pending], j[pending]
            values, _ = self._series(degree, first, second, rho[pending])
            too_near = np.abs(rho[pending]) > self._limit(degree, first, second)
            r[pending] = np.where(too_near, np.nan, values)
            pending = pending[too_near]
        at_bound = np.abs(rho) >= 1
        r[at_bound] = self._bounds.at(i[at_bound], j[at_bound], rho[at_bound])
        rest = np.flatnonzero(np.isnan(r))
        r[rest] = each_distinct(self._by_quadrature, i[rest], j[rest], rho[rest])
        return r

    def root(self, i: Indices, j: Indices, r: Array) -> tuple[Array, Array]:
        rho = self._roots(_DEGREES[0], i, j, r)
        delivered = r.copy()

        # The other roots lie near ±1, or do not exist because r is beyond its bound.
        pending = np.flatnonzero(np.isnan(rho))
        at_zero, _ = self._series(_DEGREES[0], i[pending], j[pending], np.zeros(len(pending)))
        side = np.sign(r[pending] - at_zero)
        bound = self.value(i[pending], j[pending], side)
        beyond = side * (r[pending] - bound) >= -AT_BOUND * np.abs(bound)
        rho[pending[beyond]] = side[beyond]
        delivered[pending[beyond]] = bound[beyond]
        pending, side = pending[~beyond], side[~beyond]

        for degree in _DEGREES[1:]:
            if not len(pending):
                break
            rho[pending] = self._roots(degree, i[pending], j[pending], r[pending])
            unsolved = np.isnan(rho[pending])
            pending, side = pending[unsolved], side[unsolved]
        rho[pending] = each_distinct(
            self._root_near_bound, i[pending], j[pending], r[pending], side
        )
        return rho, delivered

    def sketch(self, i: Indices, j: Indices) -> Sketch:
        _, remainders = self._expansions.table(_DEGREES[0], i, j)
        is_smooth = remainders[np.union1d(i, j)].max() < _SMOOTH_REMAINDER
        degree = _DEGREES[0] if is_smooth else _DEGREES[1]

        def shortfall_at(end: float) -> Array:
            rho = np.full(len(i), end)
            return floats(self.value(i, j, rho) - self._series(degree, i, j, rho)[0])

        # One further term, with its own size on each side, makes the series end on the bounds.
        lower_shortfall, upper_shortfall = shortfall_at(-1.0), shortfall_at(1.0)
        power = 2 * degree

        def sketched(rho: Array) -> tuple[Array, Array]:
            r, slope = self._series(degree, i, j, rho)
            term_over_rho = np.where(rho < 0, lower_shortfall, upper_shortfall) * rho ** (power - 1)
            return r + term_over_rho * rho, slope + power * term_over_rho

        return sketched

    def doubt(self, law: int) -> float:
        moments = self._expansions.laws[law].moments
        return max(moments.lost, moments.noise, self._expansions.variance_errors.get(law, 0.0))

    def _limit(self, degree: int, i: Indices, j: Indices) -> Array:
        """The |ρ| up to which the truncation error, |ρ|^(K+1) √(T_i T_j), is negligible.

        K is the degree, and T the variance that a law's expansion leaves out.
        """
        _, remainders = self._expansions.table(degree, i, j)
        factors = (_TRUNCATION / remainders) ** (0.5 / (degree + 1))
        return floats(np.minimum(factors[i] * factors[j], _LARGEST_RHO))

    def _series(self, degree: int, i: Indices, j: Indices, rho: Array) -> Array:
        """The series of this degree at each ρ, and its slope, as two rows."""
        table, _ = self._expansions.table(degree, i, j)
        values_and_slopes = np.empty((2, len(i)))

        def evaluate(batch: slice) -> None:
            out = np.empty((2, len(i[batch])))
            series_loops.evaluate(table, i[batch], j[batch], rho[batch], np.empty(degree + 1), out)
            values_and_slopes[:, batch] = out

        self._in_batches(evaluate, len(i), degree)
        return values_and_slopes

    def _roots(self, degree: int, i: Indices, j: Indices, r: Array) -> Array:
        """The ρ that gives each r, or NaN where this degree is not enough to tell."""
        table, _ = self._expansions.table(degree, i, j)
        limit = self._limit(degree, i, j)
        rho = np.empty(len(i))

        def solve(batch: slice) -> None:
            terms = np.empty(degree + 1)
            series_loops.solve(table, i[batch], j[batch], r[batch], limit[batch], terms, rho[batch])

        self._in_batches(solve, len(i), degree)
        return rho

    def _in_batches(self, work: Callable[[slice], None], count: int, degree: int) -> None:
        size = max(_TERMS_IN_BATCH // (degree * len(self._expansions.scales)), 1)
        batches = (slice(start, start + size) for start in range(0, count, size))
        parallel_map(work, batches, threaded=count > size)

    def _by_quadrature(self, i: int, j: int, rho: float) -> float:
        """The r of one pair, for a ρ at or near ±1."""
        if abs(rho) >= 1:
            return float(self._bounds.at(np.array([i]), np.array([j]), floats([rho]))[0])
        firsts, seconds = self._expansions.scaled_profiles(i), self._expansions.scaled_profiles(j)
        products = [_product(*pair, rho) for pair in zip(firsts, seconds, strict=True)]
        return float(self._expansions.weights @ products)

    def _root_near_bound(self, i: int, j: int, r: float, side: float) -> float:
        def rho_at(gap: float) -> float:
            return side * (1 - gap * gap)

        def overshoot(gap: float) -> float:
            return side * (self._by_quadrature(i, j, rho_at(gap)) - r)

        if overshoot(_WIDEST_GAP) >= 0:
            return rho_at(_WIDEST_GAP)
        gap = scipy.optimize.brentq(
            overshoot, 0, _WIDEST_GAP, xtol=_GAP_TOLERANCE, rtol=_GAP_RELATIVE_TOLERANCE
        )
        return rho_at(gap)


def _product(first: Profile, second: Profile, rho: float) -> float:
    """E[g(Z) h(Z')] at a correlation of either sign."""
    return first.product(second if rho > 0 else second.mirrored, abs(rho))
