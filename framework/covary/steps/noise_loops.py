"""NumPy's own stream of normals from SFC64, at three times its speed.

The gain comes from keeping the generator in registers, and from choosing the sign without a
branch. `is_faithful` compares the two streams before this one is used. Every number below that
shapes the stream is NumPy's, and none can be tuned.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covary.base.arrays import Array
from covary.base.compiler import exactly_compiled
from covary.base.internals.numba_names import ZigguratTables, ziggurat_tables

# The generator's three words and its counter. numba keeps a tuple in registers.
_State = tuple[Any, Any, Any, Any]
_SEED_WORDS = 3
# The first words are thrown away, to mix the seed.
_WARM_UP_WORDS = 12

# One word holds, from its lowest bit up: 8 bits of layer, 1 of sign and 52 of magnitude.
_LAYER_BITS = np.uint64(2**8 - 1)
_LAYER_AND_SIGN_BITS = np.uint64(2**9 - 1)
_MAGNITUDE_SHIFT = np.uint64(9)
_MAGNITUDE_BITS = np.uint64(2**52 - 1)
# A value in the tail takes its sign from this bit of the magnitude.
_TAIL_SIGN_BIT = np.uint64(2**8)

# Enough to reach every layer, and the tail a dozen times, in well under a millisecond.
_COMPARED_VALUES = 50_000


@exactly_compiled
def _next_word(state: _State) -> tuple[Any, _State]:
    """One word of Doty-Humphrey's SFC64, and the next state."""
    a, b, c, counter = state
    word = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    next_a = b ^ (b >> np.uint64(11))
    next_b = c + (c << np.uint64(3))
    return word, (next_a, next_b, rotated + word, counter + np.uint64(1))


@exactly_compiled
def _next_uniform(state: _State) -> tuple[Any, _State]:
    """A double in [0, 1) from the top 53 bits of a word, and the next state."""
    word, state = _next_word(state)
    return np.int64(word >> np.uint64(11)) * 2.0**-53, state


@exactly_compiled
def _next_excess(state: _State, tail_start: float) -> tuple[float, _State]:
    """How far a normal lies beyond the start of the tail, by rejection from an exponential."""
    while True:
        first, state = _next_uniform(state)
        second, state = _next_uniform(state)
        excess = -(1 / tail_start) * math.log1p(-first)
        if -2 * math.log1p(-second) > excess * excess:
            return excess, state


@exactly_compiled
def _ziggurat(
    seed: NDArray[np.uint64],
    limits: NDArray[np.uint64],
    signed_widths: Array,
    heights: Array,
    tail_start: float,
    out: Array,
) -> None:
    """Fill `out` by the method of Marsaglia and Tsang (2000)."""
    state: _State = (seed[0], seed[1], seed[2], np.uint64(1))
    for _ in range(_WARM_UP_WORDS):
        word, state = _next_word(state)
    for row in range(len(out)):
        while True:
            word, state = _next_word(state)
            layer = word & _LAYER_BITS
            magnitude = (word >> _MAGNITUDE_SHIFT) & _MAGNITUDE_BITS
            x = np.int64(magnitude) * signed_widths[word & _LAYER_AND_SIGN_BITS]
            # Nearly every point lies in the part of its layer that is wholly under the density.
            if magnitude < limits[layer]:
                break
            # The rest of the bottom layer stands for the tail.
            if layer == 0:
                excess, state = _next_excess(state, tail_start)
                x = tail_start + excess
                if magnitude & _TAIL_SIGN_BIT:
                    x = -x
                break
            # The density cuts through the rest of any other layer.
            share, state = _next_uniform(state)
            height = (heights[layer - np.uint64(1)] - heights[layer]) * share + heights[layer]
            if height < math.exp(-0.5 * x * x):
                break
        out[row] = x


@exactly_compiled
def _ziggurats(
    seeds: NDArray[np.uint64],
    limits: NDArray[np.uint64],
    signed_widths: Array,
    heights: Array,
    tail_start: float,
    lines: Array,
) -> None:
    for stream in range(len(seeds)):
        _ziggurat(seeds[stream], limits, signed_widths, heights, tail_start, lines[stream])


@cache
def _signed_tables() -> ZigguratTables:
    """The tables, with a negative copy of the widths for the sign bit to select."""
    tables = ziggurat_tables()
    if tables is None:
        raise LookupError("numba has no tables for the normal generator")
    return tables._replace(widths=np.append(tables.widths, -tables.widths))


def fill_normal(seed: np.random.SeedSequence, out: Array) -> None:
    """Fill `out` as `Generator(SFC64(seed)).standard_normal` would, if `is_faithful`."""
    state: NDArray[Any] = seed.generate_state(_SEED_WORDS, np.uint64)
    _ziggurat(state, *_signed_tables(), out)


def fill_normal_lines(seeds: NDArray[np.uint64], lines: Array) -> None:
    """`fill_normal` for many streams, with a row of three words and a line of values for each."""
    _ziggurats(seeds, *_signed_tables(), lines)


@cache
def is_faithful() -> bool:
    """Whether `fill_normal` works with this numba, and gives the stream of this NumPy."""
    seed = np.random.SeedSequence(0)
    ours = np.empty(_COMPARED_VALUES)
    try:
        fill_normal(seed, ours)
    except (LookupError, AttributeError, ImportError):
        return False
    numpys = np.random.Generator(np.random.SFC64(seed)).standard_normal(_COMPARED_VALUES)
    return np.array_equal(ours, numpys)
