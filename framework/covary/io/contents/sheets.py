"""A file's sheets, as a format with a layout of its own sees them."""

import difflib
import re
from collections.abc import Iterable, Sequence

import attrs

from covary.base.errors import CovaryError, listing, located
from covary.base.input_file import File, add_notes, is_workbook, with_file_name
from covary.base.notes import Note
from covary.io.cells.cell import as_text
from covary.io.cells.grid import Grid
from covary.io.cells.opening import grid_of, workbook_of
from covary.io.cells.spelling import heading
from covary.io.cells.unread import lines_of, unread_lines, unread_sheets
from covary.io.contents.matrix import square_in
from covary.io.contents.sheet import Sheet
from covary.matrix.correlation import Correlation
from covary.matrix.layout import Layout
from covary.matrix.request import check_diagonal, notes_on_habit
from covary.matrix.square import Square, from_pairs

# A header is looked for in this many rows, which leaves room for titles.
_MOST_ROWS = 30


class Sheets:
    """The cells of a text table or a workbook, read as covary's own formats read them.

    Encodings, separators, decimal commas, titles and error cells are dealt with already.

    Parameters
    ----------
    file : File
        What a `Format` was handed. Notes go to it.

    Examples
    --------
    >>> import covary
    >>> from covary import kit
    >>> @covary.register
    ... class Ranges(covary.Format):
    ...     suffixes = (".csv", ".xlsx")
    ...
    ...     def recognises(self, file):
    ...         return kit.Sheets(file).table("item", "from", "to") is not None
    ...
    ...     def read_model(self, file):
    ...         sheet = kit.Sheets(file).table("item", "from", "to")
    ...         laws = {}
    ...         for row in sheet.rows:
    ...             ends = sheet.number(row, "from"), sheet.number(row, "to")
    ...             laws[sheet.text(row, "item")] = kit.format_call("uniform", *ends)
    ...         return covary.Target(laws)
    >>> from pathlib import Path
    >>> _ = Path("costs.csv").write_text("Item;From;To\\nroof;1,5;2,5")
    >>> covary.load("costs.csv").marginals[0].mean()
    2.0
    """

    def __init__(self, file: File) -> None:
        self._file = file
        self._squares: dict[str, Square] = {}

    @property
    def names(self) -> list[str]:
        """The names of a workbook's sheets. Any other file has none."""
        if not is_workbook(self._file):
            return []
        return list(workbook_of(self._file).names)

    def find(self, name: str) -> str | None:
        """Find a sheet, whatever the letter case and padding of its name.

        Parameters
        ----------
        name : str
            The name as a user typed it.

        Returns
        -------
        str or None
            The name as it is in `names`, if there is such a sheet.
        """
        if not is_workbook(self._file):
            return None
        return workbook_of(self._file).find(name)

    def table(self, *headings: str, sheet: str | None = None) -> Sheet | None:
        """Find the table under the first row that has all these headings.

        Parameters
        ----------
        *headings : str
            In any letter case, and with any word breaks.
        sheet : str, optional
            Where to look. By default it is the text file, the part that the user's address names,
            or the one sheet that has such a table.

        Returns
        -------
        Sheet or None
            None if no row has them.

        Raises
        ------
        CovaryError
            If there is no such sheet, or if several have such a table and none is named.
        """
        wanted = set(map(heading, headings))

        def table_in(grid: Grid) -> Sheet | None:
            for top in range(min(len(grid.rows), _MOST_ROWS)):
                table = Sheet(self._file, grid, top)
                if wanted <= table._columns.keys():
                    return table
            return None

        if sheet is not None:
            return table_in(self._grid(sheet))
        if self.names and not any(table_in(self._grid(name)) for name in self.names):
            return None
        return table_in(grid_of(self._file, f"the columns {listing(headings)}", table_in))

    def settings(self, sheet: str, keys: Sequence[str], doubtful: str) -> dict[str, str]:
        """Read a sheet that has a key and its value in each row, and note the other rows.

        Parameters
        ----------
        sheet : str
            Its name, as a `Sheet.keyword`. The workbook need not have it.
        keys : sequence of str
            The settings to read, as keywords.
        doubtful : str
            A regular expression. Another key that holds it is warned of, as is a misspelt one.

        Returns
        -------
        dict
            The text of each of the settings that has a value.
        """
        settings: dict[str, str] = {}
        for name in self.names:
            if heading(name) == sheet:
                notes = _read_settings(self._grid(name), keys, doubtful, settings)
                add_notes(self._file, notes)
        return settings

    def labels(self, sheet: str) -> tuple[str, ...]:
        """List the inputs that a sheet's matrix is about.

        Parameters
        ----------
        sheet : str
            A sheet with a matrix or a list of pairs.

        Returns
        -------
        tuple of str
            Its labels. There are none if it is not labelled.
        """
        return self._square(sheet).names or ()

    def correlation(self, sheets: Iterable[str], names: Sequence[str]) -> Correlation:
        """Make one matrix from several sheets, which must agree wherever they overlap.

        Parameters
        ----------
        sheets : iterable of str
            Sheets that each have a matrix or a list of pairs.
        names : sequence of str
            The model's inputs.

        Returns
        -------
        Correlation
            Every stated pair, with notes on what else those sheets hold.
        """
        merged = self._merged(sheets, Layout(tuple(names), {}))
        return Correlation(merged)

    def _merged(self, sheets: Iterable[str], layout: Layout) -> Square:
        """Every statement on these sheets, whose labels may be sections, as one list."""
        squares = {sheet: self._square(sheet) for sheet in sheets}
        pairs = []
        places = []
        notes: list[Note] = []
        for sheet, square in squares.items():
            with located(f"sheet {sheet}"):
                square = layout.spelt_alike(square)
                check_diagonal(square, layout)
                found = layout.find(square.names, square.order)
                (i, j, numbers), told = square.stated_cells()
            notes += [*told, *notes_on_habit(square, layout)]
            for first, second, number in zip(found[i], found[j], numbers.tolist(), strict=True):
                if first != second or first >= len(layout.names):
                    ends = sorted([first, second])
                    pairs.append((layout.labels[ends[0]], layout.labels[ends[1]], number))
                    places.append(f"sheet {sheet}")
        return attrs.evolve(from_pairs(pairs, places), notes=with_file_name(self._file, notes))

    def note_sheets(self, sheets: Sequence[str], doubt: str = "") -> None:
        """Tell the report that these sheets were not read, if there are any.

        Parameters
        ----------
        sheets : sequence of str
            Their names.
        doubt : str, optional
            What the user should do if they were meant to count. It makes the note a warning.
        """
        add_notes(self._file, unread_sheets(sheets, doubt))

    def _grid(self, sheet: str) -> Grid:
        return workbook_of(self._file).grid(sheet)

    def _square(self, sheet: str) -> Square:
        if sheet not in self._squares:
            self._squares[sheet] = square_in(self._grid(sheet))
        return self._squares[sheet]


def _read_settings(
    grid: Grid, keys: Sequence[str], pattern: str, settings: dict[str, str]
) -> list[Note]:
    """Add the grid's values to `settings`, and return notes on its other rows."""
    others = []
    doubtful = []
    for row in range(len(grid.rows)):
        columns = grid.filled(row)
        key = heading(grid.at(row, columns[0]))
        value = as_text(grid.at(row, columns[1])) if len(columns) > 1 else ""
        if value.lower() == "none" or heading(value) == "value":  # Nothing, or the header.
            continue
        if key in keys and value:
            grid.sound(row, columns[1])
            if settings.setdefault(key, value) != value:
                raise CovaryError(f"{grid.line(row)} sets {key} a second time. Keep one.")
        elif value and (re.search(pattern, key) or difflib.get_close_matches(key, keys)):
            doubtful.append(row)
        else:
            others.append(row)
    return [
        *unread_lines(grid, lines_of(grid, others)),
        *unread_lines(grid, lines_of(grid, doubtful), f"covary reads {listing(keys)}."),
    ]
