"""`covary.fit` and `covary.bootstrap`: from a table of data to Targets."""

import inspect
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs

from covary.account.warning import warn
from covary.base.arguments import whole_number
from covary.base.errors import CovaryError, located, suggestion
from covary.base.limits import check_order
from covary.base.notes import Note
from covary.base.threads import blas_threads, check_interrupt
from covary.dependence.copula import Copula
from covary.fitting.observed import Observed, observed_columns
from covary.fitting.options import FitMethod, FitOptions, Kept, Tails, read_options
from covary.fitting.resampling import block_length, resampled_rows
from covary.fitting.showing import check_page, save_page
from covary.fitting.table import Fit, fit_columns
from covary.io.frames import TableLike, as_table
from covary.model.target import Measure, Target, as_measure
from covary.steps.noise import RngLike, resolve_seed
from covary.steps.noise_states import generator_from, hashed_state


def fit(
    table: TableLike,
    marginals: FitMethod | Mapping[str, object] = "empirical",
    measure: Measure = "spearman",
    *,
    families: Mapping[str, object] | None = None,
    copula: str | Copula = "gaussian",
    lags: int | Iterable[int] | None = None,
    keep: Kept | Iterable[Kept] = (),
    limits: Mapping[str, tuple[float | None, float | None]] | None = None,
    tails: Tails | Mapping[str, Tails] | None = None,
    candidates: Iterable[str] | None = None,
    report: str | os.PathLike[str] | None = None,
) -> Target:
    """Find the Target whose samples look like a table of data.

    Each column gets a marginal, and each pair a correlation over the rows where both are filled.
    Empty columns, durations and columns that look like identifiers are left out.

    Parameters
    ----------
    table : frame, dict of columns, array_like, Sample or path
        The data, with a column for each input. A frame may be from pandas, polars or Arrow, and a
        path may name a CSV, xlsx or Parquet file. Cells may be missing.
    marginals : {"empirical", "parametric"} or dict, default "empirical"
        "empirical" follows each column's own values, and never passes their range. "parametric"
        chooses a family for each column, by the BIC. A dict is taken as `families`.
    measure : {"spearman", "pearson", "kendall", "gaussian"}, default "spearman"
        The correlation that is kept. "gaussian" is the Gaussian copula's own.
    families : dict, optional
        Overrides `marginals` for the columns that it names. A value is either of those two words,
        "discrete", "interpolated", "drop", the name of a family to fit, or any marginal.
    copula : str or Copula, default "gaussian"
        "t", "clayton", "gumbel", "frank", "joe", "vine", "empirical", or any other copula. It
        becomes the Target's pipeline. "auto" takes the one that best foretells held-out rows. Only
        "empirical" keeps links to labels that have no order, and links that are not monotone.
    lags : int or list of int, optional
        For a time series, the lags to learn, such as `[1, 12]`. Each row is one step.
    keep : list of {"decimals", "limits", "missing"}, optional
        What else the drawn columns take from the data: their decimals; their natural limits, such
        as 0 and 1 for a share; and their shares of empty cells.
    limits : dict, optional
        `(lowest, highest)` for the columns that it names, with None for an open end.
    tails : {"upper", "lower", "both"} or dict, optional
        The ends of empirical marginals to extend by a fitted generalised Pareto law.
    candidates : list of str, optional
        The families that "parametric" tries, which may be any registered marginals. The word
        "parametric" among them stands for the usual ones.
    report : str or path, optional
        An .html file to write, which shows the data beside the fit.

    Returns
    -------
    Target
        Its `notes` say how each column was treated.

    Raises
    ------
    CovaryError
        If a cell is infinite, a column of numbers holds stray text, a named family cannot hold
        its column, or no column is left.

    Warns
    -----
    CovaryWarning
        If a family fits poorly, the correlations had to be repaired, or the data clearly have
        something that the model loses.

    Examples
    --------
    >>> import covary
    >>> table = {"cost": [1.5, 2.5, 3.5, 4.5, 100.5], "days": [3, 5, 4, 8, 9]}
    >>> target = covary.fit(table)
    >>> round(target.marginals[0].mean(), 9)
    22.5
    >>> target.correlation.values.round(2).tolist()
    [[1.0, 0.9], [0.9, 1.0]]

    Name a family to have its parameters fitted.

    >>> covary.fit(table, families={"days": "poisson"}).marginals[1]
    poisson(mean=5.8)
    """
    if report is not None:
        check_page(report, table)
    _, _, fitted = _fit(
        table,
        marginals=marginals,
        measure=as_measure(measure),
        families=families,
        copula=copula,
        lags=lags,
        keep=keep,
        limits=limits,
        tails=tails,
        candidates=candidates,
    )
    if report is not None:
        save_page(fitted, report)
    return fitted.target


