"""A risk event: an impact that happens with some chance, and is zero otherwise."""

import math
from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from covary.base.arrays import Array, Mask, floats
from covary.base.normal import normal_cdf, normal_score
from covary.marginals.base import Atoms, Marginal
from covary.marginals.tables import fixed_value, table

# The distribution function here is the probability of a negative value.
_JUST_BELOW_ZERO = -1e-300
# A smaller chance may underflow.
_LEAST_CHANCE = 1e-300


def event(chance: float, impact: Marginal) -> Marginal:
    """The marginal that is `impact` with some probability, and zero otherwise.

    Parameters
    ----------
    chance : float
        The probability that the event happens, between 0 and 1.
    impact : Marginal
        Its size when it does. It may take either sign.

    Returns
    -------
    Marginal
        The distribution of the outcome, with an atom at zero unless `chance` is 1.

    Examples
    --------
    >>> import covary
    >>> from covary import kit
    >>> kit.event(0.25, covary.marginal("uniform(10, 20)")).ppf([0.5, 0.875])
    array([ 0., 15.])
    """
    if chance == 0:
        return table([0.0])
    if chance == 1:
        return impact
    return Event(chance, impact)


@attrs.frozen(eq=False, slots=False, repr=False)
class Event(Marginal):
    """`impact` with probability `chance`, and zero otherwise.

    In ascending order come the negative impacts, the atom at zero, and the positive impacts.
    """

    chance: float
    impact: Marginal

    @cached_property
    def _negative_mass(self) -> float:
        return self.chance * float(self.impact.cdf(_JUST_BELOW_ZERO))

    @cached_property
    def _positive_mass(self) -> float:
        return self.chance * float(self.impact.sf(0.0))

    def _quantiles(self, below: Array, above: Array, impact_at: Callable[[Array], Array]) -> Array:
        """The values with these probabilities below and above. `impact_at` takes scores."""
        negative = (below <= self._negative_mass) & (self._negative_mass > 0)
        is_greatest = (above == 0) & (self._positive_mass > 0)
        positive = (above < self._positive_mass) | is_greatest
        # A negative impact is placed from its lower tail, and a positive one from its upper.
        tail = np.minimum(np.where(negative, below, above) / self.chance, 1)
        z = normal_score(tail, 1 - tail)
        z = np.where(negative, z, -z)
        happens = negative | positive
        values = np.zeros(len(below))
        values[happens] = impact_at(z[happens])
        return values

    def _ppf(self, p: Array) -> Array:
        # Rounding must not push ppf(1 - chance) past the zero.
        above = np.where(p == 1 - self._positive_mass, self._positive_mass, 1 - p)
        return self._quantiles(p, above, self.impact.at_scores)

    def _isf(self, q: Array) -> Array:
        return self._quantiles(1 - q, q, self.impact.at_scores)

    def _cdf(self, x: Array) -> Array:
        return self.chance * self.impact.cdf(x) + self._idle_mass(x >= 0)

    def _sf(self, x: Array) -> Array:
        return self.chance * self.impact.sf(x) + self._idle_mass(x < 0)

    def _logpdf(self, x: Array) -> Array:
        return math.log(self.chance) + self.impact._logpdf(x)

    def _log_atom_mass(self, low: Array, high: Array) -> Array:
        of_impacts = math.log(self.chance) + self.impact._log_atom_mass(low, high)
        of_nothing = np.where((low <= 0) & (high >= 0), math.log1p(-self.chance), -np.inf)
        return floats(np.logaddexp(of_impacts, of_nothing))

    def _idle_mass(self, counted: Mask) -> Array:
        """The probability that nothing happens where it is `counted`, and zero elsewhere."""
        return np.where(counted, 1 - self.chance, 0.0)

    def _stated_moments(self) -> tuple[float, float]:
        mean = self.impact.mean()
        variance = self.impact.var()
        if not math.isfinite(variance):
            return self.chance * mean, math.inf
        return self.chance * mean, self.chance * (variance + (1 - self.chance) * mean * mean)

    @property
    def variance_slack(self) -> float:
        return self.impact.variance_slack

    def _own_scores(self, impact_scores: Array, is_positive: Mask) -> Array:
        """What scores of the impact become, with the zero below those of positive values."""
        return normal_score(
            self.chance * normal_cdf(impact_scores) + self._idle_mass(is_positive),
            self.chance * normal_cdf(-impact_scores) + self._idle_mass(~is_positive),
        )

    @property
    def has_unlisted_atoms(self) -> bool:  # type: ignore[override]
        return self.impact.has_unlisted_atoms

    @property
    def has_ties(self) -> bool:
        return True

    @cached_property
    def is_constant(self) -> bool:
        # An impact that is seldom 0 settles it, which spares a portfolio the atoms of each obligor.
        is_sized = fixed_value(self.impact) or not self.impact.has_ties
        return not (is_sized and self.chance > _LEAST_CHANCE) and super().is_constant

    def outline(self, z: Array) -> Array:
        return self._quantiles(normal_cdf(z), normal_cdf(-z), self.impact.outline)

    @cached_property
    def atoms(self) -> Atoms:
        impacts = self.impact.atoms
        is_negative = impacts.values < 0
        is_positive = impacts.values > 0

        def around_zero(of_impacts: Array, of_zero: Array) -> Array:
            # An impact of zero is dropped here, since the event's own zero takes it in.
            return np.concatenate([of_impacts[is_negative], of_zero, of_impacts[is_positive]])

        below_zero = floats([self._negative_mass])
        above_zero = floats([self._positive_mass])
        lower = self._own_scores(impacts.lower, is_positive)
        upper = self._own_scores(impacts.upper, is_positive)
        return Atoms(
            around_zero(impacts.values, np.zeros(1)),
            around_zero(lower, normal_score(below_zero, 1 - below_zero)),
            around_zero(upper, normal_score(1 - above_zero, above_zero)),
        )

    @cached_property
    def kinks(self) -> Array:
        kinks = self.impact.kinks
        is_positive = self.chance * normal_cdf(kinks) > self._negative_mass
        return self._own_scores(kinks, is_positive)
