"""What every layout of a matrix shares: reading its numbers, and noting what lies around it."""

from collections.abc import Sequence

import attrs
import numpy as np

from covary.base.errors import CovaryError
from covary.base.limits import check_order
from covary.io.cells.cell import Cell, as_text, is_number
from covary.io.cells.grid import Grid
from covary.io.cells.spelling import DASHES, are_plain, readings
from covary.io.cells.unread import lines_of, unread_columns, unread_lines
from covary.matrix.square import Square, from_table

_NO_ROW = -1


def label_key(label: str) -> str:
    """A label whatever its letter case. A spreadsheet turns 01 into 1, perhaps on one side."""
    return label.lstrip("0") if label.isdecimal() else label.casefold()


def numeric_rows(grid: Grid) -> range:
    """The rows from the first with a number to the last, which leaves out titles and footers."""
    rows = [row for row, cells in enumerate(grid.rows) if any(map(is_number, cells))]
    if not rows:
        raise CovaryError("it holds no numbers. Give a matrix, or lines of two names and a number.")
    return range(rows[0], rows[-1] + 1)


def read_cells(
    grid: Grid,
    rows: range,
    columns: Sequence[int],
    across: list[str] | None,
    down: list[str] | None,
) -> Square:
    """The numbers in these rows and columns, with the labels along each side."""
    check_order(len(rows))
    values = np.full((len(rows), len(columns)), np.nan)
    dashes = []
    for i, row in enumerate(rows):
        cells = grid.along(row, columns)
        if are_plain(cells):
            values[i] = cells
            continue
        for j, (column, cell) in enumerate(zip(columns, cells, strict=True)):
            if cell in DASHES:
                dashes.append((i, j))
            elif cell != "":
                values[i, j] = grid.number(row, column)
    for i, j in dashes:
        if i != j and np.isnan(values[j, i]):
            raise CovaryError(
                f"{grid.place(rows[i], columns[j])} holds a dash, which may mean 0 or not stated. "
                "Type 0, or leave it empty."
            )
    if across and down:
        down = _spelt_like(across, down)
    return from_table(values, across, down, lambda i, j: grid.place(rows[i], columns[j]))


def _spelt_like(across: list[str], down: list[str]) -> list[str]:
    spellings = {label_key(label): label for label in across}
    if len(spellings) < len(across):  # Only their spelling tells some apart.
        return down
    return [spellings.get(label_key(label), label) for label in down]


def with_notes(square: Square, grid: Grid, rows: range, columns: range) -> Square:
    """The square, with notes on all that lies outside its rows and columns, labels included."""
    others = lines_of(grid, (row for row in range(len(grid.rows)) if row not in rows))
    others |= grid.comments
    names = {name.casefold() for name in square.names or ()}
    doubtful = {line: cells for line, cells in others.items() if _states_a_pair(cells, names)}
    remarks = {line: cells for line, cells in others.items() if line not in doubtful}
    beside: set[int] = set()
    for row in rows:
        beside.update(grid.filled(row))
    beside.difference_update(columns)
    header = _NO_ROW if any(map(is_number, grid.rows[rows.start])) else rows.start
    notes = (
        *grid.notes,
        *unread_lines(grid, remarks),
        *unread_lines(grid, doubtful, "If that states a correlation, move it in with the others."),
        *unread_columns(grid, header, sorted(beside)),
    )
    return attrs.evolve(square, notes=notes)


def _states_a_pair(cells: Sequence[Cell], names: set[str]) -> bool:
    """Whether a line has two names, and a number that could be a correlation."""
    words = [as_text(cell) for cell in cells]
    values = [value for word in words for value in readings(word) if value is not None]
    named = names & {word.casefold() for word in words}
    is_like_a_pair = [is_number(word) for word in words if word] == [False, False, True]
    return (len(named) > 1 or is_like_a_pair) and any(0 < abs(value) < 1 for value in values)
