"""A requested correlation matrix: its labels, its blanks and the controls on its repair."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Union, cast, get_args

import attrs
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from covary.base.arguments import real_number
from covary.base.arrays import Array, Indices, Mask, floats, read_only
from covary.base.errors import CovaryError, located, one_of
from covary.base.limits import MAX_ORDER
from covary.base.notes import Note, pair_name
from covary.matrix.blocks import Blocks
from covary.matrix.controls import DEFAULTS, check_controls, read_control, within_range
from covary.matrix.entries import SMALL_ORDER, Entries, Stated, Whole, joint_kinds
from covary.matrix.factors import Factors
from covary.matrix.layout import Layout, Sections, layout_for, placed
from covary.matrix.loadings import Loadings
from covary.matrix.names import clean_names, default_names, placement
from covary.matrix.request import may_name_sections, read_values
from covary.matrix.square import Square, as_square

if TYPE_CHECKING:
    from narwhals.typing import IntoDataFrame

Control = Literal["fixed", "weights", "limits", "min_eigenvalue", "blanks"]
Unstated = Literal["blank", "zero"]

# All that may be given as a correlation. `Union` is used since `|` cannot join a quoted name.
CorrelationLike: TypeAlias = Union[
    "Correlation",
    Factors,
    # {(a, b): r} or {a: {b: r}}, where a and b are names or positions.
    Mapping[Any, float | Mapping[Any, float | None] | None],
    # [(a, b, r), ...], or the rows of a matrix with None for blanks.
    Sequence[Sequence[str | float | None]],
    ArrayLike,
    "IntoDataFrame",
    # A file's address, such as "book.xlsx#Sheet!D6:K13".
    str,
    os.PathLike[str],
    # What covary's own readers make of any of these.
    Square,
]
# Pairs and larger blocks of inputs, or a table of flags.
FixedLike: TypeAlias = Collection[Collection[str | int]] | CorrelationLike

# What each table holds for a pair of which nothing was said.
_DEFAULTS = {"values": np.nan, **DEFAULTS}


@attrs.frozen(eq=False)
class _Statement:
    """What the user gave. A Target reads it again if some of its labels are sections."""

    values: Square | Factors
    controls: Mapping[str, object]


@attrs.frozen(eq=False, init=False, repr=False, slots=False)
class Correlation:
    """A requested correlation matrix, with its labels, its blanks and the controls on its repair.

    The matrix need not be valid. A `Target` takes plain pairs, arrays and frames too, so build a
    Correlation when you want to say how the matrix may be changed if it cannot be met.

    It keeps pairs, sections and factors as they were stated. `entries` looks any of them up, and
    an array such as `values` is written out only when you ask for it.

    Parameters
    ----------
    values : mapping, list, array, data frame, path, Factors or Correlation
        The correlations, in any of these forms:

        - pairs: `{("a", "b"): 0.5}`, `{"a": {"b": 0.5}}` or `[("a", "b", 0.5)]`;
        - a square array or nested list, in which one triangle is enough;
        - a data frame that holds a labelled matrix, or three columns of pairs;
        - a file's address, such as `"links.csv"` or `"book.xlsx#Sheet!D6:K13"`;
        - the loadings of `Factors`;
        - another Correlation, whose controls are kept unless they are given again.

        NaN, None and a pair that is left out are blanks, which mean "not stated". In a Target, a
        label here or in a control may be a section: `{("civil", "civil"): 0.5}` is for every pair
        within it.
    names : iterable of str, optional
        The inputs, in the order wanted. They label a matrix that has no labels. One that has
        labels is put in this order, with blanks for the inputs that it omits.
    fixed : list of tuples, or table of booleans, optional
        The entries that a repair must keep. `[("a", "b"), ("c", "d", "e")]` fixes one pair, and
        every stated pair within a block of three.
    weights : float, or any form of `values`, optional
        What each entry's change is multiplied by in the size of a repair, so a heavy entry
        moves less. A pair that is left out has the weight 1.
    lower, upper : float, or any form of `values`, optional
        The least and the greatest value that a repair may give each entry.
    min_eigenvalue : float, default 0
        The least eigenvalue that the repaired matrix may have, from 0 to 1.
    sections : mapping, optional
        The inputs of each section that a label names. A Target supplies its own.

    Attributes
    ----------
    names : tuple of str, or None
        The inputs' names, or None if the matrix has no labels.
    min_eigenvalue : float
        The floor on the eigenvalues.
    notes : tuple of Note
        What was skipped or guessed in reading the matrix and its controls.

    Raises
    ------
    CovaryError
        If the matrix is not square, its triangles disagree, its diagonal is not 1, a name is
        unknown, or the controls on an entry contradict each other.

    Examples
    --------
    >>> import covary
    >>> chain = covary.Correlation({("a", "b"): 0.8, ("b", "c"): 0.5})
    >>> chain.names
    ('a', 'b', 'c')
    >>> chain.values
    array([[1. , 0.8, nan],
           [0.8, 1. , 0.5],
           [nan, 0.5, 1. ]])

    These three cannot all hold. A repair keeps the pair that is fixed, and moves the others.

    >>> pairs = {("a", "b"): 0.8, ("a", "c"): 0.7, ("b", "c"): -0.4}
    >>> covary.repair(covary.Correlation(pairs, fixed=[("a", "b")])).values.round(2)
    array([[ 1.  ,  0.8 ,  0.45],
           [ 0.8 ,  1.  , -0.17],
           [ 0.45, -0.17,  1.  ]])
    """

    names: tuple[str, ...] | None
    min_eigenvalue: float
    notes: tuple[Note, ...]
    # The values, and the controls that were given. It is empty while labels await their sections.
    _tables: Mapping[str, Stated]
    _sections: Sections
    _statement: _Statement | None

    def __init__(
        self,
        values: CorrelationLike,
        names: Iterable[str] | None = None,
        *,
        fixed: FixedLike | None = None,
        weights: float | CorrelationLike | None = None,
        lower: float | CorrelationLike | None = None,
        upper: float | CorrelationLike | None = None,
        min_eigenvalue: float = 0.0,
        sections: Mapping[str, Iterable[str]] | None = None,
    ) -> None:
        controls = {"fixed": fixed, "weights": weights, "lower": lower, "upper": upper}
        given = {key: spec for key, spec in controls.items() if spec is not None}
        inputs = None if names is None else clean_names(names)
        floor = real_number("min_eigenvalue", min_eigenvalue, 0, 1)
        if not isinstance(values, Correlation):
            stated = values if isinstance(values, Factors) else as_square(values)
            self._read(_Statement(stated, given), inputs, sections)
            self._set(min_eigenvalue=floor)
            return

        statement = values._statement
        if statement is not None:
            statement = _Statement(statement.values, {**statement.controls, **given})
        if statement is not None and values._must_be_read_again(inputs, sections):
            self._read(statement, inputs, sections)
        else:
            self._copy_from(values if inputs is None else values.aligned(inputs))
            if sections is not None:
                self._set(_sections=layout_for(self.labels, None, sections).sections)
            self._read_controls(given)
            self._set(_statement=statement if inputs is None else None)
        self._set(min_eigenvalue=floor or values.min_eigenvalue)

    def __repr__(self) -> str:
        if not self._tables:
            return f"Correlation(<pairs of sections>, names={self.names!r})"
        if len(self) > SMALL_ORDER:
            return f"Correlation(<{len(self):,} inputs, {self._stated._stated_count():,} pairs>)"
        return f"Correlation({self.values!r}, names={self.names!r})"

    def __len__(self) -> int:
        return len(self._stated) if self.names is None else len(self.names)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    @property
    def entries(self) -> Entries:
        """The matrix in a form that looks any entry up, and is never written out unasked."""
        return self._stated

    @property
    def values(self) -> Array:
        """The symmetric (d, d) matrix, with a unit diagonal and NaN for blanks. It is read-only."""
        return self._stated._written_out

    @cached_property
    def fixed(self) -> Mask:
        """A (d, d) array that is true for each entry that a repair must keep."""
        if "fixed" not in self._tables:
            return np.broadcast_to(False, (len(self), len(self)))
        return cast(Mask, read_only(self._array("fixed") != 0))

    @property
    def weights(self) -> Array:
        """Each entry's weight, as a (d, d) array. It is 1 where none was given."""
        return self._array("weights")

    @property
    def lower(self) -> Array:
        """Each entry's lower limit, as a (d, d) array. It is -1 where none was given."""
        return self._array("lower")

    @property
    def upper(self) -> Array:
        """Each entry's upper limit, as a (d, d) array. It is 1 where none was given."""
        return self._array("upper")

    @property
    def labels(self) -> tuple[str, ...]:
        """The names, or x0, x1, ... where there are none.

        Examples
        --------
        >>> import covary
        >>> covary.Correlation([[1, 0.5], [0.5, 1]]).labels
        ('x0', 'x1')
        """
        return self.names or default_names(len(self))

    @cached_property
    def controls(self) -> frozenset[Control]:
        """The controls in use, which a repairer must honour.

        They are among "fixed", "weights", "limits", "min_eigenvalue" and "blanks".

        Examples
        --------
        >>> import covary
        >>> chain = covary.Correlation({("a", "b"): 0.8, ("b", "c"): 0.5}, lower=0)
        >>> sorted(chain.controls)
        ['blanks', 'limits']
        """
        in_use: dict[Control, bool] = {
            "fixed": self._uses("fixed"),
            "weights": self._uses("weights"),
            "limits": self._uses("lower") or self._uses("upper"),
            "min_eigenvalue": self.min_eigenvalue != 0,
            "blanks": 2 * self._stated._stated_count() < len(self) * (len(self) - 1),
        }
        return frozenset(control for control, used in in_use.items() if used)

    def box(self) -> tuple[Array, Array]:
        """The range within which a repair may move each entry.

        Returns
        -------
        low, high : ndarray of shape (d, d)
            Each entry's least and greatest value. They are equal where the entry is fixed, and
            on the diagonal.

        Examples
        --------
        >>> import covary
        >>> low, high = covary.Correlation({("a", "b"): 0.5}, lower=0.2).box()
        >>> float(low[0, 1]), float(high[0, 1])
        (0.2, 1.0)
        """
        held = self.fixed | np.eye(len(self), dtype=bool)
        return np.where(held, self.values, self.lower), np.where(held, self.values, self.upper)

    def pair(self, i: int, j: int) -> str:
        """The name of an entry, as messages and reports write it.

        Parameters
        ----------
        i, j : int
            The positions of two inputs, in either order.

        Returns
        -------
        str
            Their labels joined by a dash, the earlier input first. A pair that was stated by
            section has the sections' names.

        Examples
        --------
        >>> import covary
        >>> covary.Correlation({("cost", "delay"): 0.5}).pair(1, 0)
        'cost–delay'
        """
        return name_of_pair(self._stated, self.labels, i, j)

    def replace(self, **fields: object) -> "Correlation":
        """A copy with some attributes replaced. They are taken on trust, and not checked.

        Parameters
        ----------
        **fields
            New values for attributes, each in the form that the attribute has. To have them
            converted and checked, call `Correlation(old, ...)`.

        Returns
        -------
        Correlation
            The copy. It shares its other arrays with this one.

        Examples
        --------
        >>> import covary
        >>> stated = covary.Correlation({("a", "b"): 0.5})
        >>> stated.replace(min_eigenvalue=0.1).min_eigenvalue, stated.min_eigenvalue
        (0.1, 0.0)
        """
        twin = object.__new__(Correlation)  # copy.copy is slow enough to show in small runs.
        twin._copy_from(self)
        arrays = {key: Whole(floats(fields.pop(key))) for key in _DEFAULTS if key in fields}
        twin._set(**{"_tables": {**self._ready_tables, **arrays}, "_statement": None, **fields})
        return twin

    def with_unstated(self, unstated: Unstated) -> "Correlation":
        """The matrix with its blanks kept, or set to zero.

        Parameters
        ----------
        unstated : {"blank", "zero"}
            What a pair that is not stated is to be.

        Returns
        -------
        Correlation
            This one for "blank", and a copy for "zero".

        Examples
        --------
        >>> import covary
        >>> chain = covary.Correlation({("a", "b"): 0.8, ("b", "c"): 0.5})
        >>> chain.with_unstated("zero").values[0].tolist()
        [1.0, 0.8, 0.0]
        """
        if as_unstated(unstated) == "zero":
            return self._with_values(self._stated._mapped(np.nan_to_num))
        return self

    def select(self, index: Indices | Sequence[int]) -> "Correlation":
        """The matrix of some of the inputs, with their controls.

        Parameters
        ----------
        index : sequence of int
            The inputs' positions, in the order wanted.

        Returns
        -------
        Correlation
            The submatrix, named by those inputs' labels.

        Examples
        --------
        >>> import covary
        >>> part = covary.Correlation({("a", "b"): 0.8, ("b", "c"): 0.5}).select([2, 1])
        >>> part.names, part.values.tolist()
        (('c', 'b'), [[1.0, 0.5], [0.5, 1.0]])
        """
        labels = self.labels
        places = np.asarray(index, dtype=np.intp)
        places = np.where(places < 0, places + len(self), places)
        tables = {key: table._take(places) for key, table in self._ready_tables.items()}
        return self.replace(_tables=tables, names=tuple(labels[i] for i in places), _sections={})

    def aligned(self, names: Sequence[str]) -> "Correlation":
        """The matrix laid out for a model's inputs, with its controls.

        Parameters
        ----------
        names : sequence of str
            All the inputs, in the order wanted.

        Returns
        -------
        Correlation
            A matrix with a row for each name, and blanks for the inputs that this one omits.

        Raises
        ------
        CovaryError
            If a label is not among the names, or there are no labels and the sizes differ.

        Examples
        --------
        >>> import covary
        >>> covary.Correlation({("a", "b"): 0.8}).aligned(["b", "c", "a"]).values
        array([[1. , nan, 0.8],
               [nan, 1. , nan],
               [0.8, nan, 1. ]])
        """
        places = placement(self.names, len(self), names)
        tables = {
            key: placed(table, places, len(names), _DEFAULTS[key], DEFAULTS.get(key, 1.0))
            for key, table in self._ready_tables.items()
        }
        return self.replace(_tables=tables, names=tuple(names))

    @property
    def _ready_tables(self) -> Mapping[str, Stated]:
        if self._tables or self._statement is None:
            return self._tables
        # No sections have come, so this refuses the pair that gives a name a value with itself.
        return Correlation(self, self.names)._tables

    @property
    def _stated(self) -> Stated:
        return self._ready_tables["values"]

    def _array(self, key: str) -> Array:
        if key in self._ready_tables:
            return self._tables[key]._written_out
        return _uniform_array(len(self), _DEFAULTS[key])

    def _uses(self, key: str) -> bool:
        """Whether a control differs anywhere from its default."""
        table = self._tables.get(key)
        if table is None:
            return False
        return bool((table.at(*table.telling_pairs()) != _DEFAULTS[key]).any())

    def _with_values(self, values: Stated) -> "Correlation":
        return self.replace(_tables={**self._tables, "values": values})

    def _must_be_read_again(
        self, inputs: tuple[str, ...] | None, sections: Mapping[str, Iterable[str]] | None
    ) -> bool:
        """Whether its labels may turn out to be sections."""
        if not self._tables:
            return True
        if not sections:
            return False
        return layout_for(inputs, self.names, sections).names_a_section(self.names)

    # The methods below change a Correlation, so they are only for one that is being built.

    def _set(self, **fields: Any) -> None:
        for key, value in fields.items():
            object.__setattr__(self, key, value)

    def _copy_from(self, other: "Correlation") -> None:
        for field in attrs.fields(Correlation):
            object.__setattr__(self, field.name, getattr(other, field.name))

    def _read(
        self,
        statement: _Statement,
        inputs: tuple[str, ...] | None,
        sections: Mapping[str, Iterable[str]] | None,
    ) -> None:
        stated = statement.values
        stands_alone = inputs is None and not sections
        self._set(names=stated.names, notes=stated.notes, _tables={}, _sections={})
        self._set(_statement=statement if stands_alone else None)
        if stands_alone and isinstance(stated, Square) and may_name_sections(stated):
            return

        order = len(stated.loadings) if isinstance(stated, Factors) else stated.order
        labels = default_names(order) if stated.names is None else stated.names
        layout = layout_for(inputs, labels, sections or {})
        values: Stated
        if isinstance(stated, Factors):
            values, missing = layout.loadings(stated._entries, stated.names)
            notes = (*stated.notes, *missing)
        else:
            values, notes = read_values(layout.spelt_alike(stated), layout)
        names = stated.names if stands_alone else layout.names
        self._set(names=names, notes=notes, _tables={"values": values}, _sections=layout.sections)
        self._read_controls(statement.controls)

    def _read_controls(self, given: Mapping[str, object]) -> None:
        """Set these controls' tables. The notes on their files join the matrix's own."""
        if not given:
            return
        layout = Layout(self.labels, self._sections)
        tables = dict(self._tables)
        notes = list(self.notes)
        for key, spec in given.items():
            with located(key):
                table, told = read_control(key, spec, self._stated, layout)
            tables[key] = within_range(key, table)
            notes += told
        self._set(_tables=tables, notes=tuple(dict.fromkeys(notes)))
        controls = {key: table for key, table in tables.items() if key != "values"}
        check_controls(self._stated, controls, self.pair)


