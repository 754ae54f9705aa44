"""Mixtures of marginals, and marginals rounded to a step."""

import decimal
import math
from functools import cached_property
from itertools import pairwise

import attrs
import numpy as np

from covary.base.arrays import Array, floats
from covary.base.bisection import first_true
from covary.base.errors import CovaryError
from covary.base.normal import normal_cdf, normal_score
from covary.marginals.base import Atoms, Marginal
from covary.marginals.masses import log_of, log_probability_between
from covary.marginals.tables import Table, table

# Less than 1e-15 of the probability lies beyond this score, so kinks and atoms there are ignored.
_FARTHEST_SCORE = 8
# The most rounded values that are listed as atoms. Each one adds a piece to the curve.
_MOST_LISTED = 2**14
# Past this many steps, the doubles themselves lie further apart than the step.
_MOST_EXACT_STEPS = 2.0**53
# The quartiles must be within this many steps of zero, so that doubles resolve parts of a step.
_MOST_STEPS_TO_QUARTILE = 1e14
# 1e22 is the greatest power of ten that a double holds exactly.
_MOST_DECIMALS = 22
# Two probabilities that differ by less than this share differ by rounding alone.
_ROUNDING = 1e-15
# Within this share of the edge of a part or a tie, a mixture's quantile is searched for.
_NEAR_EDGE = 1e-9


@attrs.frozen(eq=False, slots=False, repr=False)
class Mixture(Marginal):
    """One of several marginals, chosen at random.

    Parameters
    ----------
    parts : tuple of Marginal
        The marginals to choose from.
    shares : numpy.ndarray
        The probability of each part. They must sum to 1.

    Raises
    ------
    CovaryError
        If a part has too many tied values to list.

    Examples
    --------
    >>> import covary
    >>> from covary import kit
    >>> parts = covary.marginal("normal(0, 1)"), covary.marginal("normal(8, 2)")
    >>> kit.Mixture(parts, kit.floats([0.75, 0.25])).mean()
    2.0
    """

    parts: tuple[Marginal, ...]
    shares: Array

    def __attrs_post_init__(self) -> None:
        for part in self.parts:
            if part.has_unlisted_atoms:
                raise CovaryError(f"{part!r} has too many values to mix. Mix first, then round.")

    def _cdf(self, x: Array) -> Array:
        return self._weighted([part.cdf(x) for part in self.parts])

    def _sf(self, x: Array) -> Array:
        return self._weighted([part.sf(x) for part in self.parts])

    def _weighted(self, tails: list[Array]) -> Array:
        # A matrix product would round each item by its place in the array.
        return floats(sum(share * tail for share, tail in zip(self.shares, tails, strict=True)))

    def _logpdf(self, x: Array) -> Array:
        return self._log_weighted([part._logpdf(x) for part in self.parts])

    def _log_atom_mass(self, low: Array, high: Array) -> Array:
        return self._log_weighted([part._log_atom_mass(low, high) for part in self.parts])

    def _log_weighted(self, logs: list[Array]) -> Array:
        """`_weighted`, from logarithms to a logarithm."""
        used = self.shares > 0
        return floats(np.logaddexp.reduce(floats(logs)[used] + log_of(self.shares[used, None])))

    def _ppf(self, p: Array) -> Array:
        found = self._within_one_part(p, from_top=False)
        left = np.isnan(found)
        if left.any():
            p = p[left]
            low, high = _bracket([part.ppf(p) for part in self.parts])
            found[left] = np.where(p == 1, high, first_true(lambda x: self._cdf(x) >= p, low, high))
        return found

    def _isf(self, q: Array) -> Array:
        found = self._within_one_part(q, from_top=True)
        left = np.isnan(found)
        if left.any():
            q = q[left]
            low, high = _bracket([part.isf(q) for part in self.parts])
            found[left] = np.where(q == 0, high, first_true(lambda x: self._sf(x) <= q, low, high))
        return found

    def _within_one_part(self, p: Array, *, from_top: bool) -> Array:
        """The quantiles that need no search, since the parts do not overlap. The rest are NaN."""
        found = np.full(len(p), np.nan)
        before = 0.0
        for k in self._order_if_apart[:: -1 if from_top else 1]:
            part = self.parts[k]
            own = (p - before) / self.shares[k]
            inside = (own > (_NEAR_EDGE if before else 0)) & (own < 1 - _NEAR_EDGE)
            if inside.any():
                quantile = part.isf if from_top else part.ppf
                values = quantile(own[inside])
                if part.has_ties:
                    # At the very edge of a tie, only the search agrees with the cdf's rounding.
                    beside = [quantile(own[inside] * (1 + s * _NEAR_EDGE)) for s in (-1, 1)]
                    is_tied = np.isin([values, *beside], part.atoms.values).any(axis=0)
                    values[is_tied & (beside[0] != beside[1])] = np.nan
                found[inside] = values
            before += self.shares[k]
        return found

    @cached_property
    def _order_if_apart(self) -> list[int]:
        """The parts from lowest to highest, or none if any two overlap."""
        used = np.flatnonzero(self.shares > 0).tolist()
        ends = sorted((*self.parts[k].ppf([0.0, 1.0]).tolist(), k) for k in used)
        are_apart = all(lower[1] <= upper[0] for lower, upper in pairwise(ends))
        return [k for _, _, k in ends] if are_apart else []

    def _stated_moments(self) -> tuple[float, float]:
        means, variances = floats([(part.mean(), part.var()) for part in self.parts]).T
        mean = float(self.shares @ means)
        if not np.isfinite(variances).all():
            return mean, math.inf
        return mean, float(self.shares @ (variances + (means - mean) ** 2))

    @property
    def variance_slack(self) -> float:
        """The greatest of the parts'."""
        return max(part.variance_slack for part in self.parts)

    @cached_property
    def atoms(self) -> Atoms:
        """The atoms of all the parts."""
        values = np.unique(np.concatenate([part.atoms.values for part in self.parts]))
        return _atoms_at(self, values, just_below=np.nextafter(values, -np.inf))

    @cached_property
    def kinks(self) -> Array:
        """The scores at which a part starts, ends or has a kink of its own."""
        corners = []
        for part in self.parts:
            corners.append(part.at_scores(part.kinks[np.abs(part.kinks) < _FARTHEST_SCORE]))
        ends = [part.ppf([0.0, 1.0]) for part in self.parts]
        x = np.concatenate(corners + ends)
        x = x[np.isfinite(x) & ~np.isin(x, self.atoms.values)]
        return normal_score(self._cdf(x), self._sf(x))


