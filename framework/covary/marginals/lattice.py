"""A member of a family on the integers as a marginal.

SciPy's own discrete quantiles can be off by one, or run out of memory in a heavy tail, so these
come from the distribution function. Values are counted in whole *steps* from an origin.
"""

import math
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Literal

import attrs
import numpy as np
import scipy

from covary.base.arrays import Array, Mask, floats
from covary.base.bisection import first_true
from covary.base.errors import CovaryError
from covary.base.normal import normal_cdf, normal_score
from covary.marginals.base import Atoms, Marginal
from covary.marginals.law_source import LawSource
from covary.marginals.masses import LEAST_PROBABILITY, log_of, probability_between

# Below this, doubles hold every whole number and every half.
LARGEST_COUNT = 2**52

# Atoms past this many are so light that their ties move no correlation by 1e-6.
_MOST_LISTED = 2**16
# Up to this many are listed whole, which is cheaper than a search for where the tails end.
_FEW_VALUES = 1024
# Most tails end within that many, and one look at these steps finds where.
_LIKELY_ENDS = np.geomspace(16, _FEW_VALUES, 25).round()
# Atoms are listed out to tails of this probability.
_UNSEEN = 1e-50
# The list is complete if it reaches this score, beyond which lies less than 1e-15.
_COMPLETE_SCORE = 8

# Masses are summed over this many values, and then over four times more, up to a limit on memory.
_FIRST_SUMMED = 256
_MOST_SUMMED = 2**21
# A sum is complete when all that may be left of the tail is lost in its rounding.
_NEGLIGIBLE = 1e-17

# A search widens its bracket by this factor, and stops short of overflow.
_WIDENING = 16
_FARTHEST_STEP = 1e300
# It looks for probabilities within these, since every step passes a test against 0 or 1.
_NEARLY_ZERO = 1e-300
_NEARLY_ONE = 1 - 1e-16

_Tail = Literal["cdf", "sf"]


