"""A sum's quantile function, as straight lines between values at known normal scores."""

import math
from functools import cached_property

import attrs
import numpy as np
import scipy

from covary import kit
from covary.kit import Array, Mask
from covary_plugins.families.compound.frequency import Frequency
from covary_plugins.families.compound.grids import LOWER_TAIL, UPPER_TAIL, Grids, Tail
from covary_plugins.families.compound.severity import Severity
from covary_plugins.families.compound.ties import NO_MASSES, Masses, tied_claims_and_sums

# Φ underflows beyond this score, so a knot there is an end of the law.
_END_SCORE = 37.5
# A smaller rise in the score, from one point to the next, is rounding in the transform.
_SLIVER = 1e-11
# Knots are dropped while the lines stay within this share of the value, and of the spread.
_TOLERANCE = 1e-5
# Values below this share of the positive sums' median are held to the error allowed there.
_SMALL = 1e-4
# An exponential tail takes its slope from this last factor in probability.
_SLOPE_RANGE = 100


@attrs.frozen(eq=False, slots=False, repr=False)
class Knotted(kit.Marginal):
    """Lines through `values` at `scores`, both ascending, and a far tail beyond the last.

    A value that is repeated is an atom. In the far tail, the sum grows as its one largest claim
    does or as an exponential, whichever is faster, until it reaches `top`.
    """

    scores: Array
    values: Array
    severity: kit.Marginal
    mean_count: float
    top: float
    # The step to which the values will be rounded, if any. That hides the knots.
    step: float | None

    def at_scores(self, z: Array) -> Array:
        # At a jump the quantile is the lower value, so the lines are read from the top down.
        values = kit.floats(np.interp(-z, *self._from_top))
        far = z > self.scores[-1]
        if far.any() and self.values[-1] < self.top:
            values[far] = self._far_values(kit.normal_cdf(-z[far]))
        return values

    @cached_property
    def _from_top(self) -> tuple[Array, Array]:
        return -self.scores[::-1], self.values[::-1].copy()

    def _far_values(self, tail: Array) -> Array:
        last_tail = float(kit.normal_cdf(-self.scores[-1]))
        claims = self.severity.isf(np.minimum(np.append(tail, last_tail) / self.mean_count, 1))
        nearer = np.interp(-kit.normal_quantile(_SLOPE_RANGE * last_tail), self.scores, self.values)
        slope = (self.values[-1] - nearer) / math.log(_SLOPE_RANGE)
        with np.errstate(all="ignore"):
            growth = np.fmax(claims[:-1] - claims[-1], slope * np.log(last_tail / tail))
        return kit.floats(
            np.where(tail > 0, np.minimum(self.values[-1] + growth, self.top), self.top)
        )

    def _ppf(self, p: Array) -> Array:
        return self.at_scores(kit.normal_quantile(p))

    def _isf(self, q: Array) -> Array:
        return self.at_scores(-kit.normal_quantile(q))

    def _logpdf(self, x: Array) -> Array:
        logs = np.full(len(x), -np.inf)
        on_lines = (x >= self.values[0]) & (x < self.values[-1])
        start = np.searchsorted(self.values, x[on_lines], side="right") - 1
        slopes = np.diff(self.scores)[start] / np.diff(self.values)[start]
        z = self.scores[start] + slopes * (x[on_lines] - self.values[start])
        # Across a gap the score is level, and the density is 0.
        logs[on_lines] = scipy.special.xlogy(1, slopes / math.sqrt(2 * math.pi)) - z * z / 2
        far = (x >= self.values[-1]) & (x < self.top)
        if far.any():
            logs[far] = super()._logpdf(x[far])
        return logs

    def _score_above(self, x: Array) -> Array:
        if self.step:
            # Rounding asks just short of each half step, which would give a gap a trace of mass.
            x = self.step * (np.floor(x / self.step) + 0.5)
        scores = kit.floats(np.interp(x, self.values, self.scores, left=-np.inf))
        far = (x > self.values[-1]) & (x < self.top)
        if far.any():
            scores[far] = super()._score_above(x[far])
        scores[scores == -_END_SCORE] = -np.inf
        return np.where(x >= self.top, np.inf, scores)

    @cached_property
    def kinks(self) -> Array:
        return np.empty(0) if self.step else np.unique(self.scores)

    @cached_property
    def atoms(self) -> kit.Atoms:
        values, first, counts = np.unique(self.values, return_index=True, return_counts=True)
        edges = np.where(np.abs(self.scores) < _END_SCORE, self.scores, self.scores * np.inf)
        return kit.Atoms.without_empty(values, edges[first], edges[first + counts - 1])


