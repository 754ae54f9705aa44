"""What was requested beside what is delivered, for pairs that stand for all the rest."""

from collections.abc import Sequence

import attrs
import numpy as np

from covary.base.arrays import Array, Indices
from covary.matrix.blocks import Blocks
from covary.matrix.correlation import name_of_pair
from covary.matrix.entries import Entries, Whole, distinct_pairs


@attrs.frozen(eq=False, kw_only=True)
class Comparison:
    """Pair k joins the inputs `i[k]` and `j[k]`. NaN is a blank, or a figure that is not known."""

    names: Sequence[str]
    request: Entries
    i: Indices
    j: Indices
    requested: Array
    expected: Array

    @classmethod
    def of(cls, names: Sequence[str], request: Entries, delivered: Entries | None) -> "Comparison":
        if delivered is None or isinstance(request, Whole):
            i, j = request.telling_pairs()
        elif isinstance(delivered, Whole):
            i, j = delivered.telling_pairs()
        else:
            i, j = distinct_pairs(len(names), [request.telling_pairs(), delivered.telling_pairs()])
        expected = np.full(len(i), np.nan) if delivered is None else delivered.at(i, j)
        return cls(
            names=names, request=request, i=i, j=j, requested=request.at(i, j), expected=expected
        )

    @property
    def misses(self) -> Array:
        """Each pair's gap, which is 0 if it is blank or not known."""
        gaps: Array = np.nan_to_num(np.abs(self.expected - self.requested))
        return gaps

    def name(self, k: int) -> str:
        return name_of_pair(self.request, self.names, self.i[k], self.j[k])

    def first_of_each(self, pairs: Indices) -> Indices:
        """These pairs, less any that were stated by the same two sections as an earlier one."""
        if not isinstance(self.request, Blocks) or not self.request.is_by_section:
            return pairs
        statements = self.request.statements_of(self.i[pairs], self.j[pairs])
        return pairs[np.sort(np.unique(statements, return_index=True)[1])]

    def names_at(self, places: Indices) -> list[str]:
        """These inputs, with a section's name in place of its members."""
        request = self.request
        if not isinstance(request, Blocks):
            return [self.names[place] for place in places]
        return list(dict.fromkeys(request.title_of(k) or self.names[k] for k in places))
