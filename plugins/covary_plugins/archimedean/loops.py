"""Tables of smooth functions, and the compiled loops that draw rows with them.

Each doubling of 1 + |x| is cut into equal cells, so the exponent and the leading bits of that
number give its cell. A cell whose polynomial is not accurate holds NaN, and is left to the function
itself.
"""

from collections.abc import Callable

import numpy as np

from covary import kit
from covary.kit import Array, Indices, Mask

_CELL_BITS = 5
# The table ends at 2^17, past any logarithm that a chance above 1e-28 gives.
_DOUBLINGS = 17
_CELLS = _DOUBLINGS << _CELL_BITS
# The terms of each polynomial. `_value` is written out for this number.
_TERMS = 7
# A cell is accurate if it errs by less than this, or this share of a value above 1.
_LARGEST_ERROR = 2e-12

# The layout of a double (IEEE 754). The bits after the cell's give the place within it.
_PLACE_BITS = 52 - _CELL_BITS
_PLACE_MASK = (1 << _PLACE_BITS) - 1
_LEADING_BITS_OF_ONE = 1023 << _CELL_BITS


def table_of(function: Callable[[Array], Array]) -> Array:
    """A row of coefficients for each cell: two for each size, of which the second is for x < 0."""
    per_doubling = 2**_CELL_BITS
    powers = 2.0 ** np.arange(_DOUBLINGS)[:, None]
    starts = (powers * (1 + np.arange(per_doubling) / per_doubling)).ravel()
    widths = np.repeat(powers, per_doubling) / per_doubling
    # Chebyshev's points on [0, 1]. The even ones fix a polynomial, and the odd ones check it.
    places = (1 - np.cos(np.linspace(0, np.pi, 2 * _TERMS - 1))) / 2
    sizes = starts[:, None] - 1 + widths[:, None] * places
    with np.errstate(all="ignore"):
        values = function(np.stack([sizes, -sizes], axis=1).ravel()).reshape(2 * _CELLS, -1)
        basis = np.vander(places, _TERMS, increasing=True)
        rises = values - values[:, :1]
        table = rises[:, ::2] @ np.linalg.inv(basis[::2]).T
        errors = np.abs(table @ basis.T - rises) / np.maximum(np.abs(values), 1)
        table[:, 0] += values[:, 0]
    table[~(errors.max(axis=1) < _LARGEST_ERROR)] = np.nan
    # The last rows serve all that lies beyond the table.
    return np.vstack([table, np.full((2, _TERMS), np.nan)])


def looked_up(table: Array, function: Callable[[Array], Array], x: Array) -> Array:
    """The function's values, from its table wherever that is accurate."""
    values = np.empty(len(x))
    _fill(table, x, values)
    missed = np.isnan(values)
    if missed.any():
        values[missed] = function(x[missed])
    return values


@kit.compiled
def _value(table: Array, x: float) -> float:
    bits = np.float64(1 + abs(x)).view(np.int64)
    # An unsigned index spares numba its check for a negative one.
    cell = min(np.uint64((bits >> _PLACE_BITS) - _LEADING_BITS_OF_ONE), np.uint64(_CELLS))
    k = cell + cell + np.uint64(x < 0)
    t = (bits & _PLACE_MASK) * 2.0**-_PLACE_BITS
    # The polynomial in two halves, which the processor can work on at once.
    square = t * t
    low = table[k, 0] + table[k, 1] * t + (table[k, 2] + table[k, 3] * t) * square
    high = table[k, 4] + table[k, 5] * t + table[k, 6] * square
    return float(low + high * (square * square))


@kit.compiled
def _fill(table: Array, x: Array, out: Array) -> None:
    for row in range(len(x)):
        out[row] = _value(table, x[row])


@kit.compiled
def mix(
    lines: Array, inputs: Indices, log_frailty: Array, first: Array, second: Array, missed: Mask
) -> bool:
    """Replace each z by second(first(z) - log V). Mark those a table misses, and say if any."""
    any_missed = False
    log_t = np.empty(lines.shape[1])
    for k in range(len(inputs)):
        line = lines[inputs[k]]
        # Two short loops keep more rows in flight than one long one.
        for row in range(len(line)):
            log_t[row] = _value(first, line[row]) - log_frailty[row]
        for row in range(len(line)):
            score = _value(second, log_t[row])
            if np.isnan(score):
                missed[k, row] = any_missed = True
            else:
                line[row] = score
    return any_missed
