"""Numbers for pairs of inputs, in each form that users give them, matched by name.

Correlations, weights, limits and lags are all read through `as_square`.
"""

import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeGuard, runtime_checkable

import attrs
import numpy as np
from numpy.typing import NDArray

from covary.base import formats, frames
from covary.base.arguments import numbers_from, real_number
from covary.base.arrays import Array, Indices, floats
from covary.base.errors import CovaryError
from covary.base.limits import check_order
from covary.base.notes import Note, pair_name
from covary.matrix.linalg import first_cell
from covary.matrix.names import Position, clean_name, clean_names, placement

# Numbers that differ by no more than this are the same number, rounded in two ways.
ROUNDING = 1e-12
# A larger entry is surely a mistake, and products of a few such entries would overflow.
_LARGEST_ENTRY = 1e100
_MAKE_EQUAL = "Make them equal, or leave one blank."

# Names a cell, given its row and column, by its place in a file.
Locator = Callable[[int, int], str]


@runtime_checkable
class LabelledMatrix(Protocol):
    """An array that carries its inputs' names: a Correlation, or the result of a repair."""

    @property
    def names(self) -> Sequence[str] | None: ...

    def __array__(self) -> Array: ...


class Cells(NamedTuple):
    """Some cells of a square table: cell k is in row `i[k]` and column `j[k]`."""

    i: Indices
    j: Indices
    numbers: Array


@attrs.frozen(eq=False, slots=False)
class Square:
    """A square table as it was given, with NaN for blanks. It need not be symmetric."""

    # A list of pairs keeps only its cells, since it may name too many inputs for a table.
    _values: Array | Cells
    names: tuple[str, ...] | None = None
    locate: Locator | None = None
    # A list of pairs has no triangles, so a zero in it is always meant.
    listed: bool = False
    # What was skipped or guessed in reading its file.
    notes: tuple[Note, ...] = ()

    @cached_property
    def values(self) -> Array:
        if not isinstance(self._values, Cells):
            return self._values
        check_order(self.order)
        values = np.full((self.order, self.order), np.nan)
        values[self._values.i, self._values.j] = self._values.numbers
        return values

    @property
    def order(self) -> int:
        return len(self.names or ()) if isinstance(self._values, Cells) else len(self._values)

    @property
    def is_written_out(self) -> bool:
        return not isinstance(self._values, Cells)

    def diagonal(self) -> Array:
        if not isinstance(self._values, Cells):
            return self._values.diagonal()
        i, j, numbers = self._values
        diagonal = np.full(self.order, np.nan)
        diagonal[i[i == j]] = numbers[i == j]
        return diagonal

    def stated_cells(self) -> tuple[Cells, tuple[Note, ...]]:
        """The numbers on and above the diagonal of the mirrored table, and every note on it."""
        if not isinstance(self._values, Cells):
            values, notes = self.mirrored()
            i, j = np.nonzero(np.triu(~np.isnan(values)))
            return Cells(i, j, values[i, j]), notes
        is_stated = ~np.isnan(self._values.numbers)
        i, j = self._values.i[is_stated], self._values.j[is_stated]
        numbers = self._values.numbers[is_stated]
        keys = np.minimum(i, j) * self.order + np.maximum(i, j)
        distinct, first, twin = np.unique(keys, return_index=True, return_inverse=True)
        gaps = np.abs(numbers / 2 - numbers[first][twin] / 2)
        if gaps.max(initial=0) > ROUNDING:
            worst = int(gaps.argmax())
            both = np.array([first[twin[worst]], worst])
            cells = sorted(zip(i[both], j[both], numbers[both], strict=True))
            raise CovaryError(f"{self._clash(*cells[0], cells[1][2])} {_MAKE_EQUAL}")
        means = np.bincount(twin, numbers) / np.bincount(twin)
        return Cells(*np.divmod(distinct, max(self.order, 1)), floats(means)), self.notes

    def cell(self, i: int, j: int) -> str:
        """A cell as a message names it: by its pair, and by its place if it is from a file."""
        pair = pair_name(self.names[i], self.names[j]) if self.names else f"[{i}, {j}]"
        return f"{pair} ({self.locate(i, j)})" if self.locate else pair

    def spread(self, names: Sequence[str]) -> Array:
        """The values in the order of `names`, with blanks for inputs that the table omits."""
        places = placement(self.names, self.order, names)
        values = np.full((len(names), len(names)), np.nan)
        values[np.ix_(places, places)] = self.values
        return values

    def mirrored(self, *, average: bool = False) -> tuple[Array, tuple[Note, ...]]:
        """One symmetric matrix from the two triangles, with every note on the table.

        Triangles that disagree are refused, unless `average` is true.
        """
        values = self.values.copy()
        if np.array_equal(values, values.T):
            return values, self.notes
        notes = list(self.notes)
        if not self.listed:
            notes += _blank_unused_triangle(values)
        values = np.where(np.isnan(values), values.T, values)
        clash = self._worst_clash(values)
        if clash is not None:
            if not average:
                raise CovaryError(f"{clash} {_MAKE_EQUAL}")
            notes.append(Note(f"{clash} The two triangles were averaged.", "warning"))
        return np.where(values == values.T, values, values / 2 + values.T / 2), tuple(notes)

    def _worst_clash(self, values: Array) -> str | None:
        """A sentence on the pair whose two cells differ most, unless that is only rounding."""
        gaps = np.nan_to_num(np.abs(values / 2 - values.T / 2))
        if gaps.max(initial=0) <= ROUNDING:
            return None
        i, j = divmod(int(gaps.argmax()), len(values))
        return self._clash(i, j, values[i, j], values[j, i])

    def _clash(self, i: int, j: int, number: float, mirror: float) -> str:
        return f"{self.cell(i, j)} is {number:.12g} but {self.cell(j, i)} is {mirror:.12g}."