def sum_of_claims(frequency: Frequency, severity: Severity) -> kit.Marginal:
    """The law of the sum, given that it is sometimes positive."""
    step = severity.step
    tied, sums = (NO_MASSES, NO_MASSES) if step else tied_claims_and_sums(frequency, severity)
    grids = Grids(frequency, severity, tied)
    fewest, most = frequency.law.ppf([0.0, 1.0])
    top = float(most * severity.law.isf(0))
    nothing = frequency.chance_of_none(severity.positive_share)
    may_be_zero = fewest == 0 or severity.law.cdf(0) > 0
    least = severity.least_positive * (1 if may_be_zero else fewest)

    values, above = _with_sums(grids.tail(), sums, least, top)
    values, above = _trusted(values, above, grids.chance, top)
    scores = kit.normal_score(nothing + (grids.chance - above), above)
    # The law starts with the atom at zero, if it has one, and then at the least positive sum.
    start = float(kit.normal_score(kit.floats(nothing), kit.floats(grids.chance)))
    first = 0 if may_be_zero else least
    values = np.concatenate([[first, first, least], values])
    scores = np.concatenate([[-np.inf, start, start], scores])
    scores = _without_slivers(np.clip(scores, -_END_SCORE, _END_SCORE))

    if step:
        return kit.rounded(Knotted(scores, values, severity.law, frequency.mean, top, step), step)
    kept = _needed(scores, values, grids.chance)
    return Knotted(scores[kept], values[kept], severity.law, frequency.mean, top, None)


def _with_sums(smooth: Tail, sums: Masses, least: float, top: float) -> Tail:
    """Both parts of the probability together, with each listed sum as a pair of equal values."""
    # The grid smears the ends of the range over a cell or so.
    inside = (smooth.values > least) & (smooth.values < top)
    points = np.union1d(smooth.values[inside], sums.values)
    untied = np.where(points < top, np.interp(points, *smooth), 0)
    above = untied + sums.above(points)
    places = np.searchsorted(points, sums.values)
    return Tail(
        np.insert(points, places, sums.values),
        np.insert(above, places, above[places] + sums.masses),
    )


def _trusted(values: Array, above: Array, chance: float, top: float) -> Tail:
    """Without the points whose tails are lost in rounding, unless they are an edge of an atom."""
    is_low = chance - above < LOWER_TAIL * chance
    is_high = np.logical_or.accumulate(above < UPPER_TAIL * chance)
    kept = np.isin(values, values[~is_low]) & np.isin(values, values[~is_high])
    # The last point before the probability starts to fall keeps a gap below it empty.
    kept[:-1] |= is_low[:-1] & ~is_low[1:]
    above = np.where(is_high & (values < top), UPPER_TAIL * chance, np.maximum(above, 0))
    if top < math.inf and not is_high.any():
        return Tail(np.append(values[kept], top), np.append(above[kept], 0))
    return Tail(values[kept], above[kept])


def _without_slivers(scores: Array) -> Array:
    """Scores that never fall, and stay exactly level across a gap in the values."""
    scores = np.maximum.accumulate(scores)
    rises = np.diff(scores, prepend=-np.inf) > _SLIVER
    return np.maximum.accumulate(np.where(rises, scores, -np.inf))


def _needed(scores: Array, values: Array, chance: float) -> Mask:
    """Enough knots to follow all the others. Each line that strays is split at its middle knot."""
    quartiles = -kit.normal_quantile(chance * kit.floats([0.75, 0.5, 0.25]))
    low, median, high = np.interp(quartiles, scores, values)
    size = np.minimum(values, high - low + np.abs(values - median))
    allowed = _TOLERANCE * np.maximum(size, _SMALL * median)
    is_tied = np.diff(values) == 0
    kept: Mask = np.append(is_tied, True) | np.append(True, is_tied)
    kept[:3] = True
    places = np.arange(len(values))
    while True:
        knots = np.flatnonzero(kept)
        line = np.minimum(np.searchsorted(knots, places, side="right"), len(knots) - 1)
        start = knots[line - 1]
        stop = knots[line]
        rise = scores[stop] - scores[start]
        share = (scores - scores[start]) / np.where(rise > 0, rise, 1)
        error = np.abs(values[start] + share * (values[stop] - values[start]) - values)
        strays = (error > allowed) & (rise > 0) & ~kept
        if not strays.any():
            return kept
        kept[(start[strays] + stop[strays]) // 2] = True
