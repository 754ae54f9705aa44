"""Factor loadings in a text file or a workbook: a row for each input, or for each loading."""

import attrs
import numpy as np

from covary.base.errors import CovaryError, listing, located
from covary.base.input_file import File, add_notes, notes_of
from covary.base.notes import Note
from covary.io.cells.cell import as_text, is_blank_or_dash, is_number
from covary.io.cells.grid import Grid
from covary.io.cells.opening import grid_of, sheets_passed_over
from covary.io.cells.spelling import heading
from covary.io.cells.unread import lines_of, unread_columns, unread_lines
from covary.io.contents.matrix_cells import numeric_rows
from covary.matrix.loadings_table import LoadingsTable, from_mapping
from covary.matrix.names import clean_names

# Programs for factor analysis print these beside the loadings, and people add remarks.
_NO_FACTORS = {
    *("communality", "communalities", "h2", "uniqueness", "uniquenesses", "u2", "com"),
    *("complexity", "idiosyncratic", "residual", "r2", "rsquared"),
    *("remark", "remarks", "comment", "comments", "note", "notes", "description"),
}
# A first column under one of these holds names, even if they are numbers.
_OF_NAMES = {"", "name", "id", "input", "variable", "obligor", "item", "section", "sector"}
_LIST_WIDTH = 3


def read_loadings(file: File) -> LoadingsTable:
    """The file's one table of loadings. The notes on it go to the file."""
    grid = grid_of(file, "loadings", is_named_for_loadings)
    table = loadings_in(grid)
    add_notes(file, [*table.notes, *sheets_passed_over(file, grid)])
    return attrs.evolve(table, notes=notes_of(file))


def is_named_for_loadings(grid: Grid) -> bool:
    return grid.sheet is None or "loading" in heading(grid.sheet)


def loadings_in(grid: Grid) -> LoadingsTable:
    rows = _data_rows(grid)
    header = rows.start - 1
    left = min(grid.filled(row)[0] for row in rows)
    right = max(grid.filled(row)[-1] for row in rows)
    has_header = header >= 0 and (len(grid.filled(header)) > 1 or grid.at(header, right) != "")
    if has_header:
        right = max(right, grid.filled(header)[-1])
    others = [
        row
        for row in range(len(grid.rows))
        if row not in rows and (row != header or not has_header)
    ]
    notes = list(unread_lines(grid, {**lines_of(grid, others), **grid.comments}))
    if right - left + 1 == _LIST_WIDTH and all(
        _names_a_factor(grid, row, left + 1) for row in rows
    ):
        listed = _from_list(grid, rows, left)
        notes.append(_note_on_list(grid, header if has_header else None, left + 1))
        return LoadingsTable(listed.values, listed.names, listed.factors, (*grid.notes, *notes))

    has_names = right > left and _holds_names(grid, rows, left, header if has_header else None)
    columns = list(range(left + has_names, right + 1))
    factors = None
    if has_header:
        skipped = [column for column in columns if heading(grid.at(header, column)) in _NO_FACTORS]
        notes += unread_columns(grid, header, skipped)
        columns = [column for column in columns if column not in skipped]
        with located(grid.line(header)):
            factors = clean_names(as_text(grid.sound(header, column)) for column in columns)
        notes.append(Note(f"The factors are {listing(factors)}."))
    values = np.array([[_loading(grid, row, column) for column in columns] for row in rows])
    if np.isnan(values).any():
        notes.append(Note("Empty cells among the loadings were read as 0."))
    names = clean_names(_name(grid, row, left) for row in rows) if has_names else None
    return LoadingsTable(np.nan_to_num(values), names, factors, (*grid.notes, *notes))


def _data_rows(grid: Grid) -> range:
    """The rows with numbers, less a header that numbers the factors."""
    if not any(is_number(cell) for cells in grid.rows for cell in cells):
        raise CovaryError("it holds no loadings. Give a row of numbers for each input or section.")
    rows = numeric_rows(grid)
    # A last row whose only number is mistyped must be refused, and not passed over as a footer.
    while rows.stop < len(grid.rows) and grid.filled(rows.stop) == grid.filled(rows.stop - 1):
        if len(grid.filled(rows.stop)) < 2 or grid.lines[rows.stop] > grid.lines[rows.stop - 1] + 1:
            break
        rows = range(rows.start, rows.stop + 1)
    first = [as_text(cell) for cell in grid.rows[rows.start][1:] if cell != ""]
    is_numbering = len(first) > 1 and first in (
        [str(k + start) for k in range(len(first))] for start in (0, 1)
    )
    corner = grid.at(rows.start, 0)
    if is_numbering and heading(corner) in _OF_NAMES and len(rows) > 1:
        return rows[1:]
    return rows


def _holds_names(grid: Grid, rows: range, column: int, header: int | None) -> bool:
    cells = [grid.at(row, column) for row in rows]
    if any(not is_number(cell) and not is_blank_or_dash(cell) for cell in cells):
        words = sum(not is_number(cell) for cell in cells)
        # One mistyped number must not turn a column of loadings into names.
        return 2 * words > len(cells) or all(
            not is_number(c) or as_text(c).isdecimal() for c in cells
        )
    if not all(as_text(cell).isdecimal() for cell in cells):
        return False
    is_headed = header is not None and heading(grid.at(header, column)) in _OF_NAMES
    return is_headed or any(int(as_text(cell)) > 1 for cell in cells)


def _names_a_factor(grid: Grid, row: int, column: int) -> bool:
    cell = grid.at(row, column)
    return not is_number(cell) and not is_blank_or_dash(cell)


def _name(grid: Grid, row: int, column: int) -> str:
    name = as_text(grid.sound(row, column))
    if not name:
        raise CovaryError(f"{grid.place(row, column)} is empty. Give every row a name.")
    return name


def _loading(grid: Grid, row: int, column: int) -> float:
    is_empty = is_blank_or_dash(grid.sound(row, column))
    number = None if is_empty else grid.number(row, column)
    return np.nan if number is None else number


def _note_on_list(grid: Grid, header: int | None, column: int) -> Note:
    text = "Each line was read as a name, a factor and a loading."
    if header is None or "factor" in heading(grid.at(header, column)):
        return Note(text)
    return Note(
        f"{text} So each value under '{as_text(grid.at(header, column))}' is a factor of its own. "
        "If that is meant, head the column 'factor'. If there is one factor for all, remove it.",
        "warning",
    )


def _from_list(grid: Grid, rows: range, left: int) -> LoadingsTable:
    """From rows of a name, a factor and a loading."""
    loadings: dict[str, dict[str, float]] = {}
    for row in rows:
        name, factor = _name(grid, row, left), _name(grid, row, left + 1)
        number = grid.number(row, left + 2)
        if number is None:
            raise CovaryError(f"{grid.line(row)} has no loading. Type it, or remove the row.")
        if loadings.setdefault(name, {}).setdefault(factor, number) != number:
            raise CovaryError(
                f"{grid.line(row)} gives '{name}' a second loading on {factor}. Keep one."
            )
    return from_mapping(loadings)
