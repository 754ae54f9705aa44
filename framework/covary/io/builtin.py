"""The built-in formats, listed through the same hook as a third party's.

Every run loads this module. Each factory imports its own format, so that a run which touches no
file loads no reader.
"""

from collections.abc import Callable

from covary.base.installed_formats import AnyFormat
from covary.base.registry import hookimpl


@hookimpl
def covary_formats() -> dict[str, Callable[[], AnyFormat]]:
    return {
        "toml": _toml,
        "estimate": _estimate,
        "inputs": _inputs,
        "csv": _csv,
        "parquet": _parquet,
        "xlsx": _xlsx,
        "npy": _npy,
        "delimited": _delimited,
        "workbook": _workbook,
        "html": _html,
        "json": _json,
        "txt": _txt,
    }


def _toml() -> AnyFormat:
    """Reads and writes model files."""
    from covary.io.formats.toml import Toml

    return Toml()


def _estimate() -> AnyFormat:
    """Reads three-point estimates and risk registers."""
    from covary.io.formats.estimate import Estimate

    return Estimate()


def _inputs() -> AnyFormat:
    """Reads a table with a name and a distribution in each row."""
    from covary.io.formats.input_table import PlainInputTable

    return PlainInputTable()


def _csv() -> AnyFormat:
    """Reads and writes tables and matrices as text."""
    from covary.io.formats.csv import Csv

    return Csv()


def _parquet() -> AnyFormat:
    """Reads and writes tables and matrices, quickly and with their types."""
    from covary.io.formats.parquet import Parquet

    return Parquet()


def _xlsx() -> AnyFormat:
    """Reads and writes tables and matrices in Excel workbooks, and writes reports."""
    from covary.io.formats.xlsx import Xlsx

    return Xlsx()


def _npy() -> AnyFormat:
    """Reads and writes NumPy arrays, which have no names."""
    from covary.io.formats.npy import Npy

    return Npy()


def _delimited() -> AnyFormat:
    """Reads tables and matrices from any other text."""
    from covary.io.formats.csv import Delimited

    return Delimited()


def _workbook() -> AnyFormat:
    """Reads tables and matrices from other kinds of workbook."""
    from covary.io.formats.xlsx import AnyWorkbook

    return AnyWorkbook()


def _html() -> AnyFormat:
    """Writes a report as one page, with plots."""
    from covary.io.formats.reports import HtmlReport

    return HtmlReport()


def _json() -> AnyFormat:
    """Writes a report for programs to read."""
    from covary.io.formats.reports import JsonReport

    return JsonReport()


def _txt() -> AnyFormat:
    """Writes a report as it is printed."""
    from covary.io.formats.reports import TextReport

    return TextReport()
