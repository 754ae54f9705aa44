"""Tables and matrices as delimited text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import Any, BinaryIO

from covary.account.warning import warn
from covary.base.arrays import Array
from covary.base.errors import CovaryError
from covary.base.formats import Chunks
from covary.base.input_file import File
from covary.base.installed_formats import Installed
from covary.base.threads import parallel_map
from covary.io.cells.cell import is_number
from covary.io.cells.opening import may_be_text
from covary.io.cells.spelling import FORMULA
from covary.io.contents.data import read_data
from covary.io.contents.loadings import read_loadings
from covary.io.contents.matrix import read_square
from covary.io.data_table import DataTable
from covary.io.format import ArrowTable, Format
from covary.io.formats.matrix_table import matrix_table
from covary.io.verbatim import Verbatim
from covary.matrix.loadings_table import LoadingsTable
from covary.matrix.square import Square

# Threads turn slices of a table into text. These two bound the text that is held at once.
_CELLS_IN_SLICE = 200_000
_SLICES_AT_ONCE = 8
# The same bound for cells that go back as they were typed.
_ROWS_AT_ONCE = 10_000

_GUARDED = "Text that a spreadsheet would run as a formula has an apostrophe in front in the CSV."


class Delimited(Format):
    """Text with any separator, under any name."""

    suffixes: tuple[str, ...] = (".tsv", ".txt")

    def recognises(self, file: File) -> bool:
        return may_be_text(file)

    def read_matrix(self, file: File) -> Square:
        return read_square(file)

    def read_table(self, file: File) -> DataTable:
        return read_data(file)

    def _read_loadings(self, reader: Installed, file: File) -> LoadingsTable:
        return read_loadings(file)


class Csv(Delimited):
    suffixes = (".csv",)

    def write_matrix(self, values: Array, names: Sequence[str] | None, file: BinaryIO) -> None:
        _write_tables([matrix_table(values, names)], file, header=names is not None)

    def write_table(self, chunks: Iterable[ArrowTable], file: BinaryIO) -> None:
        if isinstance(chunks, Chunks) and chunks.verbatim and chunks.verbatim.delimiter:
            # Cells that came from a text file go back as they were typed.
            (sample,) = chunks.parts
            _write_verbatim(sample.names, chunks.verbatim, file)
        else:
            _write_tables(chunks, file, header=True)


def _write_tables(tables: Iterable[ArrowTable], file: BinaryIO, *, header: bool) -> None:
    has_formulas = False
    for place, table in enumerate(tables):
        if header and place == 0:
            names = [re.sub(FORMULA, r"'\1", name) for name in table.column_names]
            has_formulas = names != table.column_names
            _write_lines([names], ",", file)
        plain = _with_durations_as_text(table)
        safe = _without_formulas(plain)
        if safe is not plain:
            has_formulas = True
        _write_rows(safe, file)
    if has_formulas:
        warn([_GUARDED])


def _write_rows(table: ArrowTable, file: BinaryIO) -> None:
    import pyarrow
    import pyarrow.csv

    options = pyarrow.csv.WriteOptions(include_header=False)

    def as_text(rows: ArrowTable) -> Any:
        sink = pyarrow.BufferOutputStream()
        try:
            pyarrow.csv.write_csv(rows, sink, options)
        except (pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError) as error:
            raise CovaryError(f"CSV cannot hold this table ({error}). Write Parquet.") from None
        return sink.getvalue()

    size = max(_CELLS_IN_SLICE // table.num_columns, 1)
    slices = [table.slice(start, size) for start in range(0, len(table), size)]
    for first in range(0, len(slices), _SLICES_AT_ONCE):
        for text in parallel_map(as_text, slices[first : first + _SLICES_AT_ONCE]):
            file.write(text)


def _with_durations_as_text(table: ArrowTable) -> ArrowTable:
    """Arrow would write a bare count, of some unit that the file does not name."""
    import pyarrow

    for place, field in enumerate(table.schema):
        if pyarrow.types.is_duration(field.type):
            words = [None if cell is None else str(cell) for cell in table[place].to_pylist()]
            table = table.set_column(place, field.name, pyarrow.array(words, pyarrow.string()))
    return table


def _without_formulas(table: ArrowTable) -> ArrowTable:
    """The table with an apostrophe before each formula; the same object if there is none."""
    for place, field in enumerate(table.schema):
        # Dictionaries of strings count, but not lists or records of them.
        if "string" in str(field.type) and not field.type.num_fields:
            import pyarrow.compute

            cells = table.column(place).cast("large_string")
            safe = pyarrow.compute.replace_substring_regex(cells, FORMULA, r"'\1")
            if not safe.equals(cells):
                table = table.set_column(place, field.name, safe)
    return table


def _write_verbatim(names: Sequence[str], verbatim: Verbatim, file: BinaryIO) -> None:
    typed = [names, *verbatim.columns]
    safe = [_guarded(cells) for cells in typed]
    header, *columns = safe
    # Decimal commas and thousands marks keep their meaning only beside their own separator.
    delimiter = verbatim.delimiter.replace(" ", ",")
    rows = chain([header], zip(*columns, strict=True))
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        _write_lines(batch, delimiter, file)
    if any(after is not before for before, after in zip(typed, safe, strict=True)):
        warn([_GUARDED])


def _guarded(cells: Sequence[str]) -> Sequence[str]:
    """The cells with an apostrophe before each formula; the same object if there is none."""
    suspects = {cell for cell in cells if cell.startswith(("=", "@", "+", "-"))}
    formulas = {cell for cell in suspects if _is_formula(cell)}
    if not formulas:
        return cells
    return [f"'{cell}" if cell in formulas else cell for cell in cells]


def _is_formula(cell: str) -> bool:
    """-1e-3 and ="007" start like formulas, but they are only a number and a text."""
    if not re.match(FORMULA, cell):
        return False
    return not is_number(cell.strip()) and not re.fullmatch(r'="[^"]*"', cell)


def _write_lines(rows: Iterable[Sequence[str]], delimiter: str, file: BinaryIO) -> None:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    file.write(text.getvalue().encode())
