"""A user's own quantile function or class as a marginal."""

import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from covary.base.arguments import numbers_from
from covary.base.arrays import EPS, Array, floats
from covary.base.errors import CovaryError
from covary.base.normal import normal_quantile
from covary.marginals.base import Atoms, Marginal
from covary.marginals.look_alikes import refuse_look_alike
from covary.marginals.masses import log_of
from covary.marginals.monotone import require_rising

# What libraries call the quantile function, in order of preference.
_QUANTILE_NAMES = ("ppf", "icdf", "quantile", "inv_cdf")
# The search for ties and falls looks at this many evenly spaced probabilities.
_SURVEYED = 2**14
# It goes on at these scores, from where those grow sparse out to tails of 1e-9.
_SURVEYED_TAIL = np.arange(3.8, 6.01, 0.02)
# A smooth law that ends at a bound repeats there too, by rounding in its far tail. So only a
# repeat within this score shows that a law has ties.
_TELLING_SCORE = 5
_GREATEST_BELOW_ONE = 1 - EPS / 2


def quantile_function(spec: object) -> Any:
    """The quantile function that `spec` has or is, or None."""
    for name in _QUANTILE_NAMES:
        method = getattr(spec, name, None)
        if callable(method):
            return method
    return spec if callable(spec) else None


def from_quantiles(spec: object) -> Marginal:
    """The marginal of a quantile function, or of an object that has one, once it is checked."""
    law = Custom(spec)
    scores, values = law.survey
    is_bare_function = quantile_function(spec) is spec
    if is_bare_function:
        refuse_look_alike(spec, law._ppf, values)
    require_rising(scores, values)
    return law


