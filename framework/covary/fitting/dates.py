"""Columns of dates, whose order among themselves a copula does not keep."""

import datetime
from collections.abc import Mapping
from itertools import permutations

import numpy as np

from covary.base.arrays import Array, floats
from covary.base.errors import listing
from covary.base.notes import Note
from covary.fitting.observed import Observed
from covary.marginals.label_column import as_moments

# With fewer rows, one column may follow another by chance.
_FEWEST_ROWS = 20


def holds_dates(column: Observed) -> bool:
    return bool(column.labels) and isinstance(column.labels[0], datetime.date | np.datetime64)


def notes_on_order_of_dates(columns: Mapping[str, Observed]) -> list[Note]:
    """A warning if one date never comes before another in the data, and may when it is drawn."""
    times = {name: _times(column) for name, column in columns.items() if holds_dates(column)}
    orders = []
    for (earlier, start), (later, end) in permutations(times.items(), 2):
        waits = (end - start)[~np.isnan(end - start)]
        is_kept = len(waits) >= _FEWEST_ROWS and waits.min() >= 0 and waits.max() > 0
        if is_kept and np.nanmin(end) < np.nanmax(start):
            orders.append(f"`{later}` >= `{earlier}`")
    if not orders:
        return []
    text = (
        f"In the data, {listing(orders)} always, and drawn rows may break that. Fit the days "
        "between the two in place of the later one, or keep only such rows with `where`."
    )
    return [Note(text, "warning")]


def _times(column: Observed) -> Array:
    """Each cell's time in microseconds, or NaN."""
    of_labels = floats(as_moments(column.labels).view(np.int64))
    places = np.nan_to_num(column.values).astype(np.intp)
    return np.where(np.isnan(column.values), np.nan, of_labels[places])
