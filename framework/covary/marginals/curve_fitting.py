"""Fitting a Curve to the body of a marginal, by halving each panel until its polynomial holds."""

from typing import NamedTuple, Protocol

import attrs
import numpy as np

from covary.base.arrays import EPS, Array, Mask, floats
from covary.base.errors import CovaryError
from covary.base.normal import normal_mass, normal_pdf
from covary.marginals.atoms import Atoms
from covary.marginals.curve import POINTS, POWERS, TERMS, VALUES_TO_COEFFICIENTS, Curve
from covary.marginals.monotone import (
    CENTRAL_SCORE,
    require_finite,
    require_rising,
    require_rising_in_panels,
)
from covary.marginals.thinning import RUN_SPAN, level_pieces, run_numbers

# The body is the scores within this. Less than 3e-12 of the probability lies outside.
BODY = 7.0
# The width of a panel, in scores, before any halving.
PANEL = 0.5

# A piece is accurate when it misplaces no more probability than this.
_LARGEST_MISS = 2e-11
# In the tails the limit is this share of the normal density, which keeps relative accuracy.
_RELATIVE_MISS = 1e-7
# The limit stops at this, since a quantile function that rounds 1 - q can do no better.
_SMALLEST_MISS = 4e-15

# Halving ends at this width, since no polynomial will ever follow a jump.
_NARROWEST_PANEL = 1e-11
# Halving also ends when it would make more panels than this, which bounds the time of a fit.
_MOST_NEW_PANELS = 8192
# Past this many atoms and kinks, the narrow panels between them are merged.
_MOST_UNMERGED_PANELS = 40_000
# A half has stalled if its miss is as small as noise, but is not this many times below its whole's.
_LEAST_GAIN = 8
_LARGEST_NOISE = 1e-8

# A panel's ends step inside by this, or by this share of its half-width if that is less.
_INSET = 2e-13
_INSET_SHARE = 1 / 64
# Errors within this share of a value are its rounding, and those below the floor are underflow.
_ROUNDING = 4 * EPS
_ERROR_FLOOR = 1e-300
# Overflow beyond this score only shortens the curve. Nearer in, ordinary draws would meet it.
_LEAST_REACH = 4


class Fittable(Protocol):
    """What fitting reads from a marginal. `Marginal` documents each member."""

    @property
    def atoms(self) -> Atoms: ...

    @property
    def kinks(self) -> Array: ...

    @property
    def has_unlisted_atoms(self) -> bool: ...

    def outline(self, z: Array) -> Array: ...


class Fit(NamedTuple):
    """A curve and the evidence behind it, with a row for each piece."""

    curve: Curve
    # The scores at the POINTS, and the true quantiles there.
    scores: Array
    values: Array
    # The polynomial's errors at the odd POINTS.
    errors: Array


def fit_body(marginal: Fittable) -> Curve:
    """Fit |z| <= BODY, halving until each piece is right to 2e-11 in probability."""
    lower, upper = panels(marginal, -BODY, BODY)
    finished: list[Curve] = []
    if len(lower) > _MOST_UNMERGED_PANELS and not marginal.has_unlisted_atoms:
        merged, is_left = _narrow_panels_merged(marginal, lower, upper)
        finished.append(merged)
        lower, upper = lower[is_left], upper[is_left]
    # The misses of the panels that the present ones are halves of. The first pass has none.
    earlier_miss: Array | None = None
    while len(lower):
        fit = fit_pieces(marginal, lower, upper)
        require_finite(fit.scores, fit.values)
        require_rising_in_panels(fit.scores, fit.values)
        # The first pass spans the body in order, so it shows falls from one panel to another.
        if earlier_miss is None and not marginal.has_unlisted_atoms:
            central = np.abs(fit.scores) < CENTRAL_SCORE
            require_rising(fit.scores[central], fit.values[central])

        miss = _miss_in_probability(fit)
        accurate = miss <= _allowed_miss(lower, upper)
        finite = np.isfinite(fit.values).all(axis=1)
        to_halve = ~accurate & finite & (upper - lower > _NARROWEST_PANEL)
        if earlier_miss is not None:
            to_halve &= ~_is_noise(miss, earlier_miss, accurate)
        if 2 * np.count_nonzero(to_halve) > _MOST_NEW_PANELS:
            to_halve[:] = False

        usable = accurate & finite
        if marginal.has_unlisted_atoms:
            usable &= fit.curve.flat
        finished.append(attrs.evolve(fit.curve, accurate=usable).select(~to_halve))
        lower, upper = halves(lower[to_halve], upper[to_halve])
        earlier_miss = miss[to_halve]
    return _finite_middle(Curve.join(finished))


