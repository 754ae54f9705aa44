"""Correlation that is stated as each input's loadings on a few factors."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from covary.base import formats, frames
from covary.base.arguments import numbers_from
from covary.base.arrays import Array, floats, read_only
from covary.base.errors import CovaryError, located
from covary.base.limits import check_inputs
from covary.base.notes import Note
from covary.matrix.completion import complete
from covary.matrix.conflicts import explain_conflicts
from covary.matrix.loadings import Loadings
from covary.matrix.loadings_table import LoadingsTable, from_columns, from_mapping
from covary.matrix.names import clean_names
from covary.matrix.square import ROUNDING, as_square, is_indexed_frame

# Loadings that were rounded to six digits may explain this much more than all of a variance.
_ROUNDED_SHARE = 1e-5


@attrs.frozen(eq=False, init=False, repr=False)
class Factors:
    """A correlation that is stated by factor loadings. Give it to a `Target` as its correlation.

    The correlation of two inputs is the sum of the products of their loadings. With correlated
    factors it is lᵢ C lⱼ. What the factors leave of an input's variance is its own.

    Parameters
    ----------
    loadings : array, mapping, data frame or path
        A row for each input and a column for each factor, in any of these forms:

        - an array of shape (d, k), or of shape (d,) for one factor;
        - `{"a": [0.5, 0.1]}`, or `{"a": {"market": 0.5}}`, in which a factor that is left out is 0;
        - a data frame or a file's address, with the inputs' names in its index or first column.
          An empty cell is 0.

        A row may be named by a section, and then serves each member that has no row of its own.
    correlation : optional
        The factors' own correlation, in any form that `Correlation` takes. By default they are
        independent. A blank pair follows from the stated ones.
    names : iterable of str, optional
        The inputs of rows that have no labels. Without it, they are in the Target's order.

    Attributes
    ----------
    loadings : ndarray of shape (d, k)
        The loadings, read-only.
    correlation : ndarray of shape (k, k)
        The factors' correlation, with no blanks.
    names : tuple of str, or None
        The rows' names, if they have any.
    factors : tuple of str
        The factors' names. They are f0, f1, ... if none were given.
    notes : tuple of Note
        What was skipped or guessed in reading.

    Raises
    ------
    CovaryError
        If an input's loadings explain more than all of its variance, or if the factors'
        correlations contradict each other.

    Examples
    --------
    >>> import covary
    >>> factors = covary.Factors({"a": {"market": 0.5}, "b": {"market": 0.4, "oil": 0.6}})
    >>> laws = {"a": "bernoulli(0.01)", "b": "bernoulli(0.03)"}
    >>> target = covary.Target(laws, factors, "gaussian")
    >>> target.correlation.values
    array([[1. , 0.2],
           [0.2, 1. ]])
    """

    loadings: Array
    correlation: Array
    names: tuple[str, ...] | None
    factors: tuple[str, ...]
    notes: tuple[Note, ...]

    def __init__(
        self, loadings: object, correlation: object = None, *, names: Iterable[str] | None = None
    ) -> None:
        with located("loadings"):
            table = loadings_table(loadings)
            if names is not None:
                table = table.named(clean_names(names))
            check_inputs(len(table.values))
        count = table.values.shape[1]
        factors = table.factors
        between = np.eye(count)
        notes = (*table.notes, *table.doubts())
        if correlation is not None:
            with located("the factors' correlation"):
                between, factors, more_notes = _between(correlation, factors, count)
            notes += more_notes
        self.__attrs_init__(
            loadings=read_only(_within_unit_length(table, between)),
            correlation=read_only(between),
            names=table.names,
            factors=factors or _default_factors(count),
            notes=notes,
        )

    def __repr__(self) -> str:
        inputs, count = self.loadings.shape
        return f"Factors({inputs:,} rows of loadings on {count:,}: {', '.join(self.factors[:10])})"

    @property
    def _entries(self) -> Loadings:
        are_independent = np.array_equal(self.correlation, np.eye(len(self.factors)))
        return Loadings(self.loadings, None if are_independent else self.correlation, self.factors)


def _default_factors(count: int) -> tuple[str, ...]:
    return tuple(f"f{number}" for number in range(count))


def loadings_table(spec: Any) -> LoadingsTable:
    if isinstance(spec, LoadingsTable):
        return spec
    if isinstance(spec, str | os.PathLike):
        table: LoadingsTable = formats.read_loadings(spec)
        return table
    if isinstance(spec, Mapping):
        return from_mapping(spec)
    if frames.is_series(spec) and hasattr(spec, "to_frame"):
        spec = spec.to_frame()
    if is_indexed_frame(spec):
        columns = [spec.iloc[:, place].to_numpy() for place in range(spec.shape[1])]
        return from_columns(list(spec.columns), columns, list(spec.index))
    if frames.is_frame(spec):
        frame = frames.as_frame(spec)
        return from_columns(frame.columns, [frame[name].to_numpy() for name in frame.columns], None)
    values = numbers_from("the loadings", spec)
    return LoadingsTable(values[:, None] if values.ndim == 1 else values)


def _between(
    spec: object, factors: tuple[str, ...] | None, count: int
) -> tuple[Array, tuple[str, ...] | None, tuple[Note, ...]]:
    """The factors' valid matrix, their names, and the notes on it."""
    square = as_square(spec)
    mirrored, notes = square.mirrored()
    if factors is None and not square.listed and square.order == count:
        factors = square.names
    names = factors or _default_factors(count)
    try:
        values = attrs.evolve(square, values=mirrored).spread(names)
    except CovaryError as error:
        raise CovaryError(str(error).replace("an input", "a factor")) from None
    if (np.abs(values.diagonal() - 1) > ROUNDING).any():
        raise CovaryError("the diagonal must be 1 or blank. Give correlations, not covariances.")
    np.fill_diagonal(values, 1)
    full = complete(values)
    if full is None:
        causes = " ".join(explain_conflicts(values, names))
        raise CovaryError(f"{causes} covary.repair gives the nearest valid matrix.")
    return full, factors, notes


def _within_unit_length(table: LoadingsTable, between: Array) -> Array:
    """The loadings, once none explain more than a whole variance."""
    shares = np.einsum("ij,ij->i", table.values @ between, table.values)
    worst = int(np.argmax(shares))
    if shares[worst] > 1 + _ROUNDED_SHARE:
        raise CovaryError(
            f"the loadings of {table.row_name(worst)} explain {shares[worst]:.4g} times its "
            "variance, and can explain no more than all of it. Make them smaller: with one "
            "factor, a loading is the square root of the correlation between like inputs."
        )
    return floats(table.values / np.sqrt(np.maximum(shares, 1))[:, None])