def _blank_unused_triangle(values: Array) -> list[Note]:
    """If one triangle has only zeros and blanks and the other has more, blank it in place."""
    above = np.triu(np.ones(values.shape, dtype=bool), 1)
    nonzero = np.nan_to_num(values) != 0
    notes = []
    for side, triangle in (("upper", above), ("lower", above.T)):
        if not nonzero[triangle].any() and nonzero[triangle.T].any():
            if (values[triangle] == 0).any():
                notes.append(Note(f"The {side} triangle is all zeros, so it mirrors the other."))
            values[triangle] = np.nan
    return notes


def as_square(spec: object) -> Square:
    """From {(a, b): number}, [(a, b, number), ...], a data frame, an array, or a file."""
    if isinstance(spec, Square):
        return spec
    if isinstance(spec, str | os.PathLike):
        return as_square(formats.read_matrix(spec))
    if isinstance(spec, Mapping):
        return from_pairs(_mapping_rows(spec))
    if isinstance(spec, list | tuple) and all(map(_is_pair_row, spec)):
        return from_pairs(spec)
    if _is_labelled_matrix(spec):
        return from_table(spec, spec.names, None)
    if is_indexed_frame(spec):
        return _from_pandas(spec)
    if frames.is_frame(spec):
        frame = frames.as_frame(spec)
        return _from_frame_cells(frame.to_numpy(), _axis_labels(frame.columns), None)
    return from_table(spec, None, None)


def from_pairs(rows: Iterable[Sequence[Any]], places: Sequence[str] = ()) -> Square:
    """From rows of two names and a number. `places` may say where each row is in its file."""
    stated: dict[tuple[str, str], float] = {}
    place_of: dict[tuple[str, str], str] = {}
    for count, row in enumerate(rows):
        pair, value = _read_pair_row(row)
        if pair in stated and abs(stated[pair] - value) > ROUNDING:
            both = f" ({place_of[pair]} and {places[count]})" if places else ""
            raise CovaryError(
                f"{pair_name(*pair)} is given twice{both}, as {stated[pair]:g} and {value:g}. "
                "Keep one."
            )
        if pair in stated and math.isnan(value):  # A blank does not undo a number.
            continue
        stated[pair] = value
        if places:
            place_of[pair] = places[count]

    names = clean_names(dict.fromkeys(name for pair in stated for name in pair))
    position = {name: i for i, name in enumerate(names)}
    cells = Cells(
        np.array([position[first] for first, _ in stated], dtype=np.intp),
        np.array([position[second] for _, second in stated], dtype=np.intp),
        floats(list(stated.values())),
    )

    def locate(i: int, j: int) -> str:
        return place_of.get((names[i], names[j]), "implied")

    return Square(cells, names, locate if places else None, listed=True)


def _read_pair_row(row: Sequence[Any]) -> tuple[tuple[str, str], float]:
    """The two names, and the number or NaN for a blank."""
    if len(row) != 3:
        raise CovaryError(f"{list(row)!r} must be two names and a number.")
    first, second, value = row
    pair = (_name_or_position(first), _name_or_position(second))
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return pair, np.nan
    return pair, real_number(pair_name(*pair), value)


def _name_or_position(label: object) -> str:
    # `isinstance(label, int)` would take in True and False.
    if type(label) is int or isinstance(label, np.integer):
        return Position(label)
    return clean_name(label)


