"""The normal law on an interval, far into its tails, and Botev's (2017) tilting."""

import numpy as np
import scipy

from covary import kit
from covary.kit import Array


def log_mass(lower: Array, upper: Array) -> Array:
    flip = lower > 0
    near = scipy.special.log_ndtr(np.where(flip, -lower, upper))
    far = scipy.special.log_ndtr(np.where(flip, -upper, lower))
    with np.errstate(divide="ignore", invalid="ignore"):
        return kit.floats(near + np.log1p(-np.exp(far - near)))


def within(lower: Array, upper: Array, z: Array) -> Array:
    """The score in [lower, upper] that has the rank which z has on the whole line."""
    sign = np.where(lower > -upper, -1.0, 1.0)
    far, near = np.minimum(sign * lower, sign * upper), np.maximum(sign * lower, sign * upper)
    share = kit.normal_cdf(sign * z)
    if near.min() > -30:
        below = kit.normal_cdf(far)
        scores = kit.normal_quantile(
            np.minimum(below + share * (kit.normal_cdf(near) - below), 1 - 1e-16)
        )
    else:
        logs = scipy.special.log_ndtr(far), log_mass(far, near) + np.log(share)
        scores = scipy.special.ndtri_exp(np.minimum(np.logaddexp(*logs), -1e-16))
    # The lower end itself may belong to the atom below.
    return kit.floats(np.clip(sign * scores, np.nextafter(lower, np.inf), upper))


def tilt(factor: Array, lower: Array, upper: Array) -> tuple[Array, float] | None:
    """Shifts for drawing lower ≤ factor @ e ≤ upper in turn, and the greatest log weight."""
    size, scale = len(lower), np.diag(factor)
    links = np.tril(factor / scale[:, None], -1)

    def parts(unknowns: Array) -> tuple[Array, Array, Array, Array]:
        x, shift = np.append(unknowns[: size - 1], 0), np.append(unknowns[size - 1 :], 0)
        low, high = (end / scale - links @ x - shift for end in (lower, upper))
        logs = log_mass(low, high)
        means = (np.exp(-(low**2) / 2 - logs) - np.exp(-(high**2) / 2 - logs)) / np.sqrt(2 * np.pi)
        return x, shift, logs, means

    def gradient(unknowns: Array) -> Array:
        x, shift, _, means = parts(unknowns)
        return np.append((means @ links - shift)[:-1], (shift - x + means)[:-1])

    with np.errstate(all="ignore"):
        found = scipy.optimize.root(gradient, np.zeros(2 * size - 2))
        if not np.abs(gradient(found.x)).max() < 1e-7:
            return None
        x, shift, logs, _ = parts(found.x)
    return shift, float(np.sum(logs + shift**2 / 2 - x * shift))