def _narrow_panels_merged(marginal: Fittable, lower: Array, upper: Array) -> tuple[Curve, Mask]:
    """Level pieces for the narrow panels, and which panels are left to be fitted."""
    middle = (lower + upper) / 2
    atom, tied = marginal.atoms.holding(middle)
    values = np.empty(len(middle))
    values[tied] = marginal.atoms.values[atom[tied]]
    if not tied.all():
        values[~tied] = marginal.outline(middle[~tied])
        require_finite(middle, values)
        require_rising(middle[~tied], values[~tied])
    masses = normal_mass(lower, upper)
    runs = run_numbers(upper, values, masses)
    # In a panel that is not an atom's, the value may leap. Its neighbours' runs would show that.
    is_near = np.diff(runs) <= 1
    is_gentle = np.append(False, is_near) & np.append(is_near, False)
    is_narrow = (upper - lower < RUN_SPAN) & (tied | is_gentle)
    chosen = (column[is_narrow] for column in (lower, upper, values, masses, runs))
    return level_pieces(*chosen), ~is_narrow


def panels(marginal: Fittable, start: float, stop: float) -> tuple[Array, Array]:
    """Panels over [start, stop], cut wherever the marginal is known not to be smooth."""
    cuts = np.concatenate([marginal.atoms.lower, marginal.atoms.upper, marginal.kinks])
    grid = np.arange(start, stop + PANEL / 2, PANEL)
    edges = np.unique(np.concatenate([grid, cuts[(cuts > start) & (cuts < stop)]]))
    return edges[:-1], edges[1:]


def halves(lower: Array, upper: Array) -> tuple[Array, Array]:
    """The ends of all the left halves of these panels, followed by those of the right halves."""
    middle = (lower + upper) / 2
    return np.concatenate([lower, middle]), np.concatenate([middle, upper])


def fit_pieces(marginal: Fittable, lower: Array, upper: Array) -> Fit:
    """One polynomial for each panel. Only those inside an atom are marked accurate so far."""
    middle = (lower + upper) / 2
    scores = _scores_at_points(middle, (upper - lower) / 2)
    atom, tied = marginal.atoms.holding(middle)
    values = np.empty(scores.shape)
    values[tied] = marginal.atoms.values[atom[tied], None]
    if not tied.all():
        with np.errstate(all="ignore"):
            values[~tied] = marginal.outline(scores[~tied].ravel()).reshape(-1, len(POINTS))

    with np.errstate(all="ignore"):
        # Working from the middle value keeps a large offset out of the rounding.
        centre = values[:, TERMS - 1, None]
        offsets = values - centre
        coefficients = offsets[:, ::2] @ VALUES_TO_COEFFICIENTS
        errors = np.abs(coefficients @ POWERS[1::2].T - offsets[:, 1::2])
        errors = np.maximum(errors - _ROUNDING * np.abs(values[:, 1::2]) - _ERROR_FLOOR, 0)
        coefficients[:, :1] += centre
    limits = np.sort(values[:, [0, -1]], axis=1)
    curve = Curve(lower, upper, coefficients, limits, errors.max(axis=1), accurate=tied)
    return Fit(curve, scores, values, errors)


def _scores_at_points(middle: Array, half_width: Array) -> Array:
    """The POINTS of each panel. The ends step inside, to land on this side of a jump."""
    scores = middle[:, None] + half_width[:, None] * POINTS
    inset = np.minimum(_INSET, half_width * _INSET_SHARE)
    scores[:, 0] += inset
    scores[:, -1] -= inset
    return scores


def _miss_in_probability(fit: Fit) -> Array:
    """The most probability that each piece misplaces, which cannot pass what it holds."""
    with np.errstate(all="ignore"):
        # The flatter side of each check point sets how far an error moves the probability.
        slopes = np.abs(np.diff(fit.values, axis=1)) / np.diff(fit.scores, axis=1)
        slopes = np.minimum(slopes[:, ::2], slopes[:, 1::2])
        moved = fit.errors / slopes * normal_pdf(fit.scores[:, 1::2])
        miss = np.where(fit.errors > 0, moved, 0).max(axis=1)
    return floats(np.fmin(miss, normal_mass(fit.curve.lower, fit.curve.upper)))


def _allowed_miss(lower: Array, upper: Array) -> Array:
    least_density = normal_pdf(np.maximum(np.abs(lower), np.abs(upper)))
    return np.clip(_RELATIVE_MISS * least_density, _SMALLEST_MISS, _LARGEST_MISS)


def _is_noise(miss: Array, earlier_miss: Array, accurate: Mask) -> Mask:
    """Whether each half and its twin have both stalled.

    Near a kink one half improves. When neither does, the quantile function is noisy.
    """
    gained_little = miss > np.tile(earlier_miss, 2) / _LEAST_GAIN
    stalled = ~accurate & gained_little & (miss < _LARGEST_NOISE)
    left, right = stalled.reshape(2, -1)
    return np.tile(left & right, 2)


def _finite_middle(curve: Curve) -> Curve:
    """The pieces around the median, out to the first that overflows on each side."""
    broken = ~np.isfinite(curve.coefficients).all(axis=1)
    start = curve.upper[broken & (curve.upper <= 0)].max(initial=-np.inf)
    stop = curve.lower[broken & (curve.lower >= 0)].min(initial=np.inf)
    if start > -_LEAST_REACH or stop < _LEAST_REACH:
        raise CovaryError("its values overflow double precision. Use larger units.")
    return curve.select((curve.lower >= start) & (curve.upper <= stop))