def bootstrap(
    table: TableLike,
    count: int,
    rng: RngLike = None,
    *,
    hold: bool = True,
    block: int | None = None,
    **options: Any,
) -> "Refits":
    """Fit a table again and again, each time to rows that are drawn from it with replacement.

    Run your model on each Target. The spread of its answers is how much of the uncertainty comes
    from having so little data. A time series is drawn in blocks of successive rows.

    Parameters
    ----------
    table : frame, dict of columns, array_like, Sample or path
        The data, as for `fit`.
    count : int
        The number of Targets.
    rng : int, sequence of int or NumPy generator, optional
        The seed.
    hold : bool, default True
        Whether each refit keeps the families and the kind of copula that the whole table gets.
        False chooses them anew each time, which is slower, and takes in the doubt about them.
    block : int, optional
        The number of successive rows in a block. By default it is 1, or with `lags` a length that
        suits the series' memory.
    **options
        Any options of `fit` but `report`.

    Returns
    -------
    iterable of Target
        Each is fitted when it is reached. A second pass gives the same Targets.

    Warns
    -----
    CovaryWarning
        Once, as `fit` does for the whole table. What is said of a refit is in its `notes`.

    Examples
    --------
    >>> import covary
    >>> import numpy as np
    >>> table = {"service": np.random.default_rng(1).exponential(2, 100)}
    >>> refits = covary.bootstrap(table, 200, rng=1, families={"service": "exponential"})
    >>> means = [target.marginals[0].mean() for target in refits]
    >>> print(f"{np.std(means):.1f}")
    0.2
    """
    count = whole_number("count", count)
    defaults = {key: own.default for key, own in inspect.signature(fit).parameters.items()}
    del defaults["table"], defaults["report"]
    unknown = options.keys() - defaults.keys()
    if unknown:
        key = min(unknown)
        raise CovaryError(f"bootstrap has no option '{key}'. {suggestion(key, defaults)}")
    stated = defaults | options
    columns, read, whole = _fit(table, **stated | {"measure": as_measure(stated["measure"])})
    rows = len(whole.data.values)
    length = block_length(whole.target, rows) if block is None else whole_number("block", block, 1)
    if length >= rows > 1:
        raise CovaryError(
            f"a block of {length:,} would hold all {rows:,} rows. Give a shorter one."
        )
    return Refits(columns, whole.held if hold else read, count, length, resolve_seed(rng))


@attrs.frozen(eq=False, repr=False)
class Refits:
    _columns: Mapping[str, Observed]
    _options: FitOptions
    _count: int
    _block: int
    _seed: int | tuple[int, ...]

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Target]:
        return map(self._refit, range(self._count))

    def _refit(self, number: int) -> Target:
        check_interrupt()
        rng = generator_from(hashed_state(self._seed, "bootstrap", number))
        rows = resampled_rows(len(next(iter(self._columns.values())).values), self._block, rng)
        blocks = f", in blocks of {self._block:,}" if self._block > 1 else ""
        notes = [Note(f"This is fitted to rows that were drawn from the table{blocks}.")]
        with located(f"refit {number + 1:,}"), blas_threads(1):
            return fit_columns(self._columns, self._options, notes, rows).target


def _fit(table: TableLike, **stated: Any) -> tuple[dict[str, Observed], FitOptions, Fit]:
    data = as_table(table)
    check_order(len(data.names))
    options = read_options(data.names, **stated)
    notes: list[Note] = []
    columns = observed_columns(data, options, notes)
    fitted = fit_columns(columns, options, notes)
    warn(note for note in fitted.notes if note.kind != "info")
    return columns, options, fitted
