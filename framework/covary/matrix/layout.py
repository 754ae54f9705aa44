"""Laying out what was stated by name, of inputs and of sections, over all of a model's inputs."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np

from covary.base.arrays import Array, Indices, Mask
from covary.base.errors import CovaryError, listing, suggestion
from covary.base.limits import MAX_ORDER, check_order
from covary.base.notes import Note, pair_name
from covary.matrix.blocks import Blocks
from covary.matrix.entries import SMALL_ORDER, Stated, Whole
from covary.matrix.loadings import Loadings
from covary.matrix.names import clean_name, clean_names, placement, positions
from covary.matrix.square import ROUNDING, Cells, Square, from_pairs

Sections = Mapping[str, tuple[str, ...]]


@attrs.frozen(eq=False, slots=False)
class Layout:
    """A model's inputs, and the sections that a label may name in place of an input."""

    names: tuple[str, ...]
    sections: Sections

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The inputs, and then the sections."""
        return (*self.names, *self.sections)

    @cached_property
    def members(self) -> list[Indices]:
        """The positions of each section's inputs."""
        return [positions(members, self.names) for members in self.sections.values()]

    def find(self, labels: Sequence[str] | None, order: int) -> Indices:
        """Where each of a table's labels stands in `labels`."""
        if labels is None or not self.sections:
            return placement(labels, order, self.names)
        self.require_known(labels)
        return placement(labels, order, self.labels)

    def spelt_alike(self, square: Square) -> Square:
        """A list of pairs in which a section that is spelt in two ways has one spelling."""
        names = square.names
        if square.is_written_out or not names or not self.sections:
            return square
        self.require_known(names)
        own = [self.labels[place] for place in positions(names, self.labels)]
        if len(set(own)) == len(own):
            return square
        (i, j, numbers), notes = square.stated_cells()
        pairs = [
            (own[a], own[b], number) for a, b, number in zip(i, j, numbers.tolist(), strict=True)
        ]
        return attrs.evolve(from_pairs(pairs), notes=notes)

    def require_known(self, labels: Sequence[object]) -> None:
        try:
            positions(labels, self.labels)
        except CovaryError:
            unknown = next(clean_name(label) for label in labels if not self._knows(label))
            known = [*self.sections, *self.names]
            raise CovaryError(
                f"'{unknown}' is not an input or a section. {suggestion(unknown, known)}"
            ) from None

    def _knows(self, label: object) -> bool:
        try:
            positions([label], self.labels)
        except CovaryError:
            return False
        return True

    def is_section(self, places: Indices) -> Mask:
        return places >= len(self.names)

    def names_a_section(self, labels: Sequence[str] | None) -> bool:
        if not labels or not self.sections:
            return False
        self.require_known(labels)
        return bool(self.is_section(positions(labels, self.labels)).any())

    def table(
        self, square: Square, default: float, diagonal: float
    ) -> tuple[Stated, tuple[Note, ...]]:
        """The square's numbers for all the inputs, with `default` for blanks; and its notes."""
        places = self.find(square.names, square.order)
        if square.is_written_out and not self.is_section(places).any():
            values, notes = square.mirrored()
            values[np.isnan(values)] = default
            np.fill_diagonal(values, diagonal)
            return placed(Whole(values), places, len(self.names), default, diagonal), notes
        (i, j, numbers), notes = square.stated_cells()
        return self.blocks(Cells(places[i], places[j], numbers), default, diagonal), notes

    def blocks(self, cells: Cells, default: float, diagonal: float) -> Blocks:
        """The matrix of cells whose rows and columns are places in `labels`, each pair once.

        A pair of inputs overrides an input's number with a section, which overrides a pair of
        sections.
        """
        i, j = np.minimum(cells.i, cells.j), np.maximum(cells.i, cells.j)
        by_section = self.is_section(j)
        is_pair = ~by_section & (i != j)
        pairs = Cells(i[is_pair], j[is_pair], cells.numbers[is_pair])
        if not by_section.any():
            return Blocks.uniform(len(self.names), default, diagonal, pairs)

        # The blocks are the sections, then the inputs that have a number with a section, and last
        # the inputs that are left.
        i, j, numbers = i[by_section], j[by_section] - len(self.names), cells.numbers[by_section]
        singles = np.unique(i[~self.is_section(i)])
        count = len(self.sections) + len(singles)
        check_order(count)
        member_of = np.full(len(self.names), count)
        for section, members in enumerate(self.members):
            member_of[members] = section
        table = np.full((count + 1, count + 1), np.nan)
        both = self.is_section(i)
        rows = i[both] - len(self.names)
        table[rows, j[both]] = table[j[both], rows] = numbers[both]

        # Each of those inputs starts from its section's numbers.
        homes = np.arange(count + 1)
        homes[len(self.sections) : count] = member_of[singles]
        own = np.full(table.shape, np.nan)
        member_of[singles] = np.arange(len(self.sections), count)
        own[member_of[i[~both]], j[~both]] = numbers[~both]
        own = own[:, homes]
        titles = (*self.sections, *(self.names[place] for place in singles), None)
        self._refuse_rival_numbers(own, singles, pairs)
        own = np.where(np.isnan(own), own.T, own)
        merged = np.where(np.isnan(own), table[np.ix_(homes, homes)], own)
        return Blocks(
            member_of=member_of,
            table=np.where(np.isnan(merged), default, merged),
            titles=titles,
            pairs=pairs,
            diagonal=diagonal,
        )

    def _refuse_rival_numbers(self, own: Array, singles: Indices, pairs: Cells) -> None:
        """Two inputs may each have a number with the other's section."""
        rivals = np.argwhere(np.triu(np.abs(own - own.T) > ROUNDING))
        settled = set(zip(pairs.i.tolist(), pairs.j.tolist(), strict=True)) if len(rivals) else ()
        for first, second in rivals:
            i, j = singles[[first - len(self.sections), second - len(self.sections)]].tolist()
            if (i, j) not in settled:
                raise CovaryError(
                    f"{pair_name(self.names[i], self.names[j])} is {own[first, second]:g} by the "
                    f"number of '{self.names[i]}' with a section, but {own[second, first]:g} by "
                    f"that of '{self.names[j]}'. State that pair itself."
                )

    def loadings(
        self, stated: Loadings, labels: Sequence[str] | None
    ) -> tuple[Loadings, list[Note]]:
        """Each input's loadings: those of its own row, or else of its section's, or else none."""
        if labels is None and len(stated) != len(self.names):
            raise CovaryError(
                f"the loadings have {len(stated):,} rows and no labels, and there are "
                f"{len(self.names):,} inputs. Name each row, or give one for every input."
            )
        places = self.find(labels, len(stated))
        no_row = len(stated)
        row_of = np.full(len(self.names), no_row)
        by_section = self.is_section(places)
        for row in np.flatnonzero(by_section):
            row_of[self.members[places[row] - len(self.names)]] = row
        row_of[places[~by_section]] = np.flatnonzero(~by_section)
        values = np.vstack([stated.values, np.zeros(stated.values.shape[1])])[row_of]
        missing = [self.names[place] for place in np.flatnonzero(row_of == no_row)]
        text = f"These inputs have no loadings, and so are independent: {listing(missing)}."
        return attrs.evolve(stated, values=values), [Note(text)] if missing else []


