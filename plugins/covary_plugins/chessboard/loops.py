"""Compiled loops for drawing from a chessboard."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from covary import kit
from covary.kit import Array, Indices

Rows = NDArray[np.uint32]

# Φ(z) - 1/2 is z times a polynomial in z², to 1e-7 of a slice, up to this score.
REACH = 5.3


def normal_terms() -> Array:
    def ratio(s: Any) -> Any:
        z = REACH * np.sqrt((s + 1) / 2)
        return (kit.normal_cdf(z) - 0.5) / z

    return kit.floats(
        np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.chebinterpolate(ratio, 15))
    )


@kit.compiled
def choose(uniforms: Array, edges: Array, guide: Indices, chosen: NDArray[np.uint32]) -> None:
    for row in range(len(uniforms)):
        k = guide[int(uniforms[row] * len(edges))]
        while uniforms[row] > edges[k]:
            k += 1
        chosen[row] = k


@kit.compiled
def place(
    column: Array, cells: Rows, chosen: Rows, slices: Array, terms: Array, missed: Rows
) -> int:
    """Replace z by Φ⁻¹((slice + Φ(z))/resolution), by Taylor series. List the rows left.

    The look-ups have a loop of their own, so that the arithmetic can be vectorised.
    """
    count, middles, widths = 0, np.empty(512), np.empty(512)
    t0, t1, t2, t3, t4, t5, t6, t7, t8, t9, t10, t11, t12, t13, t14, t15 = terms
    for start in range(0, len(column), 512):
        part, picks = column[start : start + 512], chosen[start : start + 512]
        for row in range(len(part)):
            cell = cells[picks[row]]
            middles[row], widths[row] = slices[cell, 0], slices[cell, 1]
            if widths[row] == 0:
                missed[count] = start + row
                count += 1
        for row in range(len(part)):
            z, middle = min(max(part[row], -REACH), REACH), middles[row]
            s = z * z * (2 / REACH**2) - 1
            s2 = s * s
            s4 = s2 * s2
            low = t0 + t1 * s + (t2 + t3 * s) * s2 + (t4 + t5 * s + (t6 + t7 * s) * s2) * s4
            high = t8 + t9 * s + (t10 + t11 * s) * s2 + (t12 + t13 * s + (t14 + t15 * s) * s2) * s4
            t, square = widths[row] * z * (low + high * (s4 * s4)), middle * middle
            bend = (1 / 6 + square * (1 / 3)) + t * middle * (7 / 24 + 0.25 * square)
            moved = middle + t * (1 + t * (0.5 * middle + t * bend))
            part[row] = moved if widths[row] > 0 else part[row]
    return count