def as_unstated(word: object) -> Unstated:
    """The choice for `unstated` that a user's word names, in any letter case."""
    return cast(Unstated, one_of("unstated", word, get_args(Unstated)))


def name_of_pair(requested: Entries, names: Sequence[str], i: int, j: int) -> str:
    """A pair by its sections if it was stated so, and otherwise by its inputs."""
    titles = requested._titles(i, j) if isinstance(requested, Stated) else None
    return pair_name(*(titles or (names[min(i, j)], names[max(i, j)])))


def is_by_section_or_factor(requested: Entries) -> bool:
    if isinstance(requested, Blocks):
        return requested.is_by_section
    return isinstance(requested, Loadings)


@lru_cache(maxsize=64)
def _uniform_array(order: int, value: float) -> Array:
    """A read-only table that takes no memory, since it is one number seen in every cell."""
    return np.broadcast_to(value, (order, order))


def input_kinds(request: Correlation) -> Indices:
    """A number from 0 for each input, by what is stated of it.

    Two that share one have the same correlations and controls with all the rest, as the inputs of
    a section do.
    """
    tables = {"values": request._stated, **request._tables}
    return joint_kinds(table._kinds() for table in tables.values())


def laid_over(old: Correlation, new: Correlation) -> Correlation:
    """The old correlation with the new one's stated values. Both are of the same inputs."""
    if len(old) > MAX_ORDER:
        raise CovaryError(
            f"keep_others is for at most {MAX_ORDER:,} inputs. State the whole correlation again."
        )
    if new.controls - {"blanks"}:
        raise CovaryError("keep_others keeps the old controls. Give the new values alone.")
    values = np.where(np.isnan(new.values), old.values, new.values)
    return old.replace(values=values, notes=(*old.notes, *new.notes))
