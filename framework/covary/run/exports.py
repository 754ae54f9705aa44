"""A Sample as an Arrow table, or as a pandas or polars frame.

Drawn rows hold positions, which become their labels here. After `reorder`, the user's own table
is exported in their place, with its own types.
"""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from covary.base.arrays import Array, Indices, all_finite
from covary.base.frames import as_frame, is_frame, is_pandas_frame, needed
from covary.marginals.labels import Labels
from covary.run.arrow_columns import arrow_array, pandas_to_arrow


class Exportable(Protocol):
    """What an export needs of a Sample."""

    @property
    def names(self) -> tuple[str, ...]: ...

    @property
    def values(self) -> Array: ...

    @property
    def labels(self) -> Mapping[str, Labels]: ...

    @property
    def table(self) -> Any: ...


def to_arrow(sample: Exportable) -> Any:
    arrow = needed("pyarrow")
    if is_pandas_frame(sample.table):
        return pandas_to_arrow(sample.table)
    if is_frame(sample.table):
        return as_frame(sample.table).to_arrow()
    coded = _coded_columns(sample)
    arrays = []
    for name, cells in _columns(sample).items():
        if name in coded:
            # Every chunk of a run needs the same type, whichever labels it holds.
            label_type = arrow.array(coded[name]).type
            arrays.append(arrow.array(_looked_up(coded[name], cells), type=label_type))
        elif sample.table is sample.values and not all_finite(cells):
            arrays.append(arrow.array(cells, mask=np.isnan(cells)))
        else:
            arrays.append(arrow_array(cells))
    return arrow.Table.from_arrays(arrays, list(sample.names))


def to_pandas(sample: Exportable) -> Any:
    pandas = needed("pandas")
    if is_frame(sample.table):
        return as_frame(sample.table).to_pandas().copy()
    columns: dict[str, Any] = _columns(sample)
    for name, labels in _coded_columns(sample).items():
        positions = _codes(columns[name])
        if isinstance(labels[0], str):
            columns[name] = pandas.Categorical.from_codes(positions, labels, ordered=True)
        elif len({getattr(label, "tzinfo", None) for label in labels}) == 1:
            columns[name] = pandas.to_datetime([*labels, None])[positions]
        else:
            # Times with several offsets stay as they are, since pandas' type has just one.
            columns[name] = _looked_up(labels, positions)
    return pandas.DataFrame(columns)


def to_polars(sample: Exportable) -> Any:
    polars = needed("polars")
    if isinstance(sample.table, polars.DataFrame):
        return sample.table.clone()
    return polars.from_arrow(to_arrow(sample))


def with_ordered_labels(sample: Exportable) -> Any:
    """An Arrow table of the inputs alone, whose text columns keep the order of their labels."""
    arrow = needed("pyarrow")
    table = to_arrow(sample)
    # The index of a pandas frame comes first, and is no input.
    table = table.select(range(table.num_columns - len(sample.names), table.num_columns))
    for name, labels in _coded_columns(sample).items():
        if isinstance(labels[0], str):
            place = sample.names.index(name)
            codes = _codes(sample.values[:, place]).astype(np.int32)
            cells = arrow.DictionaryArray.from_arrays(codes, labels, codes < 0, ordered=True)
            table = table.set_column(place, name, cells)
    return table


def _columns(sample: Exportable) -> dict[str, NDArray[Any]]:
    """The columns of a table that is an array or a dict."""
    table = sample.table
    cells = table.values() if isinstance(table, dict) else table.T
    return dict(zip(sample.names, cells, strict=True))


def _coded_columns(sample: Exportable) -> Mapping[str, Labels]:
    """The labels of the columns that hold positions. A user's own table has none."""
    return sample.labels if sample.table is sample.values else {}


def _looked_up(labels: Labels, positions: NDArray[Any]) -> NDArray[Any]:
    return np.array([*labels, None], dtype=object)[_codes(positions)]


def _codes(positions: NDArray[Any]) -> Indices:
    """Positions as whole numbers, with -1 for an empty cell."""
    codes: Indices = np.nan_to_num(positions, nan=-1).astype(np.intp)
    return codes
