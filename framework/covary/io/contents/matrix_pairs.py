"""A matrix as a list, with two names and a number on each line."""

import re

from covary.base.errors import CovaryError
from covary.base.notes import Note
from covary.io.cells.cell import Cell, Fault, as_text, is_blank_or_dash, is_number
from covary.io.cells.grid import Grid
from covary.io.cells.spelling import heading
from covary.io.cells.unread import unread_columns
from covary.io.contents.matrix_cells import numeric_rows, with_notes
from covary.matrix.square import Square, from_pairs

_WIDTH = 3
# An error value, or digits after a decimal mark with a few other characters round them.
_MISTYPED = r"#[A-Z/0]+[!?]|\S{0,2}[.,]\d+\S{0,3}"
_CORRELATION = re.compile(r"(pearson|spearman|kendall)s?(r|rho|tau)?|r|rho|tau|corr?|correlation")


def read_pairs(grid: Grid) -> Square | None:
    """The pairs, or None if the grid is no such list."""
    rows = numeric_rows(grid)
    left = min(grid.filled(row)[0] for row in rows)
    column = _column_of_correlations(grid, rows, left)
    if column is not None:
        return _read_among_statistics(grid, rows, left, column)
    if not _lists_names(grid, rows, left) and not _lists_numbered_inputs(grid, rows, left):
        return None
    rows = _with_pairs_that_lack_a_number(grid, rows, left)
    above = rows.start - 1
    has_header = above >= 0 and len(grid.filled(above)) >= _WIDTH
    if has_header and _has_names(grid, above, left) and _is_mistyped(grid.at(above, left + 2)):
        grid.number(above, left + 2)  # This refuses it.
    pairs = [_pair(grid, row, left) for row in rows]
    square = from_pairs(pairs, [grid.line(row) for row in rows])
    if has_header:
        _doubt_header(grid, above, left, square)
        rows = range(above, rows.stop)
    return with_notes(square, grid, rows, range(left, left + _WIDTH))


def _column_of_correlations(grid: Grid, rows: range, left: int) -> int | None:
    """In a list with further numbers, such as p-values, the one column that is headed as r."""
    header = rows.start - 1
    if header < 0 or not all(_has_names(grid, row, left) for row in rows):
        return None
    columns = [column for column in grid.filled(header) if column > left + 1]
    if not any(is_number(grid.at(row, column)) for row in rows for column in columns[1:]):
        return None
    found = [
        column for column in columns if _CORRELATION.fullmatch(heading(grid.at(header, column)))
    ]
    return found[0] if len(found) == 1 else None


def _read_among_statistics(grid: Grid, rows: range, left: int, column: int) -> Square:
    header = rows.start - 1
    width = grid.filled(header)[-1] + 1
    pairs = []
    for row in rows:
        if any(map(is_number, grid.rows[row][width:])):
            raise CovaryError(
                f"{grid.line(row)} has more cells than the header. Put quotes round cells that "
                "hold the separator."
            )
        first, second = (as_text(grid.sound(row, place)) for place in (left, left + 1))
        pairs.append((first, second, grid.number(row, column)))
    square = from_pairs(pairs, [grid.line(row) for row in rows])
    others = [place for place in range(left + 2, width) if place != column]
    grid = grid.noting(*unread_columns(grid, header, others))
    return with_notes(square, grid, range(header, rows.stop), range(left, width))


def _has_names(grid: Grid, row: int, left: int) -> bool:
    names = grid.at(row, left), grid.at(row, left + 1)
    return not any(is_blank_or_dash(name) or is_number(name) for name in names)


def _lists_names(grid: Grid, rows: range, left: int) -> bool:
    if not any(_has_names(grid, row, left) for row in rows):
        return False
    return not any(is_number(grid.at(row, left + _WIDTH)) for row in rows)


def _lists_numbered_inputs(grid: Grid, rows: range, left: int) -> bool:
    """Numbers can be names too, under a header, if the rows are not those of a matrix."""
    if rows.start == 0 or len(grid.filled(rows.start - 1)) != _WIDTH:
        return False
    names = [as_text(grid.at(row, column)) for row in rows for column in (left, left + 1)]
    diagonal = [as_text(grid.at(row, column)) for column, row in enumerate(rows, left)]
    has_unit_diagonal = all(cell in ("1", "1.0", "") for cell in diagonal)
    return all(name.isdecimal() for name in names) and not has_unit_diagonal


def _with_pairs_that_lack_a_number(grid: Grid, rows: range, left: int) -> range:
    """Only the first line of names may be a header; a mistyped number must not pass for one."""
    start = rows.start
    while start > 1 and _has_names(grid, start - 1, left) and _has_names(grid, start - 2, left):
        start -= 1
    stop = rows.stop
    while stop < len(grid.rows) and _has_names(grid, stop, left):
        stop += 1
    return range(start, stop)


def _is_mistyped(cell: Cell) -> bool:
    """Whether a cell is a number gone wrong, such as O.4 or #REF!, and so is no heading."""
    return isinstance(cell, Fault) or re.fullmatch(_MISTYPED, as_text(cell)) is not None


def _pair(grid: Grid, row: int, left: int) -> tuple[str, str, float | None]:
    first = as_text(grid.sound(row, left))
    second = as_text(grid.sound(row, left + 1))
    if not first or not second or is_number(grid.at(row, left + _WIDTH)):
        raise CovaryError(f"{grid.line(row)} must hold two names and one number.")
    return first, second, grid.number(row, left + 2)


def _doubt_header(grid: Grid, header: int, left: int, square: Square) -> None:
    """Warn if the header's first two cells are names from the list."""
    headings = {as_text(grid.at(header, left)), as_text(grid.at(header, left + 1))}
    if headings <= set(square.names or ()):
        text = (
            f"Two names are on {grid.line(header)} with no number, so it was taken for "
            "the header. If it is a pair, type its number."
        )
        grid.guessed("header", Note(text, "warning"))
