"""Any block of SciPy's scrambled Sobol sequence, without the points before it.

A point is a shift, combined by exclusive or with one direction number for each set bit of the
Gray code of its index. SciPy keeps those numbers private, and can only skip a point at a time.
This module alone reads them, and only after they have reproduced SciPy's public points. Otherwise
it works them out from those points, which is slower and gives the same sequence.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from covary.kit import Indices

# The binary digits of a coordinate. A double holds this many and the half that centres its cell.
BITS = 52
# SciPy has direction numbers for this many.
MOST_DIMENSIONS = 21_201
# Seeded rows depend on this: see `_tiers`.
_FIRST_TIER = 8
# Every block of a run needs the same scramble, and a few runs may go on at once.
_CACHED_SCRAMBLES = 8
# The self-check compares this many points, which is enough to involve eight direction numbers.
_CHECKED_POINTS = 256
# The fallback passes over points in stretches, to bound its memory.
_POINTS_PER_STRETCH = 1024
# So many dimensions are scrambled together that their digits stay in the processor's cache.
_DIMENSIONS_AT_ONCE = 32

# Coordinates, as whole numbers below 2^BITS.
Digits = NDArray[np.uint64]


class Scramble(NamedTuple):
    """What defines a scrambled sequence. Each array has a row for each dimension."""

    # A column for each bit of a point's index.
    directions: Digits
    # The first point.
    shifts: Digits


def sobol_digits(dimensions: Indices, seed: int, start: int, n: int) -> Digits:
    """Points `start` to `start + n`, with a row for each of these dimensions.

    n is a power of 2, and `start` is a multiple of it.
    """
    count = int(dimensions.max()) + 1
    if private_numbers_are_faithful():
        scramble = _read_scramble(count, seed)
    else:
        scramble = _derive_scramble(count, seed, index_bits=(start + n - 1).bit_length())
    chosen = Scramble(scramble.directions[dimensions], scramble.shifts[dimensions])
    return _block(chosen, start, n)


@cache
def private_numbers_are_faithful() -> bool:
    """Whether this SciPy has the private numbers, and they give its own public points."""
    try:
        own = _block(_scrambled(_FIRST_TIER, seed=0), 0, _CHECKED_POINTS)
    except (AttributeError, IndexError, TypeError, ValueError):
        return False
    return np.array_equal(own.T, _next_digits(_engine(_FIRST_TIER, 0), _CHECKED_POINTS))


def _block(scramble: Scramble, start: int, n: int) -> Digits:
    """n points from `start`, in Gray-code order as SciPy has them."""
    directions, shifts = scramble
    gray = start ^ (start >> 1)
    set_bits = [bit for bit in range(gray.bit_length()) if (gray >> bit) & 1]
    digits = np.empty((len(shifts), n), dtype=np.uint64)
    digits[:, 0] = shifts ^ np.bitwise_xor.reduce(directions[:, set_bits], axis=1)
    for bit in range((n - 1).bit_length()):
        # The code's second half is the first half reflected, with one more bit set.
        half = 2**bit
        reflected = digits[:, half - 1 :: -1]
        digits[:, half : 2 * half] = reflected ^ directions[:, bit, None]
    return digits


@lru_cache(maxsize=_CACHED_SCRAMBLES)
def _read_scramble(count: int, seed: int) -> Scramble:
    """The scramble of at least `count` dimensions, from SciPy's private numbers."""
    return _joined([_scrambled(size, seed) for size in _tiers(count)])


@lru_cache(maxsize=_CACHED_SCRAMBLES)
def _derive_scramble(count: int, seed: int, index_bits: int) -> Scramble:
    """The same from SciPy's public points, as far as the first 2^index_bits points need it."""
    engines = (_engine(size, seed) for size in _tiers(count))
    return _joined([_numbers_from_points(engine, index_bits) for engine in engines])


def _scrambled(size: int, seed: int) -> Scramble:
    """The scramble that SciPy's engine would make, by matrix products, which are far quicker.

    The digits of each direction are mixed, modulo 2, by a random lower triangular matrix.
    """
    rng = np.random.default_rng([seed, size]).spawn(1)[0]
    places = np.arange(BITS, dtype=np.uint64)
    shifts = rng.integers(2, size=(size, BITS), dtype=np.uint64) @ (1 << places)
    directions = _plain_directions(size).copy()
    for first in range(0, size, _DIMENSIONS_AT_ONCE):
        part = directions[first : first + _DIMENSIONS_AT_ONCE]
        coins = rng.integers(2, size=(len(part), BITS, BITS), dtype=np.uint64)
        mixing = np.tril(coins.astype(np.float32), -1) + np.eye(BITS, dtype=np.float32)
        digits = (part[:, None, :] >> places[::-1, None]) & 1
        mixed = (mixing @ digits.astype(np.float32)).astype(np.uint8) & 1
        part[:] = 2.0 ** places[::-1] @ mixed
    return Scramble(directions, shifts)


@cache
def _plain_directions(size: int) -> Digits:
    directions: Digits = _plain_engine(size)._sv
    return directions


def _numbers_from_points(engine: Any, index_bits: int) -> Scramble:
    """The last of the first 2^(b + 1) points has the Gray code 2^b, so it shows direction b."""
    shifts = _next_digits(engine, 1)[0]
    directions = np.empty((len(shifts), index_bits), dtype=np.uint64)
    for bit in range(index_bits):
        # The points between are drawn, since `fast_forward` fails above 32 bits in SciPy 1.17.
        stretch = min(2**bit, _POINTS_PER_STRETCH)
        for _ in range(2**bit // stretch):
            last = _next_digits(engine, stretch)[-1]
        directions[:, bit] = last ^ shifts
    return Scramble(directions, shifts)


def _tiers(count: int) -> Iterator[int]:
    """The sizes of engines of 8, 16, 32, ... dimensions, until one has `count`.

    An engine's whole scramble changes with its size. So each dimension comes from the first engine
    that has it, and a further input leaves the others' scrambles alone.
    """
    size = _FIRST_TIER
    yield size
    while size < count:
        size = min(2 * size, MOST_DIMENSIONS)
        yield size


def _joined(tiers: list[Scramble]) -> Scramble:
    """Each dimension from the first tier that has it."""
    directions, shifts = tiers[0]
    for tier in tiers[1:]:
        further = slice(len(shifts), None)
        directions = np.concatenate([directions, tier.directions[further]])
        shifts = np.concatenate([shifts, tier.shifts[further]])
    return Scramble(directions, shifts)


def _engine(size: int, seed: int) -> Any:
    return scipy.stats.qmc.Sobol(size, bits=BITS, rng=np.random.default_rng([seed, size]))


def _plain_engine(size: int) -> Any:
    return scipy.stats.qmc.Sobol(size, bits=BITS, scramble=False)


def _next_digits(engine: Any, n: int) -> Digits:
    """The engine's next n points, a row for each."""
    return np.asarray(engine.random(n) * 2.0**BITS, dtype=np.uint64)
