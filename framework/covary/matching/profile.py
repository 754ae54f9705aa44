"""One standardised marginal as a function of the copula's score, and its integrals."""

import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from covary.base.arrays import Array, Indices, Mask, floats
from covary.base.normal import normal_mass, normal_pdf
from covary.base.quadrature import panel_rule
from covary.base.threads import parallel_map
from covary.marginals.curve import POINTS, Curve, interpolating
from covary.matching import profile_loops
from covary.matching.profile_loops import FIRST_TERM, FLAT, LAST_TERM, LOWER, UPPER
from covary.matching.student import STUDENT_REACH, normal_from_student, student_from_normal

_POWERS = np.arange(LAST_TERM - FIRST_TERM + 1)
# Each power's sign at the start of a piece, where its coordinate is -1.
_ODD_POWERS_NEGATED = (-1.0) ** _POWERS

# The normal density underflows just beyond this score.
_FULL_REACH = 38.0
# A function that grows only like a power of the score adds nothing beyond this one.
_POWER_LAW_REACH = 10.0

# Pieces of a t score span at most this much of its arcsinh, which in the tails is its logarithm.
_WIDEST_STUDENT_PIECE = 0.25
# Two edges that differ by only this share are one edge, rounded in two ways.
_SAME_EDGE = 1e-12

# No panel of a quadrature is wider than this many scores.
_WIDEST_PANEL = 0.5
# He_k has a wavelength of about 2π/√k, and a panel spans a little less than one.
_PANEL_WAVELENGTH = 6
# Keeps a piece whose width is a whole number of panels from getting another through rounding.
_PANEL_ROUNDING = 1e-9
# A panel this many times narrower than the widest sees little of a wave, and needs few nodes.
_NARROW_RATIO = 50
_NODES_IF_NARROW = 5
_NODES_IF_WIDE = 16
# The recurrence runs on this many nodes at a time, so that they stay in the cache.
_NODES_IN_CACHE = 2048

# An edge is smooth if its jump, with a part of the jump in slope, is below this share of g.
# A stricter test would add panels, and so time, to each quadrature near a bound.
_SMOOTH_JUMP = 1e-5
_SLOPE_DISCOUNT = 10
# A curve is cut into pieces narrower than this only where it turns quickly.
_QUICK_WIDTH = 0.1
# Smoothing spreads a rough edge over a few deviations. Panels two deviations wide cover it, this
# many on each side.
_PANELS_BESIDE_EDGE = 4
_NODES_IN_PRODUCT = 8
# A thread walks along about this many pieces at a time.
_PIECES_IN_BATCH = 200_000


