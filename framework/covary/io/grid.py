"""The cells of a text table or a sheet, each of which knows its place in the file."""

import datetime
import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs

from covary.errors import CovaryError
from covary.io.spelling import BLANKS, readings

# Text, a number, a boolean or a date. An empty cell is "".
Cell = Any

# A number that has only one reading, if {0} is the decimal mark and {1} the thousands mark.
_DECIMAL = r"""(?mx) ^[-+−(]?
    (?: (?:0|\d{{4,}})? {0}\d+                           # no group of thousands comes before
      | [\d{1}\ ]+ {0}(?:\d\d?|\d{{4,}})                 # no group of thousands comes after
      | \d+ (?:{1}\d{{3}})+ (?:{0}\d+|{1}\d{{3}})        # two marks
    ) (?:[eE][-+]?\d+|\ ?%|\))?$"""


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def column_index(letters: str) -> int:
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(letters.upper()[::-1])) - 1


def as_text(cell: Cell) -> str:
    """A cell as a label: 3.0 is "3", and midnight is a date."""
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return readings(cell) != (None, None)
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in BLANKS


@attrs.frozen(eq=False, slots=False)
class Grid:
    """The rows that hold anything. They may differ in length."""

    rows: list[list[Cell]]
    # Each row's line, or its row in the sheet, from 1.
    lines: Sequence[int]
    sheet: str | None = None
    delimiter: str = ""
    first_column: int = 0

    def at(self, row: int, column: int) -> Cell:
        inside = 0 <= row < len(self.rows) and 0 <= column < len(self.rows[row])
        return self.rows[row][column] if inside else ""

    def filled(self, row: int) -> list[int]:
        return [column for column, cell in enumerate(self.rows[row]) if cell != ""]

    def line(self, row: int) -> str:
        return (
            f"line {self.lines[row]}"
            if self.sheet is None
            else f"{self.sheet}, row {self.lines[row]}"
        )

    def place(self, row: int, column: int) -> str:
        column += self.first_column
        if self.sheet is None:
            return f"line {self.lines[row]}, column {column + 1}"
        return f"{self.sheet}!{column_letters(column)}{self.lines[row]}"

    def within(self, span: str) -> "Grid":
        """The cells of a range such as D6:K13."""
        found = re.fullmatch(
            r"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})", span.upper().replace("$", "")
        )
        if not found:
            raise CovaryError(f"'{span}' is not a range. Write one such as D6:K13.")
        left, right = sorted(column_index(found[k]) for k in (1, 3))
        top, bottom = sorted(int(found[k]) for k in (2, 4))
        kept = [
            (line, row[left : right + 1])
            for line, row in zip(self.lines, self.rows, strict=True)
            if top <= line <= bottom and any(cell != "" for cell in row[left : right + 1])
        ]
        rows, lines = [row for _, row in kept], [line for line, _ in kept]
        return attrs.evolve(self, rows=rows, lines=lines, first_column=left)

    @cached_property
    def decimal_marks(self) -> str:
        """The decimal marks that some cell uses beyond doubt."""
        text = "\n".join(cell for row in self.rows for cell in row if isinstance(cell, str))
        patterns = {".": _DECIMAL.format(r"\.", ","), ",": _DECIMAL.format(",", r"\.")}
        return "".join(
            m for m, p in patterns.items() if (m in text or m == ".") and re.search(p, text)
        )

    def number(self, row: int, column: int) -> float | None:
        """The cell's number, or None if it is blank."""
        cell = self.at(row, column)
        if is_blank(cell):
            return None
        if not is_number(cell):
            advice = "Type a number, or leave it empty."
            if str(cell).startswith(("#", "=")):
                advice = "Mend the formula, and save the workbook from a spreadsheet program."
            raise CovaryError(f"{self.place(row, column)} holds {as_text(cell)[:60]!r}. {advice}")
        if not isinstance(cell, str):
            return float(cell)
        with_point, with_comma = readings(cell)
        if with_point is None or with_comma is None or with_point == with_comma:
            return with_comma if with_point is None else with_point
        if self.decimal_marks == ",":
            return with_comma
        if self.decimal_marks == "." or (
            "." in cell and self.delimiter != ";" and not self.decimal_marks
        ):
            return with_point
        raise CovaryError(
            f"{self.place(row, column)} holds '{cell}', which may mean {with_point:g} or "
            f"{with_comma:g}. Remove the thousands mark, or add a decimal digit."
        )
