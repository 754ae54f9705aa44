"""Each pair of columns as a small table of counts, and the same table under a copula.

Tables serve columns with ties, labels and missing cells alike. Their cells are finer in the tails.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np
import scipy

from covary.base.arrays import Array, Indices, Mask, floats
from covary.base.normal import normal_quantile
from covary.base.quadrature import gauss_legendre

# An ordered column is cut at these shares of its rows, unless that leaves too few in an end cell.
_LEVELS = floats([0.01, 0.04, 0.12, 0.3, 0.5, 0.7, 0.88, 0.96, 0.99])
_FEWEST_IN_CELL = 8
CELLS = len(_LEVELS) + 1
# The code of a missing value.
MISSING = CELLS

# No cell is less likely than this, so that one stray row cannot decide a likelihood.
LEAST_CHANCE = 1e-7
# The edges of a table stand at these probabilities in place of 0 and 1.
_OUTERMOST = 1e-12
_NODES = 24
# The search for each pair's correlation is in the angle arcsin ρ.
_SCORING_STEPS = 6
_LONGEST_STEP = 0.3
_WIDEST_ANGLE = math.asin(0.9999)


@attrs.frozen(eq=False)
class Axis:
    """One column's cells. Stretch k holds the values up to `ends[k]`, and lies in `cell_of[k]`."""

    ends: Array
    cell_of: Indices

    @classmethod
    def of(cls, column: Array, *, is_unordered: bool) -> "Axis":
        filled = column[~np.isnan(column)]
        if is_unordered:
            labels, counts = np.unique(filled, return_counts=True)
            # The rarest labels share the last cell.
            by_count = np.argsort(np.argsort(-counts, kind="stable"))
            return cls(labels[:-1], np.minimum(by_count, CELLS - 1))
        is_wide_enough = np.minimum(_LEVELS, 1 - _LEVELS) * len(filled) >= _FEWEST_IN_CELL
        ends = np.unique(np.quantile(filled, _LEVELS[is_wide_enough], method="inverted_cdf"))
        return cls(ends, np.arange(len(ends) + 1))

    def cells(self, column: Array) -> Indices:
        return np.where(np.isnan(column), MISSING, self.cell_of[np.searchsorted(self.ends, column)])

    def cells_of_scores(self, scores: Array, column: Array) -> Indices:
        """The cells of a copula's normal scores, if its marginal is that of `column`."""
        filled = np.sort(column[~np.isnan(column)])
        shares = np.searchsorted(filled, self.ends, side="right") / len(filled)
        return self.cell_of[np.searchsorted(normal_quantile(shares), scores)]


def count_pairs(cells: Indices, first: Indices, second: Indices) -> Array:
    """A table for each pair. `cells` has a line for each column. Missing values are left out."""
    side = CELLS + 1
    tables = np.zeros((len(first), side * side))
    for table, i, j in zip(tables, first, second, strict=True):
        table[:] = np.bincount(cells[i] * side + cells[j], minlength=side * side)
    return tables.reshape(-1, side, side)[:, :CELLS, :CELLS]


def margins_of(tables: Array) -> tuple[Array, Array]:
    """The share of each table that lies in each of its rows, and in each of its columns."""
    totals = np.maximum(tables.sum(axis=(1, 2)), LEAST_CHANCE)[:, None]
    return tables.sum(axis=2) / totals, tables.sum(axis=1) / totals


def edges_of(shares: Array) -> Array:
    """The probabilities at which cells with these shares start and end."""
    return np.clip(np.pad(np.cumsum(shares, axis=1), [(0, 0), (1, 0)]), _OUTERMOST, 1 - _OUTERMOST)


def cell_means(shares: Array) -> tuple[Array, Array]:
    """The mean in each cell of the normal score z, and of z² - 1."""
    z = normal_quantile(edges_of(shares))
    density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    sizes = np.maximum(shares, LEAST_CHANCE)
    return -np.diff(density) / sizes, -np.diff(z * density) / sizes


class EllipticalTables(NamedTuple):
    """The likeliest Gaussian or t copula of each table."""

    rho: Array
    chances: Array
    # The derivative of the chances by the angle arcsin ρ.
    slopes: Array
    log_likelihood: float


def likeliest_elliptical(tables: Array, df: float = math.inf) -> EllipticalTables:
    """Fit ρ to each table by Fisher's scoring, under the table's own margins."""
    rows, columns = margins_of(tables)
    totals = np.maximum(tables.sum(axis=(1, 2)), 1)
    across, up = cell_means(rows)[0], cell_means(columns)[0]
    spreads = np.sqrt((rows * across**2).sum(axis=1) * (columns * up**2).sum(axis=1))
    start = np.einsum("pa,pab,pb->p", across, tables, up) / totals / np.maximum(spreads, 1e-9)
    angle = np.clip(np.arcsin(np.clip(start, -1, 1)), -_WIDEST_ANGLE, _WIDEST_ANGLE)

    u, v = edges_of(rows)[:, :, None], edges_of(columns)[:, None, :]
    x, y = (_scores(side, df) for side in (u, v))
    chances, slopes = _chances(u, v, x, y, angle, df)
    for _ in range(_SCORING_STEPS):
        gradient = (tables * slopes / chances).sum(axis=(1, 2))
        information = totals * (slopes**2 / chances).sum(axis=(1, 2))
        step = np.clip(gradient / np.maximum(information, 1e-9), -_LONGEST_STEP, _LONGEST_STEP)
        angle = np.clip(angle + step, -_WIDEST_ANGLE, _WIDEST_ANGLE)
        chances, slopes = _chances(u, v, x, y, angle, df)
    return EllipticalTables(np.sin(angle), chances, slopes, float((tables * np.log(chances)).sum()))


def _scores(p: Array, df: float) -> Array:
    return normal_quantile(p) if df == math.inf else floats(scipy.special.stdtrit(df, p))


def _chances(
    u: Array, v: Array, x: Array, y: Array, angles: Array, df: float
) -> tuple[Array, Array]:
    """Each cell's chance and its slope. C is integrated by the angle, from the nearer of ρ = ±1."""
    angle = angles[:, None, None]
    is_positive: Mask = angle >= 0
    end = np.where(is_positive, math.pi / 2, -math.pi / 2)

    def slope(at: Array) -> Array:
        distance = (x * x + y * y - 2 * x * y * np.sin(at)) / np.cos(at) ** 2
        log_height = -distance / 2 if df == math.inf else -df / 2 * np.log1p(distance / df)
        return floats(np.exp(log_height) / (2 * math.pi))

    joint = np.where(is_positive, np.minimum(u, v), np.maximum(u + v - 1, 0))
    for node, weight in zip(*gauss_legendre(_NODES), strict=True):
        # The square crowds the nodes toward ρ = ±1, where the slope changes quickly.
        share = (node + 1) / 2
        joint += weight * share * (angle - end) * slope(end + (angle - end) * share**2)
    chances = np.maximum(np.diff(np.diff(joint), axis=1), LEAST_CHANCE)
    return chances, np.diff(np.diff(slope(angle)), axis=1)
