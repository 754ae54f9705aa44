"""Correlations under any copula whose distribution function C is known.

Hoeffding's formula is Cov(g(X), h(Y)) = ∫∫ (C - uv) dg dh. The integrand is laid on square cells of
normal scores, with a Chebyshev series in each. A cell is quartered until its series is good enough,
so the cells crowd wherever C bends sharply, as it does along the diagonal of a strong copula.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from covary.base.arrays import Array, Indices, floats
from covary.base.normal import normal_cdf
from covary.base.quadrature import gauss_legendre
from covary.matching.profile import Profile
from covary.matching.slopes import POINTS, TERMS, Slopes, chebyshev, to_series

# C(u, v) - uv at two arrays of scores. It must be symmetric.
Excess = Callable[[Array, Array], Array]

# A cell is quartered if it may add more than this to the error. The first cells are one score wide.
_CELL_ERROR = 3e-10
# These limit the work on a copula that is rough everywhere. Its error is then reported.
_MOST_LEVELS = 20
_MOST_QUARTERED = 1500
# A first cell is left out if even the Fréchet bounds could give it no more than this.
_NEGLIGIBLE = 1e-13
# The moments of every cell are kept for so many levels.
_KEPT_LEVELS = 4
# Beyond this score lies a probability of 1e-12, which ranks cannot feel.
_REACH_OF_RANKS = 7
# A series' slope may err by a few times its value, and τ has the factor 4.
_KENDALL_MAGNIFICATION = 16


class _Cells(NamedTuple):
    """Cells of one size, on and under the diagonal. Cell k starts at (i[k], j[k]) × width."""

    level: int
    i: Indices
    j: Indices
    series: Array
    errors: Array

    @property
    def copies(self) -> Array:
        """A cell under the diagonal also stands for its mirror image."""
        return np.where(self.i == self.j, 1.0, 2.0)


class Hoeffding:
    """The correlations of some laws, each with variance 1, under any number of copulas."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self._slopes = [Slopes.of(profile) for profile in profiles]
        self._reach = math.ceil(max(slopes.reach for slopes in self._slopes))
        self._kept: dict[int, Array] = {}

    def correlations(self, excess: Excess) -> tuple[Array, float]:
        """The correlation of each two laws, and a bound on its error."""
        i, j = _first_cells(self._reach)
        # The excess is at most min(u, v) and min(1 - u, 1 - v), whatever its sign.
        most = np.minimum(normal_cdf(floats(j + 1)), normal_cdf(floats(-i)))
        kept = most * self._weights(0, i, j, None) > _NEGLIGIBLE
        count = len(self._slopes)
        half = np.zeros((count, count))
        error = 0.0
        for cells in _refined(_bounded(excess), i[kept], j[kept], self._weights):
            across, down = self._moments(cells.level, cells.i, cells.j)
            summed = (cells.series * cells.copies[:, None, None] / 2) @ down.transpose(1, 2, 0)
            half += across.reshape(count, -1) @ summed.reshape(-1, count)
            error += float(cells.errors @ cells.copies)
        return half + half.T, error

    def _weights(self, level: int, i: Indices, j: Indices, values: object) -> Array:
        """The most that any two laws rise across each cell, multiplied."""
        across, down = self._moments(level, i, j)
        return floats(np.abs(across[..., 0]).max(axis=0) * np.abs(down[..., 0]).max(axis=0))

    def _moments(self, level: int, i: Indices, j: Indices) -> tuple[Array, Array]:
        """For each law and cell, the moments along its two sides."""
        if level >= _KEPT_LEVELS:
            sides = np.union1d(i, j)
            moments = self._of_sides(level, sides)
            return moments[:, np.searchsorted(sides, i)], moments[:, np.searchsorted(sides, j)]
        half = self._reach * 2**level
        if level not in self._kept:
            self._kept[level] = self._of_sides(level, np.arange(-half, half))
        return self._kept[level][:, i + half], self._kept[level][:, j + half]

    def _of_sides(self, level: int, sides: Indices) -> Array:
        width = 0.5**level
        starts = floats(sides * width)
        return floats([own.moments(starts, starts + width) for own in self._slopes])


def kendall_of(excess: Excess) -> tuple[float, float]:
    """Kendall's tau of continuous inputs, 1 - 4 ∫∫ ∂C/∂u ∂C/∂v, and a bound on its error."""

    def joint(x: Array, y: Array) -> Array:
        return floats(excess(x, y) + normal_cdf(x) * normal_cdf(y))

    def weights(level: int, i: Indices, j: Indices, values: Array) -> Array:
        return floats(_KENDALL_MAGNIFICATION * np.abs(values[:, -1, -1] - values[:, 0, 0]))

    nodes, node_weights = gauss_legendre(TERMS)
    slopes = chebyshev.chebval(nodes, chebyshev.chebder(np.eye(TERMS)))
    # Entry (p, q) is the integral of T_p' T_q.
    products = (slopes * node_weights) @ chebyshev.chebvander(nodes, TERMS - 1)
    total = error = 0.0
    for cells in _refined(joint, *_first_cells(_REACH_OF_RANKS), weights):
        integrals = np.sum(cells.series * (products @ cells.series @ products), axis=(1, 2))
        total += float(integrals @ cells.copies)
        error += float(cells.errors @ cells.copies)
    return 1 - 4 * total, error


def _first_cells(reach: int) -> tuple[Indices, Indices]:
    i, j = np.tril_indices(2 * reach)
    return i - reach, j - reach


def _bounded(excess: Excess) -> Excess:
    """The excess within the Fréchet bounds, which keeps rounding out of the far tails."""

    def within_bounds(x: Array, y: Array) -> Array:
        u, v, not_u, not_v = normal_cdf(x), normal_cdf(y), normal_cdf(-x), normal_cdf(-y)
        least = -np.minimum(u * v, not_u * not_v)
        return np.clip(excess(x, y), least, np.minimum(u * not_v, not_u * v))

    return within_bounds


def _refined(
    function: Excess,
    i: Indices,
    j: Indices,
    weigh: Callable[[int, Indices, Indices, Array], Array],
) -> Iterator[_Cells]:
    """The finished cells of each level. `weigh` says what an error in each cell's values costs."""
    for level in range(_MOST_LEVELS):
        width = 0.5**level
        x, y = (i[:, None] + POINTS) * width, (j[:, None] + POINTS) * width
        values = function(x[:, :, None], y[:, None, :])
        series = to_series() @ values @ to_series().T
        # The last terms stand for all that follow. Two are needed, as every other one may vanish.
        sizes = np.abs(series)
        last_terms = sizes[:, -2:].sum(axis=(1, 2)) + sizes[:, :-2, -2:].sum(axis=(1, 2))
        errors = last_terms * weigh(level, i, j, values)
        is_rough = errors > _CELL_ERROR
        is_rough[np.argsort(-errors)[0 if level == _MOST_LEVELS - 1 else _MOST_QUARTERED :]] = False
        if not is_rough.all():
            done = ~is_rough
            yield _Cells(level, i[done], j[done], series[done], errors[done])
        if not is_rough.any():
            return
        i = (2 * i[is_rough, None] + np.array([0, 0, 1, 1])).ravel()
        j = (2 * j[is_rough, None] + np.array([0, 1, 0, 1])).ravel()
        i, j = i[i >= j], j[i >= j]
