"""A marginal that is cut to a range."""

import math
from functools import cached_property

import attrs
import numpy as np

from covary.base.arrays import Array, floats
from covary.base.errors import CovaryError
from covary.base.normal import normal_cdf, normal_mass, normal_score
from covary.marginals.base import Atoms, Marginal
from covary.marginals.far_tail import far_tail

# A share of a smaller probability would underflow.
_LEAST_MASS = 1e-290
# A step in scores that clears their rounding, and so lands on one side of an atom's edge.
_NUDGE = 1e-13
# An atom whose edge is this near a cut, in scores, reaches the cut.
_TOUCHING = 1e-12


@attrs.frozen(eq=False, slots=False, repr=False)
class Truncated(Marginal):
    """A marginal, given that it lies in a range.

    Parameters
    ----------
    parent : Marginal
        The marginal before the cut.
    lower, upper : float
        The ends of the range, both included. Either may be infinite.

    Raises
    ------
    CovaryError
        If the range holds no probability, or too little to work with.

    Examples
    --------
    >>> import covary
    >>> from covary import kit
    >>> half_normal = kit.Truncated(covary.marginal("normal(0, 1)"), 0, float("inf"))
    >>> round(half_normal.mean(), 4)
    0.7979
    """

    parent: Marginal
    lower: float
    upper: float

    # The law whose quantiles are used: the parent, or a stand-in for its far tail.
    _base: Marginal = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "_base", _base_for(self.parent, self.lower, self.upper))

    @cached_property
    def _cuts(self) -> Array:
        """The two scores of the base between which its values are kept."""
        return _scores_at_ends(self._base, self.lower, self.upper)

    @cached_property
    def _mass(self) -> float:
        """The probability that the base gives the range."""
        return _mass_between(self._cuts)

    def _base_scores(self, below: Array, above: Array) -> Array:
        """The scores of the base that split the range into these two shares."""
        start, stop = self._cuts
        z = normal_score(
            normal_cdf(start) + below * self._mass, normal_cdf(-stop) + above * self._mass
        )
        if self._has_atom_below(start):
            # The lower cut itself belongs to that atom, which is outside the range.
            return floats(np.maximum(z, start + _NUDGE * max(1, abs(start))))
        return z

    def _has_atom_below(self, z: float) -> bool:
        if not math.isfinite(z):
            return False
        _, tied = self._base.atoms.holding(floats([z - _NUDGE]))
        return bool(tied[0])

    def _own_scores(self, base_scores: Array) -> Array:
        """What scores of the base become after the cut."""
        start, stop = (np.full(base_scores.shape, cut) for cut in self._cuts)
        z = np.clip(base_scores, start, stop)
        return normal_score(normal_mass(start, z) / self._mass, normal_mass(z, stop) / self._mass)

    def _quantiles(self, below: Array, above: Array) -> Array:
        values = self._base.at_scores(self._base_scores(below, above))
        return np.clip(values, self.lower, self.upper)

    def _ppf(self, p: Array) -> Array:
        return self._quantiles(p, 1 - p)

    def _isf(self, q: Array) -> Array:
        return self._quantiles(1 - q, q)

    def _scores_of(self, x: Array) -> Array:
        return self._own_scores(normal_score(self._base.cdf(x), self._base.sf(x)))

    def _cdf(self, x: Array) -> Array:
        return normal_cdf(self._scores_of(x))

    def _sf(self, x: Array) -> Array:
        return normal_cdf(-self._scores_of(x))

    def _logpdf(self, x: Array) -> Array:
        inside = (x >= self.lower) & (x <= self.upper)
        return np.where(inside, self.parent._logpdf(x) - self._log_kept, -np.inf)

    def _log_atom_mass(self, low: Array, high: Array) -> Array:
        low = np.maximum(low, self.lower)
        high = np.minimum(high, self.upper)
        inside = low <= high
        logs = np.full(len(low), -np.inf)
        if inside.any():
            logs[inside] = self.parent._log_atom_mass(low[inside], high[inside]) - self._log_kept
        return logs

    @cached_property
    def _log_kept(self) -> float:
        """The logarithm of the probability that the parent gives the range."""
        if self._base is self.parent:
            return math.log(self._mass)
        # A stand-in is the parent times a factor, which any one value shows.
        median = self._base.ppf(0.5)
        return math.log(self._mass) + float(self.parent.logpdf(median) - self._base.logpdf(median))

    @property
    def has_unlisted_atoms(self) -> bool:  # type: ignore[override]
        """Whether the parent has tied values that `atoms` leaves out."""
        return self._base.has_unlisted_atoms

    def outline(self, z: Array) -> Array:
        """`at_scores`, with any unlisted atoms spread out so that a polynomial can follow it.

        Parameters
        ----------
        z : numpy.ndarray
            Scores, as floats.

        Returns
        -------
        numpy.ndarray
            The smoothed quantiles at the probabilities Φ(z).
        """
        if not self.has_unlisted_atoms:
            return self.at_scores(z)
        return self._base.outline(self._base_scores(normal_cdf(z), normal_cdf(-z)))

    @cached_property
    def atoms(self) -> Atoms:
        """The parent's atoms that lie in the range."""
        atoms = self._base.atoms
        kept = (atoms.values >= self.lower) & (atoms.values <= self.upper)
        lower = atoms.lower[kept]
        upper = atoms.upper[kept]
        start, stop = self._cuts
        return Atoms(
            atoms.values[kept],
            np.where(lower <= start + _TOUCHING, -np.inf, self._own_scores(lower)),
            np.where(upper >= stop - _TOUCHING, np.inf, self._own_scores(upper)),
        )

    @cached_property
    def kinks(self) -> Array:
        """The parent's kinks, as scores after the cut."""
        return self._own_scores(self._base.kinks)


def _scores_at_ends(law: Marginal, lower: float, upper: float) -> Array:
    """The scores of P(X < lower) and of P(X <= upper)."""
    ends = floats([np.nextafter(lower, -np.inf), upper])
    finite = np.isfinite(ends)
    scores = ends.copy()  # An infinite end is its own score.
    scores[finite] = normal_score(law.cdf(ends[finite]), law.sf(ends[finite]))
    return scores


def _mass_between(two_scores: Array) -> float:
    return float(normal_mass(two_scores[:1], two_scores[1:])[0])


def _base_for(parent: Marginal, lower: float, upper: float) -> Marginal:
    """A law that is `parent` within the range, and gives it a probability that doubles hold."""
    if lower > upper:
        raise CovaryError(
            f"{parent!r} has no probability between {lower:g} and {upper:g}, as lower is above "
            "upper. Swap them."
        )
    if _mass_between(_scores_at_ends(parent, lower, upper)) > _LEAST_MASS:
        return parent
    if isinstance(parent, Truncated):
        tail = far_tail(parent.parent, max(lower, parent.lower), min(upper, parent.upper))
    else:
        tail = far_tail(parent, lower, upper)
    if tail is None:
        raise CovaryError(
            f"{parent!r} has no probability between {lower:g} and {upper:g}, or too little for "
            "double precision. Widen the range."
        )
    return tail
