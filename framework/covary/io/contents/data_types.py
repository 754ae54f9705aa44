"""A column of cells as booleans, whole numbers, numbers or dates if all of it is; else as text."""

import datetime
import decimal
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covary.base.errors import CovaryError
from covary.io.cells.cell import Cell, as_text, is_blank_or_dash, is_number
from covary.io.cells.grid import Grid
from covary.io.cells.spelling import FLAGS
from covary.marginals.labels import as_labels

_DAYS = (
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%Y/%m/%d",
    "%d %b %Y",
    "%d-%b-%Y",
    "%d %B %Y",
    "%b %d, %Y",
)
_TIMES = ("", " %H:%M", " %H:%M:%S")
# A code such as 007, on a line of its own.
_LEADING_ZERO = re.compile(r"(?m)^0\d+$")
# Where each type ends: whole numbers in a double, Arrow's integers and decimals, and doubles.
_EXACT_DOUBLES = 2**53
_INTEGERS = 2**63
_DECIMALS = 10**38
_DOUBLES = 1e308


def typed_column(grid: Grid, rows: range, column: int, cells: Sequence[Cell]) -> Any:
    """An Arrow array of `cells`, which are those of this column in these rows."""
    import pyarrow

    plain = _plain_numbers(grid, [cell for cell in cells if cell != ""])
    if plain is not None:
        if len(plain) == len(cells):
            return pyarrow.array(plain)
        is_empty = np.array([cell == "" for cell in cells])
        padded = np.zeros(len(cells), plain.dtype)
        padded[~is_empty] = plain
        return pyarrow.array(padded, mask=is_empty)
    distinct = {cell for cell in set(cells) if not is_blank_or_dash(cell)}
    if distinct and all(as_text(cell).lower() in FLAGS for cell in distinct):
        return pyarrow.array([FLAGS.get(as_text(cell).lower()) for cell in cells])
    if _are_numbers(distinct):
        values = [
            _number(grid, row, column, cell) if cell in distinct else None
            for row, cell in zip(rows, cells, strict=True)
        ]
        numbers = _narrowest_array(values, from_sheet=bool(grid.sheet))
        if numbers is not None:
            return numbers
    dates = _date_of_each(distinct)
    if dates:
        return pyarrow.array([dates.get(cell) for cell in cells])
    return pyarrow.array(_as_words(cells, distinct), pyarrow.string())


def _plain_numbers(grid: Grid, cells: Sequence[str]) -> NDArray[Any] | None:
    """A quick path for a column's filled cells, in the spelling that programs write."""
    if not cells or grid.sheet is not None or grid.delimiter == ";":
        return None
    text = "\n".join(cells)
    other_characters = text.encode().translate(None, b"0123456789.eE+-\n")
    if other_characters:
        return None
    are_whole = "." not in text and "e" not in text.lower()
    if are_whole and _LEADING_ZERO.search(text):
        return None
    if not are_whole and "," in grid.decimal_marks:
        return None
    try:
        return np.array(cells, dtype=np.int64 if are_whole else np.float64)
    except (ValueError, OverflowError):
        return None


def _are_numbers(distinct: set[Cell]) -> bool:
    if not all(map(is_number, distinct)):
        return False
    words = [cell for cell in distinct if isinstance(cell, str)]
    return not _LEADING_ZERO.search("\n".join(words))


def _number(grid: Grid, row: int, column: int, cell: Cell) -> float | None:
    if str(cell).lstrip("-").isdecimal():
        return int(cell)  # It may have more digits than a double holds.
    return grid.number(row, column)


def _narrowest_array(values: list[Any], *, from_sheet: bool) -> Any:
    """The numbers as integers, decimals or doubles; or None if they are too large for those."""
    import pyarrow

    def is_whole(value: Any) -> bool:
        if isinstance(value, int):
            return True
        # A sheet stores every number as a double.
        return from_sheet and value.is_integer() and abs(value) < _EXACT_DOUBLES

    def converted(kind: type) -> list[Any]:
        return [None if value is None else kind(value) for value in values]

    filled = [value for value in values if value is not None]
    largest = max(map(abs, filled), default=0)
    if not all(map(is_whole, filled)):
        return pyarrow.array(converted(float), pyarrow.float64()) if largest < _DOUBLES else None
    if largest < _INTEGERS:
        return pyarrow.array(converted(int), pyarrow.int64())
    if largest < _DECIMALS:
        return pyarrow.array(converted(decimal.Decimal))
    return None


def _date_of_each(distinct: set[Cell]) -> dict[Cell, datetime.date]:
    """Each cell's date, if all are dates; else nothing."""
    cells = list(distinct)
    dates = _dates([as_text(cell) for cell in cells])
    # Beside times with a zone, one with none would be taken for UTC.
    have_no_zone = {getattr(date, "tzinfo", None) is None for date in dates}
    if len(have_no_zone) != 1:
        return {}
    return dict(zip(cells, dates, strict=True))


def _dates(words: list[str]) -> Sequence[datetime.date]:
    """The words as dates, if they have just one reading as such. 01/02/2024 alone has two."""
    with suppress(CovaryError):
        labels = as_labels(words)
        if labels and isinstance(labels[0], datetime.date):
            return labels
    found = set()
    for day, time in product(_DAYS, _TIMES):
        with suppress(ValueError):
            moments = [datetime.datetime.strptime(word, day + time) for word in words]
            found.add(tuple(moment if time else moment.date() for moment in moments))
    return found.pop() if len(found) == 1 else ()


def _as_words(cells: Sequence[Cell], distinct: set[Cell]) -> list[str | None]:
    # Among numbers, NA is a blank. Among text, it may be Namibia.
    if 2 * sum(map(is_number, distinct)) > len(distinct):
        return [as_text(cell) if cell in distinct else None for cell in cells]
    return [None if cell == "" else as_text(cell) for cell in cells]