@attrs.frozen(eq=False, slots=False)
class Profile:
    """Polynomial pieces of g(z), taken as zero beyond them, for a standard normal z."""

    # A row for each piece, with the columns that `profile_loops` names.
    pieces: Array
    # The integrals stop at this score.
    reach: float = _FULL_REACH

    @classmethod
    def of(cls, curve: Curve) -> "Profile":
        return cls(np.column_stack([curve.lower, curve.upper, curve.flat, curve.coefficients]))

    @property
    def lower(self) -> Array:
        return self.pieces[:, LOWER]

    @property
    def upper(self) -> Array:
        return self.pieces[:, UPPER]

    @property
    def flat(self) -> Mask:
        return self.pieces[:, FLAT] > 0

    @property
    def terms(self) -> Array:
        return self.pieces[:, FIRST_TERM:]

    @cached_property
    def mirrored(self) -> "Profile":
        """g(-z)."""
        columns = [-self.upper, -self.lower, self.flat, self.terms * _ODD_POWERS_NEGATED]
        return Profile(np.ascontiguousarray(np.column_stack(columns)[::-1]), self.reach)

    def within(self, index: Indices, z: Array) -> Array:
        """Values at scores z, whose row k lies in piece index[k]."""
        rows = self.pieces[index]
        lower, upper = rows[:, LOWER, None], rows[:, UPPER, None]
        t = (2 * z - lower - upper) / (upper - lower)
        terms = rows[:, FIRST_TERM:].T[..., None]
        return floats(np.polynomial.polynomial.polyval(t, terms, tensor=False))

    def in_student_scores(self, df: float) -> "Profile":
        """The same quantiles as a function of the t score, in pieces of a modest ratio."""
        edges = self._student_edges(df)
        middles = (edges[1:] + edges[:-1]) / 2
        half_widths = np.diff(edges) / 2
        old_piece = np.searchsorted(self.upper[:-1], normal_from_student(middles, df))
        z = normal_from_student(middles[:, None] + half_widths[:, None] * POINTS[::2], df)
        z = np.clip(z, self.lower[old_piece, None], self.upper[old_piece, None])
        terms = interpolating(self.within(old_piece, z))
        return Profile(np.column_stack([edges[:-1], edges[1:], self.flat[old_piece], terms]))

    def _student_edges(self, df: float) -> Array:
        """The edges as t scores, with more of them where the tails stretch a piece."""
        normal_edges = np.append(self.lower, self.upper[-1])
        normal_edges = np.unique(np.clip(normal_edges, -STUDENT_REACH, STUDENT_REACH))
        edges = student_from_normal(normal_edges, df)
        steps = np.arange(math.asinh(edges[0]), math.asinh(edges[-1]), _WIDEST_STUDENT_PIECE)
        edges = np.unique(np.concatenate([edges, np.sinh(steps)[1:]]))
        # Two edges that differ only by rounding would leave a piece with no width.
        distinct = np.diff(edges) > _SAME_EDGE * np.maximum(np.abs(edges[1:]), 1)
        return floats(edges[np.append(True, distinct)])

    def scaled(self, scale: float) -> "Profile":
        """g(z / scale), for a g of the t score. It grows like a power, so it needs no far tails."""
        pieces = self.pieces.copy()
        pieces[:, LOWER : UPPER + 1] *= scale
        in_reach = (pieces[:, UPPER] > -_POWER_LAW_REACH) & (pieces[:, LOWER] < _POWER_LAW_REACH)
        return Profile(pieces[in_reach], _POWER_LAW_REACH)

    def hermite(self, degree: int) -> tuple[Array, float]:
        """E[g(Z) He_k(Z)]/√k! for k up to `degree`, and E[g(Z)²]."""
        lower, upper = np.clip(self.pieces[:, LOWER : UPPER + 1], -self.reach, self.reach).T
        coefficients, square = self._hermite_of_steps(lower, upper, degree)

        widest = min(_WIDEST_PANEL, _PANEL_WAVELENGTH / math.sqrt(degree))
        piece, starts, widths = _panels(lower, upper, ~self.flat, widest)
        narrow = widths < widest / _NARROW_RATIO
        for chosen, nodes in ((narrow, _NODES_IF_NARROW), (~narrow, _NODES_IF_WIDE)):
            if chosen.any():
                z, weights = panel_rule(starts[chosen], (starts + widths)[chosen], nodes)
                values = self.within(piece[chosen], z)
                weighted = values * normal_pdf(z) * weights
                square += float(np.vdot(weighted, values))
                _add_hermite(z.ravel(), weighted.ravel(), coefficients)
        return coefficients, square

    def _hermite_of_steps(self, lower: Array, upper: Array, degree: int) -> tuple[Array, float]:
        """The flat pieces' part of `hermite`, in closed form, since (φ He_{k-1})' = -φ He_k."""
        heights = np.where(self.flat, self.terms[:, 0], 0)
        jumps = np.diff(heights, prepend=0, append=0)
        edges = np.append(lower, upper[-1])[jumps != 0]
        coefficients = np.zeros(degree + 1)
        _add_hermite(edges, jumps[jumps != 0] * normal_pdf(edges), coefficients[1:])
        coefficients[1:] /= np.sqrt(np.arange(1, degree + 1))
        masses = normal_mass(lower, upper)
        coefficients[0] = heights @ masses
        return coefficients, float((heights * masses) @ heights)

    @cached_property
    def rough_edges(self) -> Array:
        """Edges at which g or its slope jumps, or beside which it turns quickly."""
        widths = self.upper - self.lower
        value_before = self.terms.sum(axis=1)[:-1]
        value_after = (self.terms @ _ODD_POWERS_NEGATED)[1:]
        with np.errstate(all="ignore"):
            # These are half of each slope by the score.
            slope_before = (self.terms @ _POWERS / widths)[:-1]
            slope_after = -(self.terms @ (_POWERS * _ODD_POWERS_NEGATED) / widths)[1:]
            jump = np.abs(value_before - value_after)
            turn = np.abs(slope_before - slope_after)
            smooth = jump + turn / _SLOPE_DISCOUNT < _SMOOTH_JUMP * (1 + np.abs(value_before))
        quick = (widths < _QUICK_WIDTH) & ~self.flat
        return floats(self.lower[1:][~smooth | quick[1:] | quick[:-1]])

    def product(self, other: "Profile", rho: float) -> float:
        """E[g(Z) h(Z')] at a correlation ρ in (0, 1), by quadrature.

        With Z = cY + sW, Z' = cY + sW' and c² = ρ, each factor is first averaged over its own W.
        """
        c = math.sqrt(rho)
        s = math.sqrt(1 - rho)
        edges = self._edges_for_product(other, s)
        x, weights = panel_rule(edges[:-1], edges[1:], _NODES_IN_PRODUCT)
        x, weights = x.ravel(), weights.ravel()
        first, second = self._smoothed(x, s), other._smoothed(x, s)
        return float((first * normal_pdf(x / c)) @ (second * weights) / c)

    def _smoothed(self, x: Array, spread: float) -> Array:
        """E g(x + spread · W) for a standard normal W."""
        values = np.empty(len(x))
        profile_loops.smoothed(self.pieces, x, spread, values)
        return values

    def _edges_for_product(self, other: "Profile", spread: float) -> Array:
        """Wide panels over both curves, and narrow ones around the rough edges of either."""
        low = math.floor(max(min(self.lower[0], other.lower[0]), -self.reach))
        high = math.ceil(min(max(self.upper[-1], other.upper[-1]), self.reach))
        coarse = np.arange(low, high + _WIDEST_PANEL / 2, _WIDEST_PANEL)
        width = 2 * spread
        rough_cells = np.unique(np.round(np.append(self.rough_edges, other.rough_edges) / width))
        offsets = np.arange(-_PANELS_BESIDE_EDGE, _PANELS_BESIDE_EDGE + 1)
        fine = (rough_cells[:, None] + offsets).ravel() * width
        return floats(np.unique(np.append(fine[(fine > low) & (fine < high)], coarse)))


