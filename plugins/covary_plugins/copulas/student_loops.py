"""The normal score of a t score: a table of polynomials, and the compiled loop that reads it.

Each doubling of 1 + |x| is cut into equal segments. So the exponent and the leading bits of that
number give its segment, with no search and no logarithm.
"""

import math

import numpy as np

from covary import kit
from covary.kit import Array

# A doubling has 2^4 segments. More would be more accurate, but the table would be larger.
_SEGMENT_BITS = 4
# The table ends at 2^72, where even one degree of freedom leaves a probability below 1e-22.
_DOUBLINGS = 72
# The terms of each polynomial. `student_to_normal` is written out for this number.
_TERMS = 7
# A little past this normal score the probability underflows, and the score would be infinite.
_LARGEST_SCORE = 37

# The layout of a double (IEEE 754). The bits after the segment's give the place within it.
_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023
_PLACE_BITS = _FRACTION_BITS - _SEGMENT_BITS
_PLACE_MASK = (1 << _PLACE_BITS) - 1
_LEADING_BITS_OF_ONE = _EXPONENT_BIAS << _SEGMENT_BITS


def segment_polynomials(df: float) -> Array:
    """A row of coefficients for each segment, in rising powers of the place within it."""
    per_doubling = 2**_SEGMENT_BITS
    powers = 2.0 ** np.arange(_DOUBLINGS)[:, None]
    starts = (powers * (1 + np.arange(per_doubling) / per_doubling)).ravel()
    widths = np.repeat(powers, per_doubling) / per_doubling
    # Chebyshev points on [0, 1]. They include both ends, so neighbouring polynomials meet.
    nodes = (1 - np.cos(np.linspace(0, np.pi, _TERMS))) / 2
    t_scores = starts[:, None] - 1 + widths[:, None] * nodes
    normal_scores = np.minimum(kit.normal_from_student(t_scores, df), _LARGEST_SCORE)
    coefficients = np.linalg.solve(np.vander(nodes, increasing=True), normal_scores.T).T
    return np.ascontiguousarray(coefficients)


@kit.compiled
def student_to_normal(scores: Array, segments: Array) -> None:
    """Turn a column of t scores into normal scores, in place, by `segment_polynomials`."""
    # An unsigned index spares numba its check for a negative one.
    last = np.uint64(len(segments) - 1)
    for row in range(len(scores)):
        bits = np.float64(1 + abs(scores[row])).view(np.int64)
        k = min(np.uint64((bits >> _PLACE_BITS) - _LEADING_BITS_OF_ONE), last)
        t = (bits & _PLACE_MASK) * 2.0**-_PLACE_BITS
        # The polynomial in two halves, which the processor can work on at once.
        square = t * t
        low = segments[k, 0] + segments[k, 1] * t + (segments[k, 2] + segments[k, 3] * t) * square
        high = segments[k, 4] + segments[k, 5] * t + segments[k, 6] * square
        scores[row] = math.copysign(low + high * (square * square), scores[row])


@kit.compiled
def lines_to_normal(lines: Array, segments: Array) -> None:
    for place in range(len(lines)):
        student_to_normal(lines[place], segments)
