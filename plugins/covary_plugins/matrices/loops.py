"""Compiled loops for random matrices."""

import math

import numpy as np

from covary import kit
from covary.kit import Array


@kit.compiled
def unit_rows(normals: Array, squares: Array, factors: Array) -> None:
    """Lower factors from normals below the diagonal and squared entries on it, normalised."""
    order = factors.shape[1]
    for k in range(len(factors)):
        start = 0
        for i in range(order):
            below, row = normals[k, start : start + i], factors[k, i]
            total = last = squares[k, i - 1] if i else 1.0
            for j in range(i):
                total += below[j] * below[j]
            scale = 1 / math.sqrt(total)
            for j in range(i):
                row[j] = below[j] * scale
            row[i] = math.sqrt(last) * scale
            row[i + 1 :] = 0.0
            start += i


@kit.compiled
def small_products(factors: Array, out: Array) -> None:
    for k in range(len(factors)):
        for i in range(factors.shape[1]):
            for j in range(i):
                total = 0.0
                for column in range(j + 1):
                    total += factors[k, i, column] * factors[k, j, column]
                out[k, i, j] = out[k, j, i] = min(max(total, -1.0), 1.0)
            out[k, i, i] = 1.0


@kit.compiled
def walk(
    row: Array,
    power: float,
    step: float,
    normals: Array,
    waits: Array,
    first: int,
    thinning: int,
    out: Array,
) -> int:
    """Metropolis steps on the half sphere, for the density row[0]^power. Returns the acceptances.

    `out` takes the state after step `first`, and after every `thinning` steps from there.
    """
    accepted, kept = 0, 0
    for t in range(len(normals)):
        move, total = normals[t], 0.0
        for j in range(len(row)):
            move[j] = row[j] + step * move[j]
            total += move[j] * move[j]
        scale = 1 / math.sqrt(total)
        if move[0] > 0 and power * math.log(move[0] * scale / row[0]) > -waits[t]:
            for j in range(len(row)):
                row[j] = move[j] * scale
            accepted += 1
        if t == first + kept * thinning:
            for j in range(len(row)):
                out[kept, j] = row[j]
            kept += 1
    return accepted


@kit.compiled
def sweep(
    matrix: Array,
    inverse: Array,
    centre: Array,
    low: Array,
    high: Array,
    spread: float,
    waits: Array,
    uniforms: Array,
) -> None:
    """Redraw each entry by slice sampling, within the range that keeps the matrix valid."""
    order = len(matrix)
    slopes = np.empty(order)
    for i in range(order):
        # The inverse of the matrix without row i, and that row's regression on the others.
        pivot = inverse[i].copy()
        for j in range(order):
            slopes[j] = -pivot[j] / pivot[i]
            for k in range(order):
                inverse[j, k] += slopes[j] * pivot[k]
        residual, slopes[i] = 1 / pivot[i], 0.0
        for j in range(order):
            if not low[i, j] < high[i, j]:
                continue
            x, curvature = matrix[i, j], inverse[j, j]
            half = math.sqrt(max(slopes[j] ** 2 + curvature * (residual - 1e-9), 0.0)) / curvature
            middle = x - slopes[j] / curvature
            reach = math.sqrt((x - centre[i, j]) ** 2 + 2 * spread**2 * waits[i, j])
            start = min(max(middle - half, centre[i, j] - reach, low[i, j]), x)
            stop = max(min(middle + half, centre[i, j] + reach, high[i, j]), x)
            move = start + uniforms[i, j] * (stop - start) - x
            residual -= move * (2 * slopes[j] + move * curvature)
            for k in range(order):
                slopes[k] += move * inverse[j, k]
            matrix[i, j] = matrix[j, i] = x + move
        slopes[i] = -1.0
        for j in range(order):
            for k in range(order):
                inverse[j, k] += slopes[j] / residual * slopes[k]
