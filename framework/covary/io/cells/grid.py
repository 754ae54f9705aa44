"""The cells of a text table or a sheet, each of which knows its place in the file."""

import re
from collections.abc import Container, Mapping, Sequence
from functools import cached_property

import attrs

from covary.base.errors import CovaryError
from covary.base.notes import Note
from covary.io.cells.cell import (
    Cell,
    Fault,
    as_text,
    column_index,
    column_letters,
    is_blank,
    is_number,
)
from covary.io.cells.spelling import readings

# A number that has only one reading, if {0} is the decimal mark and {1} the thousands mark.
_UNAMBIGUOUS = r"""(?mx) ^[-+−(]?
    (?: (?:0|\d{{4,}})? {0}\d+                           # no group of thousands comes before
      | [\d{1}\ ]+ {0}(?:\d\d?|\d{{4,}})                 # no group of thousands comes after
      | \d+ (?:{1}\d{{3}})+ (?:{0}\d+|{1}\d{{3}})        # two marks
    ) (?:[eE][-+]?\d+|\ ?%|\))?$"""
_RANGE = r"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})"
# A message quotes at most this many characters of a cell.
_QUOTED = 60


@attrs.frozen(eq=False, slots=False)
class Grid:
    """The rows that hold anything. They may differ in length.

    A "row" is a position in `rows`, from 0. A "line" is what the user sees: a line of a text
    file or a row of a sheet, from 1.
    """

    rows: list[list[Cell]]
    # Each row's line.
    lines: Sequence[int]
    # The sheet's name, or None for a text file.
    sheet: str | None = None
    delimiter: str = ""
    # The file's column that is column 0 here, if a range was named.
    first_column: int = 0
    # The cells of each line that starts with "# " and holds no number. They are not in `rows`.
    comments: Mapping[int, list[Cell]] = attrs.field(factory=dict)
    # The lines on which a # stands inside quotes, and so may start a name.
    quoted: frozenset[int] = frozenset()
    # The cells as they were typed, on each line where that differs from `rows`.
    typed: Mapping[int, list[str]] = attrs.field(factory=dict)
    # The text of each line that has a bracket, in which the spaces after commas matter.
    bracketed: Mapping[int, str] = attrs.field(factory=dict)
    # Whether any cell is a Fault.
    has_faults: bool = False
    # What was skipped or guessed before the cells were read.
    opening_notes: tuple[Note, ...] = ()
    # The first guess of each kind that was made in reading them.
    _guesses: dict[str, Note] = attrs.field(factory=dict, init=False)

    # Cells and their places

    def at(self, row: int, column: int) -> Cell:
        """The cell, or "" outside the grid."""
        inside = 0 <= row < len(self.rows) and 0 <= column < len(self.rows[row])
        return self.rows[row][column] if inside else ""

    def along(self, row: int, columns: Sequence[int]) -> list[Cell]:
        """The row's cells in these columns, as `at` gives them."""
        cells = self.rows[row] if 0 <= row < len(self.rows) else ()
        width = len(cells)
        return [cells[column] if 0 <= column < width else "" for column in columns]

    def sound(self, row: int, column: int) -> Cell:
        """The cell, unless it is an error or a formula with no value."""
        cell = self.at(row, column)
        if isinstance(cell, Fault):
            raise CovaryError(self.fault(row, column))
        return cell

    def filled(self, row: int) -> list[int]:
        """The columns in which the row holds something."""
        cells = self.rows[row]
        if "" not in cells:
            return list(range(len(cells)))
        return [column for column, cell in enumerate(cells) if cell != ""]

    def line(self, row: int) -> str:
        """Where a row is, in words."""
        if self.sheet is None:
            return f"line {self.lines[row]}"
        return f"{self.sheet}, row {self.lines[row]}"

    def place(self, row: int, column: int) -> str:
        """Where a cell is, in words."""
        column += self.first_column
        if self.sheet is None:
            return f"line {self.lines[row]}, column {column + 1}"
        return f"{self.sheet}!{column_letters(column)}{self.lines[row]}"

    def fault(self, row: int, column: int) -> str:
        """What is wrong with a cell that is an error or a formula, and the way out."""
        cell = self.at(row, column)
        held = f"{self.place(row, column)} holds {cell[:_QUOTED]!r}"
        if cell.startswith("="):
            return (
                f"{held}, a formula that was never calculated. Recalculate and save the workbook "
                "in a spreadsheet program, or type the value."
            )
        return f"{held}, an error. Mend the formula, or empty the cell."

    # Notes

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was skipped or guessed, in opening the cells and in the numbers read so far."""
        return (*self.opening_notes, *self._guesses.values())

    def guessed(self, kind: str, note: Note) -> None:
        """Keep the note, if it is the first of its kind."""
        self._guesses.setdefault(kind, note)

    def noting(self, *notes: Note) -> "Grid":
        return attrs.evolve(self, opening_notes=(*self.opening_notes, *notes))

    # Other views of the same cells

    def with_comments(self, lines: Container[int]) -> "Grid":
        """The grid in which the comments on these lines are rows."""
        rows = dict(zip(self.lines, self.rows, strict=True))
        rows |= {line: cells for line, cells in self.comments.items() if line in lines}
        rest = {line: cells for line, cells in self.comments.items() if line not in lines}
        order = sorted(rows)
        return attrs.evolve(self, rows=[rows[line] for line in order], lines=order, comments=rest)

    def with_comment_as_header(self, row: int, width: int) -> "Grid":
        """The grid with the "comment" just above `row`, if it has a cell for each column."""
        line_above = self.lines[row - 1] if row else 0
        between = [line for line in self.comments if line_above < line < self.lines[row]]
        if not between:
            return self
        line = max(between)
        if sum(cell != "" for cell in self.comments[line]) != width:
            return self
        note = Note(f"Line {line} starts with #, and was taken for the header.")
        return self.with_comments({line}).noting(note)

    def within(self, span: str) -> "Grid":
        """The cells of a range such as D6:K13."""
        found = re.fullmatch(_RANGE, span.upper().replace("$", ""))
        if not found:
            raise CovaryError(f"'{span}' is not a range. Write one such as D6:K13.")
        left, right = sorted([column_index(found[1]), column_index(found[3])])
        top, bottom = sorted([int(found[2]), int(found[4])])

        def cropped(by_line: Mapping[int, list[Cell]]) -> dict[int, list[Cell]]:
            inside = [line for line in by_line if top <= line <= bottom]
            return {line: by_line[line][left : right + 1] for line in inside}

        rows = cropped(dict(zip(self.lines, self.rows, strict=True)))
        lines = [line for line, cells in rows.items() if any(cell != "" for cell in cells)]
        return attrs.evolve(
            self,
            rows=[rows[line] for line in lines],
            lines=lines,
            first_column=left,
            comments=cropped(self.comments),
            typed=cropped(self.typed),
        )

    # Numbers

    @cached_property
    def decimal_marks(self) -> str:
        """The decimal marks that some cell uses beyond doubt."""
        text = "\n".join(cell for row in self.rows for cell in row if isinstance(cell, str))
        marks = ""
        if re.search(_UNAMBIGUOUS.format(r"\.", ","), text):
            marks += "."
        if "," in text and re.search(_UNAMBIGUOUS.format(",", r"\."), text):
            marks += ","
        return marks

    def number(self, row: int, column: int) -> float | None:
        """The cell's number, or None if it is blank."""
        cell = self.sound(row, column)
        if is_blank(cell):
            if cell.startswith("#"):
                text = f"{cell} was read as a blank, as at {self.place(row, column)}."
                self.guessed("blank", Note(text))
            return None
        if not isinstance(cell, str) and is_number(cell):
            return float(cell)
        with_point, with_comma = readings(cell) if isinstance(cell, str) else (None, None)
        if with_point is None and with_comma is None:
            raise self.not_a_number(row, column)
        if with_point is None:
            return with_comma
        if with_comma is None or with_comma == with_point:
            return with_point
        return self._settled(row, column, with_point, with_comma)

    def not_a_number(self, row: int, column: int) -> CovaryError:
        """The error for a cell that should hold a number."""
        cell = self.at(row, column)
        if str(cell).startswith(("#", "=")):
            return CovaryError(self.fault(row, column))
        return CovaryError(
            f"{self.place(row, column)} holds {as_text(cell)[:_QUOTED]!r}. "
            "Type a number, or leave it empty."
        )

    def _settled(self, row: int, column: int, with_point: float, with_comma: float) -> float:
        """A number with two readings, such as 1.234, as the file's other numbers show."""
        cell = self.at(row, column)
        marks = self.decimal_marks
        # Semicolons are the sign of a file with decimal commas.
        points_are_usual = marks == "." or (not marks and self.delimiter != ";")
        if "." in cell and points_are_usual:
            return with_point
        if len(marks) != 1:
            raise CovaryError(
                f"{self.place(row, column)} holds '{cell}', which may mean {with_point:g} or "
                f"{with_comma:g}. Remove the thousands mark, or add a decimal digit."
            )
        value = with_comma if marks == "," else with_point
        if "mark" not in self._guesses:
            self._guesses["mark"] = Note(
                f"Other numbers have '{marks}' for a decimal mark, so '{cell}' "
                f"({self.place(row, column)}) was read as {value:.15g}."
            )
        return value
