"""What `given` has made known, for one block of rows."""

from collections.abc import Sequence

import numpy as np

from covary import kit
from covary.kit import Array, Indices


def ends_at(known: Sequence[kit.Known], rows: Indices) -> tuple[Array, Array]:
    """The lower and the upper scores, with a column for each known input."""

    def column(end: Array) -> Array:
        # The last block reaches past a given column's end, and there repeats its last row.
        return end.ravel()[np.minimum(rows, end.size - 1)]

    lower = np.column_stack([column(item.lower) for item in known])
    return lower, np.column_stack([column(item.upper) for item in known])


def every_row(known: Sequence[kit.Known]) -> Indices:
    return np.arange(max(item.lower.size for item in known))


def confine_unlinked(
    scores: Array, known: Sequence[kit.Known], linked: Indices, rows: Indices
) -> None:
    """Turn the noise of each known input that the copula does not link into its scores."""
    for item in known:
        if item.index not in linked:
            lower, upper = ends_at([item], rows)
            noise = scores[:, item.index]
            scores[:, item.index] = kit.score_within(lower[:, 0], upper[:, 0], noise)
