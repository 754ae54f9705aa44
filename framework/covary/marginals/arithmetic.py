"""Arithmetic on one law is a law, exact and matchable: a shift, a scale, a negation, a cap."""

import math
import re
from collections.abc import Callable, Hashable
from functools import cached_property
from itertools import accumulate

import attrs
import numpy as np

from covary.base.arguments import real_number
from covary.base.arrays import EPS, Array, Mask, floats
from covary.base.bisection import first_true
from covary.base.errors import CovaryError
from covary.base.normal import normal_score
from covary.base.text import format_value
from covary.marginals.base import Atoms, Marginal
from covary.marginals.masses import log_probability_between
from covary.marginals.tables import Table, table

# A probability moved by this share clears the rounding of a step, and a table's own slack.
_PAST_A_STEP = 16 * EPS
# Undoing a shift and a scale errs by less than this share of the numbers, plus their underflow.
_ROUNDING = 16 * EPS
_UNDERFLOW = 1e-320
_LARGEST = float(np.finfo(float).max)
# An atom whose edge is this near that of a cap or a floor, in scores, touches it.
_TOUCHING = 1e-12

# A tied value within this share of its terms from a decimal of so few digits is that decimal.
_NEAR_A_DECIMAL = 2 * EPS
_DECIMAL_DIGITS = 12
# A double holds the powers of ten up to this one exactly.
_MOST_DECIMALS = 22

_CALL_START = re.compile(r"[A-Za-z_][\w.]*\(")


def affine(law: Marginal, scale: float, shift: float) -> Marginal:
    """The law of `scale` × X + `shift`.

    Parameters
    ----------
    law : Marginal
        The law of X.
    scale, shift : float
        Finite numbers, of either sign.

    Returns
    -------
    Marginal
        The law of the result. It is a constant if `scale` is 0.

    Raises
    ------
    CovaryError
        If `law` takes labels or dates, or a number is not finite.

    Examples
    --------
    >>> import covary
    >>> law = affine(covary.marginal("poisson(4)"), -2, 30)
    >>> law, law.mean()
    (30 - 2 * poisson(4), 22.0)
    """
    _require_numbers(law)
    scale = real_number("the factor", scale)
    shift = real_number("the shift", shift)
    if scale == 0:
        return table([shift])
    if scale == 1 and shift == 0:
        return law
    # Only this pair of steps rounds as one step does, so no others are merged.
    if scale == 1 and isinstance(law, Affine) and law.shift == 0 and law.text is None:
        return Affine(law.parent, law.scale, shift)
    result = Affine(law, scale, shift)
    if not isinstance(law, Table):
        return result
    values = result.moved(law.values)
    if not np.isfinite(values).all():
        raise CovaryError(f"the values of {result!r} overflow double precision. Use larger units.")
    return table(values.tolist(), law.weights.tolist())


def clipped(law: Marginal, low: float, high: float) -> Marginal:
    """The law of min(max(X, `low`), `high`). What lay beyond an end becomes an atom there.

    Parameters
    ----------
    law : Marginal
        The law of X.
    low, high : float
        The floor and the cap. An open end is infinite.

    Returns
    -------
    Marginal
        The law of the result. It is a constant if all of X lies at or beyond one end.

    Raises
    ------
    CovaryError
        If `law` takes labels or dates, or the floor is above the cap.

    Examples
    --------
    >>> import covary
    >>> law = clipped(covary.marginal("uniform(0, 10)"), 1, 4)
    >>> law, law.atoms.masses.round(6).tolist()
    (min(max(uniform(0, 10), 1), 4), [0.1, 0.6])
    """
    _require_numbers(law)
    if low != -math.inf:
        low = real_number("the floor", low)
    if high != math.inf:
        high = real_number("the cap", high)
    if low > high:
        raise CovaryError(f"the floor, {low:g}, is above the cap, {high:g}. Swap them.")
    if math.isinf(low) and math.isinf(high):
        return law
    if isinstance(law, Table):
        return table(np.clip(law.values, low, high), law.weights)
    if low == high or (math.isfinite(low) and law.sf(low) == 0):
        return table([low])
    if math.isfinite(high) and law.cdf(math.nextafter(high, -math.inf)) == 0:
        return table([high])
    return Clipped(law, low, high)


def _require_numbers(law: Marginal) -> None:
    if law.labels is not None:
        raise CovaryError(
            f"{law!r} takes labels or dates, and arithmetic needs numbers. "
            "Give each a number with lookup(...)."
        )


