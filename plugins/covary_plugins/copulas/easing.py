"""Pairs that ask nearly all that their marginals allow, as rare events of unlike chances do.

Such a pair needs a ρ near ±1 and gains little from it. A repair that takes that ρ at its word drags
every other pair along, so it is also tried with those pairs eased to a usual value.
"""

import numpy as np

from covary.kit import Array, Indices, Mask
from covary_plugins.copulas.group import Group

# A pair is strained if it needs a ρ beyond the first number for a correlation below the second.
_STRAINED_RHO = 0.85
_MODEST_CORRELATION = 0.6


def are_strained(group: Group, i: Indices, j: Indices, wanted: Array) -> Mask:
    """Which pairs are. This is quick, where finding their ρ is slow."""
    members = group.members
    most = group.matcher.value(members[i], members[j], np.copysign(_STRAINED_RHO, wanted))
    return (np.abs(wanted) > np.abs(most)) & (np.abs(wanted) < _MODEST_CORRELATION)


def usual_size(rho: Array) -> float:
    """The ρ that strained pairs are eased to, from those of the others."""
    return float(np.median(np.abs(rho))) if len(rho) else _STRAINED_RHO


def eased(matched: Array, requested: Array, is_fixed: Mask) -> Array | None:
    """The matched matrix with its strained pairs eased, or None if it has none."""
    is_modest = np.abs(requested) < _MODEST_CORRELATION
    is_strained = is_modest & (np.abs(matched) > _STRAINED_RHO) & ~is_fixed
    if not is_strained.any():
        return None
    return np.where(
        is_strained, np.sign(matched) * usual_size(matched[is_modest & ~is_strained]), matched
    )
