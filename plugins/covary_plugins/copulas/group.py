"""Matching for a whole matrix of linked inputs, where `kit.Matcher` works on lists of pairs."""

from typing import NamedTuple

import numpy as np

from covary import kit
from covary.kit import Array, Indices


class GroupMatch(NamedTuple):
    """A valid matrix for the copula, and the correlation that it delivers."""

    copula: Array | kit.Entries
    delivered: Array | kit.Entries
    notes: tuple[str, ...] = ()
    # Where a repair made its error least, if there was one.
    repaired_in: str | None = None


class Group:
    """One linked group's request, with matching from matrix to matrix. Blanks stay blank.

    Every matrix here has a row and a column for each member, in the order of `members`.
    """

    def __init__(self, matcher: kit.Matcher, members: Indices) -> None:
        self.matcher = matcher
        self.members = members
        self.request = matcher.target.correlation.select(members)

    def match(self, requested: Array) -> tuple[Array, Array]:
        """The copula's matrix that comes closest to `requested`, and what it delivers."""
        i, j = stated_pairs(requested)
        rho, delivered = self.matcher.root(self.members[i], self.members[j], requested[i, j])
        return self.matrix_of(i, j, rho), self.matrix_of(i, j, delivered)

    def delivered_by(self, matrix: Array) -> Array:
        """The correlation, in the user's measure, that this matrix of the copula gives."""
        i, j = stated_pairs(matrix)
        delivered = self.matcher.value(self.members[i], self.members[j], matrix[i, j])
        return self.matrix_of(i, j, delivered)

    def matrix_of(self, i: Indices, j: Indices, entries: Array) -> Array:
        """The symmetric matrix with these entries, a unit diagonal and blanks elsewhere."""
        order = len(self.members)
        matrix = np.full((order, order), np.nan)
        np.fill_diagonal(matrix, 1.0)
        matrix[i, j] = matrix[j, i] = entries
        return matrix

    @property
    def has_held_entries(self) -> bool:
        """Whether the user fixed or limited any pair."""
        return bool(self.request.controls & {"fixed", "limits"})


def stated_pairs(matrix: Array) -> tuple[Indices, Indices]:
    """The rows and the columns of the entries above the diagonal that are not blank."""
    i, j = np.nonzero(np.triu(~np.isnan(matrix), 1))
    return i, j
