"""Integrals against dg, where g is a marginal as a function of its normal score.

If f is close to a Chebyshev series on each of some intervals, then ∫ f dg needs only the moments
of dg there. So the marginal's steps and kinks need no nodes of their own.
"""

from functools import cache

import attrs
import numpy as np

from covary.base.arrays import Array, Mask, floats
from covary.base.quadrature import panel_rule
from covary.matching.profile import Profile

chebyshev = np.polynomial.chebyshev

# The terms of each interval's series.
TERMS = 9
# Chebyshev's points on [0, 1]. They include both ends, so a feature in a corner is seen.
POINTS = (1 - np.cos(np.linspace(0, np.pi, TERMS))) / 2
# A term times a piece's slope has the degree 14, which this many nodes integrate exactly.
_NODES = 8


@cache
def to_series() -> Array:
    """The matrix that turns values at POINTS into the coefficients of their series."""
    return floats(np.linalg.inv(chebyshev.chebvander(2 * POINTS - 1, TERMS - 1)))


@attrs.frozen(eq=False)
class Slopes:
    """dg: the slopes of g's pieces, and its jumps between them. Beyond the pieces, g is level."""

    pieces: Profile
    edges: Array
    jumps: Array

    @classmethod
    def of(cls, profile: Profile) -> "Slopes":
        terms = profile.terms
        powers = np.arange(terms.shape[1])
        jumps = (terms @ (-1.0) ** powers)[1:] - terms.sum(axis=1)[:-1]
        pieces = profile.pieces.copy()
        slopes = (
            np.roll(terms * powers, -1, axis=1) * (2 / (profile.upper - profile.lower))[:, None]
        )
        pieces[:, -terms.shape[1] :] = slopes
        return cls(Profile(pieces), profile.lower[1:], jumps)

    @property
    def reach(self) -> float:
        return float(max(-self.pieces.lower[0], self.pieces.upper[-1]))

    def moments(self, lower: Array, upper: Array) -> Array:
        """∫ T_k dg over ascending intervals [lower, upper), with a column for each k."""
        pieces = self.pieces
        cuts = np.unique(np.concatenate([pieces.lower, pieces.upper[-1:], lower, upper]))
        middles = (cuts[:-1] + cuts[1:]) / 2
        piece = np.minimum(np.searchsorted(pieces.upper, middles), len(pieces.upper) - 1)
        is_sloped = (middles > pieces.lower[0]) & (middles < pieces.upper[-1]) & ~pieces.flat[piece]
        kept = is_sloped & _are_inside(middles, lower, upper)
        z, weights = panel_rule(cuts[:-1][kept], cuts[1:][kept], _NODES)
        rises = pieces.within(piece[kept], z) * weights

        jumping = _are_inside(self.edges, lower, upper)
        places = np.append(z, self.edges[jumping])
        masses = np.append(rises, self.jumps[jumping])
        interval = np.searchsorted(lower, places, side="right") - 1
        within = 2 * (places - lower[interval]) / (upper - lower)[interval] - 1
        terms = chebyshev.chebvander(within, TERMS - 1).T * masses
        return floats([np.bincount(interval, term, len(lower)) for term in terms]).T


def _are_inside(z: Array, lower: Array, upper: Array) -> Mask:
    interval = np.searchsorted(lower, z, side="right") - 1
    return (interval >= 0) & (z < upper[interval])
