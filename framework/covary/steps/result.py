"""What every step returns."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Generic, TypeVar, cast

import attrs
import numpy as np

from covary.base.arrays import Array
from covary.base.notes import Note
from covary.matrix.entries import Entries, as_entries

Value = TypeVar("Value")
OtherValue = TypeVar("OtherValue")


def _as_notes(notes: Iterable[str]) -> tuple[Note, ...]:
    return tuple(note if isinstance(note, Note) else Note(note) for note in notes)


def _written_out(matrix: Array | Entries | None) -> Array | None:
    return np.asarray(matrix) if isinstance(matrix, Entries) else matrix


@attrs.frozen(eq=False)
class Result(Generic[Value]):
    """A step's work, with its account of it.

    A step only states facts here. covary compares them with the request, checks them against the
    rows, sets the status and warns.

    Parameters
    ----------
    value : object
        The work: a plan from `prepare`, rows from `draw` or `apply`, or a matrix from `repair`.
    expected : ndarray of shape (d, d) or kit.Entries, optional
        The correlation that the step delivers, in the requested measure. Without it, the status
        is "unverified".
    notes : iterable of Note or str, optional
        Sentences for the report.
    details : mapping, optional
        Figures for the user, which are copied to `report.details`. covary never reads them.
    tolerance : float, default 1e-6
        How far `expected` may lie from the request and still be called exact. State the accuracy
        that the method really has.
    lagged : mapping from int to ndarray, optional
        What `expected` is to lag 0, for each other lag.
    gaussian : ndarray of shape (d, d) or kit.Entries, optional
        The copula's own correlation matrix, if there is one.
    df : float, default infinity
        For a t copula, its degrees of freedom. They give the measure "gaussian" its meaning.
        NaN says that the inputs are not all divided by one scale.
    """

    value: Value
    _expected: Array | Entries | None = None
    notes: tuple[Note, ...] = attrs.field(default=(), converter=_as_notes)
    details: Mapping[str, Any] = attrs.field(factory=dict)
    tolerance: float = attrs.field(default=1e-6, kw_only=True)
    lagged: Mapping[int, Array] = attrs.field(factory=dict, kw_only=True)
    _gaussian: Array | Entries | None = attrs.field(default=None, kw_only=True)
    df: float = attrs.field(default=math.inf, kw_only=True)

    @property
    def expected(self) -> Array | None:
        """The correlation that the step delivers, as an array."""
        return _written_out(self._expected)

    @property
    def gaussian(self) -> Array | None:
        """The copula's own correlation, as an array."""
        return _written_out(self._gaussian)

    @property
    def _expected_entries(self) -> Entries | None:
        return None if self._expected is None else as_entries(self._expected)

    @property
    def _gaussian_entries(self) -> Entries | None:
        return None if self._gaussian is None else as_entries(self._gaussian)

    def holding(self, value: OtherValue, *notes: str) -> "Result[OtherValue]":
        """The same account, for another value.

        Parameters
        ----------
        value : object
            What takes the place of this result's value.
        *notes : Note or str
            Sentences to add.

        Returns
        -------
        Result
            A new result. This one is unchanged.
        """
        retyped = cast("Result[OtherValue]", self)
        return attrs.evolve(retyped, value=value, notes=(*self.notes, *notes))