def from_table(
    cells: object,
    columns: Iterable[object] | None,
    rows: Iterable[object] | None,
    locate: Locator | None = None,
) -> Square:
    """From a matrix whose rows may be labelled in another order than its columns."""
    values = _square_numbers(cells)
    labels = [clean_names(side) for side in (columns, rows) if side is not None]
    names = labels[0] if labels else None
    if names is not None and len(names) != len(values):
        raise CovaryError(f"there are {len(names)} names for {len(values)} rows.")
    row_order = _row_order(*labels) if len(labels) == 2 else np.arange(len(values))
    if locate is not None:
        locate = _with_rows_moved(locate, row_order)
    square = Square(values[row_order], names, locate)
    too_large = np.abs(square.values) > _LARGEST_ENTRY
    if too_large.any():
        i, j = first_cell(too_large)
        raise CovaryError(f"{square.cell(i, j)} is {square.values[i, j]:g}. Correct it.")
    return square


def _square_numbers(cells: object) -> Array:
    """The cells as a new square array."""
    # Anything that knows its shape can be refused before it is copied.
    shape = getattr(cells, "shape", ())
    if len(shape) == 2:
        check_order(min(shape))
    values = numbers_from("the matrix", cells)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise CovaryError(
            f"the matrix must be square, not of shape {values.shape}. "
            "Or name the pairs, as in {('a', 'b'): 0.5}."
        )
    return values


def _row_order(columns: Sequence[str], rows: Sequence[str]) -> Indices:
    """For each column, the row that has its label."""
    try:
        return np.argsort(placement(rows, len(columns), columns))
    except CovaryError as error:
        raise CovaryError(f"the row labels differ from the column labels: {error}") from None


def _with_rows_moved(locate: Locator, row_order: Indices) -> Locator:
    return lambda i, j: locate(int(row_order[i]), j)


def _is_labelled_matrix(spec: object) -> TypeGuard[LabelledMatrix]:
    # pandas shows a column called "names" as an attribute, but that is no Sequence.
    return isinstance(spec, LabelledMatrix) and isinstance(spec.names, Sequence | None)


def is_indexed_frame(thing: object) -> bool:
    """Whether it is a pandas frame itself, and not one that narwhals has wrapped."""
    # narwhals warns if it is asked this of its own frames, which exist only once it is imported.
    if "narwhals" in sys.modules and frames.narwhals().dependencies.is_narwhals_dataframe(thing):
        return False
    return frames.is_pandas_frame(thing)


def _is_pair_row(row: object) -> bool:
    """Whether a row starts with a name, and so is no row of a matrix."""
    if not isinstance(row, list | tuple) or len(row) < 2 or not isinstance(row[0], str):
        return False
    # ("1", "2", 0.5) has numbers for names, but ("1", "0.5", "0.2") is numbers stored as text.
    starts_with_number = row[0].lstrip("+-").replace(".", "", 1).isdecimal()
    return not (starts_with_number and isinstance(row[-1], str))


def _mapping_rows(spec: Mapping[Any, Any]) -> Iterator[Sequence[Any]]:
    """The rows (a, b, number) of {(a, b): number} or of {a: {b: number}}."""
    for key, value in spec.items():
        if isinstance(value, Mapping):
            for other, number in value.items():
                yield key, other, number
        elif isinstance(key, tuple | frozenset):
            yield (*key, value)
        else:
            raise CovaryError(f"the key {key!r} must be a pair of names, such as ('a', 'b').")


def _from_pandas(frame: Any) -> Square:
    # Without the copy, pandas 3.0 writes the blanks to a read-only view, and fails.
    cells = frame.to_numpy(na_value=np.nan, dtype=object, copy=True)
    return _from_frame_cells(cells, _axis_labels(frame.columns), _axis_labels(frame.index))


def _axis_labels(axis: Iterable[object]) -> list[object] | None:
    """A frame's labels along one axis, or None if they only count from 0."""
    labels = list(axis)
    return None if labels == list(range(len(labels))) else labels


def _from_frame_cells(
    cells: NDArray[Any], columns: list[object] | None, rows: list[object] | None
) -> Square:
    """From a frame that lists pairs, or holds a matrix, perhaps after a column of row labels."""
    height, width = cells.shape
    if width == 3 and height > 0 and _is_all_text(cells[:, :2]):
        return from_pairs(cells.tolist())
    if width == height + 1 and _is_all_text(cells[:, 0]):
        matrix_columns = None if columns is None else columns[1:]
        return from_table(cells[:, 1:], matrix_columns, list(cells[:, 0]))
    if width == height + 1 and _is_all_text(cells[:, -1]):  # Arrow puts pandas' index last.
        matrix_columns = None if columns is None else columns[:-1]
        return from_table(cells[:, :-1], matrix_columns, list(cells[:, -1]))
    return from_table(cells, columns, rows)


def _is_all_text(cells: NDArray[Any]) -> bool:
    return all(isinstance(cell, str) for cell in cells.flat)