@attrs.frozen(eq=False, slots=False, repr=False)
class Custom(Marginal):
    """A quantile function, or an object that has one.

    An object may add `isf`, `mean`, `var`, `atoms`, `breaks`, `pdf`, `logpdf`, `pmf` and `logpmf`,
    as the manual describes.
    """

    law: Any

    def _summary(self) -> str:
        name = getattr(self.law, "__name__", type(self.law).__name__)
        return f"<{name}>"

    def _ppf(self, p: Array) -> Array:
        return self._call(quantile_function(self.law), p)

    def _isf(self, q: Array) -> Array:
        if hasattr(self.law, "isf"):
            return self._call(self.law.isf, q)
        # A tiny tail must not round to the probability 1, whose quantile may be infinite.
        return self._ppf(np.where(q > 0, np.minimum(1 - q, _GREATEST_BELOW_ONE), 1.0))

    def _call(self, function: Callable[[Any], Any], p: Array) -> Array:
        """Call the user's function, and say whose it was if it fails."""
        try:
            with np.errstate(all="ignore"):
                return _on_each(function, p)
        except Exception as error:
            raise CovaryError(
                f"the quantile function of {self!r} failed ({type(error).__name__}: {error}). "
                "It must return a number for each probability between 0 and 1."
            ) from error

    def _logpdf(self, x: Array) -> Array:
        name = self._first_method("logpdf", "pdf")
        return super()._logpdf(x) if name is None else self._own_logs(name, x)

    def _log_atom_mass(self, low: Array, high: Array) -> Array:
        name = self._first_method("logpmf", "pmf")
        if name is None:
            return super()._log_atom_mass(low, high)
        # A count's formula may give anything between whole numbers, so it is not asked there.
        is_count = self.has_ties and not (self.atoms.values % 1).any()
        points = np.ceil(low) if is_count else low
        is_single = high < points + 1 if is_count else high == low
        asked = is_single & (points <= high)
        logs = np.full(len(low), -np.inf)
        logs[asked] = self._own_logs(name, points[asked])
        if not is_single.all():
            logs[~is_single] = super()._log_atom_mass(low[~is_single], high[~is_single])
        return logs

    def _may_hide_atoms(self) -> bool:
        # The survey misses light atoms, so only a law with a density and no ties is taken on trust.
        return self.has_ties or self._first_method("logpdf", "pdf") is None

    def _first_method(self, *names: str) -> str | None:
        """The first of these names under which the object has a method."""
        return next((name for name in names if callable(getattr(self.law, name, None))), None)

    def _own_logs(self, name: str, x: Array) -> Array:
        """The object's density or mass, as a logarithm. It is asked only within its range."""
        low, high = self._ends
        inside = (x >= low) & (x <= high)
        logs = np.full(len(x), -np.inf)
        if not inside.any():
            return logs
        try:
            with np.errstate(all="ignore"):
                values = _at_values(getattr(self.law, name), x[inside])
        except Exception as error:
            raise CovaryError(
                f"the {name} method of {self!r} failed ({type(error).__name__}: {error}). It must "
                "return a number for each value. Remove it, and covary will use the quantiles."
            ) from error
        if name.startswith("log"):
            logs[inside] = values
        elif (values < 0).any():
            raise CovaryError(
                f"the {name} method of {self!r} is negative at {x[inside][values < 0][0]:g}. "
                "Correct it, or remove it, and covary will use the quantiles."
            )
        else:
            logs[inside] = log_of(values)
        return logs

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """The least and the greatest value. An end at which the quantile function fails is open."""
        low = -math.inf
        high = math.inf
        with suppress(CovaryError):
            low = np.fmax(low, self.ppf(0.0))
        with suppress(CovaryError):
            high = np.fmin(high, self.ppf(1.0))
        return low, high

    def _optional(self, name: str) -> Any:
        """What the object's attribute or method of this name gives, or None."""
        member = getattr(self.law, name, None)
        return member() if callable(member) else member

    def _listed(self, name: str) -> Array:
        """The distinct numbers that the object lists under this name, ascending."""
        listed = self._optional(name)
        if listed is None:
            return np.empty(0)
        return np.unique(numbers_from(f"`{name}`", listed))

    def _stated_moments(self) -> tuple[float, float] | None:
        mean = self._optional("mean")
        variance = self._optional("var")
        if mean is None or variance is None:
            return None
        return float(mean), float(variance)

    @cached_property
    def kinks(self) -> Array:
        breaks = self._listed("breaks")
        return self._score_above(breaks) if len(breaks) else breaks

    @cached_property
    def survey(self) -> tuple[Array, Array]:
        """A fine grid of ascending scores, and the quantiles at them."""
        levels = (np.arange(_SURVEYED) + 0.5) / _SURVEYED
        z = np.sort(np.concatenate([normal_quantile(levels), _SURVEYED_TAIL, -_SURVEYED_TAIL]))
        return z, self.at_scores(z)

    def _repeated_values(self) -> Array:
        """The ties that the survey shows."""
        z, values = self.survey
        repeated = (values[1:] == values[:-1]) & np.isfinite(values[1:])
        if (repeated & (np.abs(z[1:]) < _TELLING_SCORE)).any():
            return floats(values[1:][repeated])
        return np.empty(0)

    @cached_property
    def atoms(self) -> Atoms:
        """The listed atoms, and any that a search finds: unnoticed ties would bias every rank."""
        values = np.union1d(self._repeated_values(), self._listed("atoms"))
        if not len(values):
            return Atoms()
        lower = self._score_above(np.nextafter(values, -np.inf))
        upper = self._score_above(values)
        return Atoms.without_empty(values, lower, upper)

    @property
    def key(self) -> Hashable:
        return id(self.law)


def _at_values(function: Callable[[Any], Any], x: Array) -> Array:
    """A density or a mass function at each value, whether it takes arrays, floats or integers."""
    # Any fault that is not about arrays comes up again below.
    with suppress(Exception):
        values = floats(function(x.copy()))
        if values.shape == x.shape:
            return values
    numbers = [int(one) if one.is_integer() and abs(one) < 1 / EPS else one for one in x.tolist()]
    return floats([function(one) for one in numbers]).reshape(x.shape)


def _on_each(function: Callable[[Any], Any], p: Array) -> Array:
    """The function at each probability, whether it takes arrays or one number at a time."""
    try:
        # The copy protects the probabilities from a function that works in place.
        values = floats(function(p.copy()))
    except (TypeError, ValueError):
        values = None
    if values is not None and values.shape == p.shape:
        return values
    return floats([function(one) for one in p.tolist()]).reshape(p.shape)
