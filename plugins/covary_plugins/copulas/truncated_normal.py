"""The normal law on an interval, far into its tails, and Botev's (2017) tilting."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from covary import kit
from covary.kit import Array

# Below this score, probabilities come near underflow, so the slower logarithms take over.
_FAR_TAIL = -30
# Probabilities stay this far below 1, whose score is infinite.
_GAP_BELOW_ONE = 1e-16
# A larger gradient means that the saddle point was not found, and so bounds no weight.
_SADDLE_TOLERANCE = 1e-7


def log_mass(lower: Array, upper: Array) -> Array:
    """The logarithm of the probability that a standard normal lies in [lower, upper]."""
    # Small probabilities keep their digits, so an interval above 0 is mirrored.
    mirrored = lower > 0
    near = scipy.special.log_ndtr(np.where(mirrored, -lower, upper))
    far = scipy.special.log_ndtr(np.where(mirrored, -upper, lower))
    with np.errstate(divide="ignore", invalid="ignore"):
        return kit.floats(near + np.log1p(-np.exp(far - near)))


def score_within(lower: Array, upper: Array, z: Array) -> Array:
    """The score in [lower, upper] that has the rank which z has on the whole line.

    Unlike the core's, it works past the scores at which probabilities underflow. A tilt goes there.
    """
    # An interval that lies mostly above 0 is mirrored, as in `log_mass`.
    sign = np.where(lower > -upper, -1.0, 1.0)
    far = np.minimum(sign * lower, sign * upper)
    near = np.maximum(sign * lower, sign * upper)
    share = kit.normal_cdf(sign * z)
    if near.min() > _FAR_TAIL:
        below = kit.normal_cdf(far)
        probability = below + share * (kit.normal_cdf(near) - below)
        scores = kit.normal_quantile(np.minimum(probability, 1 - _GAP_BELOW_ONE))
    else:
        log_below = scipy.special.log_ndtr(far)
        log_probability = np.logaddexp(log_below, log_mass(far, near) + np.log(share))
        scores = scipy.special.ndtri_exp(np.minimum(log_probability, -_GAP_BELOW_ONE))
    # The lower end itself may belong to the atom below.
    return kit.floats(np.clip(sign * scores, np.nextafter(lower, np.inf), upper))


class Tilt(NamedTuple):
    """The means of normal proposals that are moved toward a rare region."""

    shifts: Array
    # The greatest log weight that any proposal can have. None if they are not moved.
    ceiling: float | None


def minimax_tilt(factor: Array, lower: Array, upper: Array) -> Tilt | None:
    """The best tilt for drawing lower ≤ factor @ e ≤ upper, one e at a time, if it is found.

    It is the saddle point of the log weight: greatest over the point e, and least over the shifts.
    """
    scales = np.diag(factor)
    links = np.tril(factor / scales[:, None], -1)

    def point_and_shifts(unknowns: Array) -> tuple[Array, Array]:
        # No interval depends on the last error, so it needs neither a value nor a shift.
        point, shifts = np.split(unknowns, 2)
        return np.append(point, 0), np.append(shifts, 0)

    def intervals(point: Array, shifts: Array) -> tuple[Array, Array]:
        from_earlier = links @ point
        return lower / scales - from_earlier - shifts, upper / scales - from_earlier - shifts

    def gradient(unknowns: Array) -> Array:
        point, shifts = point_and_shifts(unknowns)
        at_lower, at_upper = edge_densities(*intervals(point, shifts))
        means = at_lower - at_upper
        by_point = means @ links - shifts
        by_shift = shifts - point + means
        return np.append(by_point[:-1], by_shift[:-1])

    saddle = saddle_point(gradient, 2 * (len(lower) - 1))
    if saddle is None:
        return None
    point, shifts = point_and_shifts(saddle)
    log_masses = log_mass(*intervals(point, shifts))
    return Tilt(shifts, float(np.sum(log_masses + shifts**2 / 2 - point * shifts)))


def saddle_point(gradient: Callable[[Array], Array], size: int) -> Array | None:
    """Where a gradient is zero, if that is found."""
    with np.errstate(all="ignore"):
        for method in ("hybr", "lm"):
            saddle = scipy.optimize.root(gradient, np.zeros(size), method=method).x
            if np.abs(gradient(saddle)).max() < _SADDLE_TOLERANCE:
                return kit.floats(saddle)
    return None


def edge_densities(lower: Array, upper: Array) -> tuple[Array, Array]:
    """A truncated standard normal's density at its two ends. Their difference is its mean."""
    log_masses = log_mass(lower, upper) + np.log(2 * np.pi) / 2
    return np.exp(-(lower**2) / 2 - log_masses), np.exp(-(upper**2) / 2 - log_masses)
