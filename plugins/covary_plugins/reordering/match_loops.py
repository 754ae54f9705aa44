"""Compiled loops for the rough match."""

import numpy as np
from numpy.typing import NDArray

from covary import kit
from covary.kit import Array


@kit.compiled
def sum_strides(ascending: NDArray[np.float32], stride: int) -> Array:
    """Sums that stand for the values, apart from a few that are left over in the middle."""
    count, spare = divmod(ascending.shape[1], stride)
    sums = np.empty((len(ascending), count))
    for k in range(len(ascending)):
        x = ascending[k]
        for at in range(count):
            start, total = np.uint64(at * stride + spare * (at >= count // 2)), 0.0
            for rank in range(start, start + np.uint64(stride)):
                total += x[rank]
            sums[k, at] = total
    return sums


@kit.compiled
def solve(terms: Array, aim: Array) -> tuple[Array, Array]:
    """Two Newton steps for each pair. Two more terms share the variance that `terms` leave out."""
    order, count = terms.shape
    rest, matched, slopes = np.ones(order), np.empty((order, order)), np.empty((order, order))
    for i in range(order):
        for power in range(count):
            rest[i] -= terms[i, power] ** 2
        rest[i] = (max(rest[i], 0.0) / 2) ** 0.5
        for j in range(i + 1):
            rho = aim[i, j]
            for _ in range(2):
                value, slope, raised = 0.0, 0.0, 1.0
                for power in range(count + 2):
                    pair = terms[i, power] * terms[j, power] if power < count else rest[i] * rest[j]
                    slope += (power + 1) * pair * raised
                    raised *= rho
                    value += pair * raised
                slope = max(slope, 0.1)
                rho = min(max(rho + min(max((aim[i, j] - value) / slope, -0.3), 0.3), -1.0), 1.0)
            matched[i, j] = matched[j, i] = aim[i, j] if abs(aim[i, j]) == 1 else rho
            slopes[i, j] = slopes[j, i] = slope
    return matched, slopes
