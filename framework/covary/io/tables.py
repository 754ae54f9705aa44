"""A table of data from a CSV, xlsx, Parquet or npy file."""

import datetime
import decimal
import io
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import product, zip_longest
from typing import Any

import numpy as np

from covary.errors import CovaryError, located
from covary.io.files import PathLike
from covary.io.frames import DataTable, as_table
from covary.io.grid import Cell, Grid, as_text, is_blank, is_number
from covary.io.sources import Document
from covary.io.spelling import DASHES
from covary.labelled import clean_names, default_names
from covary.limits import check_memory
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
_LEADING_ZERO = re.compile(r"(?m)^0\d+$")


def read_table(path: PathLike) -> DataTable:
    document = Document.open(path)
    with located(str(document.path)):
        if document.is_parquet:
            return as_table(parquet_table(document.content))
        if document.is_npy:
            return as_table(npy_array(document.content))
        return _from_grid(
            document.grid(
                "a table", lambda grid: any(map(is_number, grid.rows[len(grid.rows) // 2]))
            )
        )


def npy_array(content: bytes) -> Any:
    try:
        return np.load(io.BytesIO(content))
    except (ValueError, EOFError) as error:
        raise CovaryError(f"it cannot be read as an array ({error}). Save it again.") from None


def parquet_table(content: bytes) -> Any:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
        check_memory(
            "the table", 3 * file.metadata.num_rows * file.metadata.num_columns, "Use fewer rows."
        )
        return file.read()
    except (pyarrow.ArrowException, OSError) as error:
        raise CovaryError(f"it cannot be read as Parquet ({error}). Save it again.") from None


def _from_grid(grid: Grid) -> DataTable:
    import pyarrow

    top, stop = _extent(grid)
    header = grid.rows[top]
    labelled = not all(is_number(cell) or is_blank(cell) for cell in header) or _numbers_as_names(
        grid, top
    )
    rows = range(top + labelled, stop)
    if not rows:
        raise CovaryError("it has a header and no rows.")
    columns = list(zip_longest(*grid.rows[rows.start : stop], fillvalue=""))
    columns += [("",) * len(rows)] * (len(header) - len(columns))
    places = [
        c
        for c, cells in enumerate(columns)
        if grid.at(top, c) != "" or cells.count("") < len(cells)
    ]
    names = default_names(len(places))
    if labelled:
        for column in places[1:]:
            if grid.at(top, column) == "":
                row = next(row for row in rows if grid.at(row, column) != "")
                raise CovaryError(
                    f"{grid.place(row, column)} has no heading. Name its column, or put quotes "
                    "round cells that hold the separator."
                )
        # pandas and R leave the heading of their row names empty.
        with located(grid.line(top)):
            names = clean_names(as_text(grid.at(top, column)) or "index" for column in places)
    for row in rows if grid.sheet is None else ():
        if labelled and grid.rows[row] == header:
            raise CovaryError(f"{grid.line(row)} repeats the header. Remove it.")
        if len(grid.rows[row]) <= places[-1] and len(grid.rows[row]) < len(grid.rows[rows[0]]):
            raise CovaryError(
                f"{grid.line(row)} has {len(grid.rows[row])} cells, not {places[-1] + 1}. "
                "Add a separator for each empty cell."
            )
    arrays = [_typed(grid, rows, column, columns[column]) for column in places]
    table = pyarrow.Table.from_arrays(arrays, list(names))
    return DataTable(table, names, lambda row, column: grid.place(rows[row], places[column]))


def _extent(grid: Grid) -> tuple[int, int]:
    """The first and the end row of the table, without titles, footers and a row of totals."""
    counts = [len(grid.filled(row)) for row in range(min(len(grid.rows), 200))]
    usual = max(Counter(counts).most_common(), key=lambda item: item[::-1])[0]
    top = next(
        row
        for row, count in enumerate(counts)
        if count >= usual - (grid.at(row, 0) == "" and count > 1)
    )
    stop = len(grid.rows)
    while stop - 1 > top and usual > 1:
        cells = [grid.rows[stop - 1][column] for column in grid.filled(stop - 1)]
        if str(cells[0]).lower().rstrip(":") in ("total", "totals", "sum", "grand total"):
            raise CovaryError(
                f"{grid.line(stop - 1)} looks like a row of totals. Remove it, or name a range."
            )
        apart = grid.lines[stop - 1] > grid.lines[stop - 2] + 1 or len(grid.filled(stop - 2)) == 1
        if len(cells) > 1 or is_number(cells[0]) or not (apart or " " in str(cells[0])):
            break
        stop -= 1
    return top, stop


def _numbers_as_names(grid: Grid, top: int) -> bool:
    """Whether whole numbers, such as years or zones, head columns of fractions."""
    cells = [as_text(cell) for cell in grid.rows[top] if cell != ""]
    below = [as_text(cell) for row in grid.rows[top + 1 : top + 20] for cell in row if cell != ""]
    whole = all(cell.isdecimal() for cell in cells) and len(set(cells)) == len(cells) > 1
    return whole and len(below) > 9 and not any(cell.lstrip("-").isdecimal() for cell in below)


def _typed(grid: Grid, rows: range, column: int, cells: Sequence[Cell]) -> Any:
    """The column as whole numbers, numbers or dates if all of it is; otherwise as text."""
    import pyarrow

    if grid.sheet is None and (numbers := _plain_numbers(grid, cells)) is not None:
        return pyarrow.array(numbers)
    distinct = {cell for cell in set(cells) if not (is_blank(cell) or cell in DASHES)}
    words = [cell for cell in distinct if isinstance(cell, str)]
    if all(isinstance(cell, bool) for cell in distinct) and distinct:
        return pyarrow.array([cell if cell in distinct else None for cell in cells])
    if all(map(is_number, distinct)) and not _LEADING_ZERO.search("\n".join(words)):
        values: list[Any] = [
            (int(cell) if str(cell).lstrip("-").isdecimal() else grid.number(row, column))
            if cell in distinct
            else None
            for row, cell in zip(rows, cells, strict=True)
        ]
        largest = max((abs(value) for value in values if value is not None), default=0)
        if all(
            isinstance(v, int | None) or (grid.sheet and v.is_integer() and abs(v) < 2**53)
            for v in values
        ):
            whole = [None if value is None else int(value) for value in values]
            if largest < 2**63:
                return pyarrow.array(whole, pyarrow.int64())
            if largest < 10**38:
                return pyarrow.array([v if v is None else decimal.Decimal(v) for v in whole])
        elif largest < 1e308:
            return pyarrow.array([v if v is None else float(v) for v in values], pyarrow.float64())
    spelt = {cell: as_text(cell) for cell in distinct}
    if labels := _dates(list(spelt.values())):
        dates = dict(zip(spelt, labels, strict=True))
        return pyarrow.array([dates.get(cell) for cell in cells])
    # Among text, NA may be Namibia.
    mostly_numbers = 2 * sum(map(is_number, distinct)) > len(distinct)
    return pyarrow.array(
        [None if c == "" or (mostly_numbers and c not in distinct) else as_text(c) for c in cells],
        pyarrow.string(),
    )


def _dates(words: list[str]) -> Sequence[datetime.date]:
    """The words as dates, if they have just one reading as such. 01/02/2024 alone has two."""
    with suppress(CovaryError):
        if (labels := as_labels(words)) and isinstance(labels[0], datetime.date):
            return labels
    found = set()
    for day, time in product(_DAYS, ("", " %H:%M", " %H:%M:%S")):
        with suppress(ValueError):
            moments = [datetime.datetime.strptime(word, day + time) for word in words]
            found.add(tuple(moment if time else moment.date() for moment in moments))
    return found.pop() if len(found) == 1 else ()


def _plain_numbers(grid: Grid, cells: Sequence[str]) -> Any:
    """A quick path for a full column in the spelling that programs write."""
    text = "\n".join(cells)
    if text.encode().translate(None, b"0123456789.eE+-\n") or grid.delimiter == ";":
        return None
    whole = "." not in text and "e" not in text.lower()
    if (whole and _LEADING_ZERO.search(text)) or (not whole and "," in grid.decimal_marks):
        return None
    try:
        return np.array(cells, dtype=np.int64 if whole else np.float64)
    except (ValueError, OverflowError):
        return None
