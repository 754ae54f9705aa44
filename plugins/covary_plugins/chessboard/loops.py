"""Compiled loops for drawing from a chessboard."""

import numpy as np
from numpy.typing import NDArray

from covary import kit
from covary.kit import Array, Indices


@kit.compiled
def choose(uniforms: Array, edges: Array, guide: Indices, chosen: NDArray[np.uint32]) -> None:
    for row in range(len(uniforms)):
        k = guide[int(uniforms[row] * len(edges))]
        while uniforms[row] > edges[k]:
            k += 1
        chosen[row] = k


@kit.compiled
def place(
    column: Array,
    cells: NDArray[np.uint32],
    chosen: NDArray[np.uint32],
    slices: Array,
    normal: Array,
    missed: NDArray[np.uint32],
) -> int:
    """Replace z by Φ⁻¹((slice + Φ(z))/resolution), by Taylor series. List the rows left."""
    count = 0
    for row in range(len(column)):
        z, cell = column[row], cells[chosen[row]]
        middle, width = slices[cell, 0], slices[cell, 1]
        if width == 0 or not abs(z) < 8:
            missed[count] = row
            count += 1
            continue
        k = np.int64(z * 128 + 1024.5)
        node = k * (1 / 128) - 8
        below, slope, step = normal[np.uint64(k), 0], normal[np.uint64(k), 1], z - node
        t = width * (below + slope * step * (1 - 0.5 * node * step))
        square = middle * middle
        high = (1 / 6 + square * (1 / 3)) + t * middle * (7 / 24 + 0.25 * square)
        column[row] = middle + t * (1 + t * (0.5 * middle + t * high))
    return count