@attrs.frozen(eq=False, slots=False, repr=False)
class Lattice(Marginal):
    """The marginal of a discrete `source`, whose values lie 1 apart."""

    source: LawSource

    def _summary(self) -> str:
        return repr(self.source)

    def _spelling(self) -> str | None:
        return self.source.spelling()

    @cached_property
    def _origin(self) -> float:
        """One point of the lattice, which `loc` may have moved off the integers."""
        low, _ = self.source.support
        return low if math.isfinite(low) else float(self.source.call("ppf", 0.5))

    @cached_property
    def _support_in_steps(self) -> tuple[float, float]:
        low, high = self.source.support
        return low - self._origin, high - self._origin

    def _steps(self, x: Array) -> Array:
        """The steps from the origin to the last point of the lattice at or below x."""
        nearest = np.round(x - self._origin)
        return np.where(self._origin + nearest > x, nearest - 1, nearest)

    def _cdf(self, x: Array) -> Array:
        return self._tail("cdf", self._steps(x))

    def _sf(self, x: Array) -> Array:
        return self._tail("sf", self._steps(x))

    def _logpdf(self, x: Array) -> Array:
        return np.full(len(x), -np.inf)

    def _log_atom_mass(self, low: Array, high: Array) -> Array:
        least, greatest = self._support_in_steps
        first = self._steps(low)
        first = np.maximum(np.where(self._origin + first < low, first + 1, first), least)
        last = np.minimum(self._steps(high), greatest)
        logs = np.full(len(low), -np.inf)
        has_one = (first == last) & (low <= high)
        logs[has_one] = self.source.call("logpmf", self._origin + first[has_one])
        several = np.flatnonzero(first < last)
        if len(several):
            before = self._origin + (first[several] - 1)
            masses = probability_between(self, before, self._origin + last[several])
            logs[several] = log_of(masses)
            for place in several[masses < LEAST_PROBABILITY]:
                logs[place] = self._log_far_sum(first[place], last[place])
        return logs

    def _log_far_sum(self, first: float, last: float) -> float:
        """The logarithm of the mass from step `first` to step `last`, far out in one tail."""
        is_upper = self._origin + first > self.ppf(0.5)
        size = _FIRST_SUMMED
        while True:
            offsets = np.arange(min(size, last - first + 1))
            steps = first + offsets if is_upper else last - offsets
            logs = self.source.call("logpmf", self._origin + steps)
            total = float(np.logaddexp.reduce(logs))
            has_faded = logs[-1] <= total + math.log(_NEGLIGIBLE / size)
            if has_faded or size > last - first or size >= _MOST_SUMMED:
                return total
            size *= 4

    def _tail(self, method: _Tail, steps: Array) -> Array:
        """`cdf` or `sf` at these steps from the origin."""
        if self.source.name == "zipf":
            above = _zipf_above(self.source.shapes[0], steps)
            return above if method == "sf" else 1 - above
        if self.source.has_formula("cdf"):
            # The quarter step keeps rounding in `loc` from moving a point down the lattice.
            nudge = 0.25 if self._origin % 1 else 0.0
            return self.source.call(method, self._origin + steps + nudge)
        sums = self._sums[method]
        return floats(sums[np.clip(steps + 1, 0, len(sums) - 1).astype(np.intp)])

    @cached_property
    def _sums(self) -> dict[_Tail, Array]:
        """`cdf` and `sf` from one step below the origin, for a family that has only masses."""
        low, high = self.source.support
        size = _FIRST_SUMMED
        while size <= _MOST_SUMMED and math.isfinite(low):
            masses = self.source.call("pmf", low + np.arange(min(size, high - low + 1)))
            has_faded = masses.sum() > 0.5 and masses[-1] * size < _NEGLIGIBLE
            if size > high - low or has_faded:
                masses = masses / masses.sum()
                return {
                    "cdf": np.append(0.0, np.cumsum(masses)),
                    "sf": np.append(np.cumsum(masses[::-1])[::-1], 0.0),
                }
            size *= 4
        raise CovaryError(
            f"{self!r} spreads over more than {_MOST_SUMMED:,} values, and SciPy has no formula "
            "for their sum. Draw values with its rvs method, and give those as data."
        )

    # The tests are negated so that a NaN passes them, which ends the search.
    def _ppf(self, p: Array) -> Array:
        wanted = np.clip(p, _NEARLY_ZERO, 1)
        steps = self._search(lambda steps: ~(self._tail("cdf", steps) < wanted), len(p))
        return floats(np.select([p == 0, p == 1], self.source.support, self._origin + steps))

    def _isf(self, q: Array) -> Array:
        wanted = np.minimum(q, _NEARLY_ONE)
        steps = self._search(lambda steps: ~(self._tail("sf", steps) > wanted), len(q))
        return floats(np.select([q == 1, q == 0], self.source.support, self._origin + steps))

    def _search(self, reached: Callable[[Array], Mask], size: int) -> Array:
        """The least number of steps that passes each of `size` monotone tests."""
        below, above = self._bracket(reached, size)
        if np.all(np.abs(above) < LARGEST_COUNT):
            steps = _bisect_whole_numbers(reached, below, above)
        else:
            steps = np.ceil(first_true(lambda steps: reached(np.floor(steps)), below, above))
        return floats(np.clip(steps, *self._support_in_steps))

    def _bracket(self, reached: Callable[[Array], Mask], size: int) -> tuple[Array, Array]:
        """Steps that fail each test and steps that pass it, or else lie past the support."""
        low, high = self._support_in_steps
        below = np.full(size, -1.0)
        above = np.zeros(size)
        while True:
            too_high = reached(below) & (below >= low)
            if not too_high.any():
                break
            below = np.where(too_high, _WIDENING * below, below)
        while True:
            too_low = ~reached(above) & (above < min(high, _FARTHEST_STEP))
            if not too_low.any():
                return below, above
            below = np.where(too_low, above, below)
            above = np.where(too_low, _WIDENING * above + 1, above)

    def _stated_moments(self) -> tuple[float, float] | None:
        return self.source.moments()

    @property
    def has_unlisted_atoms(self) -> bool:  # type: ignore[override]
        atoms = self.atoms
        return bool(atoms.lower[0] > -_COMPLETE_SCORE or atoms.upper[-1] < _COMPLETE_SCORE)

    def outline(self, z: Array) -> Array:
        # Each value's probability is spread evenly from half a step below it to half a step above.
        x = self.at_scores(z)
        steps = self._steps(x)
        tail = normal_cdf(-np.abs(z))
        before = np.where(z > 0, self._tail("sf", steps - 1), self._tail("cdf", steps - 1))
        after = np.where(z > 0, self._tail("sf", steps), self._tail("cdf", steps))
        across = np.nan_to_num((tail - before) / (after - before), nan=0.5, posinf=0.5, neginf=0.5)
        return floats(x + np.clip(across, 0, 1) - 0.5)

    @cached_property
    def atoms(self) -> Atoms:
        first, last = self._listed_steps()
        if not max(abs(first), abs(last)) + abs(self._origin) < LARGEST_COUNT:
            raise CovaryError(f"the values of {self!r} are too large to count. Use larger units.")
        steps = np.arange(first - 1, last + 1)
        scores = normal_score(self._tail("cdf", steps), self._tail("sf", steps))
        edges = np.maximum.accumulate(scores)
        if np.isnan(edges).any():
            raise CovaryError(f"SciPy gives no probabilities for {self!r}. Check its parameters.")
        return Atoms.without_empty(self._origin + steps[1:], edges[:-1], edges[1:])

    def _listed_steps(self) -> tuple[float, float]:
        """The first and the last step that are listed as atoms."""
        first, last = self._support_in_steps
        if last - first > _FEW_VALUES and first == 0:
            has_ended = self._tail("sf", _LIKELY_ENDS) < _UNSEEN
            last = float(_LIKELY_ENDS[has_ended].min(initial=last))
        if last - first > _FEW_VALUES:
            first, median = self._steps(self._ppf(floats([_UNSEEN, 0.5])))
            last = self._steps(self._isf(floats([_UNSEEN])))[0]
            first = max(first, median - _MOST_LISTED // 2)
            last = min(last, first + _MOST_LISTED)
        return first, last

    @property
    def key(self) -> Hashable:
        return self.source.key


def _zipf_above(power: float, steps: Array) -> Array:
    """The survival function of Zipf's law, whose tail is too long to sum. Its origin is 1."""
    next_value = np.maximum(steps, -1) + 2
    return floats(scipy.special.zeta(power, next_value) / scipy.special.zeta(power, 1))


def _bisect_whole_numbers(reached: Callable[[Array], Mask], below: Array, above: Array) -> Array:
    """The least whole number in (below, above] that passes, in fewer steps than `first_true`."""
    while np.any(above - below > 1):
        middle = np.ceil((below + above) / 2)
        passed = reached(middle)
        below = np.where(passed, below, middle)
        above = np.where(passed, middle, above)
    return above
