"""A board with about one cell for each slice, found by reordering.

Take a table with a column for each input, which holds the means of its slices. Any order of those
columns is a board, with a cell of equal mass for each row. So the reordering transforms find one
that is nearly right, and swaps of a part of a cell's mass remove the last error.
"""

from functools import partial
from typing import Any

import numpy as np
import scipy

import covary
from covary import kit
from covary.kit import Array, Indices, Mask
from covary_plugins.chessboard.board import Board, Cells

# A board with more inputs than this is wide. It has more pairs to meet, at a greater cost each.
MOST_NARROW_INPUTS = 24
# Past this many, only stated pairs are polished. To polish all costs the fourth power of the count.
_MOST_INPUTS_POLISHED_IN_FULL = 100
# The search for a swap then ends after this many failed tries.
_PATIENCE_IF_VERY_WIDE = 3000

# This keeps an input whose slices all have the same mean from being divided by zero.
_LEAST_SPREAD = 1e-12
# A board is made once and drawn from often, so its passes go on for longer than they would before
# the swaps of a sample.
_PASSES_TAIL = 15
_PASSES_TOLERANCE = 1e-5
# If no input has more stated pairs than this, part swaps alone can remove this error.
_MOST_PAIRS_IF_SPARSE = 10
_ERROR_LEFT_IF_SPARSE = 1e-3

# An error below this is left alone. A wide board settles for more, since its systems are costly.
_NEGLIGIBLE_ERROR = 1e-10
_NEGLIGIBLE_ERROR_IF_WIDE = 3e-6
# An error above this means that the aim is out of reach, and part swaps would not help.
_HOPELESS_ERROR = 3e-3

# Each input gets this many rounds of part swaps. A round is offered this many swaps, and more for
# each equation. More swaps make an exact solution likelier, and the system slower.
_ROUNDS = 4
_SPARE_SWAPS_IF_VERY_WIDE = 100
_SWAPS_OFFERED = 200
_SWAPS_PER_EQUATION = 4
# A larger system would take seconds, so its input is left as it is.
_MOST_EQUATIONS = 300
# A swap of a smaller share of the mass is not worth two more cells.
_LEAST_SHARE = 1e-12


def sparse_board(means: Array, aim: Array, weights: Array, stated: Mask) -> Board:
    """A board near the aim, from the standardised mean of each input in each slice."""
    width, resolution = means.shape
    polished = stated | (width <= _MOST_INPUTS_POLISHED_IN_FULL)
    np.fill_diagonal(polished, False)
    # The seed is fixed, since the law must depend on the Target alone.
    rng = np.random.default_rng(0)
    cells = _cells_of(_reordered_means(means, aim, weights, polished), means, rng)
    plain = Board(resolution, cells, np.full(resolution, 1 / resolution))

    errors = plain.correlation(means) - aim
    miss = np.abs(errors[polished]).max(initial=0)
    negligible = _NEGLIGIBLE_ERROR if width <= MOST_NARROW_INPUTS else _NEGLIGIBLE_ERROR_IF_WIDE
    if not negligible < miss < _HOPELESS_ERROR:
        return plain
    swaps = _part_swaps(plain, means, errors, polished, rng)
    return swaps.board() if np.abs(swaps.errors[polished]).max() < miss else plain


def _reordered_means(means: Array, aim: Array, weights: Array, polished: Mask) -> Array:
    """The table of the slices' means, with its columns permuted toward the aim."""
    width, resolution = means.shape
    # The variance within slices adds to no covariance, so the table aims a little higher.
    spreads = np.sqrt(np.mean(means**2, axis=1))
    higher = np.clip(aim / np.maximum(np.outer(spreads, spreads), _LEAST_SPREAD), -1, 1)
    np.fill_diagonal(higher, 1)
    request = covary.Correlation(higher, weights=weights)
    passes = partial(covary.plugin, "iman-conover-rk", noise=_even_scores(resolution, width))
    if width <= _MOST_INPUTS_POLISHED_IN_FULL:
        patient = passes(tail=_PASSES_TAIL, tolerance=_PASSES_TOLERANCE)
        return kit.arranged(means.T, request, [patient, "swap"])

    swaps = covary.plugin("swap", weights=kit.floats(polished), patience=_PATIENCE_IF_VERY_WIDE)
    if polished.sum(axis=1).max() > _MOST_PAIRS_IF_SPARSE:
        return kit.arranged(means.T, request, [passes(tolerance=_PASSES_TOLERANCE), swaps])
    table = kit.arranged(means.T, request, passes(tail=2, tolerance=_ERROR_LEFT_IF_SPARSE))
    pairs = np.argwhere(np.triu(polished, 1))
    miss = max(abs(table[:, i] @ table[:, j] / resolution - aim[i, j]) for i, j in pairs)
    return table if miss <= _ERROR_LEFT_IF_SPARSE else kit.arranged(table, request, swaps)


