"""Writing cells to a workbook, so that numbers keep their digits and text stays text."""

import datetime
import io
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, BinaryIO

from covary.base.errors import CovaryError
from covary.base.limits import SHEET_COLUMNS, SHEET_ROWS, SHEET_TEXT
from covary.io.cells.cell import column_letters
from covary.io.format import ArrowTable

# A sheet's numbers hold this many digits, and its dates are sound only after this year.
_DIGITS = 15
_FIRST_YEAR = 1900
# This many rows are held as Python objects at a time.
_ROWS_AT_ONCE = 4096
_WAY_OUT = "Write a .parquet or .csv file."


def new_workbook(file: BinaryIO, **options: object) -> Any:
    """An XlsxWriter workbook in which text stays text."""
    import xlsxwriter

    text_stays = {"strings_to_formulas": False, "strings_to_urls": False}
    return xlsxwriter.Workbook(file, {**text_stays, "nan_inf_to_errors": True, **options})


def check_size(rows: int, columns: int) -> None:
    if rows > SHEET_ROWS:
        raise CovaryError(f"a sheet holds {SHEET_ROWS:,} rows, not {rows:,}. {_WAY_OUT}")
    if columns > SHEET_COLUMNS:
        raise CovaryError(f"a sheet holds {SHEET_COLUMNS:,} columns, not {columns:,}. {_WAY_OUT}")


def _rows(tables: Iterable[ArrowTable], *, header: bool) -> Iterator[Sequence[Any]]:
    count = 0
    for place, table in enumerate(tables):
        count += len(table)
        check_size(count, table.num_columns)
        if header and place == 0:
            yield table.column_names
        for batch in table.to_batches(_ROWS_AT_ONCE):
            yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def write_workbook(tables: Iterable[ArrowTable], file: BinaryIO, *, header: bool = True) -> None:
    import xlsxwriter.exceptions

    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch:
        book = new_workbook(packed, constant_memory=True, tmpdir=scratch)
        sheet = book.add_worksheet("data")
        try:
            write_rows(book, sheet, tables, header=header)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise OSError(str(error)) from None
        finally:
            # After a fault, XlsxWriter leaves its scratch file open.
            with suppress(OSError):
                sheet.row_data_fh.close()
    file.write(packed.getbuffer())


def write_rows(book: Any, sheet: Any, tables: Iterable[ArrowTable], *, header: bool = True) -> None:
    day = book.add_format({"num_format": "yyyy-mm-dd"})
    moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
    for row, cells in enumerate(_rows(tables, header=header)):
        for column, cell in enumerate(cells):
            if cell is None or cell != cell:  # Missing, or NaN.
                continue
            if _fits_a_number(cell):
                sheet.write(row, column, cell)
            elif _fits_a_date(cell):
                style = moment if isinstance(cell, datetime.datetime) else day
                sheet.write_datetime(row, column, cell, style)
            else:
                sheet.write_string(row, column, _text(cell, row, column))


def _fits_a_number(cell: object) -> bool:
    if isinstance(cell, Decimal):
        return Decimal(f"{float(cell):.{_DIGITS}g}") == cell
    if isinstance(cell, int):
        return bool(abs(cell) < 10**_DIGITS)
    return isinstance(cell, float)


def _fits_a_date(cell: object) -> bool:
    """A sheet knows no zones, so a time that has one is written as text, with its offset."""
    if isinstance(cell, datetime.datetime) and cell.tzinfo is not None:
        return False
    return isinstance(cell, datetime.date) and cell.year > _FIRST_YEAR


def _text(cell: object, row: int, column: int) -> str:
    text = str(cell)
    if len(text) > SHEET_TEXT:
        raise CovaryError(
            f"a sheet's cell holds {SHEET_TEXT:,} characters, and {column_letters(column)}{row + 1}"
            f" would have {len(text):,}. {_WAY_OUT}"
        )
    return text
