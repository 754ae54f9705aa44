"""The columns of a table that are to be fitted, as numbers."""

import attrs
import numpy as np

from covary.base.arrays import Array
from covary.base.errors import CovaryError
from covary.base.notes import Note
from covary.fitting.left_out import reason_to_leave_out
from covary.fitting.options import FitOptions
from covary.fitting.time_axis import runs_backwards
from covary.io.data_table import DataTable
from covary.marginals.labels import Labels


@attrs.frozen(eq=False)
class Observed:
    """One column, with NaN for a missing cell. The values are positions among any `labels`."""

    values: Array
    labels: Labels = ()
    # Whether the labels are plain text, whose order means nothing.
    is_text: bool = False

    @property
    def filled(self) -> Array:
        return self.values[~np.isnan(self.values)]

    def in_order_of(self, labels: Labels) -> "Observed":
        """The column as positions among these labels, if they include all of its own."""
        position = {str(label): place for place, label in enumerate(labels)}
        new_positions = np.array([position.get(str(label), np.nan) for label in self.labels])
        recoded = self.values.copy()
        recoded[~np.isnan(recoded)] = new_positions[self.filled.astype(np.intp)]
        if np.isnan(recoded).sum() > np.isnan(self.values).sum():
            return self
        return attrs.evolve(self, values=recoded, labels=labels)


def observed_columns(
    data: DataTable, options: FitOptions, notes: list[Note]
) -> dict[str, Observed]:
    """The columns that are inputs. What was done to get them is added to `notes`."""
    notes += data.notes
    columns = {}
    for place, name in enumerate(data.names):
        own = options.columns[name]
        column = data.column(place)
        values, labels = column.coded()
        _refuse_infinity(data, place, values)
        if not own.is_named:
            data.refuse_stray_text(place, column)
        reason = reason_to_leave_out(name, column, values, own.how if own.is_named else None)
        if reason is not None:
            notes.append(Note(f"{name} is left out: {reason}."))
            continue
        columns[name] = Observed(values, labels, column.kind == "text")
        if column.kind == "text" and len(labels) == 2:
            # Two labels have the same dependence in either order, so any fixed order serves.
            in_order = tuple(sorted(labels, key=lambda label: (label.casefold(), label)))
            columns[name] = columns[name].in_order_of(in_order)
    if not columns:
        raise CovaryError(" ".join(["no column is left to fit.", *notes]))
    if options.lags and runs_backwards(data, columns.keys(), notes):
        return {name: attrs.evolve(own, values=own.values[::-1]) for name, own in columns.items()}
    return columns


def _refuse_infinity(data: DataTable, place: int, values: Array) -> None:
    infinite = np.isinf(values)
    if infinite.any():
        row = int(np.argmax(infinite))
        raise CovaryError(f"{data.cell(row, place)}, is infinite. Correct it, or empty it.")
