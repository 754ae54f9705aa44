"""A chessboard: cells of the unit cube with their masses, and how to draw from it."""

from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray

from covary import kit
from covary.kit import Array, Indices

Cells = NDArray[np.uint32]

# The main axis is rounded, so that the last bits of an eigenvector do not decide the cells' order.
_AXIS_DECIMALS = 6
# Within a slice, the normal quantile is taken from a short series. It bends too much for that in
# this many slices at each end, and a board with fewer slices than this would show the error.
_EDGE_SLICES = 32
_LEAST_RESOLUTION_FOR_SERIES = 1024


@attrs.frozen(eq=False, slots=False)
class Board:
    """A copula that is uniform within each of its cells.

    Attributes
    ----------
    resolution : int
        The number of slices of each input. Every slice has the mass 1/resolution.
    cells : ndarray
        `cells[i, k]` is the slice of input i in cell k.
    masses : ndarray
        The probability of each cell.
    """

    resolution: int
    cells: Cells
    masses: Array

    def correlation(self, means: Array) -> Array:
        """The inputs' correlation, from the standardised mean of each input in each slice.

        Inputs are independent within a cell, so those means give it exactly.
        """
        weighted = self.cell_means(means)
        weighted *= np.sqrt(self.masses)
        matrix = kit.gram(weighted)
        np.fill_diagonal(matrix, 1)
        return np.clip(matrix, -1, 1)

    def cell_means(self, means: Array) -> Array:
        """Each input's mean in each cell, from those in its slices."""
        found = np.empty(self.cells.shape)
        for own, slices, out in zip(means, self.cells, found, strict=True):
            # Every slice is in range. In its default mode, `take` would write through a buffer.
            own.take(slices, out=out, mode="clip")
        return found

    def along_main_axis(self, correlation: Array) -> "Board":
        """The same law, ordered so that stratified or antithetic choices of a cell pay off."""
        _, vectors = np.linalg.eigh(correlation)
        axis = vectors[:, -1].round(_AXIS_DECIMALS)
        # An eigenvector's sign is arbitrary, so its largest entry is made positive.
        axis *= np.sign(axis[np.abs(axis).argmax()])
        order = np.argsort(axis @ self.cells, kind="stable")
        cells = self.cells.take(order, axis=1)
        return Board(self.resolution, cells, self.masses[order])

    def move(self, scores: Array, members: Indices, choice: Array) -> None:
        """Move the members' columns of independent normal scores into cells, in place.

        `choice` is a uniform number for each row, which picks its cell. A score z then becomes
        Φ⁻¹((slice + Φ(z))/resolution).
        """
        from covary_plugins.chessboard import loops  # This loads numba.

        chosen = loops.choose_cells(choice, *self._cell_table)
        columns = scores.T
        rows_left = [
            loops.move_by_series(
                columns[column], slices, chosen, self._slice_table, loops.CDF_TERMS
            )
            for column, slices in zip(members, self.cells, strict=True)
        ]
        # What the series leaves is moved by the formula, for all the inputs in one call.
        rows = np.concatenate(rows_left)
        inputs = np.repeat(np.arange(len(members)), [len(left) for left in rows_left])
        places = (members[inputs], rows)
        columns[places] = self._moved_exactly(columns[places], self.cells[inputs, chosen[rows]])

    def _moved_exactly(self, z: Array, slices: Cells) -> Array:
        """Scores moved into these slices. Each tail is worked out apart, to keep its digits."""
        slices_below = slices.astype(np.float64)
        slices_above = self.resolution - 1 - slices_below
        below = (slices_below + kit.normal_cdf(z)) / self.resolution
        above = (slices_above + kit.normal_cdf(-z)) / self.resolution
        return kit.normal_score(below, above)

    @cached_property
    def _cell_table(self) -> tuple[Array, Indices]:
        """The cumulative masses, and the first cell to look at in each equal part of [0, 1]."""
        cumulative = np.cumsum(self.masses / self.masses.sum())
        # However the sum rounds, a search must end at the last cell.
        cumulative[-1] = np.inf
        count = len(cumulative)
        guide = np.searchsorted(cumulative, np.arange(count + 1) / count)
        return cumulative, guide

    @cached_property
    def _slice_table(self) -> Array:
        """Each slice's middle and width as normal scores. A width of 0 rules out the series."""
        middles = kit.normal_quantile((np.arange(self.resolution) + 0.5) / self.resolution)
        widths = np.zeros(self.resolution)
        if self.resolution >= _LEAST_RESOLUTION_FOR_SERIES:
            inner = slice(_EDGE_SLICES, -_EDGE_SLICES)
            inverse_density = np.sqrt(2 * np.pi) * np.exp(middles**2 / 2)
            widths[inner] = inverse_density[inner] / self.resolution
        return np.column_stack([middles, widths])
