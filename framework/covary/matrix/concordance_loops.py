"""The compiled loop that counts concordant rows, for Kendall's tau of a table.

Two levels compare as the first of their digits that differ. So for each run of leading digits, a
tally holds, by the next digit, how many levels so far are lower less how many are higher.
Unsigned numbers spare numba its check for a negative index.
"""

import numpy as np
from numpy.typing import NDArray

from covary.base.arrays import Array, Indices
from covary.base.compiler import compiled

# A digit has 2⁵ values, whose tallies are updated in a few vector instructions. This is passed as
# an argument, since a loop whose length the compiler knows is unrolled and not vectorised.
DIGIT_BITS = np.uint64(5)


@compiled
def count_rises(
    levels: NDArray[np.uint32], rows: Indices, digit_bits: np.uint64, out: Array
) -> None:
    """For each line, taken in the order of `rows`: the pairs that rise, less those that fall."""
    line = np.empty(len(rows), dtype=np.uint32)
    for k in range(len(levels)):
        unsorted = levels[k]
        highest = np.uint64(0)
        for place in range(len(rows)):
            line[place] = unsorted[np.uint64(rows[place])]
            highest = max(highest, np.uint64(line[place]))
        total = 0
        while highest:
            total += _settled_by_last_digit(line, highest, digit_bits)
            highest >>= digit_bits
        out[k] = total


@compiled
def _settled_by_last_digit(
    line: NDArray[np.uint32], highest: np.uint64, digit_bits: np.uint64
) -> int:
    """The part of the count from levels that differ only in their last digit, which is dropped."""
    base = np.uint64(1) << digit_bits
    digit_mask = base - np.uint64(1)
    # The stretch from base - d on is the sign of each digit's difference from d.
    signs = np.sign(np.arange(-np.int64(base), np.int64(base))).astype(np.int32)
    tallies = np.zeros(highest + base, dtype=np.int32)
    total = 0
    for place in range(len(line)):
        level = np.uint64(line[place])
        total += tallies[level]
        first_tally = level & ~digit_mask
        first_sign = base - (level & digit_mask)
        for digit in range(base):
            tallies[first_tally + digit] += signs[first_sign + digit]
        line[place] = level >> digit_bits
    return total