def layout_for(
    inputs: tuple[str, ...] | None,
    labels: Sequence[str] | None,
    sections: Mapping[str, Iterable[str]],
) -> Layout:
    """The layout of these inputs; or, with none, of the sections' members and the other labels."""
    members = {
        name: tuple(own) for name, own in zip(clean_names(sections), sections.values(), strict=True)
    }
    if inputs is None:
        listed = [clean_name(name) for own in members.values() for name in own]
        known = {name.casefold() for name in (*listed, *members)}
        others = [label for label in labels or () if label.casefold() not in known]
        inputs = clean_names([*listed, *others]) if members else tuple(labels or ())
    # A name that both have means the input.
    taken = set(inputs) if members else set()
    return Layout(inputs, {name: own for name, own in members.items() if name not in taken})


def placed(table: Stated, places: Indices, order: int, default: float, diagonal: float) -> Stated:
    """The table of some inputs, at their places among more. Other pairs get `default`."""
    if np.array_equal(places, np.arange(order)):
        return table
    if order == len(places):
        return table._take(np.argsort(places))
    if isinstance(table, Loadings):
        values = np.zeros((order, table.values.shape[1]))
        values[places] = table.values
        return attrs.evolve(table, values=values)
    if not isinstance(table, Blocks):
        written = np.asarray(table)
        if order <= SMALL_ORDER or (2 * len(places) > order and order <= MAX_ORDER):
            values = np.full((order, order), default, dtype=float)
            values[np.ix_(places, places)] = written
            np.fill_diagonal(values, diagonal)
            return Whole(values)
        table = Blocks(member_of=np.arange(len(places)), table=written, diagonal=diagonal)
    member_of = np.full(order, len(table.table))
    member_of[places] = table.member_of
    i, j, numbers = table.pairs
    return Blocks(
        member_of=member_of,
        table=np.pad(table.table, (0, 1), constant_values=default),
        titles=(*table.titles, None) if table.titles else (),
        pairs=Cells(places[i], places[j], numbers),
        diagonal=diagonal,
    )
