"""Proposals for a t vector in a rare box, by tilting (as Botev 2017 does for a normal one).

The vector is √df · factor @ e / r, for standard normals e and a radius r of the chi law. Given r,
the box confines e as it would a normal vector. So r is proposed first, from a shifted normal law.
"""

from typing import NamedTuple

import numpy as np
import scipy

from covary import kit
from covary.kit import Array
from covary_plugins.copulas.truncated_normal import (
    edge_densities,
    log_mass,
    saddle_point,
    score_within,
)

_NO_LIMIT = np.full(1, np.inf)


class _Box(NamedTuple):
    """Each e[k] lies between r·lower[k] and r·upper[k], less links[k] @ e."""

    links: Array
    lower: Array
    upper: Array
    df: float

    def radius_weight(self, radius: Array, shift: Array) -> Array:
        """The log of the chi density over the proposal's, but for a constant."""
        of_proposal = shift * (radius - shift / 2) - scipy.special.log_ndtr(shift)
        return kit.floats((self.df - 1) * np.log(radius) - of_proposal)


class TiltedStudent(NamedTuple):
    """Shifted proposals for a box, and the greatest log weight that one can have."""

    box: _Box
    radius_shift: Array
    shifts: Array
    ceiling: float

    def propose(self, z: Array, rng: "np.random.Generator") -> tuple[Array, Array]:
        """Uncorrelated t errors that lie in the box, and each column's log chance to pass."""
        box = self.box
        radius_noise = rng.standard_normal(z.shape[1:])
        radius = self.radius_shift + score_within(-self.radius_shift, _NO_LIMIT, radius_noise)
        radius = np.maximum(radius, np.finfo(float).tiny)
        log_chances = box.radius_weight(radius, self.radius_shift) - self.ceiling
        errors = np.zeros(z.shape)
        for k, shift in enumerate(self.shifts):
            centre = box.links[k, :k] @ errors[:k] + shift
            low, high = radius * box.lower[k] - centre, radius * box.upper[k] - centre
            errors[k] = shift + score_within(low, high, z[k])
            log_chances += log_mass(low, high) + shift * (shift / 2 - errors[k])
        return errors * (np.sqrt(box.df) / radius), log_chances


def tilted_student(factor: Array, lower: Array, upper: Array, df: float) -> TiltedStudent | None:
    """The best tilt for lower ≤ factor @ errors ≤ upper, if it is found.

    It is the saddle point of the log weight, which is concave in r and e only if df exceeds 1.
    """
    if df <= 1:
        return None
    scales = np.diag(factor)
    links = np.tril(factor / scales[:, None], -1)
    box = _Box(links, lower / scales / np.sqrt(df), upper / scales / np.sqrt(df), df)
    # An open end has no density, and so no part in the gradient.
    finite_lower, finite_upper = np.nan_to_num([box.lower, box.upper], posinf=0, neginf=0)

    def parts(unknowns: Array) -> tuple[Array, Array, Array, Array]:
        # No interval depends on the last error, so it needs neither a value nor a shift.
        point, shifts = np.split(unknowns[2:], 2)
        return np.exp(unknowns[:1]), unknowns[1:2], np.append(point, 0), np.append(shifts, 0)

    def intervals(radius: Array, point: Array, shifts: Array) -> tuple[Array, Array]:
        centres = links @ point + shifts
        return radius * box.lower - centres, radius * box.upper - centres

    def gradient(unknowns: Array) -> Array:
        radius, radius_shift, point, shifts = parts(unknowns)
        at_lower, at_upper = edge_densities(*intervals(radius, point, shifts))
        means = at_lower - at_upper
        through_ends = finite_upper @ at_upper - finite_lower @ at_lower
        by_radius = (df - 1) / radius - radius_shift + through_ends
        by_radius_shift = radius_shift - radius + edge_densities(-radius_shift, _NO_LIMIT)[0]
        by_point = means @ links - shifts
        by_shift = shifts - point + means
        return np.concatenate([by_radius, by_radius_shift, by_point[:-1], by_shift[:-1]])

    saddle = saddle_point(gradient, 2 * len(lower))
    if saddle is None:
        return None
    radius, radius_shift, point, shifts = parts(saddle)
    of_errors = log_mass(*intervals(radius, point, shifts)) + shifts * (shifts / 2 - point)
    ceiling = box.radius_weight(radius, radius_shift)[0] + of_errors.sum()
    return TiltedStudent(box, radius_shift, shifts, float(ceiling))