def comonotone_products(profiles: Sequence[Profile], i: Indices, j: Indices) -> Array:
    """E[g(Z) h(Z)] for each pair of these profiles."""
    sizes = [len(profile.pieces) for profile in profiles]
    starts = np.cumsum([0, *sizes])
    pieces = np.concatenate([profile.pieces for profile in profiles])
    products = np.empty(len(i))

    def fill(batch: slice) -> None:
        profile_loops.comonotone_products(pieces, starts, i[batch], j[batch], products[batch])

    size = max(_PIECES_IN_BATCH // max(sizes), 1)
    batches = (slice(start, start + size) for start in range(0, len(i), size))
    parallel_map(fill, batches, threaded=len(i) > size)
    return products


def _panels(
    lower: Array, upper: Array, wanted: Mask, widest: float
) -> tuple[Indices, Array, Array]:
    """Cut each wanted piece into equal panels. Gives each panel's piece, start and width."""
    counts = np.ceil((upper - lower) / widest - _PANEL_ROUNDING).clip(min=1)
    counts = np.where(wanted, counts, 0).astype(np.intp)
    piece = np.repeat(np.arange(len(counts)), counts)
    widths = (upper - lower)[piece] / counts[piece]
    first_panels = np.cumsum(counts) - counts
    place_in_piece = np.arange(len(piece)) - first_panels[piece]
    return piece, lower[piece] + widths * place_in_piece, widths


def _add_hermite(z: Array, weighted: Array, out: Array) -> None:
    """Add the sum of weighted · He_k(z)/√k! to out[k]."""
    for start in range(0, len(z), _NODES_IN_CACHE):
        part = slice(start, start + _NODES_IN_CACHE)
        nodes = z[part].copy()
        profile_loops.add_hermite(nodes, np.zeros(len(nodes)), weighted[part].copy(), out)
