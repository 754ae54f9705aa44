"""Kendall's tau-b under a Gaussian or t copula, for marginals with ties.

The copula's mass is laid on a grid that holds the atoms' edges, and concordance is counted with
each atom's cells merged. What the grid's own ties lose is known from the continuous case,
(2/π) arcsin ρ, and is put back where neither input is tied.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import scipy

from covary.base.arrays import Array, Indices, floats
from covary.base.normal import normal_mass, normal_pdf, normal_quantile
from covary.base.quadrature import panel_rule
from covary.marginals.base import Atoms, Marginal
from covary.matching import kendall_loops
from covary.matching.pairs import AT_BOUND, LEAST_SQUARED_COSINE, PairMap, Sketch, each_distinct
from covary.matching.student import student_from_normal

# The grid ends at this normal score, beyond which lies a probability of 6e-16.
_REACH = 8.0
# Its lines are at equal steps of probability, for the body, and of the score, for the tails.
# Finer steps give a smaller error, at a cost that grows as the square of the number of lines.
_PROBABILITY_STEPS = 160
_SCORE_STEP = 0.125
_BASE_GRID = np.union1d(
    normal_quantile(np.arange(1, _PROBABILITY_STEPS) / _PROBABILITY_STEPS),
    np.arange(-_REACH, _REACH + _SCORE_STEP, _SCORE_STEP),
)
# Lighter atoms than these matter only at the bounds, which are computed from all of them.
_MOST_ATOMS = 600
# A finite score that stands for infinity. It lies beyond every finite edge of an atom.
_FAR_SCORE = 1e3

# The grid is fine, so each of its rows needs few nodes of quadrature.
_NODES_IN_PANEL = 2
# Given one score, the other has the deviation σ = √(1 - ρ²). Below this σ, mass crosses an atom's
# edge too quickly for those nodes, so more panels end at these multiples of σ from the edge.
_SHARP_DEVIATION = 0.15
_CUTS_BESIDE_EDGE = floats([-6, -3, -1.5, -0.5, 0.5, 1.5, 3, 6])
# Keeps a panel with no width from dividing by zero.
_LEAST_WEIGHT = 1e-300
# The conditional law is read from a table of this many steps, which is quicker than computing it.
_CDF_STEPS = 2**16

# The root is found to far better than the 1e-4 that is promised for tau.
_CLOSE_SHARE = 5e-6
_ANGLE_TOLERANCE = 1e-8
# Tau is smooth in the angle arcsin ρ, so a polynomial of this degree serves as its sketch.
_SKETCH_DEGREE = 12

# A copula's mass in each cell of a grid of scores. It is also told which lines end atoms.
CellMasses = Callable[[Array, Array], Array]


class TiedKendallMap(PairMap):
    """Kendall's tau-b for pairs of laws of which one or both have atoms."""

    def __init__(self, laws: Sequence[Marginal], df: float) -> None:
        self._laws = laws
        self._df = df
        self._cdf = _conditional_cdf_table(df)

    def value(self, i: Indices, j: Indices, rho: Array) -> Array:
        return each_distinct(self._tau, i, j, rho)

    def root(self, i: Indices, j: Indices, r: Array) -> tuple[Array, Array]:
        bound = self.value(i, j, np.where(r < 0, -1.0, 1.0))
        beyond = np.abs(r) >= np.abs(bound) * (1 - AT_BOUND)
        # The sign is the answer both beyond a bound and at zero.
        rho = np.sign(r)
        inside = ~beyond & (r != 0)
        rho[inside] = each_distinct(self._solve, i[inside], j[inside], r[inside])
        return rho, np.where(beyond, bound, r)

    def sketch(self, i: Indices, j: Indices) -> Sketch:
        # The polynomial is in x = (2/π) arcsin ρ, through Chebyshev's points.
        chebyshev = np.polynomial.chebyshev
        nodes = np.sin(np.linspace(-np.pi / 2, np.pi / 2, _SKETCH_DEGREE + 1))
        values = [self.value(i, j, np.full(len(i), math.sin(np.pi / 2 * x))) for x in nodes]
        terms = chebyshev.chebfit(nodes, floats(values), _SKETCH_DEGREE)
        slope_terms = chebyshev.chebder(terms)

        def sketched(rho: Array) -> tuple[Array, Array]:
            x = 2 / np.pi * np.arcsin(rho)
            tau = floats(chebyshev.chebval(x, terms, tensor=False))
            tau_by_x = np.maximum(chebyshev.chebval(x, slope_terms, tensor=False), 0)
            x_by_rho = 2 / np.pi / np.sqrt(np.maximum(1 - rho * rho, LEAST_SQUARED_COSINE))
            return tau, tau_by_x * x_by_rho

        return sketched

    def _solve(self, i: int, j: int, r: float) -> float:
        def miss(angle: float) -> float:
            tau = 0.0 if angle == 0 else self._tau(i, j, math.sin(angle))
            # A miss of exactly zero ends the search.
            return 0.0 if abs(tau - r) < _CLOSE_SHARE * abs(r) else tau - r

        furthest = math.copysign(math.pi / 2, r)
        return math.sin(scipy.optimize.brentq(miss, 0, furthest, xtol=_ANGLE_TOLERANCE))

    def _tau(self, i: int, j: int, rho: float) -> float:
        first, second = self._laws[i].atoms, self._laws[j].atoms
        if rho < 0:
            return -self._tau_of_atoms(first, mirrored(second), -rho)
        return self._tau_of_atoms(first, second, abs(rho))

    def _tau_of_atoms(self, first: Atoms, second: Atoms, rho: float) -> float:
        """Tau-b at a ρ from 0 to 1."""
        if rho == 1:
            return min(_numerator_at_bound(first, second) / _denominator(first, second), 1.0)
        masses = partial(self.cell_masses, rho=rho)
        return tau_from_cells(first, second, masses, 2 / math.pi * math.asin(rho))

    def cell_masses(self, grid: Array, atom_edges: Array, rho: float) -> Array:
        """The copula's mass in each cell: by quadrature down the rows, and exactly along each."""
        df = self._df
        sigma = math.sqrt(1 - rho * rho)
        cuts = grid
        if sigma < _SHARP_DEVIATION:
            beside_edges = atom_edges[:, None] + sigma * _CUTS_BESIDE_EDGE
            cuts = np.union1d(grid, np.clip(beside_edges, -_REACH, _REACH))
        z, weights = _normal_rule(cuts)
        rows = np.repeat(np.searchsorted(grid, cuts[:-1], side="right") - 1, _NODES_IN_PANEL)

        # Given one score x, the other is centred on ρx. Under a t copula it widens with |x|.
        x = student_from_normal(z, df)
        widening = np.ones(len(x)) if df == math.inf else (df + x * x) / (df + 1)
        spreads = sigma * np.sqrt(widening)
        column_edges = student_from_normal(grid[1:-1], df)
        cells = np.zeros((len(grid) - 1, len(grid) - 1))
        kendall_loops.fill_cells(rows, weights, rho * x, spreads, column_edges, self._cdf, cells)
        return cells


