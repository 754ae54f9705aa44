"""The matrix in a text file or a workbook: a labelled one, a list of pairs, or a plain block."""

from itertools import islice

import attrs

from covary.base.errors import CovaryError
from covary.base.input_file import File, add_notes
from covary.base.notes import Note
from covary.io.cells.cell import as_text, is_blank_or_dash, is_number
from covary.io.cells.grid import Grid
from covary.io.cells.opening import grid_of, sheets_passed_over
from covary.io.contents.matrix_cells import numeric_rows, read_cells, with_notes
from covary.io.contents.matrix_labelled import labelled_blocks, read_block
from covary.io.contents.matrix_pairs import read_pairs
from covary.io.contents.matrix_printed import read_printed, without_stars
from covary.matrix.square import Square


def read_square(file: File) -> Square:
    """The file's one matrix. The notes on it go to the file."""
    grid = grid_of(file, "a matrix", _holds_matrix)
    square = square_in(grid)
    add_notes(file, [*square.notes, *sheets_passed_over(file, grid)])
    return attrs.evolve(square, notes=())


def square_in(grid: Grid) -> Square:
    if not grid.rows:
        raise CovaryError(f"the sheet {grid.sheet} is empty. It should hold a matrix.")
    grid = without_stars(grid)
    blocks = list(islice(labelled_blocks(grid), 2))
    if len(blocks) > 1:
        first, second = blocks
        raise CovaryError(
            f"there are matrices at {grid.line(first.top)} and at {grid.line(second.top)}. "
            f"Name the range of one, as in #{first.address(grid)}."
        )
    if blocks:
        return read_block(grid, blocks[0])
    return read_pairs(grid) or read_printed(grid) or _read_plain_block(grid)


def square_if_any(grid: Grid) -> Square | None:
    try:
        return square_in(grid)
    except CovaryError:
        return None


def _holds_matrix(grid: Grid) -> bool:
    # A matrix with a faulty cell must not be passed over for one on another sheet.
    return square_if_any(grid) is not None or any(labelled_blocks(grid))


def _read_plain_block(grid: Grid) -> Square:
    """A matrix with labels on one side or none, or with labels that disagree."""
    rows = numeric_rows(grid)
    grid = grid.with_comment_as_header(rows[0], max(len(rows), 2))
    rows = numeric_rows(grid)
    top = rows.start
    left = min(grid.filled(row)[0] for row in rows)
    right = max(grid.filled(row)[-1] for row in rows)
    down = _row_labels(grid, rows, left)
    columns = range(left + 1 if down else left, right + 1)
    across = None
    above = grid.filled(top - 1) if top else []
    if len(above) > 1:
        top -= 1
        columns = range(columns.start, max(right, above[-1]) + 1)
        across = [as_text(grid.sound(top, column)) for column in columns]
    elif len(rows) == len(columns) + 1 and not down:  # Labels that are numbers, as pandas writes.
        across = [as_text(grid.at(top, column)) for column in columns]
        if all(label.isdecimal() for label in across) and len(set(across)) == len(across):
            rows = rows[1:]
            grid.guessed("header", Note(f"The numbers on {grid.line(top)} were taken for labels."))
    if len(rows) != len(columns):
        raise CovaryError(
            f"the matrix from {grid.place(rows[0], columns.start)} has {len(rows)} rows and "
            f"{len(columns)} columns. Make it square, or name its range, as in #Sheet!D6:K13."
        )
    square = read_cells(grid, rows, columns, across, down)
    return with_notes(square, grid, range(top, rows.stop), range(left, columns.stop))


def _row_labels(grid: Grid, rows: range, column: int) -> list[str] | None:
    """The column's cells, if most are words."""
    cells = [grid.sound(row, column) for row in rows]
    words = [cell for cell in cells if not is_number(cell) and not is_blank_or_dash(cell)]
    if 2 * len(words) > len(rows):
        return [as_text(cell) for cell in cells]
    return None
