"""Tables and matrices in workbooks. Several kinds are read, and .xlsx is written."""

from collections.abc import Iterable, Sequence
from typing import BinaryIO

from covary.account.report import Report
from covary.base.arrays import Array
from covary.base.input_file import File, is_workbook
from covary.base.installed_formats import Installed
from covary.io.contents.data import read_data
from covary.io.contents.loadings import read_loadings
from covary.io.contents.matrix import read_square
from covary.io.data_table import DataTable
from covary.io.format import ArrowTable, Format
from covary.io.formats.matrix_table import matrix_table
from covary.io.formats.xlsx_cells import check_size, write_workbook
from covary.io.formats.xlsx_report import write_report
from covary.matrix.loadings_table import LoadingsTable
from covary.matrix.square import Square
from covary.run.sample import Sample


class AnyWorkbook(Format):
    """A workbook of any kind, under any name."""

    suffixes: tuple[str, ...] = (".xlsm", ".xlsb", ".xls", ".ods")

    def recognises(self, file: File) -> bool:
        return is_workbook(file)

    def read_matrix(self, file: File) -> Square:
        return read_square(file)

    def read_table(self, file: File) -> DataTable:
        return read_data(file)

    def _read_loadings(self, reader: Installed, file: File) -> LoadingsTable:
        return read_loadings(file)


class Xlsx(AnyWorkbook):
    suffixes = (".xlsx",)

    def check_rows(self, count: int) -> None:
        check_size(count, 0)

    def write_matrix(self, values: Array, names: Sequence[str] | None, file: BinaryIO) -> None:
        write_workbook([matrix_table(values, names)], file, header=names is not None)

    def write_table(self, chunks: Iterable[ArrowTable], file: BinaryIO) -> None:
        write_workbook(chunks, file)

    def write_report(self, report: Report, sample: Sample | None, file: BinaryIO) -> None:
        write_report(report, sample, file)