def tau_from_cells(first: Atoms, second: Atoms, masses: CellMasses, untied_tau: float) -> float:
    """Tau-b under any copula, from its mass in a grid's cells and its tau with no ties."""
    heavy = (_heaviest(first), _heaviest(second))
    numerator, nearness = _numerator_on_grid(*heavy, masses, untied_tau)
    if max(len(first.values), len(second.values)) > _MOST_ATOMS:
        light_part = _numerator_at_bound(first, second) - _numerator_at_bound(*heavy)
        numerator += nearness * light_part
    return numerator / _denominator(first, second)


def _numerator_on_grid(
    first: Atoms, second: Atoms, masses: CellMasses, untied_tau: float
) -> tuple[float, float]:
    """The numerator of tau, and a measure up to 1 of how near it is to its bound."""
    atom_edges = _all_edges(first, second)
    atom_edges = atom_edges[np.abs(atom_edges) < _REACH]
    grid = np.union1d(_BASE_GRID, atom_edges)
    cells = masses(grid, atom_edges)

    rows, untied_rows = _merged_places(grid, first)
    columns, untied_columns = _merged_places(grid, second)
    numerator = kendall_loops.concordance(kendall_loops.merged(cells, rows, columns))

    # The grid loses the two draws that share a row or a column. Those count, unless tied.
    lost = untied_tau - kendall_loops.concordance(cells)
    sizes = normal_mass(grid[:-1], grid[1:])
    lost_at_bound = float(sizes @ sizes)
    untied_in_row = (untied_rows * sizes) @ cells @ untied_columns
    untied_in_column = untied_rows @ cells @ (untied_columns * sizes)
    regained = lost * float(untied_in_row + untied_in_column) / (2 * lost_at_bound)
    return numerator + regained, min(lost / lost_at_bound, 1.0)


