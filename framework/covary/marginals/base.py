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
from covary.marginals.masses import log_listed_mass, log_of
from covary.marginals.moments import Moments, measure_moments
from covary.marginals.parameters import family_in, parameters_in
from covary.marginals.slopes import log_density_by_slope, log_level_mass

__all__ = ["SCORE_LIMIT", "Atoms", "Marginal"]

# Φ underflows beyond this score.
SCORE_LIMIT = 37.5
# A search for a score that ends this near the limit has found none within it.
_LIMIT_MARGIN = 1e-9
# A repr is cut to this many characters, since error messages quote it.
_LONGEST_REPR = 100
# Densities are worked this many at a time, so that each pass over them stays in the cache.
_BLOCK = 2**15

Number = float | np.floating[Any] | np.integer[Any]
Numbers = NDArray[Any] | Sequence[Any]


class Marginal(ABC):
    """The distribution of one input, as `covary.marginal` returns it.

    Users call `ppf`, `isf`, `cdf`, `sf`, `mean`, `var` and `std`, which mean what they do in
    SciPy, and `pdf` and `logpdf`, which give the mass at a tied value and the density elsewhere.
    The other members serve covary and its plugins. They speak of *scores*: a score z stands for
    the probability Φ(z), and keeps its precision in both tails.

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
    accuracy or speed. The five methods that take an array get one dimension of floats, must leave
    it unchanged, and return an array of the same length.

    | Implement | When | Otherwise |
    |---|---|---|
    | `_ppf(p)` | always: quantiles that never fall, for p in [0, 1] | |
    | `_isf(q)` | the upper tail is long | `_ppf(1 - q)`, which is rounded |
    | `_cdf(x)`, `_sf(x)` | there are formulas | a bisection of the quantiles |
    | `_logpdf(x)` | there is a formula for the density | the slope of the quantiles |
    | `_stated_moments()` | a formula gives `(mean, variance)` | quadrature |
    | `atoms` | some values are tied | ties go unseen, and bias rank correlations |
    | `kinks` | the quantile function has corners | a search finds them |

    `_logpdf` is the logarithm of the density of the continuous part, which integrates to 1 less
    the mass of the `atoms`. It gets finite values, and must return -inf outside the support. A
    class that has it must list all its `atoms`, or set `has_unlisted_atoms`. Without it, the
    density of a smooth law is right to about 1e-9 of itself between the tails of 1e-6, and costs
    some 300 quantiles for each value. It loses digits further out, and without `_isf` it may be 0
    beyond an upper tail of 1e-13. A subclass may have a `pdf` or a `logpdf` of its own, but covary
    never calls those.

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

    def _logpdf(self, x: Array) -> Array:
        """The logarithm of the continuous part's density, at a flat array of finite values."""
        return log_density_by_slope(self, x)

    def _log_atom_mass(self, low: Array, high: Array) -> Array:
        """The logarithm of the total mass of the atoms in each [low, high]; -inf for none.

        It takes ranges because a shift or a scale rounds several doubles to one value.
        """
        logs = log_listed_mass(self.atoms.values, self._listed_log_masses, low, high)
        unlisted = logs == -np.inf
        if self._may_hide_atoms() and unlisted.any():
            logs[unlisted] = log_level_mass(self, low[unlisted], high[unlisted])
        return logs

    def _may_hide_atoms(self) -> bool:
        """Whether to search the quantiles for atoms that `atoms` leaves out."""
        return self.has_unlisted_atoms or type(self)._logpdf is Marginal._logpdf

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
        return _keeping_nan(self._cdf, numbers_from("x", x))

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
        return _keeping_nan(self._sf, numbers_from("x", x))

    @overload
    def pdf(self, x: Number) -> np.float64: ...
    @overload
    def pdf(self, x: Numbers) -> Array: ...
    @overload
    def pdf(self, x: ArrayLike) -> np.float64 | Array: ...
    def pdf(self, x: ArrayLike) -> np.float64 | Array:
        """The probability of a value that has one of its own, and the density at any other.

        Parameters
        ----------
        x : float or array_like
            Values. For labels or dates, positions among `labels`.

        Returns
        -------
        float or numpy.ndarray
            In the shape of `x`: the mass at an atom, such as a count, an event's zero or a cap,
            and elsewhere the density of the continuous part. That is 0 outside the support and
            between discrete values. NaN gives NaN.

        Raises
        ------
        CovaryError
            If `x` is not real numbers, or a user's own density fails.

        Examples
        --------
        Nothing happens three times in four, and the rest is spread over a width of 10:

        >>> import covary
        >>> covary.marginal("event(0.25, uniform(10, 20))").pdf([0, 5, 15])
        array([0.75 , 0.   , 0.025])
        """
        logs = _elementwise(self._log_mass_or_density, numbers_from("x", x))
        with np.errstate(over="ignore", under="ignore"):
            return floats(np.exp(logs))[()]

    @overload
    def logpdf(self, x: Number) -> np.float64: ...
    @overload
    def logpdf(self, x: Numbers) -> Array: ...
    @overload
    def logpdf(self, x: ArrayLike) -> np.float64 | Array: ...
    def logpdf(self, x: ArrayLike) -> np.float64 | Array:
        """The logarithm of `pdf`. Given a formula, it stays accurate where `pdf` underflows.

        Parameters
        ----------
        x : float or array_like
            Values. For labels or dates, positions among `labels`.

        Returns
        -------
        float or numpy.ndarray
            In the shape of `x`: the logarithm of the mass at an atom, and elsewhere that of the
            density. It is -inf outside the support and between discrete values. NaN gives NaN.

        Raises
        ------
        CovaryError
            If `x` is not real numbers, or a user's own density fails.

        Examples
        --------
        >>> import covary
        >>> law = covary.marginal("normal(0, 1)")
        >>> print(round(law.logpdf(50), 3), law.pdf(50))
        -1250.919 0.0
        """
        return _elementwise(self._log_mass_or_density, numbers_from("x", x))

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

    @cached_property
    def family(self) -> str | None:
        """The name of its family, inside any `rounded` or `truncated`; None if it has no such text.

        Examples
        --------
        >>> import covary
        >>> covary.marginal("rounded(gamma(2, scale=3))").family
        'gamma'
        """
        return family_in(self.to_text())

    @cached_property
    def parameters(self) -> dict[str, float]:
        """The numbers in its text, by name. Lists of data are left out.

        Examples
        --------
        >>> import covary
        >>> covary.marginal("truncated(gamma(2, scale=3), upper=20)").parameters
        {'shape': 2.0, 'scale': 3.0, 'upper': 20.0}
        """
        return parameters_in(self.to_text())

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

    @cached_property
    def _listed_log_masses(self) -> Array:
        return log_of(self.atoms.masses)

    def _log_mass_or_density(self, x: Array) -> Array:
        """`logpdf` of a flat array, which it overwrites to spare a second one."""
        for start in range(0, len(x), _BLOCK):
            block = x[start : start + _BLOCK]
            finite = np.isfinite(block)
            if finite.all():
                block[:] = _log_mass_else_density(self, block)
                continue
            block[np.isinf(block)] = -np.inf
            if finite.any():
                block[finite] = _log_mass_else_density(self, block[finite])
        return x

    def _score_above(self, x: Array) -> Array:
        """The least score whose quantile is above x, by bisection."""
        limit = np.full(x.shape, SCORE_LIMIT)
        z = first_true(lambda z: self.at_scores(z) > x, -limit, limit)
        at_limit = np.abs(z) > SCORE_LIMIT - _LIMIT_MARGIN
        return np.where(at_limit, np.copysign(np.inf, z), z)


