"""A compiled loop from Sobol's digits to normal scores, several times quicker than SciPy's ndtri.

A probability's exponent and first bits choose a cell. Within it, Taylor's series about the cell's
middle gives the score to rounding.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from covary import kit
from covary.kit import Array, Indices
from covary_plugins.points.sobol_sequence import BITS, Digits

# Each doubling of the probability has 2^7 cells. `fill_scores` spells out the series' terms.
_CELL_BITS = 7
_TERMS = 6
# A double has 52 bits after its leading one, and its exponent is stored with 1023 added.
_BITS_WITHIN_CELL = 52 - _CELL_BITS
_FIRST_CELL = 1023 << _CELL_BITS
_ALL_DIGITS = 2**BITS - 1


def _series_table() -> Array:
    """For each cell, the score's coefficients in powers of the last bits, less their middle."""
    doubling, place = np.divmod(np.arange(BITS << _CELL_BITS), 2**_CELL_BITS)
    widths = 2.0 ** (doubling - _CELL_BITS - BITS - 1)
    middles = kit.normal_quantile((2**_CELL_BITS + place + 0.5) * widths)
    steps = widths / 2**_BITS_WITHIN_CELL * math.sqrt(2 * math.pi) * np.exp(middles**2 / 2)
    # The k-th derivative of Φ⁻¹ at the score z is P(z)/φ(z)^k, and the next P is P' + k z P.
    table = [middles]
    polynomial = Polynomial([1])
    for k in range(1, _TERMS):
        table.append(polynomial(middles) * steps**k / math.factorial(k))
        polynomial = polynomial.deriv() + Polynomial([0, k]) * polynomial
    return np.column_stack(table).ravel()


SERIES = _series_table()


@kit.compiled
def fill_scores(digits: Digits, order: Indices, series: Array, out: Array) -> None:
    """Write the normal scores at the middles of the digits' cells, taken in this order."""
    odd = np.empty(digits.shape[1])
    bits = odd.view(np.int64)
    scores = np.empty(len(odd))
    for dimension in range(len(digits)):
        own = digits[dimension].view(np.int64)
        for row in range(len(odd)):
            # The nearer tail's probability, in halves of the last digit.
            odd[row] = 2 * min(own[row], _ALL_DIGITS - own[row]) + 1
        for row in range(len(odd)):
            # An unsigned index spares numba its check for a negative one.
            at = np.uint32(((bits[row] >> _BITS_WITHIN_CELL) - _FIRST_CELL) * _TERMS)
            t = float((bits[row] & (2**_BITS_WITHIN_CELL - 1)) - 2 ** (_BITS_WITHIN_CELL - 1))
            high = series[at + 3] + t * (series[at + 4] + t * series[at + 5])
            score = series[at] + t * (series[at + 1] + t * (series[at + 2] + t * high))
            scores[row] = score * (1 - 2 * (own[row] >> (BITS - 1)))
        for row in range(len(order)):
            out[dimension, row] = scores[np.uint32(order[row])]
