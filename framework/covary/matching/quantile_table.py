"""One marginal's table, from normal scores to its values."""

from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from covary.base.arrays import EPS, Array, Mask, floats
from covary.base.errors import CovaryError
from covary.base.normal import normal_cdf, normal_pdf
from covary.marginals.base import Marginal
from covary.marginals.curve import Curve
from covary.matching.quantile_loops import CUBIC_TERMS, FIRST_TERM, Rows, look_up

# A cell that two pieces share has no cubic, so a curve of many pieces gets finer cells. Others
# keep a small table, which is quicker to build and stays in the cache.
_MANY_PIECES = 200
_COARSE_CELLS_PER_UNIT = 64.0
_FINE_CELLS_PER_UNIT = 256.0

# Chebyshev points of a cell. The first four fix its cubic. Its start, middle and end check it.
_PLACES = (1 - np.cos(np.pi * floats([1, 3, 5, 7, 0, 4, 8]) / 8)) / 2
_FITTED, _CHECKED = slice(0, CUBIC_TERMS), slice(CUBIC_TERMS, None)
_START, _MIDDLE, _END = 4, 5, 6
_POWERS = np.vander(_PLACES, CUBIC_TERMS, increasing=True)

# A cubic may add this error in probability, a fifth of the 1e-10 that is promised.
_PROBABILITY_ERROR = 2e-11
# That would allow anything in the tails, so the error in the score is limited too.
_SCORE_ERROR = 1e-9
# The rounding of a value, as a share of its size.
_ROUNDING = 8 * EPS
# The error is checked at three points only, so a cubic is taken to stray this many times as far.
_ERROR_MARGIN = 4

# A piece that ends within this of a cell's edge ends on it.
_ON_EDGE = 1e-15
# The search for a score's piece starts this far before its cell, in case of rounding.
_BEFORE_EDGE = 1e-14
# Keeps a piece with no width from dividing by zero.
_LEAST_WIDTH = 1e-300


class Layout(NamedTuple):
    """A curve in the form that `look_up` takes."""

    cells_per_unit: float
    cubics: Array
    # For each edge of a cell, the first piece that reaches it.
    first_pieces: Rows
    upper_edges: Array
    pieces: Array


@attrs.frozen(eq=False, slots=False)
class QuantileTable:
    """One marginal's curve: a cubic for most cells of scores, and its own pieces for the rest."""

    marginal: Marginal
    curve: Curve

    @cached_property
    def layout(self) -> Layout:
        """The arguments of `look_up`, made at the first draw."""
        curve = self.curve
        has_many_pieces = len(curve.upper) >= _MANY_PIECES
        cells_per_unit = _FINE_CELLS_PER_UNIT if has_many_pieces else _COARSE_CELLS_PER_UNIT
        cells_each_side = int(cells_per_unit * min(-curve.lower[0], curve.upper[-1]))
        edges = np.arange(-cells_each_side, cells_each_side + 1) / cells_per_unit
        return Layout(
            cells_per_unit=cells_per_unit,
            cubics=_cubics(curve, edges),
            first_pieces=np.searchsorted(curve.upper[:-1], edges - _BEFORE_EDGE).astype(np.uint32),
            upper_edges=curve.upper.copy(),
            pieces=_piece_table(curve),
        )

    def apply(self, scores: Array) -> None:
        """Turn a contiguous column of scores into values, in place."""
        missed = np.empty(len(scores), dtype=np.uint32)
        count = look_up(scores, *self.layout, missed)
        if count:
            # The table of long data misses nearly every score. Sorted ones are found faster.
            rows = missed[:count]
            rows = rows[np.argsort(scores[rows])]
            scores[rows] = self._true_quantiles(scores[rows])

    def _true_quantiles(self, z: Array) -> Array:
        atoms = self.marginal.atoms
        atom, is_listed = atoms.holding(z)
        is_listed &= (z > self.curve.lower[0]) & (z < self.curve.upper[-1])
        values = np.empty(len(z))
        values[is_listed] = atoms.values[atom[is_listed]]
        if not is_listed.all():
            with np.errstate(all="ignore"):
                values[~is_listed] = self.marginal.at_scores(z[~is_listed])
        finite = np.isfinite(values)
        if not finite.all():
            first = np.flatnonzero(~finite)[0]
            raise CovaryError(
                f"its quantile is {values[first]} at a tail probability of "
                f"{float(normal_cdf(-abs(z[first]))):.3g}. Truncate the distribution."
            )
        return values


def _piece_table(curve: Curve) -> Array:
    """A row for each piece, with the columns that `quantile_loops` names."""
    middles = (curve.lower + curve.upper) / 2
    inverse_half_widths = 2 / np.maximum(curve.upper - curve.lower, _LEAST_WIDTH)
    pieces = np.column_stack([middles, inverse_half_widths, curve.limits, curve.coefficients])
    pieces[~curve.accurate, FIRST_TERM] = np.nan
    return pieces


def _cubics(curve: Curve, edges: Array) -> Array:
    """A cubic for each cell that lies in one piece and is accurate enough; NaN for the others."""
    piece = np.searchsorted(curve.upper[:-1], edges[:-1] + _ON_EDGE)
    last_piece = np.searchsorted(curve.upper[:-1], edges[1:] - _ON_EDGE)
    width = edges[1] - edges[0]
    with np.errstate(all="ignore"):
        values = curve.within(piece, edges[:-1, None] + width * _PLACES)
        # Fitting the rise from the cell's start keeps a large value from costing digits.
        rises = values - values[:, _START, None]
        cubics = rises[:, _FITTED] @ np.linalg.inv(_POWERS[_FITTED]).T
        error = np.abs(cubics @ _POWERS[_CHECKED].T - rises[:, _CHECKED]).max(axis=1)
        cubics[:, 0] += values[:, _START]

        slope = rises[:, _END] / width
        allowed = slope * np.minimum(_PROBABILITY_ERROR / normal_pdf(edges[:-1]), _SCORE_ERROR)
        rounding = _ROUNDING * np.abs(values[:, _MIDDLE])
        lowest = values[:, _START] - _ERROR_MARGIN * error - rounding
        highest = values[:, _END] + _ERROR_MARGIN * error + rounding
        fits = (error <= allowed + rounding) & _clear_of_walls(curve, lowest, highest)
    usable = (curve.flat[piece] | fits) & (piece == last_piece) & curve.accurate[piece]
    cubics[~usable] = np.nan
    return floats(cubics.ravel())


def _clear_of_walls(curve: Curve, lowest: Array, highest: Array) -> Mask:
    """Which ranges hold no atom and no end of the support. A cubic is not clipped to those."""
    atoms = curve.limits[curve.flat, 0]
    ends = [curve.limits[0, 0], curve.limits[-1, 1]]
    walls = np.sort(np.append(atoms, ends))
    clear: Mask = np.searchsorted(walls, lowest) == np.searchsorted(walls, highest, side="right")
    return clear
