"""The compiled loop that turns normal scores into values."""

import numpy as np
from numpy.typing import NDArray

from covary.compiler import compiled_once_it_pays
from covary.numeric import Array


def _by_arrays(
    scores: Array,
    reach: float,
    guide: NDArray[np.uint32],
    upper: Array,
    pieces: Array,
    steps_only: bool,
    missed: NDArray[np.uint32],
) -> int:
    """`look_up` in NumPy, operation for operation."""
    piece = pieces[np.searchsorted(upper[:-1], scores)].T
    t = (scores - piece[0]) * piece[1]
    square = t * t
    low, high = (a + b * t + (c + d * t) * square for a, b, c, d in (piece[4:8], piece[8:]))
    values = np.clip(low + high * (square * square), piece[2], piece[3])
    served = (np.abs(scores) < reach) & ~np.isnan(values)
    scores[served] = values[served]
    left = np.flatnonzero(~served)
    missed[: len(left)] = left
    return len(left)


@compiled_once_it_pays(lambda scores, *_: 5e-5 + 1e-7 * len(scores), plain=_by_arrays)
def look_up(
    scores: Array,
    reach: float,
    guide: NDArray[np.uint32],
    upper: Array,
    pieces: Array,
    steps_only: bool,
    missed: NDArray[np.uint32],
) -> int:
    """Replace scores by values. Leave those that the table cannot serve, and list them."""
    count, one, scale = 0, np.uint64(1), (len(guide) - 2) / (2 * reach)
    for row in range(len(scores)):
        z = scores[row]
        if not abs(z) < reach:
            missed[count] = row
            count += 1
            continue
        # Unsigned indices spare numba its check for negative ones.
        cell = np.uint64(np.int64((z + reach) * scale))
        k = np.uint64(guide[cell])
        if z > upper[k]:
            last = np.uint64(guide[cell + one])
            k += one
            while z > upper[k]:
                middle = (k + last) >> one
                k = middle + one if middle > k and z > upper[middle] else k + one
                last = middle if k < middle else last
        if steps_only:
            value = pieces[k, 4]
        else:
            t = (z - pieces[k, 0]) * pieces[k, 1]
            square = t * t
            low = pieces[k, 4] + pieces[k, 5] * t + (pieces[k, 6] + pieces[k, 7] * t) * square
            high = pieces[k, 8] + pieces[k, 9] * t + (pieces[k, 10] + pieces[k, 11] * t) * square
            value = low + high * (square * square)
        if value > pieces[k, 2] and value < pieces[k, 3]:
            scores[row] = value
        elif value == value:
            scores[row] = min(max(value, pieces[k, 2]), pieces[k, 3])
        else:
            missed[count] = row
            count += 1
    return count