def _bracket(quantiles_of_parts: list[Array]) -> tuple[Array, Array]:
    """(low, high] around a mixture's quantile, which lies among those of its parts."""
    quantiles = floats(quantiles_of_parts)
    return np.nextafter(quantiles.min(axis=0), -np.inf), quantiles.max(axis=0)


def rounded(parent: Marginal, step: float) -> Marginal:
    """A marginal whose values are moved to the nearest multiple of a step. Halves go up.

    Parameters
    ----------
    parent : Marginal
        The marginal before rounding.
    step : float
        The distance between neighbouring values, above 0.

    Returns
    -------
    Marginal
        The rounded marginal. Matching sees the ties that the rounding makes.

    Raises
    ------
    CovaryError
        If the step is too fine for double precision at the size of the values.

    Examples
    --------
    >>> import covary
    >>> from covary import kit
    >>> kit.rounded(covary.marginal("uniform(0, 100)"), 5).ppf([0.12, 0.13])
    array([10., 15.])
    """
    if not np.abs(parent.ppf([0.25, 0.75])).max() < _MOST_STEPS_TO_QUARTILE * step:
        raise CovaryError(f"a step of {step:g} is too fine for values of this size. Leave it out.")
    law = Rounded(parent, step)
    if isinstance(parent, Table):
        return table(law.nearest(parent.values), parent.weights)
    return law


