"""A request as people state it: numbers for whole sections, and single pairs that override them."""

from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from covary.base.arrays import Array, Indices, Mask
from covary.base.limits import check_order
from covary.matrix.classes import first_two, pairs_of_classes
from covary.matrix.entries import LinkTest, Pairs, Stated, distinct_pairs, joint_kinds
from covary.matrix.linalg import components
from covary.matrix.square import Cells

_NO_CELLS = Cells(np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp), np.empty(0))


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Blocks(Stated):
    """Each input is in one block, and `table` has a number for each two blocks.

    A block is a section, one input with numbers of its own, or all the inputs that are left.
    """

    member_of: Indices
    table: Array
    # What the user called each block, or None if it is not stated by name. Empty means all None.
    titles: tuple[str | None, ...] = ()
    # The pairs that override the table, each once.
    pairs: Cells = _NO_CELLS
    diagonal: float = 1.0

    @classmethod
    def uniform(
        cls, order: int, value: float, diagonal: float, pairs: Cells = _NO_CELLS
    ) -> "Blocks":
        """The same value for every pair but those listed."""
        member_of = np.zeros(order, dtype=np.intp)
        table = np.full((1, 1), value, dtype=float)
        return cls(member_of=member_of, table=table, pairs=pairs, diagonal=diagonal)

    def __len__(self) -> int:
        return len(self.member_of)

    def at(self, i: Indices, j: Indices) -> Array:
        values = np.where(i == j, self.diagonal, self.table[self.member_of[i], self.member_of[j]])
        if not len(self.pairs.numbers):
            return values
        found, is_listed = self._look_up(i, j)
        return np.where(is_listed, self._by_row[1][found], values)

    def among(self, index: Indices) -> Array:
        if not len(self.pairs.numbers):
            return super().among(index)
        part = self._take(index)
        matrix = attrs.evolve(part, pairs=_NO_CELLS).among(np.arange(len(index)))
        i, j, numbers = part.pairs
        matrix[i, j] = matrix[j, i] = numbers
        return matrix

    def telling_pairs(self) -> Pairs:
        return self._pairs_across(np.zeros(len(self), dtype=np.intp))

    def _pairs_across(self, sides: Indices) -> Pairs:
        kinds = joint_kinds([self.member_of, sides])
        # A listed pair cannot stand for its block, so inputs that are in none are preferred. A
        # section that has too few of those is taken apart.
        plain_counts = np.bincount(kinds, ~self._is_listed)
        is_titled = self._is_titled[self.member_of]
        is_alone = is_titled & (plain_counts[kinds] < 2)
        kinds = joint_kinds([kinds, np.where(is_alone, 1 + np.arange(len(self)), 0)])
        check_order(int(kinds.max(initial=0)))
        plain_first = np.argsort(self._is_listed, kind="stable")
        first, second = first_two(kinds[plain_first])
        of_blocks = pairs_of_classes(len(self), plain_first[first], plain_first[second])
        return distinct_pairs(len(self), [of_blocks, self.pairs[:2]])

    def _take(self, index: Indices) -> "Blocks":
        kept, member_of = np.unique(self.member_of[index], return_inverse=True)
        return Blocks(
            member_of=member_of,
            table=self.table[np.ix_(kept, kept)],
            titles=tuple(self.titles[block] for block in kept) if self.titles else (),
            pairs=self._pairs_among(index),
            diagonal=self.diagonal,
        )

    def _mapped(self, function: Callable[[Array], Array]) -> "Blocks":
        pairs = self.pairs._replace(numbers=function(self.pairs.numbers))
        return attrs.evolve(self, table=function(self.table), pairs=pairs)

    def _kinds(self) -> Indices:
        return joint_kinds([self.member_of, np.where(self._is_listed, 1 + np.arange(len(self)), 0)])

    def _links(self, is_link: LinkTest) -> Pairs:
        sizes = self._sizes
        is_linked = is_link(self.table) & np.outer(sizes > 0, sizes > 0)
        # One input of each set of linked blocks serves as the hub of all its inputs.
        some_member = np.zeros(len(sizes), dtype=np.intp)
        some_member[self.member_of] = np.arange(len(self))
        hubs = some_member.copy()
        for blocks in components(is_linked):
            hubs[blocks] = some_member[blocks[0]]
        members = np.flatnonzero(is_linked.sum(axis=1)[self.member_of])
        listed = is_link(self.pairs.numbers)
        i = np.concatenate([members, self.pairs.i[listed]])
        j = np.concatenate([hubs[self.member_of[members]], self.pairs.j[listed]])
        return i, j

    def _stated_count(self) -> int:
        is_stated = ~np.isnan(self.table)
        by_blocks = (
            self._sizes @ is_stated @ self._sizes - self._sizes @ is_stated.diagonal()
        ) // 2
        i, j, _ = self.pairs
        return int(by_blocks + np.count_nonzero(~is_stated[self.member_of[i], self.member_of[j]]))

    def _titles(self, i: int, j: int) -> tuple[str, str] | None:
        if not self.titles or self._look_up(np.array(i), np.array(j))[1]:
            return None
        first, second = (self.titles[block] for block in sorted(self.member_of[[i, j]]))
        return None if first is None or second is None else (first, second)

    @property
    def is_by_section(self) -> bool:
        return bool(self._is_titled.any())

    def title_of(self, place: int) -> str | None:
        return self.titles[self.member_of[place]] if self.titles else None

    def statements_of(self, i: Indices, j: Indices) -> Indices:
        """A number for each pair, which is equal for those that the same two sections cover."""
        first, second = self.member_of[i], self.member_of[j]
        by_section = self._is_titled[first] & self._is_titled[second] & ~self._look_up(i, j)[1]
        blocks = np.minimum(first, second) * len(self.table) + np.maximum(first, second)
        return np.where(by_section, -1 - blocks, i * len(self) + j)

    @cached_property
    def _sizes(self) -> Indices:
        return np.bincount(self.member_of, minlength=len(self.table))

    @cached_property
    def _is_titled(self) -> Mask:
        titles = self.titles or (None,) * len(self.table)
        return np.array([title is not None for title in titles], dtype=bool)

    @cached_property
    def _is_listed(self) -> Mask:
        """Which inputs are in a listed pair."""
        return np.bincount(np.append(self.pairs.i, self.pairs.j), minlength=len(self)) > 0

    @cached_property
    def _by_row(self) -> tuple[Indices, Array]:
        """The listed cells of both triangles: their places in the flat matrix, and values."""
        i, j, numbers = self.pairs
        keys = np.append(i * len(self) + j, j * len(self) + i)
        order = np.argsort(keys)
        return keys[order], np.append(numbers, numbers)[order]

    def _look_up(self, i: Indices, j: Indices) -> tuple[Indices, Mask]:
        """Where these cells stand in `_by_row`, and whether they are there at all."""
        keys = self._by_row[0]
        wanted = i * len(self) + j
        if not len(keys):
            return wanted, np.zeros(wanted.shape, dtype=bool)
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return found, keys[found] == wanted

    def _pairs_among(self, index: Indices) -> Cells:
        """The listed pairs of these inputs. The time does not grow with the number of others."""
        keys, numbers = self._by_row
        if not len(keys) or not len(index):
            return _NO_CELLS
        starts = np.searchsorted(keys, index * len(self))
        counts = np.searchsorted(keys, (index + 1) * len(self)) - starts
        rows = np.repeat(np.arange(len(index)), counts)
        cells = np.arange(len(rows)) + np.repeat(starts - (np.cumsum(counts) - counts), counts)
        partners = keys[cells] % len(self)
        ascending = np.argsort(index)
        found = np.minimum(np.searchsorted(index, partners, sorter=ascending), len(index) - 1)
        columns = ascending[found]
        kept = (index[columns] == partners) & (rows < columns)
        return Cells(rows[kept], columns[kept], numbers[cells[kept]])
