"""A chessboard: cells of the unit cube with their masses, and how to draw from it."""

from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray

from covary import kit
from covary.kit import Array, Indices

# In this many slices at each end, the normal quantile bends too much for a short series.
_EDGE = 32


@attrs.frozen(eq=False, slots=False)
class Board:
    """`cells[i, k]` is the slice of input i in cell k. Every slice has the mass 1/resolution."""

    resolution: int
    cells: NDArray[np.uint32]
    masses: Array

    def correlation(self, means: Array) -> Array:
        """Inputs are independent within a cell, so the means of their slices give it exactly."""
        matrix = kit.gram(np.take_along_axis(means, self.cells, axis=1) * np.sqrt(self.masses))
        np.fill_diagonal(matrix, 1)
        return np.clip(matrix, -1, 1)

    def along_main_axis(self, correlation: Array) -> "Board":
        """The same law, ordered so that stratified or antithetic choices of a cell pay off."""
        axis = np.linalg.eigh(correlation)[1][:, -1].round(6)
        order = np.argsort(axis * np.sign(axis[np.abs(axis).argmax()]) @ self.cells, kind="stable")
        return Board(
            self.resolution, np.ascontiguousarray(self.cells[:, order]), self.masses[order]
        )

    @cached_property
    def _tables(self) -> tuple[Array, NDArray[np.intp], Array, Array]:
        from covary_plugins.chessboard.loops import normal_terms

        edges = np.cumsum(self.masses / self.masses.sum())
        edges[-1] = np.inf
        guide = np.searchsorted(edges, np.arange(len(edges) + 1) / len(edges))
        middles = kit.normal_quantile((np.arange(self.resolution) + 0.5) / self.resolution)
        widths = np.sqrt(2 * np.pi) * np.exp(middles**2 / 2) / self.resolution
        widths[:_EDGE] = widths[-_EDGE:] = 0
        widths *= self.resolution >= 1024  # Coarser slices would show the polynomial's error.
        return edges, guide, np.column_stack([middles, widths]), normal_terms()

    def move(self, scores: Array, members: Indices, choice: Array) -> None:
        """Move the members' columns of normal scores into the cells that `choice` picks."""
        from covary_plugins.chessboard import loops

        edges, guide, slices, terms = self._tables
        columns, chosen, missed = scores.T, *np.empty((2, len(choice)), dtype=np.uint32)
        loops.choose(choice, edges, guide, chosen)
        left = [
            missed[: loops.place(columns[column], cells, chosen, slices, terms, missed)].copy()
            for column, cells in zip(members, self.cells, strict=True)
        ]
        i, rows = np.repeat(np.arange(len(left)), list(map(len, left))), np.concatenate(left)
        cell, z = self.cells[i, chosen[rows]].astype(np.float64), columns[members[i], rows]
        below, above = cell + kit.normal_cdf(z), self.resolution - 1 - cell + kit.normal_cdf(-z)
        columns[members[i], rows] = kit.normal_score(
            below / self.resolution, above / self.resolution
        )
