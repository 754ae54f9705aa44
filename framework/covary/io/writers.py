"""Writing rows and matrices, a chunk at a time."""

import csv
import datetime
import io
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, BinaryIO

import numpy as np

from covary.errors import CovaryError
from covary.io.files import PathLike, output_kind, replacing
from covary.io.frames import arrow_column
from covary.io.spelling import FORMULA
from covary.labelled import default_names
from covary.numeric import Array
from covary.policy import warn
from covary.samples import Sample
from covary.threads import parallel_map

KINDS = (".csv", ".parquet", ".xlsx", ".npy")
SHEET_ROWS = 2**20 - 1

_GUARDED = "Text that a spreadsheet would run as a formula has an apostrophe in front in the CSV."


def check_fits(path: PathLike | None, rows: int) -> None:
    if path is not None and output_kind(path, KINDS) == ".xlsx" and rows > SHEET_ROWS:
        raise CovaryError(
            f"a sheet holds {SHEET_ROWS:,} rows, not {rows:,}. Write a .parquet or .csv file."
        )


def write_samples(samples: Iterable[Sample], n: int, path: PathLike) -> None:
    check_fits(path, n)
    if output_kind(path, KINDS) != ".npy":
        write_tables((sample.to_arrow() for sample in samples), path)
        return

    def values() -> Iterator[Array]:
        for place, sample in enumerate(samples):
            if sample.labels and not place:
                warn([f"An npy file holds positions, not labels, for {', '.join(sample.labels)}."])
            yield sample.values

    write_array(values(), n, path)


def write_array(parts: Iterator[Array], n: int, path: PathLike) -> None:
    first = next(parts)
    header = {"descr": "<f8", "fortran_order": False, "shape": (n, *first.shape[1:])}
    with replacing(path) as file:
        np.lib.format.write_array_header_1_0(file, header)
        for part in chain([first], parts):
            file.write(np.ascontiguousarray(part, dtype="<f8").data)


def matrix_table(values: Array, names: Sequence[str] | None) -> Any:
    import pyarrow

    columns = [arrow_column(column) for column in values.T]
    if names is None:
        return pyarrow.Table.from_arrays(columns, list(default_names(len(columns))))
    return pyarrow.Table.from_arrays([pyarrow.array(names), *columns], ["", *names])


def write_matrix(values: Array, names: Sequence[str] | None, path: PathLike) -> None:
    if output_kind(path, KINDS) == ".npy":
        write_array(iter([values]), len(values), path)
    else:
        write_tables([matrix_table(values, names)], path, header=names is not None)


def write_tables(tables: Iterable[Any], path: PathLike, *, header: bool = True) -> None:
    """Write Arrow tables of one schema as one file."""
    kind = output_kind(path, KINDS[:3])
    with replacing(path) as file:
        if kind == ".parquet":
            _write_parquet(iter(tables), file)
        else:
            (write_csv if kind == ".csv" else _write_xlsx)(tables, file, header=header)


def write_csv(tables: Iterable[Any], file: BinaryIO, *, header: bool = True) -> None:
    import pyarrow
    import pyarrow.csv

    options = pyarrow.csv.WriteOptions(include_header=False)

    def formatted(part: Any) -> Any:
        sink = pyarrow.BufferOutputStream()
        try:
            pyarrow.csv.write_csv(part, sink, options)
        except (pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError) as error:
            raise CovaryError(f"CSV cannot hold this table ({error}). Write Parquet.") from None
        return sink.getvalue()

    guarded = False
    for place, table in enumerate(tables):
        if header and not place:
            names = [re.sub(FORMULA, r"'\1", name) for name in table.column_names]
            guarded, line = names != table.column_names, io.StringIO()
            csv.writer(line, lineterminator="\n").writerow(names)
            file.write(line.getvalue().encode())
        safe = _without_formulas(table)
        guarded |= safe is not table
        size = max(200_000 // table.num_columns, 1)
        for start in range(0, len(table), 8 * size):
            parts = [
                safe.slice(at, size) for at in range(start, min(start + 8 * size, len(table)), size)
            ]
            for text in parallel_map(formatted, parts):
                file.write(text)
    warn([_GUARDED] * guarded)


def _without_formulas(table: Any) -> Any:
    for place, field in enumerate(table.schema):
        if "string" in str(field.type) and not field.type.num_fields:
            import pyarrow.compute

            cells = table.column(place).cast("large_string")
            safe = pyarrow.compute.replace_substring_regex(cells, FORMULA, r"'\1")
            table = table if safe.equals(cells) else table.set_column(place, field.name, safe)
    return table


def _write_parquet(tables: Iterator[Any], file: BinaryIO) -> None:
    import pyarrow.parquet

    first = next(tables)
    # Random doubles never repeat, so a dictionary of them only costs time.
    repeating = [field.name for field in first.schema if str(field.type) != "double"]
    with pyarrow.parquet.ParquetWriter(file, first.schema, use_dictionary=repeating) as writer:
        for table in chain([first], tables):
            writer.write_table(table, row_group_size=2**18)


def new_workbook(file: BinaryIO, **options: object) -> Any:
    """A workbook in which text stays text."""
    import xlsxwriter

    text_stays = {"strings_to_formulas": False, "strings_to_urls": False}
    return xlsxwriter.Workbook(file, {**text_stays, "nan_inf_to_errors": True, **options})


def _write_xlsx(tables: Iterable[Any], file: BinaryIO, *, header: bool) -> None:
    import xlsxwriter.exceptions

    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch:
        book = new_workbook(packed, constant_memory=True, tmpdir=scratch, remove_timezone=True)
        sheet, row = book.add_worksheet("data"), 0
        formats = {
            datetime.date: book.add_format({"num_format": "yyyy-mm-dd"}),
            datetime.datetime: book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        try:
            for place, table in enumerate(tables):
                batches = (batch.columns for batch in table.to_batches(4096))
                rows = chain.from_iterable(
                    zip(*(c.to_pylist() for c in b), strict=True) for b in batches
                )
                for cells in chain([table.column_names] * (header and not place), rows):
                    for column, cell in enumerate(cells):
                        if isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < 1e15):
                            sheet.write(row, column, cell if cell == cell else None)
                        elif isinstance(cell, datetime.date) and cell.year > 1900:
                            timed = isinstance(cell, datetime.datetime)
                            sheet.write_datetime(
                                row,
                                column,
                                cell,
                                formats[datetime.datetime if timed else datetime.date],
                            )
                        elif cell is not None:  # A sheet's numbers hold only 15 digits.
                            sheet.write_string(row, column, str(cell))
                    row += 1
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise OSError(str(error)) from None
        finally:
            with suppress(OSError):
                sheet.row_data_fh.close()
    file.write(packed.getbuffer())
