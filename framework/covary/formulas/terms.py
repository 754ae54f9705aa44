"""The parts of a formula, each of which gives its value for many rows at once.

A term never raises for the value in a row. It gives NaN there, since an `if` above it may not
want that row. A column that ends with such a value asks `fault` why.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Protocol

import attrs
import numpy as np

from covary.base.arrays import Array, Indices, Mask, all_finite, floats, read_only
from covary.base.functions import call_function
from covary.base.registry import Entry
from covary.marginals.base import Marginal
from covary.marginals.labels import Labels
from covary.marginals.static_values import ARITHMETIC

# A number or a truth value, either for each row or one for all.
Values = Any

_RELATIONS: dict[str, np.ufunc] = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


class Rows(Protocol):
    """The rows for which a formula is worked out."""

    def __len__(self) -> int: ...

    def column(self, name: str) -> Array: ...

    def input_lines(self) -> tuple[Array, Indices | slice]:
        """A line of values for each input, and which places along it are these rows."""

    def scores(self, stream: str) -> Array:
        """A normal score for each row."""

    def drawn(self, law: Marginal, stream: str) -> Array:
        """The law's quantiles at those scores."""

    def only(self, places: Indices) -> "Rows": ...


@attrs.frozen(eq=False, kw_only=True)
class Term(ABC):
    text: str
    # If it has labels or dates, its values are positions among them.
    labels: Labels | None = None

    @abstractmethod
    def values(self, rows: Rows) -> Values:
        """The values, which the caller must not change."""

    @property
    def operands(self) -> Sequence["Term"]:
        return ()

    def numbers(self, rows: Rows) -> Values:
        """The values, with 1 and 0 for true and false."""
        return np.asarray(self.values(rows), dtype=float)

    def write(self, rows: Rows, out: Array) -> None:
        """Put a number for each row in `out`."""
        out[:] = self.values(rows)

    def is_nan(self, values: Values) -> Mask | None:
        """Which of its values are NaN, or None if a quick look shows that none is."""
        values = np.asarray(values)
        if not self.operands or values.dtype == bool or all_finite(values):
            return None
        mask: Mask = np.isnan(values)
        return mask

    def fault(self, row: Rows) -> str:
        """Why its value in this one row is not finite."""
        for operand in self.operands:
            if not np.isfinite(operand.numbers(row)).all():
                return operand.fault(row)
        return self._own_fault(row)

    def _own_fault(self, row: Rows) -> str:
        value = self.numbers(row).item()
        return f"{self.text} is {'undefined' if np.isnan(value) else 'infinite'}"


@attrs.frozen(eq=False, kw_only=True)
class Constant(Term):
    value: float

    def values(self, rows: Rows) -> Values:
        return self.value


@attrs.frozen(eq=False, kw_only=True)
class Column(Term):
    name: str

    def values(self, rows: Rows) -> Values:
        return rows.column(self.name)


@attrs.frozen(eq=False, kw_only=True)
class Operation(Term):
    """A term that is worked out from others."""

    terms: tuple[Term, ...]

    @property
    def operands(self) -> Sequence[Term]:
        return self.terms

    def _nan_where_operands_are(self, result: Values, operands: Sequence[Values]) -> Values:
        """A comparison or a plugin's function could otherwise hide a NaN."""
        for term, values in zip(self.terms, operands, strict=True):
            is_nan = term.is_nan(values)
            if is_nan is not None:
                result = np.where(is_nan, np.nan, result)
        return result


@attrs.frozen(eq=False, kw_only=True)
class Arithmetic(Operation):
    symbols: tuple[str, ...]

    def values(self, rows: Rows) -> Values:
        return self._worked_in(None, rows)

    def write(self, rows: Rows, out: Array) -> None:
        result = self._worked_in(out, rows)
        if result is not out:
            out[:] = result

    def _worked_in(self, own: Array | None, rows: Rows) -> Values:
        """The first operand may be a column. Each later result is this term's own, to reuse."""
        result = self.terms[0].numbers(rows)
        for symbol, term in zip(self.symbols, self.terms[1:], strict=True):
            result = _operated(symbol, result, term.numbers(rows), own)
            own = result if np.ndim(result) else None
        return result


def _operated(symbol: str, left: Values, right: Values, out: Array | None) -> Values:
    if symbol == "^" and np.ndim(right) == 0:
        return left ** float(right)  # NumPy has quick ways to squares and roots.
    return ARITHMETIC[symbol](left, right, out=out)


@attrs.frozen(eq=False, kw_only=True)
class Comparison(Operation):
    symbol: str

    def values(self, rows: Rows) -> Values:
        sides = [term.values(rows) for term in self.terms]
        return self._nan_where_operands_are(_RELATIONS[self.symbol](*sides), sides)


@attrs.frozen(eq=False, kw_only=True)
class Logic(Operation):
    """`and`, or `or`. An operand that decides the answer makes up for another that is NaN."""

    symbol: str

    def values(self, rows: Rows) -> Values:
        operands = [term.values(rows) for term in self.terms]
        is_decided = np.False_
        for term, values in zip(self.terms, operands, strict=True):
            decides = ~truth(values) if self.symbol == "and" else truth(values)
            is_nan = term.is_nan(values)
            is_decided = is_decided | (decides if is_nan is None else decides & ~is_nan)
        answer = ~is_decided if self.symbol == "and" else is_decided
        doubtful = self._nan_where_operands_are(answer, operands)
        return answer if doubtful is answer else np.where(is_decided, answer, doubtful)


def truth(values: Values) -> Any:
    """Any number but 0 is true."""
    return np.asarray(values, dtype=bool)


@attrs.frozen(eq=False, kw_only=True)
class Applied(Operation):
    function: Entry

    def values(self, rows: Rows) -> Values:
        numbers = (term.numbers(rows) for term in self.terms)
        arguments = [read_only(each) if each.ndim else float(each) for each in numbers]
        return self._nan_where_operands_are(call_function(self.function, arguments), arguments)


@attrs.frozen(eq=False, kw_only=True)
class Recoded(Operation):
    """Positions among labels, as the entries of a table at those positions."""

    table: Array

    def values(self, rows: Rows) -> Values:
        (term,) = self.terms
        positions = term.numbers(rows)
        is_nan = term.is_nan(positions)
        if is_nan is None:
            return self.table[positions.astype(np.intp)]
        return np.where(is_nan, np.nan, self.table[np.nan_to_num(positions).astype(np.intp)])


def each_row(term: Term, rows: Rows) -> Array:
    """The term's numbers, with one for each row even if they are all the same."""
    numbers = floats(term.numbers(rows))
    return numbers if numbers.ndim else np.full(len(rows), numbers)
