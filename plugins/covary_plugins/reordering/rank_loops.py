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
def totals(x: Array) -> tuple[float, float]:
    """The sum and the sum of squares, in four lanes that do not wait on each other."""
    a = b = c = d = aa = bb = cc = dd = 0.0
    for at in range(len(x) // 4):
        p, q, r, s = x[4 * at], x[4 * at + 1], x[4 * at + 2], x[4 * at + 3]
        a, b, c, d = a + p, b + q, c + r, d + s
        aa, bb, cc, dd = aa + p * p, bb + q * q, cc + r * r, dd + s * s
    for p in x[len(x) // 4 * 4 :]:
        a, aa = a + p, aa + p * p
    return a + b + c + d, aa + bb + cc + dd


@kit.compiled
def standardise(columns: Array, ranked: bool, out: NDArray[Any]) -> None:
    """Each column, or its mid-ranks, less its mean and scaled to length 1. It overwrites them."""
    n = columns.shape[1]
    for k in range(len(columns)):
        x, start = columns[k], 0
        for stop in range(1, n + 1 if ranked else 0):
            if stop == n or x[stop] != x[start]:
                for rank in range(start, stop):
                    x[rank] = (start + stop) / 2
                start = stop
        # A first shift keeps a large mean from costing digits, and a first scale prevents overflow.
        shift, size = x[n // 2], 0.0
        for row in range(0, n, max(n // 64, 1)):
            size = max(size, abs(x[row] - shift))
        for row in range(n if size == 0 else 0):
            size = max(size, abs(x[row] - shift))
        scale = 1 / max(size, 1e-300)
        for row in range(n):
            x[row] = (x[row] - shift) * scale
        mean = totals(x)[0] / n
        for row in range(n):
            x[row] -= mean
        scale, line = 1 / math.sqrt(totals(x)[1]), out[k]
        for row in range(n):
            line[row] = x[row] * scale
