"""What a table's column of times says of the order and the spacing of its rows."""

import re
from collections.abc import Collection

import numpy as np

from covary.base.arrays import Array, floats
from covary.base.errors import CovaryError
from covary.base.frames import is_pandas_frame
from covary.base.notes import Note
from covary.io.data_column import DataColumn
from covary.io.data_table import DataTable

# A step counts as a gap if it is this many times the usual one. Months differ by less.
_GAP = 1.5
_YEAR_FIRST = re.compile(r"\d{4}\D")
_DATE_AS_TEXT = re.compile(r"\w+[-/. ]\d+|\d+[-/. ]\w+")


def runs_backwards(data: DataTable, inputs: Collection[str], notes: list[Note]) -> bool:
    """Whether a series has its newest row first. Doubts about its times are added to `notes`."""
    axes = []
    for place, name in enumerate(data.names):
        column = data.column(place)
        times = _times(column, is_input=name in inputs)
        if times is not None and len(times) > 2:
            axes.append((column.kind != "time", name, times))
        elif name not in inputs and column.levels and all(map(_DATE_AS_TEXT.match, column.levels)):
            text = (
                f"{name} holds dates as text, so the order of the rows was not checked. The oldest "
                "must come first."
            )
            notes.append(Note(text, "warning"))
    if is_pandas_frame(data.native) and data.native.index.dtype.kind == "M":
        axes.append((False, "the index", floats(data.native.index.asi8)))
    # Dates say more than a column that only counts the rows.
    for is_no_date, name, times in sorted(axes, key=lambda axis: axis[0]):
        steps = np.diff(times)
        if (steps > 0).all() or (steps < 0).all():
            notes += _notes_on_steps(name, steps)
            return bool(steps[0] < 0)
        if not is_no_date and name in inputs:
            is_sorted = (steps >= 0).all() or (steps <= 0).all()
            fault, cure = (
                ("repeat", "Keep") if is_sorted else ("do not run one way", "Sort, and keep")
            )
            raise CovaryError(
                f"the times in '{name}' {fault}, so the rows are not one series. {cure} one row "
                f"for each time, or give '{name}' the family 'drop'."
            )
    return False


def _times(column: DataColumn, *, is_input: bool) -> Array | None:
    """Numbers that rise with time, if the column may hold times."""
    if column.kind == "time":
        return floats(column.cells.view(np.int64)) if column.cells.dtype.kind == "M" else None
    if is_input:
        return None
    if column.kind == "number":
        steps = np.diff(floats(column.cells))
        return floats(column.cells) if (np.abs(steps) == 1).all() else None
    if all(_YEAR_FIRST.match(label) for label in column.levels):
        return floats(np.argsort(np.argsort(column.levels))[column.cells])
    return None


def _notes_on_steps(name: str, steps: Array) -> list[Note]:
    notes = []
    if steps[0] < 0:
        notes.append(Note(f"{name} runs backwards, so the rows are taken from last to first."))
    gaps = int((np.abs(steps) > _GAP * np.median(np.abs(steps))).sum())
    if gaps:
        text = (
            f"{gaps:,} of the steps in {name} are longer than usual, and each row is taken as one "
            "step. If times are missing, add empty rows for them."
        )
        notes.append(Note(text, "warning"))
    return notes
