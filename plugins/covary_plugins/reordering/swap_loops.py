"""Compiled loops for swapping."""

import math

import numpy as np
from numpy.typing import NDArray

from covary import kit
from covary.kit import Array, Indices

Keys = NDArray[np.uint64]
Rows = NDArray[np.uint32]


@kit.compiled
def describe_levels(rows: Array, column: int, order: Rows, beyond: Rows, density: Array) -> None:
    """For each rank, the first rank of a greater value, and the ranks per unit of value there."""
    n, ascending = len(order), np.empty(len(order))
    for rank in range(n):
        ascending[rank] = rows[order[rank], 0, column]
    beyond[n - 1] = n
    for rank in range(n - 2, -1, -1):
        beyond[rank] = beyond[rank + 1] if ascending[rank + 1] == ascending[rank] else rank + 1
    for rank in range(n):
        far = min(beyond[rank] + 16 + (beyond[rank] - rank), n - 1)
        density[rank] = (far - rank) / max(ascending[far] - ascending[rank], 1e-300)


@kit.compiled
def sizes(errors: Array, weights: Array) -> tuple[float, float]:
    """The largest error that counts, and the length of all that do."""
    worst, total = 0.0, 0.0
    for layer in range(len(errors)):
        for j in range(errors.shape[1]):
            size = abs(errors[layer, j]) * (weights[layer, j] > 0)
            worst, total = max(worst, size), total + size * size
    return worst, math.sqrt(total)


@kit.compiled
def interleave(layer: Array, sequence: Indices, place: int, scale: float, rows: Array) -> None:
    for row in range(len(rows)):
        for k in range(len(sequence)):
            rows[row, place, k] = layer[sequence[k], row] * scale


@kit.compiled
def carry(
    chosen: Indices, before: Rows, after: Rows, places: Indices, source: Array, out: Array
) -> None:
    """In these columns, move the values whose rank has changed its row."""
    for k, column in enumerate(places):
        for rank in range(before.shape[1]):
            if before[k, rank] != after[k, rank]:
                out[column, chosen[after[k, rank]]] = source[column, chosen[before[k, rank]]]


@kit.compiled
def swap_column(
    rows: Array,
    column: int,
    width: int,
    order: Rows,
    beyond: Rows,
    density: Array,
    errors: Array,
    weights: Array,
    widest_gap: float,
    tolerance: float,
    patience: int,
    budget: int,
    state: Keys,
) -> tuple[int, int]:
    """Swap values within one column while that lowers its weighted squared errors.

    `rows` is (n, layers, columns), with a layer for each measure. Only the first `width` columns
    count, and `errors` (layers, columns) is kept up to date for all. Returns the tries and
    the swaps.
    """
    n, layers, columns = rows.shape
    total, swaps, failures, gap = weights[:, :width].sum(), 0, 0, 0.0
    seed, stale = state[0], True
    for tries in range(budget):
        if stale:
            worst, cost, stale = 0.0, 0.0, False
            for layer in range(layers):
                for j in range(width):
                    weighted = weights[layer, j] * errors[layer, j]
                    cost += weighted * weighted
                    worst = max(worst, abs(errors[layer, j]) * (weights[layer, j] > 0))
            if worst <= tolerance:
                state[0] = seed
                return tries, swaps
            # The gap at which a random pair of rows gains most, on average.
            gap = min(widest_gap, 0.7 * math.sqrt(cost) / total)
        seed += np.uint64(0x9E3779B97F4A7C15)  # SplitMix64 (Steele, Lea and Flood 2014).
        bits = (seed ^ (seed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits ^= bits >> np.uint64(31)
        low = ((bits >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32)
        first = np.int64(beyond[low])
        failures += 1
        if failures > patience:
            state[0] = seed
            return tries, swaps
        if first == n:
            continue
        reach = 2 * gap * density[low]
        if failures > 32 and bits & np.uint64(16):  # Try other scales, from 1/64 to 512 times.
            reach *= (1 << np.int64(bits & np.uint64(15))) / 64
        reach = min(max(reach, np.int64(beyond[first]) - first), n - first)
        high = np.uint64(
            first
            + np.int64(reach * np.int64((bits >> np.uint64(8)) & np.uint64(0xFFFFFF)) * 2.0**-24)
        )
        s, t = order[low], order[high]
        change = 0.0
        for layer in range(layers):
            step = rows[t, layer, column] - rows[s, layer, column]
            for j in range(width):
                moved = weights[layer, j] * step * (rows[s, layer, j] - rows[t, layer, j])
                change += moved * (2 * weights[layer, j] * errors[layer, j] + moved)
        if change < -1e-12 * cost:
            for layer in range(layers):
                before, after = rows[s, layer, column], rows[t, layer, column]
                for j in range(columns):
                    errors[layer, j] += (after - before) * (rows[s, layer, j] - rows[t, layer, j])
                errors[layer, column] = 0.0
                rows[s, layer, column], rows[t, layer, column] = after, before
            order[low], order[high] = t, s
            swaps, failures, stale = swaps + 1, 0, True
    state[0] = seed
    return budget, swaps
