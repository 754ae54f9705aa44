"""The sum of many inputs, in one pass over their table."""

import attrs
import numpy as np

from covary.base.arrays import Array, Indices
from covary.base.compiler import compiled_once_it_pays
from covary.formulas.terms import Rows, Term, Values

# Fewer are added column by column, as any function's arguments are.
FEWEST_MEMBERS = 200

# Rough costs without numba, in seconds. They decide only when compiling starts, and no result.
_SECONDS_PER_COLUMN = 1e-6
_SECONDS_PER_VALUE = 1e-9


@attrs.frozen(eq=False, kw_only=True)
class SectionSum(Term):
    """The sum of the inputs at `places`, in that order, over `divisor`."""

    places: Indices
    divisor: int

    def values(self, rows: Rows) -> Values:
        lines, chosen = rows.input_lines()
        total = lines[self.places[0]].copy()
        _add_lines(lines, self.places[1:], total)
        return total[chosen] / self.divisor


def _add_by_arrays(lines: Array, places: Indices, total: Array) -> None:
    for place in places:
        np.add(total, lines[place], out=total)


def _seconds(lines: Array, places: Indices, total: Array) -> float:
    return len(places) * (_SECONDS_PER_COLUMN + _SECONDS_PER_VALUE * len(total))


@compiled_once_it_pays(_seconds, plain=_add_by_arrays)
def _add_lines(lines: Array, places: Indices, total: Array) -> None:
    for place in places:
        line = lines[place]
        for row in range(len(total)):
            total[row] += line[row]
