"""A matrix as a journal prints it: with stars, and with numbers or short labels for columns."""

import re
from collections.abc import Sequence
from operator import ne

import attrs

from covary.base.notes import Note
from covary.io.cells.cell import Cell, as_text, is_blank_or_dash, is_number
from covary.io.cells.grid import Grid
from covary.io.cells.spelling import heading
from covary.io.cells.unread import unread_columns
from covary.io.contents.matrix_cells import read_cells, with_notes
from covary.io.contents.sheet import NOWHERE
from covary.matrix.square import Square

_STARS = "*†‡"
# Titles may stand above such a matrix, and a column or two of means beside its labels.
_MOST_ROWS = 30
_MOST_COLUMNS = 10


def without_stars(grid: Grid) -> Grid:
    """The grid in which 0.70*** is 0.70."""
    if not any(map(_has_starred, grid.rows)):
        return grid
    rows = [[_bare(cell) if _is_starred(cell) else cell for cell in row] for row in grid.rows]
    note = Note("Stars after numbers were taken for marks of significance, and left out.")
    return attrs.evolve(grid, rows=rows).noting(note)


def _has_starred(row: Sequence[Cell]) -> bool:
    # One search of the whole row is far quicker than a look at each cell.
    text = "".join(map(str, row))
    return any(star in text for star in _STARS) and any(map(_is_starred, row))


def _is_starred(cell: Cell) -> bool:
    return isinstance(cell, str) and cell[-1:] in _STARS and cell != "" and is_number(_bare(cell))


def _bare(cell: str) -> str:
    return cell.rstrip(f"{_STARS} ")


def read_printed(grid: Grid) -> Square | None:
    """The matrix whose columns stand for its rows' labels in their order, if there is one."""
    for top in range(min(len(grid.rows) - 1, _MOST_ROWS)):
        sides = [column for column in grid.filled(top + 1) if _is_word(grid.at(top + 1, column))]
        if not sides:
            continue
        for start in range(sides[0] + 1, sides[0] + _MOST_COLUMNS):
            square = _read_at(grid, top, sides[0], start)
            if square is not None:
                return square
    return None


def _read_at(grid: Grid, top: int, side: int, start: int) -> Square | None:
    """The matrix with its header in the row `top`, and its first numbers in the column `start`."""
    columns: list[int] = []
    while _stands_for(grid, top, side, start, len(columns)):
        columns.append(start + len(columns))
    stop = top + 1 + len(columns)
    if not columns or not _ends_here(grid, top, columns):
        return None
    span = range(side, max(grid.filled(top)[-1], columns[-1]) + 1)
    others = [column for column in span[1:] if column not in columns]
    # The last column of a lower triangle would be empty, so it is often left out.
    if _has_numbers(grid, [stop], columns) and _has_empty_top(grid, top, columns):
        columns.append(NOWHERE)
        stop += 1
    rows = range(top + 1, stop)
    inside = [grid.at(row, column) for row in rows[:2] for column in columns[:2]]
    if len(rows) < 2 or _has_numbers(grid, [stop], columns) or any(map(_is_word, inside)):
        return None
    names = [_unnumbered(as_text(grid.sound(row, side)), row - top) for row in rows]
    shorts = [as_text(grid.at(top, column)) for column in columns]
    if _is_shuffled(names, shorts):
        return None
    # In a matrix that is whole, one label that differs from its row's is more likely a slip.
    if sum(map(ne, names, shorts)) == 1 and is_number(grid.at(top + 1, start)):
        return None
    square = read_cells(grid, rows, columns, names, None)
    text = f"The columns on {grid.line(top)} were taken to be in the order of the rows."
    grid = grid.noting(Note(text), *unread_columns(grid, top, others))
    return with_notes(square, grid, range(top, stop), span)


def _stands_for(grid: Grid, top: int, side: int, start: int, place: int) -> bool:
    """Whether a column's label is the number, or a short form, of the row in the same place."""
    short = as_text(grid.at(top, start + place))
    label = grid.at(top + 1 + place, side)
    if not _is_word(label):
        return False
    if re.fullmatch(rf"\(?{place + 1}[.)]?", short):
        # With only a 1 over it, this may be the second row of a triangle.
        return heading(grid.at(top, start + 1)) == "2"
    letters = heading(short)
    if start != side + 1 or not letters or is_number(short):
        return False
    name = heading(_unnumbered(as_text(label), place + 1))
    rest = iter(name)
    return name[:1] == letters[0] and all(letter in rest for letter in letters)


def _is_shuffled(names: Sequence[str], shorts: Sequence[str]) -> bool:
    """Whether a column has the whole name of a row in another place."""
    keys = [heading(name) for name in names]
    pairs = zip(keys, map(heading, shorts), strict=True)
    return any(short != key and short in keys for key, short in pairs)


def _ends_here(grid: Grid, top: int, columns: Sequence[int]) -> bool:
    """Whether the next column is no part of the matrix: it is empty, or a word such as "SD"."""
    beside = columns[-1] + 1
    title = grid.at(top, beside)
    if title == "":
        return not _has_numbers(grid, range(top + 1, top + 1 + len(columns)), [beside])
    return _is_word(title) and heading(grid.at(top, columns[0])) == "1"


def _unnumbered(label: str, number: int) -> str:
    """The name in a label such as "1. Age" or "(1) Age", without its number."""
    return re.sub(rf"^\(?{number}(?:[.)] *| +)(?=\D)", "", label)


def _is_word(cell: Cell) -> bool:
    return not is_number(cell) and not is_blank_or_dash(cell)


def _has_numbers(grid: Grid, rows: Sequence[int], columns: Sequence[int]) -> bool:
    return any(is_number(grid.at(row, column)) for row in rows for column in columns)


def _has_empty_top(grid: Grid, top: int, columns: Sequence[int]) -> bool:
    """Whether the first row has nothing to the right of the diagonal."""
    return not _has_numbers(grid, [top + 1], columns[1:])
