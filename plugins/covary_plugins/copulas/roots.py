"""A square root for each form of matrix, which turns independent noise into correlated scores.

Each `mix` works in place on `lines`, which has a line of values for each input of the model.
"""

import attrs
import numpy as np

from covary import kit
from covary.kit import Array, Indices

# Rows are mixed a tile at a time: a small tile stays in the cache, and needs no fresh pages of
# memory. A tile is a whole number of strips, with about this many scores in all (96 KiB).
_ROWS_PER_STRIP = 256
_SCORES_PER_TILE = 12_288
# A wide group's root is itself large and is read once for each tile, so its tiles are longer.
_WIDE_GROUP = 200
_ROWS_PER_WIDE_TILE = 1024


@attrs.frozen(eq=False)
class WholeRoot:
    """The symmetric root of a matrix that is written out."""

    columns: Indices | slice
    root: Array

    @classmethod
    def of(cls, members: Indices, matrix: Array) -> "WholeRoot":
        """It takes the members' noise in name order, in the members' own columns."""
        root = kit.matrix_root(matrix)
        # Rows of unit length give scores of unit variance, and so exact marginals.
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        return cls(_slice_if_adjacent(np.sort(members)), root[np.argsort(members)])

    def mix(self, lines: Array, factors: Array) -> None:
        size = _rows_per_tile(len(self.root))
        for start in range(0, lines.shape[1], size):
            tile = lines[:, start : start + size]
            tile[self.columns] = self.root @ tile[self.columns]


@attrs.frozen(eq=False)
class ClassRoot:
    """The symmetric root of a matrix of classes, so its rows are those of the matrix written out.

    It scales each input's distance from its class's mean by √(1 - b), and mixes those means.
    """

    members: Indices
    member_of: Indices
    own_share: Array
    # From the sum of each class's noise to what is added to each of its inputs.
    of_sums: Array

    @classmethod
    def of(cls, members: Indices, classes: kit.Classes) -> "ClassRoot":
        own_share = np.sqrt(np.maximum(1 - classes.table.diagonal(), 0))
        scale = np.sqrt(np.outer(classes.sizes, classes.sizes))
        of_means = kit.matrix_root(classes.of_means * scale) / scale
        return cls(
            members, classes.member_of, own_share, of_means - np.diag(own_share / classes.sizes)
        )

    def mix(self, lines: Array, factors: Array) -> None:
        from covary_plugins.copulas import root_loops

        sums = np.zeros((len(self.own_share), lines.shape[1]))
        root_loops.sum_by_class(lines, self.members, self.member_of, sums)
        shifts = self.of_sums @ sums
        root_loops.shift_by_class(lines, self.members, self.member_of, self.own_share, shifts)


@attrs.frozen(eq=False)
class FactorRoot:
    """Each input is its loadings times the factors, plus a share of its own noise."""

    loadings: Array
    own_share: Array

    @classmethod
    def of(cls, loadings: Array) -> "FactorRoot":
        return cls(np.ascontiguousarray(loadings), _own_shares(loadings))

    def mix(self, lines: Array, factors: Array) -> None:
        from covary_plugins.copulas import root_loops

        every = np.arange(len(self.loadings))
        own_factors = np.ascontiguousarray(factors)
        root_loops.add_factors(lines, every, self.own_share, self.loadings, own_factors)


@attrs.frozen(eq=False)
class LowRankRoot:
    """A root of D² + L Lᵀ that needs no streams but the inputs' own.

    With D⁻¹L = U S Vᵀ, it is D (I + U (√(1 + S²) - 1) Uᵀ).
    """

    members: Indices
    own_share: Array
    directions: Array
    loadings: Array

    @classmethod
    def of(cls, members: Indices, loadings: Array) -> "LowRankRoot":
        own_share = _own_shares(loadings)
        directions, sizes, _ = np.linalg.svd(loadings / own_share[:, None], full_matrices=False)
        directions = np.ascontiguousarray(directions)
        stretched = own_share[:, None] * directions * (np.sqrt(1 + sizes**2) - 1)
        return cls(members, own_share, directions, stretched)

    def mix(self, lines: Array, factors: Array) -> None:
        from covary_plugins.copulas import root_loops

        along = np.zeros((self.directions.shape[1], lines.shape[1]))
        root_loops.project(lines, self.members, self.directions, along)
        root_loops.add_factors(lines, self.members, self.own_share, self.loadings, along)


def _own_shares(loadings: Array) -> Array:
    return kit.floats(np.sqrt(np.maximum(1 - np.einsum("ij,ij->i", loadings, loadings), 0)))


def _slice_if_adjacent(columns: Indices) -> Indices | slice:
    """A slice reads the columns in place, where an array of indices would copy them."""
    if columns[-1] - columns[0] == len(columns) - 1:
        return slice(columns[0], columns[-1] + 1)
    return columns


def _rows_per_tile(width: int) -> int:
    if width > _WIDE_GROUP:
        return _ROWS_PER_WIDE_TILE
    strips = _SCORES_PER_TILE // (_ROWS_PER_STRIP * width)
    return _ROWS_PER_STRIP * max(strips, 1)
