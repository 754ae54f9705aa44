"""The interface that every marginal is brought to."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from covary.base.arguments import numbers_from
from covary.base.arrays import Array, floats
from covary.base.bisection import first_true
from covary.base.errors import CovaryError
from covary.base.normal import normal_cdf
from covary.marginals.atoms import Atoms
from covary.marginals.curve import Curve
from covary.marginals.curve_fitting import fit_body
from covary.marginals.moments import Moments, measure_moments

__all__ = ["SCORE_LIMIT", "Atoms", "Marginal"]

# Φ underflows beyond this score.
SCORE_LIMIT = 37.5
# A search for a score that ends this near the limit has found none within it.
_LIMIT_MARGIN = 1e-9
# A repr is cut to this many characters, since error messages quote it.
_LONGEST_REPR = 100

Number = float | np.floating[Any] | np.integer[Any]
Numbers = NDArray[Any] | Sequence[Any]


class Marginal(ABC):
    """The distribution of one input, as `covary.marginal` returns it.

    Users call `ppf`, `isf`, `cdf`, `sf`, `mean`, `var` and `std`, which mean what they do in
    SciPy. The other members serve covary and its plugins. They speak of *scores*: a score z stands
    for the probability Φ(z), and keeps its precision in both tails.

    Attributes
    ----------
    labels : tuple or None
        The labels or dates, for a marginal whose values are positions among them.
    text : str or None
        The text that it was made from, if any.
    has_unlisted_atoms : bool
        Whether it has tied values that `atoms` leaves out, as a very wide count does. Such values
        are drawn from the quantile function itself, and never from a polynomial.

    Notes
    -----
    To write a marginal, subclass this class and implement `_ppf`. The rest is optional, and buys
    accuracy or speed. The four methods that take an array get one dimension of floats, must leave
    it unchanged, and return an array of the same length.

    | Implement | When | Otherwise |
    |---|---|---|
    | `_ppf(p)` | always: quantiles that never fall, for p in [0, 1] | |
    | `_isf(q)` | the upper tail is long | `_ppf(1 - q)`, which is rounded |
    | `_cdf(x)`, `_sf(x)` | there are formulas | a bisection of the quantiles |
    | `_stated_moments()` | a formula gives `(mean, variance)` | quadrature |
    | `atoms` | some values are tied | ties go unseen, and bias rank correlations |
    | `kinks` | the quantile function has corners | a search finds them |

    For a law with ties it is easier to return `kit.discrete(values, weights)`, or any plain object
    with a `ppf` method, whose ties covary finds by itself.

    A marginal must not change once it is made, since covary keeps what it works out from it. It
    must pickle to be sent to other processes. `covary.testing.check` tests a marginal, and the
    hook `covary_marginals` gives the class a name in text.

    Examples
    --------
    >>> import covary
    >>> from covary import kit
    >>> class Power(kit.Marginal):
    ...     def __init__(self, exponent):
    ...         self.exponent = exponent
    ...
    ...     def _ppf(self, p):
    ...         return p ** (1 / self.exponent)
    >>> law = Power(3)
    >>> print(round(law.mean(), 6), round(law.cdf(0.5), 6))
    0.75 0.125
    >>> covary.sample(covary.Target({"share": law}), 100, rng=1).values.shape
    (100, 1)
    """

    has_unlisted_atoms = False
    labels: tuple[Any, ...] | None = None
    text: str | None = None

    # What a subclass implements.

    @abstractmethod
    def _ppf(self, p: Array) -> Array:
        """The quantiles at a flat array of probabilities."""

    def _isf(self, q: Array) -> Array:
        return self._ppf(1 - q)

    def _cdf(self, x: Array) -> Array:
        return normal_cdf(self._score_above(x))

    def _sf(self, x: Array) -> Array:
        return normal_cdf(-self._score_above(x))

    def _stated_moments(self) -> tuple[float, float] | None:
        """The mean and the variance, where a formula gives them."""
        return None

    def _spelling(self) -> str | None:
        """Text that gives this marginal exactly, for one that was not made from text."""
        return None

    def _summary(self) -> str:
        """What the repr shows, for a marginal that was not made from text."""
        return self._spelling() or f"<{type(self).__name__}>"

    # What users call.

    @overload
    def ppf(self, p: Number) -> np.float64: ...
    @overload
    def ppf(self, p: Numbers) -> Array: ...
    @overload
    def ppf(self, p: ArrayLike) -> np.float64 | Array: ...
    def ppf(self, p: ArrayLike) -> np.float64 | Array:
        """The quantile function: the least value x with P(X ≤ x) ≥ p.

        Parameters
        ----------
        p : float or array_like
            Probabilities between 0 and 1.

        Returns
        -------
        float or numpy.ndarray
            The quantiles, in the shape of `p`. For labels or dates, positions among `labels`.

        Raises
        ------
        CovaryError
            If a probability is outside [0, 1], or is NaN.

        Examples
        --------
        >>> import covary
        >>> covary.marginal("uniform(2, 6)").ppf([0, 0.25, 1])
        array([2., 3., 6.])
        """
        return _elementwise(self._ppf, _probabilities(p))

    @overload
    def isf(self, q: Number) -> np.float64: ...
    @overload
    def isf(self, q: Numbers) -> Array: ...
    @overload
    def isf(self, q: ArrayLike) -> np.float64 | Array: ...
    def isf(self, q: ArrayLike) -> np.float64 | Array:
        """The quantiles counted from the top: `ppf(1 - q)`, without the rounding of 1 - q.

        Parameters
        ----------
        q : float or array_like
            Probabilities of a greater value, between 0 and 1.

        Returns
        -------
        float or numpy.ndarray
            The quantiles, in the shape of `q`.

        Raises
        ------
        CovaryError
            If a probability is outside [0, 1], or is NaN.

        Examples
        --------
        >>> import covary
        >>> law = covary.marginal("normal(0, 1)")
        >>> print(round(law.isf(1e-20), 3), law.ppf(1 - 1e-20))
        9.262 inf
        """
        return _elementwise(self._isf, _probabilities(q))

    @overload
    def cdf(self, x: Number) -> np.float64: ...
    @overload
    def cdf(self, x: Numbers) -> Array: ...
    @overload
    def cdf(self, x: ArrayLike) -> np.float64 | Array: ...
    def cdf(self, x: ArrayLike) -> np.float64 | Array:
        """The distribution function, P(X ≤ x).

        Parameters
        ----------
        x : float or array_like
            Values. For labels or dates, positions among `labels`.

        Returns
        -------
        float or numpy.ndarray
            The probabilities, in the shape of `x`.

        Examples
        --------
        >>> import covary
        >>> covary.marginal("discrete([1, 2, 5], [1, 2, 1])").cdf([0, 2, 4])
        array([0.  , 0.75, 0.75])
        """
        return _elementwise(self._cdf, numbers_from("x", x))

    @overload
    def sf(self, x: Number) -> np.float64: ...
    @overload
    def sf(self, x: Numbers) -> Array: ...
    @overload
    def sf(self, x: ArrayLike) -> np.float64 | Array: ...
    def sf(self, x: ArrayLike) -> np.float64 | Array:
        """The survival function, P(X > x), which stays accurate where `1 - cdf(x)` rounds to 0.

        Parameters
        ----------
        x : float or array_like
            Values. For labels or dates, positions among `labels`.

        Returns
        -------
        float or numpy.ndarray
            The probabilities, in the shape of `x`.

        Examples
        --------
        >>> import covary
        >>> print(f"{covary.marginal('normal(0, 1)').sf(10):.2e}")
        7.62e-24
        """
        return _elementwise(self._sf, numbers_from("x", x))

    def mean(self) -> float:
        """The mean, from a formula where there is one, and otherwise by quadrature.

        Returns
        -------
        float
            The mean. It is NaN or infinite if a tail is too heavy for there to be one.

        Examples
        --------
        >>> import covary
        >>> round(covary.marginal("pert(1, 2, 9)").mean(), 6)
        3.0
        """
        mean, _ = self.stated_moments or self.moments.summary
        return mean

    def var(self) -> float:
        """The variance, from a formula where there is one, and otherwise by quadrature.

        Returns
        -------
        float
            The variance. It is infinite if a tail is too heavy for there to be one.

        Examples
        --------
        >>> import covary
        >>> covary.marginal("poisson(4)").var(), covary.marginal("student_t(2)").var()
        (4.0, inf)
        """
        _, variance = self.stated_moments or self.moments.summary
        return variance

    def std(self) -> float:
        """The standard deviation.

        Returns
        -------
        float
            The square root of `var()`.

        Examples
        --------
        >>> import covary
        >>> covary.marginal("poisson(4)").std()
        2.0
        """
        return math.sqrt(self.var())

    def to_text(self) -> str | None:
        """Text that gives this marginal exactly, as a model file holds it.

        Returns
        -------
        str or None
            The text, or None if there is none, as for a Python function.

        Examples
        --------
        >>> import covary
        >>> covary.marginal({1: 3, 2: 1}).to_text()
        'discrete([1, 2], [3, 1])'
        """
        return self.text or self._spelling()

    def __repr__(self) -> str:
        text = self.text or self._summary()
        if len(text) <= _LONGEST_REPR:
            return text
        return text[: _LONGEST_REPR - len("...")] + "..."

    # What covary and its plugins use.

    def at_scores(self, z: Array) -> Array:
        """The quantiles at normal scores, each worked from the nearer tail.

        Parameters
        ----------
        z : numpy.ndarray
            Scores, as floats.

        Returns
        -------
        numpy.ndarray
            The quantiles at the probabilities Φ(z).

        Examples
        --------
        >>> import covary
        >>> import numpy as np
        >>> covary.marginal("normal(10, 2)").at_scores(np.array([-1.0, 20.0])).round(6)
        array([ 8., 50.])
        """
        tail = normal_cdf(-np.abs(z))
        is_upper = z > 0
        is_lower = ~is_upper
        values = np.empty(z.shape)
        if is_upper.any():
            values[is_upper] = self._isf(tail[is_upper])
        if is_lower.any():
            values[is_lower] = self._ppf(tail[is_lower])
        return values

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
        return self.at_scores(z)

    @property
    def known_ends(self) -> tuple[float, float]:
        """Limits on its values that cost nothing to find. The true ends may lie within them."""
        return -math.inf, math.inf

    @cached_property
    def atoms(self) -> Atoms:
        """The tied `values`, ascending, and the scores (`lower`, `upper`] that each one holds."""
        return Atoms()

    @property
    def has_ties(self) -> bool:
        """Whether it has any `atoms`."""
        return len(self.atoms.values) > 0

    @cached_property
    def kinks(self) -> Array:
        """Scores, other than the ends of atoms, at which the quantile function is not smooth."""
        return np.empty(0)

    @cached_property
    def is_constant(self) -> bool:
        """Whether it takes only one value."""
        return bool(np.any(np.isinf(self.atoms.lower) & np.isinf(self.atoms.upper)))

    @cached_property
    def stated_moments(self) -> tuple[float, float] | None:
        """The mean and the variance by formula, or None if there is no formula."""
        return self._stated_moments()

    @property
    def variance_slack(self) -> float:
        """The share by which a law that is worked out numerically may miss its stated variance."""
        return 0.0

    @cached_property
    def curve(self) -> Curve:
        """The quantile as a piecewise polynomial of the score, for drawing and matching."""
        return fit_body(self)

    @cached_property
    def moments(self) -> Moments:
        """The mean and the variance by quadrature, and how far they can be trusted."""
        return measure_moments(self)

    @property
    def key(self) -> Hashable:
        """Marginals with equal keys are one law, and share their set-up."""
        return id(self)

    def _score_above(self, x: Array) -> Array:
        """The least score whose quantile is above x, by bisection."""
        limit = np.full(x.shape, SCORE_LIMIT)
        z = first_true(lambda z: self.at_scores(z) > x, -limit, limit)
        at_limit = np.abs(z) > SCORE_LIMIT - _LIMIT_MARGIN
        return np.where(at_limit, np.copysign(np.inf, z), z)


def _probabilities(p: ArrayLike) -> Array:
    """A user's probabilities as an array, once they are checked."""
    values = numbers_from("a probability", p)
    outside = ~((values >= 0) & (values <= 1))
    if outside.any():
        raise CovaryError(f"a probability must be between 0 and 1, not {values[outside][0]:g}.")
    return values


def _elementwise(function: Callable[[Array], Array], values: Array) -> np.float64 | Array:
    """Apply a function of flat arrays to an array of any shape, or to a number."""
    results = floats(function(values.ravel())).reshape(values.shape)
    # The empty index turns an array of no dimensions into a number, and leaves others alone.
    return results[()]
