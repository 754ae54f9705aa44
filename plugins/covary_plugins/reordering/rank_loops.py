"""Compiled loops for ranking. Each array holds several columns of the table, one to a row."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covary import kit
from covary.kit import Array, Indices

Rows = NDArray[np.uint32]


@kit.compiled
def row_bits(n: int) -> int:
    bits = 1
    while 1 << bits < n:
        bits += 1
    return bits


@kit.compiled
def pack(keys: NDArray[np.uint64]) -> None:
    mask = np.uint64((1 << row_bits(keys.shape[1])) - 1)
    for line in keys:
        for row in range(len(line)):
            line[row] = (line[row] & ~mask) | np.uint64(row)


@kit.compiled
def pack_short(scores: NDArray[Any], keys: Rows) -> None:
    """Scores within six deviations, rounded to the bits that the row leaves."""
    bits = row_bits(scores.shape[1])
    top = np.float32((1 << min(32 - bits, 23)) - 1)
    scale, half = np.float32(top * math.sqrt(scores.shape[1]) / 12), np.float32(top / 2)
    for k in range(len(scores)):
        line, packed = scores[k], keys[k]
        for row in range(len(line)):
            level = np.int32(min(max(line[row] * scale + half, np.float32(0)), top))
            packed[row] = (level << bits) | row


@kit.compiled
def scatter(
    keys: NDArray[Any], ascending: NDArray[Any], order: Rows, arranged: NDArray[Any]
) -> None:
    mask = np.uint32((1 << row_bits(keys.shape[1])) - 1)
    for k in range(len(keys)):
        line, rows, values, out = keys[k], order[k], ascending[k], arranged[k]
        for rank in range(len(line)):
            rows[rank] = line[rank] & mask
        for rank in range(len(line)):
            out[rows[rank]] = values[rank]


@kit.compiled
def gather(keys: NDArray[np.uint64], columns: Array, order: Rows, ascending: Array) -> bool:
    """False if the keys' order is too far from the values' own to mend by insertion."""
    mask, moves = np.uint64((1 << row_bits(keys.shape[1])) - 1), 0
    for k in range(len(keys)):
        line, rows, values, column = keys[k], order[k], ascending[k], columns[k]
        for rank in range(len(line)):
            row, at = line[rank] & mask, rank
            value = column[row]
            while at and values[at - 1] > value:
                rows[at], values[at] = rows[at - 1], values[at - 1]
                at, moves = at - 1, moves + 1
            rows[at], values[at] = row, value
            if moves > keys.size:
                return False
    return True


@kit.compiled
def place(order: Rows, ascending: Array, places: Indices, table: Array) -> None:
    """Put ascending values at their rows, in these columns of the table."""
    for k in range(len(order)):
        rows, values, column = order[k], ascending[k], table[places[k]]
        for rank in range(len(rows)):
            column[rows[rank]] = values[rank]


@kit.compiled
def ascend(columns: Array) -> bool:
    for x in columns:
        for start in range(0, len(x), 256):
            run, falls = x[start : start + 257], 0
            for row in range(len(run) - 1):
                falls += run[row + 1] < run[row]
            if falls:
                return False
    return True


@kit.compiled
def to_mid_ranks(ascending: Array) -> None:
    """Twice the mid-ranks, in place."""
    for x in ascending:
        start, level = 0, x[0]
        for rank in range(len(x)):
            if x[rank] != level:
                for tied in range(start, rank - 1):
                    x[tied] = start + rank
                start, level, x[rank - 1] = rank, x[rank], start + rank
        x[start:] = start + len(x)


@kit.compiled
def totals(x: Array, shift: float, scale: float) -> tuple[float, float]:
    """The sum of (x - shift) * scale and of its squares, in independent lanes."""
    sums, squares, whole = np.zeros(64), np.zeros(64), len(x) // 64 * 64
    for start in range(0, len(x), 64):
        run = x[start : start + 64]
        for lane in range(64 if start < whole else len(run)):
            y = (run[lane] - shift) * scale
            sums[lane] += y
            squares[lane] += y * y
    return sums.sum(), squares.sum()


@kit.compiled
def standardise(columns: Array, out: NDArray[Any]) -> None:
    """Each column less its mean, and scaled to length 1."""
    n = columns.shape[1]
    for k in range(len(columns)):
        x, line = columns[k], out[k]
        # A first shift keeps a large mean from costing digits, and a first scale prevents overflow.
        shift, size = x[n // 2], 0.0
        for row in range(0, n, max(n // 64, 1)):
            size = max(size, abs(x[row] - shift))
        for row in range(n if size == 0 else 0):
            size = max(size, abs(x[row] - shift))
        scale = 1 / max(size, 1e-300)
        total, square = totals(x, shift, scale)
        if total * total > 0.9 * n * square:  # The shift was an outlier.
            shift += total / n / scale
            total, square = totals(x, shift, scale)
        mean, factor = total / n, 1 / math.sqrt(square - total * total / n)
        for row in range(n):
            line[row] = ((x[row] - shift) * scale - mean) * factor
