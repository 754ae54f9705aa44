"""Kendall's tau of pairs whose scores are divided by independent scales."""

import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np
import scipy

from covary.base.arrays import Array, floats
from covary.base.normal import normal_cdf, normal_pdf
from covary.base.quadrature import panel_rule
from covary.marginals.base import Marginal
from covary.matching.averaged import chance_of_passing
from covary.matching.kendall import TiedKendallMap, mirrored, tau_from_cells
from covary.matching.student import student_from_normal

# An angle's law is integrated by the trapezoid rule in its normal score.
_ANGLE_SCORES = np.arange(-6, 6.01, 0.08)
_NODES_IN_CELL = 3
# The cells of a Gaussian copula are known only short of ρ = 1.
_LARGEST_RHO = 1 - 1e-6


class AveragedKendallMap(TiedKendallMap):
    """`dfs` has each law's degrees of freedom. A law may have ties, or none."""

    def __init__(self, laws: Sequence[Marginal], dfs: Sequence[float]) -> None:
        super().__init__(laws, math.inf)
        self._dfs = dfs
        self._spreads: dict[tuple[float, bytes], Array] = {}

    def _tau(self, i: int, j: int, rho: float) -> float:
        first, second = self._laws[i].atoms, self._laws[j].atoms
        untied = _untied_tau(self._dfs[i], self._dfs[j], abs(rho))
        if not (len(first.values) or len(second.values)):
            return math.copysign(untied, rho)
        masses = partial(self._masses, self._dfs[i], self._dfs[j], min(abs(rho), _LARGEST_RHO))
        if rho < 0:
            return -tau_from_cells(first, mirrored(second), masses, untied)
        return tau_from_cells(first, second, masses, untied)

    def _masses(self, first: float, second: float, rho: float, grid: Array, edges: Array) -> Array:
        """The Gaussian copula's cells, with each side spread by its scale."""
        cells = self.cell_masses(grid, edges, rho)
        return floats(self._spread(first, grid).T @ cells @ self._spread(second, grid))

    def _spread(self, df: float, grid: Array) -> Array:
        """The share of each cell's normals that the scale moves to each cell."""
        if df == math.inf:
            return np.eye(len(grid) - 1)
        key = df, grid.tobytes()
        if key not in self._spreads:
            z, weights = panel_rule(grid[:-1], grid[1:], _NODES_IN_CELL)
            weights = weights * normal_pdf(z)
            t = student_from_normal(grid[1:-1], df)
            passing = np.where(
                z[..., None] * t >= 0, chance_of_passing(np.abs(z[..., None]), np.abs(t), df), 0
            )
            below = np.where(
                z[..., None] > 0, np.where(t < 0, 0, 1 - passing), np.where(t > 0, 1, passing)
            )
            means = np.einsum("cn,cnt->ct", weights / weights.sum(axis=1, keepdims=True), below)
            self._spreads[key] = np.diff(means, prepend=0, append=1)
        return self._spreads[key]


def _untied_tau(first_df: float, second_df: float, rho: float) -> float:
    """Given the scales, two draws' differences are normal, with the correlation ρ cos(φ₁ - φ₂)."""
    (first, first_weights), (second, second_weights) = _angles(first_df), _angles(second_df)
    taus = 2 / np.pi * np.arcsin(rho * np.cos(first[:, None] - second))
    return float(first_weights @ taus @ second_weights)


@cache
def _angles(df: float) -> tuple[Array, Array]:
    """Nodes and weights for φ, whose tangent is the ratio of two draws of the scale."""
    if df == math.inf:
        return floats([np.pi / 4]), np.ones(1)
    squared_sines = scipy.special.betaincinv(df / 2, df / 2, normal_cdf(_ANGLE_SCORES))
    weights = normal_pdf(_ANGLE_SCORES)
    return np.arcsin(np.sqrt(squared_sines)), weights / weights.sum()