def _even_scores(count: int, width: int) -> Array:
    """Sobol's points as normal scores. Random ones would leave the few far cells to chance."""
    names = [f"{place:04}" for place in range(width)]
    if width > _MOST_INPUTS_POLISHED_IN_FULL:
        # One block with no report: to check so many points would take longer than the board.
        sobol: Any = covary.plugin("sobol")
        return kit.floats(sobol.scores(names, covary.Noise(count, 0, 0)))
    normals = covary.Target(dict.fromkeys(names, "normal(0, 1)"))
    return covary.sample(normals, count, "sobol", rng=0).values


def _cells_of(table: Array, means: Array, rng: "np.random.Generator") -> Cells:
    """The slice that each value of the reordered table is the mean of."""
    width, resolution = means.shape
    cells = np.empty(means.shape, dtype=np.uint32)
    for i in range(width):
        # Tied slices are handed out at random, so that they say nothing of other inputs' cells.
        tie_breaks = rng.permutation(resolution)
        has_ties = (np.diff(means[i]) <= 0).any()
        if has_ties:
            rows_by_rank = np.lexsort((tie_breaks, table[:, i]))
        else:
            rows_by_rank = np.argsort(table[:, i])
        cells[i, rows_by_rank] = np.argsort(means[i], kind="stable")
    return cells


def _part_swaps(
    board: Board, means: Array, errors: Array, polished: Mask, rng: "np.random.Generator"
) -> "_PartSwaps":
    """Remove the last errors by swaps that each move only a part of two cells' mass.

    Whole swaps move a correlation in steps. Parts keep the margins too, and add up linearly, so
    each input's errors with the inputs before it are a bounded linear system.
    """
    swaps = _PartSwaps(board, means, errors, polished)
    spare_swaps = _SPARE_SWAPS_IF_VERY_WIDE if len(means) > _MOST_INPUTS_POLISHED_IN_FULL else 0
    for k in range(1, len(means)):
        partners = np.flatnonzero(polished[k, :k])
        if not 0 < len(partners) <= _MOST_EQUATIONS:
            continue
        # A round uses one swap for each equation, so few equations need many rounds.
        for _ in range(_ROUNDS + spare_swaps // len(partners)):
            whole_cells = rng.permutation(swaps.whole_cells())
            count = min(len(whole_cells) // 2, _SWAPS_OFFERED + _SWAPS_PER_EQUATION * len(partners))
            is_met = np.abs(swaps.errors[k, partners]).max() < _NEGLIGIBLE_ERROR
            if is_met or count <= len(partners):
                break
            swaps.mend(k, partners, whole_cells[:count], whole_cells[count : 2 * count])
    return swaps


class _PartSwaps:
    """A board of equal cells, and the new cells that swaps have split off from them.

    `errors` follows the swaps for the polished pairs only.
    """

    def __init__(self, start: Board, means: Array, errors: Array, polished: Mask) -> None:
        self.errors = errors.copy()
        self._polished = polished
        self._start = start
        self._cell_means = start.cell_means(means)
        self._masses_left = start.masses.copy()
        self._new_cells: list[Cells] = []
        self._new_masses: list[Array] = []

    def whole_cells(self) -> Indices:
        """The cells that no swap has taken from."""
        return np.flatnonzero(self._masses_left == self._start.masses)

    def mend(self, k: int, partners: Indices, first: Indices, second: Indices) -> None:
        """Lower input k's errors with its earlier partners, by swaps within pairs of cells."""
        resolution = self._start.resolution
        means = self._cell_means
        # What each whole swap would add to input k's correlation with each input.
        rises = means[k, second] - means[k, first]
        linked = np.flatnonzero(self._polished[k])
        gaps = means[np.ix_(linked, first)] - means[np.ix_(linked, second)]
        effects = rises * gaps / resolution
        on_partners = effects[linked < k]
        try:
            shares, _ = scipy.optimize.nnls(
                resolution * on_partners, -resolution * self.errors[k, partners]
            )
        except RuntimeError:  # It did not converge. The next round offers other swaps.
            return
        # No swap can move more than the whole of a cell.
        shares /= max(shares.max(), 1)
        self.errors[k, linked] += effects @ shares
        self.errors[:, k] = self.errors[k]

        is_used = shares > _LEAST_SHARE
        masses = shares[is_used] / resolution
        self._split_off(k, first[is_used], second[is_used], masses)
        self._split_off(k, second[is_used], first[is_used], masses)

    def board(self) -> Board:
        cells = np.hstack([self._start.cells, *self._new_cells])
        masses = np.concatenate([self._masses_left, *self._new_masses])
        return Board(self._start.resolution, cells, np.maximum(masses, 0))

    def _split_off(self, k: int, own: Indices, other: Indices, masses: Array) -> None:
        """Move mass from the `own` cells to copies that have the `other` cells' slice of k."""
        cells = self._start.cells[:, own]
        cells[k] = self._start.cells[k, other]
        self._new_cells.append(cells)
        self._new_masses.append(masses)
        self._masses_left[own] -= masses
