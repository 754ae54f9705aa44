"""Whatever a user gives as a table of data: an array, a dict of columns, a frame or a file."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from covary.base import formats
from covary.base.errors import CovaryError
from covary.base.files import PathLike
from covary.base.frames import as_series, is_frame, is_from, is_lazy_frame, is_series, needed
from covary.base.input_file import File, notes_of, open_file
from covary.base.installed_formats import Installed
from covary.io.data_column import has_zone
from covary.io.data_table import DataTable
from covary.matrix.names import clean_names, default_names
from covary.run.exports import with_ordered_labels
from covary.run.sample import Sample

if TYPE_CHECKING:
    from narwhals.typing import IntoDataFrame, IntoSeries

# All that may be given as a table. `Union` is used since `|` cannot join a quoted name.
TableLike: TypeAlias = Union[
    "IntoDataFrame",
    "IntoSeries",
    Mapping[Any, ArrayLike],
    ArrayLike,
    Sample,
    PathLike,
    # What `as_table` makes of any of these.
    DataTable,
]


def as_table(table: Any) -> DataTable:
    """The table with its columns' names. Its cells are not yet looked at."""
    if isinstance(table, DataTable):
        return table
    if isinstance(table, str | os.PathLike):
        return table_in(open_file(table))
    if isinstance(table, Sample):
        return _from_frame(with_ordered_labels(table))
    if isinstance(table, Mapping):
        return _from_columns(table)
    if is_frame(table):
        return _from_frame(table)
    if is_from("pyarrow", "RecordBatch", table):
        return _from_frame(needed("pyarrow").table(table))
    if _is_named_column(table):
        return _from_frame(table.to_frame())
    if is_lazy_frame(table):
        raise CovaryError("the frame is lazy. Call its collect method first.")
    return _from_array(table)


def _is_named_column(thing: object) -> bool:
    if is_from("pyarrow", "ChunkedArray", thing):
        return False
    return is_series(thing) or is_from("pandas", "Index", thing)


def table_in(file: File, reader: Installed | None = None) -> DataTable:
    """The file's table, as `reader` or else the format that suits it reads it."""
    with formats.reading(file, "read_table", reader) as chosen:
        format: Any = chosen.format
        table = format.read_table(file)
        if not isinstance(table, DataTable):
            with chosen.converting(table, "a table"):
                table = as_table(table)
    return attrs.evolve(table, notes=(*table.notes, *notes_of(file)))


def _from_frame(frame: Any) -> DataTable:
    # narwhals would refuse a repeated label, for which `clean_names` has a better message.
    labels = list(frame.column_names if is_from("pyarrow", "Table", frame) else frame.columns)
    is_unlabelled = labels == list(range(len(labels)))
    return DataTable(frame, default_names(len(labels)) if is_unlabelled else clean_names(labels))


def _from_columns(table: Mapping[Any, Any]) -> DataTable:
    columns = {name: _as_array(cells) for name, cells in table.items()}
    shapes = {cells.shape for cells in columns.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        raise CovaryError("the columns must be lists of one length.")
    return DataTable(columns, clean_names(columns))


def _as_array(cells: Any) -> NDArray[Any]:
    """A column as an array that still holds the user's values, which NumPy alone may not."""
    column = cells
    if is_from("pyarrow", "Array", cells):
        column = needed("pyarrow").chunked_array([cells])
    if is_series(column) and has_zone(as_series(column)):
        return np.array(as_series(column).to_list(), dtype=object)
    if isinstance(cells, list | tuple) and any(isinstance(cell, list) for cell in cells):
        return np.fromiter(cells, dtype=object)
    array: NDArray[Any] = np.asanyarray(cells)
    became_text = isinstance(cells, list | tuple) and array.dtype.kind == "U"
    if became_text and not all(isinstance(cell, str) for cell in cells):
        return np.array(cells, dtype=object)
    return array


def _from_array(table: Any) -> DataTable:
    try:
        array = table if isinstance(table, np.ma.MaskedArray) else np.asarray(table)
    except ValueError:
        raise CovaryError("the table's rows differ in length.") from None
    if array.dtype.names:
        return _from_columns({name: array[name] for name in array.dtype.names})
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or not array.shape[1]:
        raise CovaryError(f"the table has shape {array.shape}. It needs a column for each input.")
    return DataTable(array, default_names(array.shape[1]))
