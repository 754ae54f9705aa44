"""Marginals given by numbers: probability tables and data."""

from collections.abc import Hashable
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike

from covary.base.arguments import numbers_from
from covary.base.arrays import EPS, Array, floats
from covary.base.errors import CovaryError
from covary.base.normal import normal_score
from covary.base.text import format_call
from covary.marginals.base import Atoms, Marginal
from covary.marginals.masses import log_listed_mass, log_of

# The repr of a longer table gives only its size and its range.
_MOST_SHOWN = 6
# This relative slack lets ppf(0.8) stop at the value where 0.7 + 0.1 falls short by rounding.
_SLACK = 4 * EPS
# Weights stay below this, so that their sum does not overflow.
_LARGEST_WEIGHT = 1e300
# A smaller share of the weight may underflow, and leave one value with all of it.
_LEAST_SHARE = 1e-300


@attrs.frozen(eq=False, slots=False, repr=False)
class Table(Marginal):
    """Distinct ascending values, with positive weights."""

    values: Array
    weights: Array

    def _summary(self) -> str:
        if len(self.values) <= _MOST_SHOWN:
            return self._spelling()
        return f"<{len(self.values):,} values from {self.values[0]:g} to {self.values[-1]:g}>"

    def _spelling(self) -> str:
        if len(self.values) == 1:
            return format_call("constant", self.values[0])
        return format_call("discrete", self.values, self.weights)

    @cached_property
    def _at_most(self) -> Array:
        """P(X <= x) below the first value, then at each value."""
        totals = np.append(0.0, np.cumsum(self.weights))
        return floats(totals / totals[-1])

    @cached_property
    def _above(self) -> Array:
        """P(X > x) below the first value, then at each value."""
        totals = np.append(np.cumsum(self.weights[::-1])[::-1], 0.0)
        return floats(totals / totals[0])

    def _ppf(self, p: Array) -> Array:
        return self.values[np.searchsorted(self._at_most[1:], p * (1 - _SLACK))]

    def _isf(self, q: Array) -> Array:
        return self.values[np.searchsorted(-self._above[1:], -q * (1 + _SLACK))]

    def _cdf(self, x: Array) -> Array:
        return self._at_most[np.searchsorted(self.values, x, side="right")]

    def _sf(self, x: Array) -> Array:
        return self._above[np.searchsorted(self.values, x, side="right")]

    def _logpdf(self, x: Array) -> Array:
        return np.full(len(x), -np.inf)

    def _log_atom_mass(self, low: Array, high: Array) -> Array:
        return log_listed_mass(self.values, self._log_shares, low, high)

    @cached_property
    def _log_shares(self) -> Array:
        # The atoms' masses are differences of sums, in which a light value loses its digits.
        return log_of(self.weights) - log_of(self.weights.sum())

    def _stated_moments(self) -> tuple[float, float]:
        shares = self.weights / self.weights.sum()
        with np.errstate(over="ignore"):
            mean = self.values @ shares
            return float(mean), float((self.values - mean) ** 2 @ shares)

    @cached_property
    def atoms(self) -> Atoms:
        edges = np.maximum.accumulate(normal_score(self._at_most, self._above))
        return Atoms(self.values, edges[:-1], edges[1:])

    @property
    def has_ties(self) -> bool:
        return True

    @cached_property
    def is_constant(self) -> bool:
        if len(self.values) != 2:
            return len(self.values) == 1 or super().is_constant
        # This spares a portfolio the atoms of each of its obligors.
        low, high = self.weights.tolist()
        return min(low, high) < _LEAST_SHARE * (low + high) and super().is_constant

    @property
    def key(self) -> Hashable:
        return self.values.tobytes(), self.weights.tobytes()


@attrs.frozen(eq=False, slots=False, repr=False)
class Interpolated(Marginal):
    """Quantiles at rising probabilities from 0 to 1, joined by straight lines."""

    values: Array
    levels: Array

    def _summary(self) -> str:
        return (
            f"<{len(self.values):,} values from {self.values[0]:g} to {self.values[-1]:g}, joined>"
        )

    def _spelling(self) -> str:
        if np.array_equal(self.levels, np.linspace(0, 1, len(self.values))):
            return format_call("interpolated", self.values)
        return format_call("interpolated", self.values, self.levels)

    def _ppf(self, p: Array) -> Array:
        return np.interp(p, self.levels, self.values)

    def _isf(self, q: Array) -> Array:
        return np.interp(q, 1 - self.levels[::-1], self.values[::-1])

    def _cdf(self, x: Array) -> Array:
        return np.interp(x, self.values, self.levels, left=0.0)

    def _sf(self, x: Array) -> Array:
        return np.interp(x, self.values, 1 - self.levels, left=1.0)

    def _logpdf(self, x: Array) -> Array:
        # A value takes the line on its right, but the greatest has only the one on its left.
        last_line = np.searchsorted(self.values, self.values[-1]) - 1
        line = np.clip(np.searchsorted(self.values, x, side="right") - 1, 0, last_line)
        logs = log_of(np.diff(self.levels)[line]) - log_of(np.diff(self.values)[line])
        return np.where((x >= self.values[0]) & (x <= self.values[-1]), logs, -np.inf)

    def _stated_moments(self) -> tuple[float, float]:
        # It is a mixture of uniforms, one between each pair of neighbours.
        masses = np.diff(self.levels)
        middles = (self.values[1:] + self.values[:-1]) / 2
        widths = np.diff(self.values)
        mean = middles @ masses
        return float(mean), float(((middles - mean) ** 2 + widths**2 / 12) @ masses)

    @cached_property
    def kinks(self) -> Array:
        return normal_score(self.levels, 1 - self.levels)

    @cached_property
    def atoms(self) -> Atoms:
        values, first, counts = np.unique(self.values, return_index=True, return_counts=True)
        last = first + counts - 1
        tied = counts > 1
        return Atoms(values[tied], self.kinks[first[tied]], self.kinks[last[tied]])


