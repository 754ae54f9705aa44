"""Compiled loops for the copulas."""

import math

import numpy as np

from covary import kit
from covary.kit import Array
from covary_plugins.copulas.student import SEGMENT_BITS

_SHIFT = 52 - SEGMENT_BITS


@kit.compiled
def student_to_normal(scores: Array, segments: Array) -> None:
    """The leading bits of 1 + |x| pick the segment, and the rest are the place within it."""
    last = np.uint64(len(segments) - 1)
    for row in range(len(scores)):
        bits = np.float64(1 + abs(scores[row])).view(np.int64)
        k = min(np.uint64((bits >> _SHIFT) - (1023 << SEGMENT_BITS)), last)
        t = (bits & ((1 << _SHIFT) - 1)) * 2.0**-_SHIFT
        square = t * t
        low = segments[k, 0] + segments[k, 1] * t + (segments[k, 2] + segments[k, 3] * t) * square
        high = segments[k, 4] + segments[k, 5] * t + segments[k, 6] * square
        scores[row] = math.copysign(low + high * (square * square), scores[row])
