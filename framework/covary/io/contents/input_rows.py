"""Finding a table of inputs: its header, and which of its rows are inputs."""

import attrs

from covary.base.errors import CovaryError
from covary.base.input_file import File
from covary.base.notes import Note
from covary.io.cells.cell import Fault, as_text, is_number
from covary.io.cells.grid import Grid
from covary.io.cells.opening import grid_of
from covary.io.contents.sheet import NOWHERE, Sheet
from covary.matrix.names import clean_name

# The headings that each column may have. Of several in one table, the first here is taken.
_HEADINGS = {
    "name": ("variable", "name", "input", "parameter", "paramname", "variablename", "inputname"),
    "distribution": ("distribution", "marginal", "dist", "distname", "spec"),
    "probability": (
        *("probability", "prob", "chance", "riskprobability", "eventprobability"),
        *("probabilityofoccurrence", "occurrenceprobability", "chanceofoccurrence"),
    ),
}
# A header is looked for in this many rows, which leaves room for titles and comments.
_MOST_ROWS = 100


def table_of_inputs(file: File) -> Sheet:
    """The file's table, with columns that answer to "name", "distribution" and "probability"."""
    grid = grid_of(file, "a table of inputs", lambda grid: find_inputs(file, grid))
    if grid.sheet is None:
        grid = with_brackets_rejoined(grid)
    sheet = find_inputs(file, grid)
    if sheet is not None:
        return sheet
    if "(" not in as_text(grid.at(0, 1)):
        raise CovaryError(
            "it has no header with the columns 'variable' and 'distribution'. For a table of "
            "data use `covary fit`; for an example run `covary init`."
        )
    note = Note("It has no header, so each line was read as a name and a distribution.")
    grid = grid.with_comments(grid.comments).noting(note)
    return Sheet(file, grid, NOWHERE, {"name": 0, "distribution": 1})


def find_inputs(file: File, grid: Grid) -> Sheet | None:
    """The table under the first row that has headings for a name and a distribution."""
    if grid.comments:
        grid = grid.with_comments(grid.comments)
    rows = range(min(len(grid.rows), _MOST_ROWS))
    # A header that starts with # serves only if there is no other.
    for header in sorted(rows, key=lambda row: _is_comment_line(grid, row)):
        headings = Sheet(file, grid, header).headings
        columns = known_columns(headings)
        if "name" in columns and "distribution" in columns:
            sheet = Sheet(file, grid, header, columns)
            for column in columns.values():
                check_single(sheet, headings[column])
            return sheet
    return None


def check_single(sheet: Sheet, keyword: str) -> None:
    if sheet.headings.count(keyword) > 1:
        raise CovaryError(f"{sheet.where(sheet.header)} has two columns '{keyword}'. Keep one.")


def check_width(sheet: Sheet, row: int) -> None:
    """Refuse a line of text with numbers past the header's end, as decimal commas leave it."""
    if sheet.name is not None or not sheet.headings:
        return
    spare = sheet._grid.rows[row][len(sheet.headings) :]
    if any(map(is_number, spare)):
        raise CovaryError(
            "it has more cells than the header. Put quotes round cells that hold the separator."
        )


def known_columns(headings: list[str]) -> dict[str, int]:
    columns = {}
    for key, words in _HEADINGS.items():
        present = [word for word in words if word in headings]
        if present:
            columns[key] = headings.index(present[0])
    return columns


def with_brackets_rejoined(grid: Grid) -> Grid:
    """Marginal text that was typed without quotes has been split at its own commas."""
    if not grid.bracketed:
        return grid
    numbered = zip(grid.lines, grid.rows, strict=True)
    rows = [_rejoined(grid, line, cells) for line, cells in numbered]
    comments = {line: _rejoined(grid, line, cells) for line, cells in grid.comments.items()}
    return attrs.evolve(grid, rows=rows, comments=comments)


def _rejoined(grid: Grid, line: int, cells: list[str]) -> list[str]:
    joined: list[str] = []
    for place, cell in enumerate(cells):
        is_open = bool(joined) and joined[-1].count("(") > joined[-1].count(")")
        if is_open and any(")" in later for later in cells[place:]):
            # Only its spacing tells 1,250 from 1, 250.
            is_tight = f"{cells[place - 1]}{grid.delimiter}{cell}" in grid.bracketed.get(line, "")
            space = "" if is_tight else " "
            joined[-1] += f"{grid.delimiter}{space}{cell}"
        else:
            joined.append(cell)
    return joined


def input_rows(sheet: Sheet) -> list[int]:
    """The rows that are neither comments nor remarks."""
    rows = [row for row in sheet.rows if not is_commented_out(sheet, row)]
    last_full = max((row for row in rows if len(sheet.filled(row)) > 1), default=sheet.header)

    def is_remark(row: int) -> bool:
        if sheet.peek(row, "distribution") or len(sheet.filled(row)) > 1:
            return False
        name = clean_name(sheet.peek(row, "name"))
        return not name or (" " in name and row > last_full)

    return [row for row in rows if not is_remark(row)]


def name_in(sheet: Sheet, row: int) -> str:
    name = clean_name(sheet.text(row, "name"))
    if name.startswith('"#') and name.endswith('"'):  # In a sheet, the quotes stay in the cell.
        return name[1:-1]
    return name


def is_commented_out(sheet: Sheet, row: int) -> bool:
    if isinstance(sheet._cell(row, "name"), Fault):
        return False
    if sheet.lines[row] in sheet._grid.quoted and sheet.peek(row, "distribution"):
        return False
    return _is_comment_line(sheet._grid, row) or sheet.is_comment(row, "name")


def _is_comment_line(grid: Grid, row: int) -> bool:
    """Whether a line of a text file starts with "# ", outside quotes, and has no number."""
    if grid.sheet is not None or grid.lines[row] in grid.quoted:
        return False
    cells = grid.rows[row]
    return cells[0].startswith("# ") and not any(map(is_number, cells))