def _log_mass_else_density(law: Marginal, x: Array) -> Array:
    """`logpdf` of finite values."""
    logs = law._log_atom_mass(x, x)
    untied = logs == -np.inf
    if untied.all():
        return law._logpdf(x)
    if untied.any():
        logs[untied] = law._logpdf(x[untied])
    return logs


def _probabilities(p: ArrayLike) -> Array:
    """A user's probabilities as an array, once they are checked."""
    values = numbers_from("a probability", p)
    outside = ~((values >= 0) & (values <= 1))
    if outside.any():
        raise CovaryError(f"a probability must be between 0 and 1, not {values[outside][0]:g}.")
    return values


def _keeping_nan(tail: Callable[[Array], Array], x: Array) -> np.float64 | Array:
    """Apply `_cdf` or `_sf`. NaN gives NaN, where a search would rank it above every value."""
    tails = _elementwise(tail, x)
    missing = np.isnan(x)
    return np.where(missing, np.nan, tails)[()] if missing.any() else tails


def _elementwise(function: Callable[[Array], Array], values: Array) -> np.float64 | Array:
    """Apply a function of flat arrays to an array of any shape, or to a number."""
    results = floats(function(values.ravel())).reshape(values.shape)
    # The empty index turns an array of no dimensions into a number, and leaves others alone.
    return results[()]