@attrs.frozen(eq=False, slots=False, repr=False)
class Rounded(Marginal):
    """`parent`, moved to the nearest multiple of `step`. Halves go up."""

    parent: Marginal
    step: float

    def nearest(self, x: Array) -> Array:
        """The multiple of the step that each value rounds to."""
        too_large = np.abs(x) > _MOST_EXACT_STEPS * self.step
        steps = self._nearest_steps(np.where(too_large, 0, x))
        return np.where(too_large, x, self._multiple(steps))

    def _nearest_steps(self, x: Array) -> Array:
        return np.floor(x / self.step + 0.5)

    def _multiple(self, steps: Array) -> Array:
        """`steps` times the step. Dividing by a power of ten gives 0.3, where 3 × 0.1 does not."""
        written = decimal.Decimal(repr(self.step))
        decimals = -int(written.as_tuple().exponent)
        decimals = min(max(decimals, 0), _MOST_DECIMALS)
        digits = float(written.scaleb(decimals))
        with np.errstate(over="ignore"):
            return floats(steps * digits / 10.0**decimals)

    def _ppf(self, p: Array) -> Array:
        return self.nearest(self.parent.ppf(p))

    def _isf(self, q: Array) -> Array:
        return self.nearest(self.parent.isf(q))

    def _greatest_rounding_to(self, x: Array) -> Array:
        """The greatest of the parent's values that rounds to x or less."""
        steps = np.round(x / self.step)
        steps = np.where(self._multiple(steps) > x, steps - 1, steps)
        return np.nextafter((steps + 0.5) * self.step, -np.inf)

    def _cdf(self, x: Array) -> Array:
        return self.parent.cdf(self._greatest_rounding_to(x))

    def _sf(self, x: Array) -> Array:
        return self.parent.sf(self._greatest_rounding_to(x))

    def _logpdf(self, x: Array) -> Array:
        return np.full(len(x), -np.inf)

    def _log_atom_mass(self, low: Array, high: Array) -> Array:
        with np.errstate(over="ignore"):
            start = self._greatest_rounding_to(np.nextafter(low, -np.inf))
            stop = self._greatest_rounding_to(high)
        has_step = start < stop
        logs = np.full(len(low), -np.inf)
        logs[has_step] = log_probability_between(self.parent, start[has_step], stop[has_step])
        return logs

    @cached_property
    def _all_steps(self) -> Array | None:
        """Every number of steps that it takes, or None if they are too many to list."""
        ends = self.parent.at_scores(floats([-_FARTHEST_SCORE, _FARTHEST_SCORE]))
        low, high = self._nearest_steps(ends)
        if high - low < _MOST_LISTED:
            return floats(np.arange(low, high + 1))
        return None

    def _heavy_steps(self) -> Array:
        """The steps that hold two quantiles of a fine grid, and so can move a correlation."""
        levels = (np.arange(_MOST_LISTED) + 0.5) / _MOST_LISTED
        steps = self._nearest_steps(self.parent.ppf(levels))
        return np.unique(steps[1:][steps[1:] == steps[:-1]])

    @property
    def has_unlisted_atoms(self) -> bool:  # type: ignore[override]
        return self._all_steps is None

    def outline(self, z: Array) -> Array:
        if self.has_unlisted_atoms:
            return self.parent.outline(z)
        return self.at_scores(z)

    @cached_property
    def atoms(self) -> Atoms:
        steps = self._all_steps
        if steps is None:
            steps = self._heavy_steps()
        return _atoms_at(self, self._multiple(steps), just_below=self._multiple(steps - 1))

    @cached_property
    def kinks(self) -> Array:
        return self.parent.kinks


def _atoms_at(law: Marginal, values: Array, just_below: Array) -> Atoms:
    """The atoms at these values, each of which holds all the probability above `just_below`."""
    lower = normal_score(law.cdf(just_below), law.sf(just_below))
    upper = normal_score(law.cdf(values), law.sf(values))
    # Neighbours must share an edge exactly, or a sliver between them would be fitted.
    starts = normal_cdf(lower[1:])
    touching = np.abs(starts - normal_cdf(upper[:-1])) < _ROUNDING * starts
    lower[1:] = np.where(touching, upper[:-1], lower[1:])
    return Atoms.without_empty(values, lower, upper)