def _denominator(first: Atoms, second: Atoms) -> float:
    return math.sqrt(_chance_untied(first) * _chance_untied(second))


def _conditional_cdf_table(df: float) -> Array:
    """The standardised law of one score given the other, in equal steps of t/(1 + |t|)."""
    steps = np.linspace(-1, 1, _CDF_STEPS + 1)[1:-1]
    t = steps / (1 - np.abs(steps))
    cdf = scipy.special.ndtr(t) if df == math.inf else scipy.special.stdtr(df + 1, t)
    # The second 1 lets the interpolation read one place past the end.
    return np.concatenate([[0.0], cdf, [1.0, 1.0]])


def _normal_rule(cuts: Array) -> tuple[Array, Array]:
    """Nodes and weights for the normal law, scaled so that each panel has exactly its mass."""
    z, weights = panel_rule(cuts[:-1], cuts[1:], _NODES_IN_PANEL)
    weights *= normal_pdf(z)
    corrections = normal_mass(cuts[:-1], cuts[1:]) / np.maximum(weights.sum(axis=1), _LEAST_WEIGHT)
    weights *= corrections[:, None]
    return z.ravel(), weights.ravel()


def _merged_places(grid: Array, atoms: Atoms) -> tuple[Indices, Array]:
    """Each step's place when those of one atom are merged, and 1 for each step in no atom."""
    atom, tied = atoms.holding(grid[1:])
    continues_atom = np.append(False, tied[1:] & tied[:-1] & (atom[1:] == atom[:-1]))
    return np.cumsum(~continues_atom) - 1, floats(~tied)


def _heaviest(atoms: Atoms) -> Atoms:
    if len(atoms.values) <= _MOST_ATOMS:
        return atoms
    kept = np.sort(np.argsort(-atoms.masses, kind="stable")[:_MOST_ATOMS])
    return Atoms(atoms.values[kept], atoms.lower[kept], atoms.upper[kept])


def mirrored(atoms: Atoms) -> Atoms:
    """The atoms of -X."""
    return Atoms(-atoms.values[::-1], -atoms.upper[::-1], -atoms.lower[::-1])


def _all_edges(first: Atoms, second: Atoms) -> Array:
    return np.unique(np.concatenate([first.lower, first.upper, second.lower, second.upper]))


def _chance_untied(atoms: Atoms) -> float:
    """The chance that two draws differ."""
    masses = atoms.masses
    return float(1 - masses @ masses)


def _numerator_at_bound(first: Atoms, second: Atoms) -> float:
    """The chance that two draws differ in both inputs, when one rises with the other."""
    edges = _all_edges(first, second)
    scores = np.clip(edges[1:], -_FAR_SCORE, _FAR_SCORE)
    _, first_tied = first.holding(scores)
    _, second_tied = second.holding(scores)
    joint_atoms = normal_mass(edges[:-1], edges[1:])[first_tied & second_tied]
    either_differs = float(1 - joint_atoms @ joint_atoms)
    return _chance_untied(first) + _chance_untied(second) - either_differs