@attrs.frozen(eq=False, slots=False, repr=False)
class Column(Marginal):
    """The law of a column of finite data. It is sorted only if something asks for a quantile."""

    data: Array

    @cached_property
    def _table(self) -> Marginal:
        return table(self.data)

    def _summary(self) -> str:
        return f"<{len(self.data):,} values>"

    def _ppf(self, p: Array) -> Array:
        return self._table.ppf(p)

    def _stated_moments(self) -> tuple[float, float] | None:
        return self._table.stated_moments

    @cached_property
    def atoms(self) -> Atoms:
        return self._table.atoms

    @cached_property
    def is_constant(self) -> bool:
        data = self.data
        if not len(data):
            return True
        # Comparing the two ends settles nearly every column without a pass over it.
        return bool(data[0] == data[-1] and (data == data[0]).all())


def table(values: object, weights: object = None) -> Table:
    """The law that takes each value in proportion to its weight; equally, with no weights."""
    stated = [1.0] * len(values) if weights is None and isinstance(values, list) else weights
    if _is_short_and_tidy(values, stated):
        return Table(floats(values), floats(stated))
    numbers = _column("values", values)
    shares = np.ones(len(numbers)) if weights is None else _column("weights", weights)
    if len(shares) != len(numbers):
        raise CovaryError(
            f"there are {len(numbers)} values and {len(shares)} weights. Give one for each value."
        )
    if shares.min() < 0 or not 0 < shares.max() < _LARGEST_WEIGHT:
        raise CovaryError("weights must be 0 or more, and at least one must be above 0.")
    possible = shares > 0
    distinct, position = np.unique(numbers[possible], return_inverse=True)
    return Table(distinct, np.bincount(position, shares[possible]).astype(np.float64))


def fixed_value(law: Marginal) -> float | None:
    """The value of a plain constant, or None."""
    return float(law.values[0]) if isinstance(law, Table) and len(law.values) == 1 else None


def _is_short_and_tidy(values: object, weights: object) -> bool:
    """Whether it is a constant or an event that needs no checks, which cost more than it does."""
    if not (isinstance(values, list) and isinstance(weights, list)):
        return False
    if len(values) != len(weights) or len(values) not in (1, 2):
        return False
    if not all(
        type(each) in (int, float) and abs(each) < _LARGEST_WEIGHT for each in values + weights
    ):
        return False
    return bool(min(weights) > 0 and (len(values) == 1 or float(values[0]) < float(values[1])))


def interpolated(data: ArrayLike, probabilities: ArrayLike | None = None) -> Marginal:
    """The continuous law through the sorted data, or through quantiles at these probabilities.

    Straight lines join the quantiles, so no value lies outside the range of the data.

    Parameters
    ----------
    data : array_like
        Finite numbers. With `probabilities` they are quantiles, and must not fall.
    probabilities : array_like, optional
        One for each value, rising from 0 to 1. By default they are evenly spaced.

    Returns
    -------
    Marginal
        The distribution. A value that is repeated is an atom.

    Raises
    ------
    CovaryError
        If a number is not finite, or the probabilities do not fit the values.

    Examples
    --------
    >>> import covary
    >>> from covary import kit
    >>> kit.interpolated([0, 10, 50], [0, 0.5, 1]).ppf([0.25, 0.75])
    array([ 5., 30.])
    """
    values = _column("data", data)
    if probabilities is None:
        values = np.sort(values)
        levels = np.linspace(0, 1, len(values))
    else:
        levels = _column("probabilities", probabilities)
        _require_quantiles(values, levels)
    if values[0] == values[-1]:
        return table(values)
    return Interpolated(values, levels)


def _require_quantiles(values: Array, levels: Array) -> None:
    are_paired = len(levels) == len(values)
    span_all = levels[0] == 0 and levels[-1] == 1
    are_rising = (np.diff(levels) > 0).all() and (np.diff(values) >= 0).all()
    if not (are_paired and span_all and are_rising):
        raise CovaryError(
            "give one probability for each value. The probabilities must rise from 0 to 1, "
            "and the values must not fall."
        )


def _column(what: str, values: object) -> Array:
    """A user's list of finite numbers, as an array. `what` names it in errors."""
    numbers = numbers_from(f"the {what}", values)
    if numbers.ndim != 1 or not len(numbers):
        raise CovaryError(f"the {what} must be one list of numbers, not of shape {numbers.shape}.")
    bad = np.flatnonzero(~np.isfinite(numbers))
    if len(bad):
        raise CovaryError(
            f"item {bad[0] + 1} of the {what} is {numbers[bad[0]]}. Remove it or fill it in."
        )
    return numbers
