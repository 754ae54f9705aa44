"""One matrix from those of groups of inputs, with the same value between any two groups."""

from collections.abc import Sequence

import attrs
import numpy as np

from covary.base.arrays import Array, Indices
from covary.matrix.entries import (
    SMALL_ORDER,
    Entries,
    Pairs,
    Whole,
    as_entries,
    distinct_pairs,
    places_by_label,
)

# The number of an input that is in no group.
_NO_GROUP = -1


@attrs.frozen(eq=False, slots=False)
class Grouped(Entries):
    parts: tuple[Entries, ...]
    # Each input's group, and its row in that group's matrix.
    group_of: Indices
    row_of: Indices
    between: float

    def __len__(self) -> int:
        return len(self.group_of)

    def at(self, i: Indices, j: Indices) -> Array:
        rows, columns = np.broadcast_arrays(i, j)
        values = np.where(rows == columns, 1.0, self.between)
        group = self.group_of[rows]
        if np.isnan(self.between):  # Nothing is known of an input that is in no group.
            values[group == _NO_GROUP] = np.nan
        is_inside = (group == self.group_of[columns]) & (group != _NO_GROUP)
        group = group[is_inside]
        rows, columns = self.row_of[rows[is_inside]], self.row_of[columns[is_inside]]
        inside = np.empty(len(group))
        for own in places_by_label(group):
            inside[own] = self.parts[group[own[0]]].at(rows[own], columns[own])
        values[is_inside] = inside
        return values

    def telling_pairs(self) -> Pairs:
        nothing = np.empty(0, dtype=np.intp)
        lists = [(nothing, nothing)]
        for members in places_by_label(self.group_of):
            group = self.group_of[members[0]]
            if group == _NO_GROUP:
                continue
            input_at = np.full(len(self.parts[group]), _NO_GROUP)
            input_at[self.row_of[members]] = members
            i, j = (input_at[rows] for rows in self.parts[group].telling_pairs())
            kept = (i != _NO_GROUP) & (j != _NO_GROUP)
            lists.append((i[kept], j[kept]))
        return distinct_pairs(len(self), lists)


def by_group(order: int, groups: Sequence[Indices], matrices: Sequence[Entries | Array]) -> Entries:
    """Join the matrices of groups that are uncorrelated with each other.

    Parameters
    ----------
    order : int
        The number of inputs. Any that is in no group is uncorrelated with all the rest.
    groups : sequence of ndarray of int
        The positions of each group's inputs.
    matrices : sequence of ndarray or Entries
        The matrix of each group, in the order of its inputs.

    Returns
    -------
    Entries
        The matrix of all the inputs. It is written out only if that takes little more room.

    Examples
    --------
    >>> import numpy as np
    >>> from covary import kit
    >>> pair = np.array([[1, 0.5], [0.5, 1]])
    >>> np.asarray(kit.by_group(3, [np.array([0, 2])], [pair]))
    array([[1. , 0. , 0.5],
           [0. , 1. , 0. ],
           [0.5, 0. , 1. ]])
    """
    parts = tuple(map(as_entries, matrices))
    written = sum(len(part) ** 2 for part in parts if isinstance(part, Whole))
    if order <= SMALL_ORDER or 2 * written > order**2:
        matrix = np.eye(order)
        for members, part in zip(groups, parts, strict=True):
            matrix[np.ix_(members, members)] = np.asarray(part)
        return Whole(matrix)
    group_of = np.full(order, _NO_GROUP)
    row_of = np.zeros(order, dtype=np.intp)
    for number, members in enumerate(groups):
        group_of[members] = number
        row_of[members] = np.arange(len(members))
    return Grouped(parts, group_of, row_of, 0.0)


def of_some(order: int, places: Indices, matrix: Array) -> Entries:
    """The matrix of some inputs, with NaN for all the others."""
    group_of = np.full(order, _NO_GROUP)
    group_of[places] = 0
    row_of = np.zeros(order, dtype=np.intp)
    row_of[places] = np.arange(len(places))
    return Grouped((Whole(matrix),), group_of, row_of, np.nan)


def struck_out(matrix: Entries, places: Indices) -> Entries:
    """The matrix with NaN for every pair that has one of these inputs."""
    if isinstance(matrix, Whole):
        struck = matrix.values.copy()
        struck[places] = np.nan
        struck[:, places] = np.nan
        return Whole(struck)
    group_of = np.zeros(len(matrix), dtype=np.intp)
    group_of[places] = _NO_GROUP
    return Grouped((matrix,), group_of, np.arange(len(matrix)), np.nan)