@attrs.frozen(eq=False, slots=False, repr=False)
class Affine(Marginal):
    """`scale` × `parent` + `shift`, where the scale is not 0."""

    parent: Marginal
    scale: float
    shift: float

    def moved(self, x: Array) -> Array:
        """What values of the parent become."""
        with np.errstate(over="ignore"):
            scaled = self.scale * x
            moved = scaled + self.shift
            if not self.parent.has_ties:
                return moved
            return _as_decimals(moved, size=np.abs(scaled) + abs(self.shift))

    def _summary(self) -> str:
        return self._written(repr(self.parent))

    def _spelling(self) -> str | None:
        text = self.parent.to_text()
        return None if text is None else self._written(text)

    def _written(self, parent: str) -> str:
        term = _bracketed(parent)
        if abs(self.scale) != 1:
            term = f"{format_value(abs(self.scale))} * {term}"
        if self.shift == 0:
            return term if self.scale > 0 else f"-{term}"
        if self.scale > 0 and self.shift < 0:
            return f"{term} - {format_value(-self.shift)}"
        sign = "+" if self.scale > 0 else "-"
        return f"{format_value(self.shift)} {sign} {term}"

    @cached_property
    def _reverses_steps(self) -> bool:
        """Whether a probability at a step belongs to the other side of it than in the parent."""
        return self.scale < 0 and len(self.parent.atoms.values) > 0

    def _ppf(self, p: Array) -> Array:
        if self.scale > 0:
            return self.moved(self.parent.ppf(p))
        if self._reverses_steps:
            p = np.where(p < 1, p * (1 - _PAST_A_STEP), p)
        return self.moved(self.parent.isf(p))

    def _isf(self, q: Array) -> Array:
        if self.scale > 0:
            return self.moved(self.parent.isf(q))
        if self._reverses_steps:
            q = np.minimum(q * (1 + _PAST_A_STEP), 1)
        return self.moved(self.parent.ppf(q))

    def at_scores(self, z: Array) -> Array:
        if self._reverses_steps:
            return super().at_scores(z)
        return self.moved(self.parent.at_scores(self._parent_scores(z)))

    def outline(self, z: Array) -> Array:
        return self.moved(self.parent.outline(self._parent_scores(z)))

    def _parent_scores(self, z: Array) -> Array:
        return z if self.scale > 0 else -z

    def _cdf(self, x: Array) -> Array:
        tail = self.parent.cdf if self.scale > 0 else self.parent.sf
        return self._through_parent(tail, x, at_infinity=x > 0)

    def _sf(self, x: Array) -> Array:
        tail = self.parent.sf if self.scale > 0 else self.parent.cdf
        return self._through_parent(tail, x, at_infinity=x < 0)

    def _through_parent(self, tail: Callable[[Array], Array], x: Array, at_infinity: Mask) -> Array:
        """One of the parent's tails, at the values that correspond to x."""
        probabilities = np.where(np.isnan(x), np.nan, at_infinity)
        finite = np.isfinite(x)
        if finite.any():
            probabilities[finite] = tail(self._last_before_crossing(x[finite]))
        return probabilities

    def _last_before_crossing(self, x: Array) -> Array:
        """The parent's greatest value before those that have passed from one side of x.

        (x - shift) / scale may round to the wrong side of an atom, so nearby doubles are tried.
        """
        low, high = self._around_origin(x)
        with np.errstate(over="ignore"):
            crossing = first_true(lambda y: (self.moved(y) > x) == (self.scale > 0), low, high)
            return np.nextafter(crossing, -np.inf)

    def _origin(self, x: Array) -> Array:
        """The parent's value that becomes x, but for rounding."""
        with np.errstate(over="ignore"):
            return np.clip((x - self.shift) / self.scale, -_LARGEST, _LARGEST)

    def _around_origin(self, x: Array) -> tuple[Array, Array]:
        """Values of the parent on either side of all those that become x."""
        guess = self._origin(x)
        with np.errstate(over="ignore"):
            error = (_ROUNDING * (np.abs(x) + abs(self.shift)) + _UNDERFLOW) / abs(self.scale)
            return guess - error - _UNDERFLOW, guess + error + _UNDERFLOW

    def _origins(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The least and the greatest of the parent's values that land in [low, high].

        If none does, the least is above the greatest.
        """
        with np.errstate(over="ignore"):
            edges = floats([np.nextafter(low, -np.inf), high])
            origins = edges * self.scale  # An open end stays open.
            finite = np.isfinite(edges)
            origins[finite] = self._last_before_crossing(edges[finite])
            return np.nextafter(origins.min(axis=0), np.inf), origins.max(axis=0)

    def _logpdf(self, x: Array) -> Array:
        logs = self.parent._logpdf(self._origin(x)) - math.log(abs(self.scale))
        # Rounding may have carried an end of the support just outside it.
        outside = np.flatnonzero(logs == -np.inf)
        least, greatest = self._origins(x[outside], x[outside])
        lands = (least <= greatest) & np.isfinite(least) & np.isfinite(greatest)
        if lands.any():
            at_ends = [self.parent._logpdf(end[lands]) for end in (least, greatest)]
            logs[outside[lands]] = np.maximum(*at_ends) - math.log(abs(self.scale))
        return logs

    def _log_atom_mass(self, low: Array, high: Array) -> Array:
        # The exact origins take a search, which is spared where no atom is near.
        bounds = [
            bound
            for end in (low, high)
            for bound in self._around_origin(np.clip(end, -_LARGEST, _LARGEST))
        ]
        roughly = self.parent._log_atom_mass(np.min(bounds, axis=0), np.max(bounds, axis=0))
        near = np.flatnonzero(roughly != -np.inf)
        least, greatest = self._origins(low[near], high[near])
        lands = least <= greatest
        logs = np.full(len(low), -np.inf)
        if lands.any():
            logs[near[lands]] = self.parent._log_atom_mass(least[lands], greatest[lands])
        return logs

    def _stated_moments(self) -> tuple[float, float] | None:
        if self.parent.stated_moments is None:
            return None
        mean, variance = self.parent.stated_moments
        return self.scale * mean + self.shift, self.scale * variance * self.scale

    @property
    def variance_slack(self) -> float:
        return self.parent.variance_slack

    @property
    def known_ends(self) -> tuple[float, float]:
        ends = self.moved(floats(self.parent.known_ends))
        return float(ends.min()), float(ends.max())

    @property
    def has_unlisted_atoms(self) -> bool:  # type: ignore[override]
        return self.parent.has_unlisted_atoms

    @cached_property
    def atoms(self) -> Atoms:
        atoms = self.parent.atoms
        if self.scale < 0:
            atoms = Atoms(atoms.values[::-1], -atoms.upper[::-1], -atoms.lower[::-1])
        # Rounding may bring neighbours together.
        values, first, counts = np.unique(
            self.moved(atoms.values), return_index=True, return_counts=True
        )
        return Atoms(values, atoms.lower[first], atoms.upper[first + counts - 1])

    @cached_property
    def kinks(self) -> Array:
        return np.sort(self._parent_scores(self.parent.kinks))

    @property
    def key(self) -> Hashable:
        return "affine", self.parent.key, self.scale, self.shift


@attrs.frozen(eq=False, slots=False, repr=False)
class Clipped(Marginal):
    """`parent`, raised to `low` where it is less, and lowered to `high` where it is more."""

    parent: Marginal
    low: float
    high: float

    def _summary(self) -> str:
        return self._written(repr(self.parent))

    def _spelling(self) -> str | None:
        text = self.parent.to_text()
        return None if text is None else self._written(text)

    def _written(self, text: str) -> str:
        if math.isfinite(self.low):
            text = f"max({text}, {format_value(self.low)})"
        if math.isfinite(self.high):
            text = f"min({text}, {format_value(self.high)})"
        return text

    def _held(self, x: Array) -> Array:
        return np.clip(x, self.low, self.high)

    def _ppf(self, p: Array) -> Array:
        return self._held(self.parent.ppf(p))

    def _isf(self, q: Array) -> Array:
        return self._held(self.parent.isf(q))

    def at_scores(self, z: Array) -> Array:
        return self._held(self.parent.at_scores(z))

    def outline(self, z: Array) -> Array:
        if self.has_unlisted_atoms:
            return self._held(self.parent.outline(z))
        return self.at_scores(z)

    def _cdf(self, x: Array) -> Array:
        return np.select([x < self.low, x >= self.high], [0.0, 1.0], self.parent.cdf(x))

    def _sf(self, x: Array) -> Array:
        return np.select([x < self.low, x >= self.high], [1.0, 0.0], self.parent.sf(x))

    def _logpdf(self, x: Array) -> Array:
        return np.where((x >= self.low) & (x <= self.high), self.parent._logpdf(x), -np.inf)

    def _log_atom_mass(self, low: Array, high: Array) -> Array:
        # The parent's atoms at the floor and the cap count here, and all beyond is added to them.
        least = np.maximum(low, self.low)
        greatest = np.minimum(high, self.high)
        inside = least <= greatest
        logs = np.full(len(low), -np.inf)
        if inside.any():
            logs[inside] = self.parent._log_atom_mass(least[inside], greatest[inside])
        for end, beyond in self._log_masses_beyond.items():
            holds_end = (low <= end) & (end <= high)
            logs[holds_end] = np.logaddexp(logs[holds_end], beyond)
        return logs

    @cached_property
    def _log_masses_beyond(self) -> dict[float, float]:
        """For each finite end, the logarithm of the parent's probability strictly beyond it."""
        ranges = {
            self.low: (-math.inf, math.nextafter(self.low, -math.inf)),
            self.high: (self.high, math.inf),
        }
        return {
            end: float(log_probability_between(self.parent, floats([start]), floats([stop]))[0])
            for end, (start, stop) in ranges.items()
            if math.isfinite(end)
        }

    @property
    def known_ends(self) -> tuple[float, float]:
        low, high = self._held(floats(self.parent.known_ends))
        return float(low), float(high)

    @property
    def has_unlisted_atoms(self) -> bool:  # type: ignore[override]
        if not self.parent.has_unlisted_atoms:
            return False
        # The ends may have taken in all that the parent leaves out.
        starts = np.append(self.atoms.lower, np.inf)
        stops = np.append(-np.inf, self.atoms.upper)
        return not np.array_equal(starts, stops)

    @cached_property
    def _free_scores(self) -> tuple[float, float]:
        """The scores at which the values leave the floor, and reach the cap."""
        start = -math.inf
        stop = math.inf
        if math.isfinite(self.low):
            start = self._score_of(self.low)
        if math.isfinite(self.high):
            stop = self._score_of(math.nextafter(self.high, -math.inf))
        return start, start if stop < start + _TOUCHING else stop

    def _score_of(self, x: float) -> float:
        """The score of the parent's P(X <= x). At an atom's edge it is exactly that edge."""
        z = float(normal_score(self.parent.cdf([x]), self.parent.sf([x]))[0])
        edges = np.concatenate([self.parent.atoms.lower, self.parent.atoms.upper])
        touching = edges[(edges > z - _TOUCHING) & (edges < z + _TOUCHING)]
        return float(touching[0]) if len(touching) else z

    @cached_property
    def atoms(self) -> Atoms:
        atoms = self.parent.atoms
        inside = (atoms.values > self.low) & (atoms.values < self.high)
        start, stop = self._free_scores
        return Atoms.without_empty(
            np.concatenate([[self.low], atoms.values[inside], [self.high]]),
            np.concatenate([[-np.inf], atoms.lower[inside], [stop]]),
            np.concatenate([[start], atoms.upper[inside], [np.inf]]),
        )

    @cached_property
    def kinks(self) -> Array:
        start, stop = self._free_scores
        kinks = self.parent.kinks
        return kinks[(kinks > start) & (kinks < stop)]

    @property
    def key(self) -> Hashable:
        return "clipped", self.parent.key, self.low, self.high


def _as_decimals(values: Array, size: Array) -> Array:
    """Undo the rounding of terms of this size, so that 0.1 × 3 is the 0.3 that a user types."""
    with np.errstate(all="ignore"):
        decimals = _DECIMAL_DIGITS - np.ceil(np.log10(size))
        power = 10.0 ** np.clip(decimals, 0, _MOST_DECIMALS)
        nearest = np.round(values * power) / power
        is_near = (decimals >= 0) & (np.abs(nearest - values) <= _NEAR_A_DECIMAL * size)
    return np.where(is_near, nearest + 0.0, values)


def _bracketed(text: str) -> str:
    """The text in brackets, unless it is one call."""
    start = _CALL_START.match(text)
    if start and text.endswith(")"):
        inside = text[start.end() : -1]
        depths = accumulate({"(": 1, ")": -1}.get(character, 0) for character in inside)
        if min(depths, default=0) >= 0:
            return text
    return f"({text})"
