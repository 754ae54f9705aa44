"""The density and the atoms of a marginal, read from its quantile function alone.

The density is 1 over that function's slope. An atom is a level stretch, and a gap is a jump.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from covary.base.arrays import EPS, Array, floats
from covary.base.normal import normal_cdf, normal_mass
from covary.marginals.masses import log_of

# Steps and jumps below this share of the interquartile range count as a root finder's noise.
_RESOLUTION = 1e-7
# So do those within this share of the value, which a long formula collects by rounding.
_ROUNDING = 64 * EPS
# Rounding 1 - q makes level stretches of 1e-16, so an atom must be well above that to be believed.
_LEAST_ATOM = 1e-14
# The smallest tail that a search of the scores reaches.
_LEAST_TAIL = 5e-308

# Each step in probability is half the last. This many get between corners that are 1e-7 apart.
_HALVINGS = 0.5 ** np.arange(28)
# Each round of Richardson's extrapolation removes one power of the step from the error.
_ROUNDS = 4
# Those rounds magnify the rounding of a quantile by about this much.
_NOISE_GAIN = 8
# The longest step, which stays inside (0, 1) from anywhere in a tail.
_LONGEST_STEP = 0.25
# A slope whose estimated error is below this share has settled, and is no artefact of a jump.
_SETTLED = 0.05


class _Law(Protocol):
    """What this module reads from a marginal."""

    def _ppf(self, p: Array) -> Array: ...
    def _isf(self, q: Array) -> Array: ...
    def _score_above(self, x: Array) -> Array: ...


class _Slope(NamedTuple):
    """Estimates of a slope's size, each with its error as a share and its shortest step.

    An infinite error means that there is no estimate.
    """

    log_size: Array
    error: Array
    step: Array


def log_density_by_slope(law: _Law, x: Array) -> Array:
    """The logarithm of the density at each value, or -inf if no quantile comes to that value."""
    logs = np.empty(len(x))
    with np.errstate(all="ignore"):
        z = law._score_above(x)
        tails = np.maximum(normal_cdf(-np.abs(z)), _LEAST_TAIL)
        # Noise can move a value between quantiles, but never past the last of them.
        slack = np.where(np.isinf(z), 0, _resolution(law, x))
        for quantiles, on_side in ((law._ppf, z <= 0), (law._isf, z > 0)):
            if on_side.any():
                logs[on_side] = _in_one_tail(quantiles, tails[on_side], x[on_side], slack[on_side])
    return logs


def log_level_mass(law: _Law, low: Array, high: Array) -> Array:
    """The logarithm of the mass of an atom in each narrow [low, high], or -inf if none is seen."""
    with np.errstate(all="ignore"):
        masses = _mass_within(law, low, high)
        seen = masses > _LEAST_ATOM
        if seen.any():
            # Rounding makes any quantile function a staircase. A true atom outweighs all near it.
            reach = _resolution(law, high[seen])
            around = _mass_within(law, low[seen] - reach, high[seen] + reach) - masses[seen]
            seen[seen] = masses[seen] > around
    return log_of(np.where(seen, masses, 0))


def _in_one_tail(
    quantiles: Callable[[Array], Array], tails: Array, x: Array, slack: Array
) -> Array:
    """The log density at each x, if the quantile of its tail probability comes back to it."""
    reached = quantiles(tails)
    slope = _best_slope(quantiles, tails, reached)
    # A formula with 1 - p in it rounds the probability, though by less than a step that worked.
    rounding = np.exp(slope.log_size + np.log(np.minimum(2 * EPS, slope.step)))
    allowed = slack + np.where(slope.error < _SETTLED, rounding, 0)
    is_taken = (np.abs(reached - x) <= allowed) & (slope.error < np.inf)
    # Where rounding leaves too few steps to extrapolate from, a plain chord is rough but safe.
    rise = np.abs(quantiles(1.5 * tails) - reached)
    needs_chord = (slope.error >= _SETTLED) & (rise > 0)
    log_slope = np.where(needs_chord, np.log(rise) - np.log(tails / 2), slope.log_size)
    return np.where(is_taken, -log_slope, -np.inf)


def _mass_within(law: _Law, low: Array, high: Array) -> Array:
    return normal_mass(law._score_above(np.nextafter(low, -np.inf)), law._score_above(high))


def _resolution(law: _Law, x: Array) -> Array:
    """The distance from each value within which the quantile function is not trusted."""
    first_quartile, third_quartile = law._ppf(floats([0.25, 0.75]))
    return floats(_RESOLUTION * (third_quartile - first_quartile) + _ROUNDING * np.abs(x))


def _best_slope(quantiles: Callable[[Array], Array], tails: Array, reached: Array) -> _Slope:
    """The slope at each tail probability, from whichever steps give the least error.

    Steps go to one side at a time, so that a corner, an atom or a gap spoils only that side.
    """
    # Powers of two leave the rounding of 1 - q the same at both ends of a step.
    within_tail = np.exp2(np.floor(np.log2(tails)) - 1)
    # Close to a bound, steps as short as the tail do not move the value.
    towards_centre = np.full(len(tails), _LONGEST_STEP)
    ladders = [
        _slopes(quantiles, tails, reached, longest)
        for longest in (within_tail, -within_tail, towards_centre)
    ]
    log_sizes, errors, steps = np.concatenate(ladders, axis=1)
    best = errors.argmin(axis=0), np.arange(len(tails))
    return _Slope(log_sizes[best], errors[best], steps[best])


def _slopes(
    quantiles: Callable[[Array], Array], tails: Array, reached: Array, longest: Array
) -> _Slope:
    """A row of estimates for each of a series of steps, which halve from `longest` down."""
    shares = _HALVINGS[:, None]
    probabilities = tails + shares * longest
    values = floats(quantiles(probabilities.ravel())).reshape(probabilities.shape)
    rises = np.abs(values - reached)
    # Slopes are in units of the longest step, since a heavy tail's would overflow.
    slopes = rises / shares
    noise = _NOISE_GAIN * EPS * np.abs(values) / shares
    # A rise that does not shrink with its step is a jump, or is no rise at all.
    slopes[1:][~((rises[1:] < rises[:-1]) & (rises[1:] > 0))] = np.nan
    for power in range(1, _ROUNDS + 1):
        slopes = slopes[1:] + (slopes[1:] - slopes[:-1]) / (2**power - 1)
    # One pair of estimates may agree by luck, so each is compared with both of its neighbours.
    changes = np.abs(np.diff(slopes, axis=0))
    slopes = slopes[1:-1]
    shortest = slice(_ROUNDS + 1, -1)
    errors = (np.maximum(changes[1:], changes[:-1]) + noise[shortest]) / slopes
    usable = (slopes > 0) & np.isfinite(errors)
    unit = np.abs(longest)
    log_sizes = np.log(slopes) - np.log(unit)
    return _Slope(log_sizes, np.where(usable, errors, np.inf), shares[shortest] * unit)
