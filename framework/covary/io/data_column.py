"""One column of a user's table, in a form that is the same whatever library it came from."""

import datetime
from decimal import Decimal
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from covary.base.arrays import Array, Mask, floats
from covary.base.frames import narwhals
from covary.marginals.labels import Labels


@attrs.frozen(eq=False)
class DataColumn:
    """A column's filled cells, and where the missing ones were."""

    kind: Literal["number", "time", "ordered", "text"]
    missing: Mask
    # Numbers and times as they are; otherwise positions among `levels`.
    cells: NDArray[Any]
    levels: Labels = ()
    # The zone of times that have one. `cells` then holds them in UTC.
    zone: datetime.tzinfo | None = None

    def coded(self) -> tuple[Array, Labels]:
        """Floats with NaN for missing cells, and the labels that they are positions of, if any."""
        cells = self.cells
        levels = self.levels
        if self.kind == "time":
            distinct, cells = np.unique(cells, return_inverse=True)
            # Python's times hold no nanoseconds.
            unit = distinct.dtype.name.replace("[ns]", "[us]")
            levels = tuple(distinct.astype(unit).tolist())
            if self.zone is not None:
                levels = tuple(_in_zone(moment, self.zone) for moment in levels)
        values = np.full(len(self.missing), np.nan)
        values[~self.missing] = cells
        return values, levels


def _in_zone(moment: datetime.datetime, zone: datetime.tzinfo) -> datetime.datetime:
    """A time in UTC as the zone's clocks showed it."""
    local = moment.replace(tzinfo=datetime.UTC).astimezone(zone)
    # With a fixed offset, the hour that repeats in autumn makes two labels.
    return local.astimezone(datetime.timezone(local.utcoffset() or datetime.timedelta()))


def column_of_array(cells: NDArray[Any]) -> DataColumn:
    missing = np.ma.getmaskarray(cells).copy()
    cells = np.asarray(cells)
    if cells.dtype.kind in "biuf":
        missing |= np.isnan(cells)
        return DataColumn("number", missing, cells[~missing])
    if cells.dtype.kind in "mM":
        missing |= np.isnat(cells)
        return DataColumn("time", missing, cells[~missing])
    # NaN and NaT differ from themselves.
    missing |= np.array([cell is None or cell != cell for cell in cells.tolist()], dtype=bool)
    return _column_of_objects(cells[~missing].tolist(), missing)


def _column_of_objects(filled: list[Any], missing: Mask) -> DataColumn:
    if all(isinstance(cell, int | float | Decimal | np.number) for cell in filled):
        numbers = np.array(filled)
        if numbers.dtype == object:
            numbers = floats(numbers)
        return DataColumn("number", missing, numbers)
    if all(map(_is_date_with_no_zone, filled)):
        return DataColumn("time", missing, np.array(filled, dtype="datetime64"))
    are_times = all(isinstance(cell, datetime.datetime) for cell in filled)
    if are_times and len({cell.tzinfo for cell in filled}) == 1:
        in_utc = [cell.astimezone(datetime.UTC).replace(tzinfo=None) for cell in filled]
        times = np.array(in_utc, dtype="datetime64[us]")
        return DataColumn("time", missing, times, zone=filled[0].tzinfo)
    position: dict[str, int] = {}
    codes = [position.setdefault(str(cell), len(position)) for cell in filled]
    return DataColumn("text", missing, np.array(codes, dtype=np.intp), tuple(position))


def _is_date_with_no_zone(cell: object) -> bool:
    if isinstance(cell, datetime.datetime):
        return cell.tzinfo is None
    return isinstance(cell, datetime.date)


def column_of_series(series: Any) -> DataColumn:
    """From a narwhals Series."""
    types = narwhals()
    missing = series.is_null().to_numpy().astype(bool)
    filled = series.drop_nulls()
    if series.dtype in (types.Enum, types.Categorical) and types.is_ordered_categorical(series):
        return _column_of_categories(series, filled, missing)
    if series.dtype.is_nested():  # Lists and records can be carried along, but not correlated.
        return _column_of_objects(list(map(str, filled.to_list())), missing)
    zone = None
    if series.dtype == types.Decimal:
        filled = filled.cast(types.Float64)
    elif has_zone(series) and len(filled):
        zone = filled.head(1).to_list()[0].tzinfo
        filled = filled.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    column = column_of_array(filled.to_numpy())
    if series.dtype == types.Date and column.kind == "time":
        column = attrs.evolve(column, cells=column.cells.astype("datetime64[D]"))
    missing[~missing] = column.missing  # NaN is no null in polars or Arrow.
    return attrs.evolve(column, missing=missing, zone=zone or column.zone)


def has_zone(series: Any) -> bool:
    """Whether a narwhals Series holds times with a zone."""
    return series.dtype == narwhals().Datetime and series.dtype.time_zone is not None


def _column_of_categories(series: Any, filled: Any, missing: Mask) -> DataColumn:
    if series.dtype == narwhals().Enum:
        levels = series.dtype.categories
    else:
        levels = series.cat.get_categories()
    position = {level: place for place, level in enumerate(levels)}
    cells = np.array([position[level] for level in filled.to_list()], dtype=np.intp)
    if all(isinstance(level, int | float) for level in position):
        return DataColumn("number", missing, np.array(list(position))[cells])
    return DataColumn("ordered", missing, cells, tuple(map(str, position)))
