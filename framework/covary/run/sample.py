"""What came out: read-only values, their names, and the report."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast

import attrs
import numpy as np
from numpy.typing import DTypeLike

from covary.account.report import Report
from covary.base import formats
from covary.base.arrays import Array, Indices, read_only
from covary.base.errors import CovaryError
from covary.marginals.base import Marginal
from covary.marginals.label_column import LabelColumn
from covary.marginals.labels import Labels
from covary.matrix.entries import Entries
from covary.matrix.names import positions
from covary.model.columns import Columns
from covary.plots.figures import figure_of
from covary.plots.page import notebook_view
from covary.run import exports
from covary.run.summary import PERCENTILES, Summary, Tally

if TYPE_CHECKING:
    import matplotlib.figure
    import pandas
    import polars
    import pyarrow


class PartCopula(NamedTuple):
    """How some of the inputs are linked."""

    places: Indices
    # Infinite for a Gaussian copula, and NaN for any that is neither that nor a t copula.
    df: float
    # Its own correlation, or None if the rows were reordered to come near one.
    matrix: Entries | None


@attrs.frozen(eq=False, repr=False)
class Sample:
    """Rows of inputs, with the report on them.

    `s[name]` is one column, `len(s)` is the number of rows, and `numpy.asarray(s)` is `values`.
    A column of labels or dates holds their positions, but compares as they do, as in
    `s["rock"] == "shale"`. The frames and files that are made from a Sample hold the labels.

    Attributes
    ----------
    values : ndarray of shape (n, d)
        The rows, as read-only doubles.
    names : tuple of str
        The names of the columns.
    report : Report
        What was asked, and what these rows are.
    labels : mapping
        For each column of labels or dates, what its positions stand for.

    Examples
    --------
    >>> import covary
    >>> target = covary.Target({"cost": "gamma(2)", "rock": "discrete([sand, shale], [1, 3])"})
    >>> s = covary.sample(target, 10_000, rng=1)
    >>> s.names, s.values.shape
    (('cost', 'rock'), (10000, 2))
    >>> print(f"{(s['rock'] == 'shale').mean():.1f}")
    0.8
    """

    values: Array = attrs.field(converter=read_only)
    names: tuple[str, ...]
    report: Report
    labels: Mapping[str, Labels] = attrs.field(factory=dict, kw_only=True)
    _marginals: Mapping[str, Marginal] = attrs.field(factory=dict, kw_only=True)
    # The user's own table after reordering, of the kind that was given.
    _table: Any = attrs.field(default=None, kw_only=True)
    # That table's cells as they were typed, if it came from a file. Only its format reads them.
    _verbatim: Any = attrs.field(default=None, kw_only=True)

    # The copula of each part of the pipeline that drew it.
    _copulas: Sequence[PartCopula] = attrs.field(default=(), kw_only=True)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, name: str) -> Array:
        (place,) = positions([name], self.names)
        column = self.values[:, place]
        labels = self.labels.get(self.names[place])
        return LabelColumn.of(column, labels) if labels else column

    def __contains__(self, name: object) -> bool:
        try:
            positions([name], self.names)
        except CovaryError:
            return False
        return True

    def __iter__(self) -> Iterator[Array]:
        return iter(self.values)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"Sample of {len(self):,} × {len(self.names):,}\n{self.report!r}"

    def _repr_html_(self) -> str:
        return notebook_view(self)

    @property
    def table(self) -> Any:
        """After `reorder`, the table in the kind and types that were given; else `values`."""
        return self.values if self._table is None else self._table

    def summary(self, percentiles: Sequence[float] = PERCENTILES) -> Summary:
        """Sum up each output, or each column if there is no output among them.

        Parameters
        ----------
        percentiles : sequence of float, default (5, 10, 50, 80, 90, 95, 99)
            Each is the chance, in percent, of a value that is no greater.

        Returns
        -------
        Summary
            The mean, the standard deviation and the percentiles of each column. Print it, or
            look a figure up as `summary["total"]["p80"]`.

        Examples
        --------
        >>> import covary
        >>> laws = {"slab": "pert(90, 100, 150)", "frame": "pert(200, 240, 330)"}
        >>> target = covary.Target(laws, outputs={"total": "slab + frame"})
        >>> print(covary.sample(target, 100_000, rng=1).summary([10, 50, 90]))
                mean    sd    P10    P50    P90
        total  355.1  25.8  322.3  353.3  390.6
        """
        names = [name for name in self.names if name in self.report.outputs] or self.names
        tally = Tally(names, self.labels)
        tally.add(self.values[:, positions(names, self.names)])
        return tally.summary(percentiles)

    def to_arrow(self) -> "pyarrow.Table":
        """Copy the rows to an Arrow table.

        Returns
        -------
        pyarrow.Table
            Labels are text, and dates are dates.
        """
        return exports.to_arrow(self)

    def to_pandas(self) -> "pandas.DataFrame":
        """Copy the rows to a pandas frame. pandas must be installed.

        Returns
        -------
        pandas.DataFrame
            Labels are ordered categories, and dates are timestamps.
        """
        return exports.to_pandas(self)

    def to_polars(self) -> "polars.DataFrame":
        """Copy the rows to a polars frame. polars must be installed.

        Returns
        -------
        polars.DataFrame
            Labels are text, and dates are dates.
        """
        return cast("polars.DataFrame", exports.to_polars(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows to a file, all of them or nothing.

        Parameters
        ----------
        path : str or path
            Its suffix chooses the format: .csv, .parquet, .xlsx, .npy, or one that a plugin adds.
        """
        formats.save_sample(self, path)

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write the report to a file.

        Parameters
        ----------
        path : str or path
            Its suffix chooses the format: .json, .txt, .html for one page with charts of these
            rows, .xlsx for a workbook that holds them too, or one that a plugin adds.
        """
        formats.save_report(self.report, self, path)

    def plot(
        self, kind: Literal["scatter", "marginals", "correlations", "outputs"] = "scatter"
    ) -> "matplotlib.figure.Figure":
        """Draw a figure of the rows.

        Parameters
        ----------
        kind : {"scatter", "marginals", "correlations", "outputs"}, default "scatter"
            Pairs of the most telling inputs; each histogram against its marginal; heat maps
            of the report's matrices; or the histogram and S-curve of the first twelve outputs.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it. Elsewhere, call its `savefig`.
        """
        figure: matplotlib.figure.Figure = figure_of(self, kind)
        return figure

    def _first(self, count: int) -> "Sample":
        """The first rows, with the report on all. A user's own table keeps its types."""
        if self._table is None:
            return attrs.evolve(self, values=self.values[:count])
        return attrs.evolve(self, values=self.values[:count], table=self.to_arrow()[:count])


def sample_of(
    columns: Columns, report: Report, values: Array, names: Sequence[str] | None = None
) -> Sample:
    """Rows of a model's columns: of all of them, or of those that are named."""
    if names is None:
        names = columns.names
    labels = {name: columns.labels[name] for name in names if name in columns.labels}
    return Sample(values, tuple(names), report, labels=labels, marginals=columns.laws)
