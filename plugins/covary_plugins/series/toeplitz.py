"""Lagged correlations as one block Toeplitz matrix, and its repair.

`lagged[h, i, j]` is the correlation of input i now with input j, h steps ago.
"""

from collections.abc import Sequence

import numpy as np

import covary
from covary import kit
from covary.kit import Array

# A series on the edge of validity never forgets its start, so a repair stops short of the edge.
_FLOOR = 1e-3


def joint(lagged: Array) -> Array:
    """The matrix of the inputs now, one step ago, and so on."""
    steps = np.arange(len(lagged))
    both_ways = np.concatenate([lagged, lagged[:0:-1].transpose(0, 2, 1)])
    blocks = both_ways[steps - steps[:, None]]
    return kit.floats(blocks.transpose(0, 2, 1, 3).reshape(len(lagged) * lagged.shape[1], -1))


def _averaged(matrix: Array, shape: tuple[int, ...]) -> Array:
    blocks = matrix.reshape(shape[0], shape[1], shape[0], shape[1])
    means = kit.floats([np.diagonal(blocks, lag, 0, 2).mean(axis=-1) for lag in range(shape[0])])
    means[0] = (means[0] + means[0].T) / 2
    np.fill_diagonal(means[0], 1)
    return means


def stationary(
    lagged: Array, names: Sequence[str], context: covary.Context
) -> covary.Result[Array]:
    """Valid correlations at every lag, with the blanks filled."""
    labels = tuple(f"{name}[t-{lag}]" for lag in range(len(lagged)) for name in names)
    problem = covary.Correlation(joint(lagged)).replace(names=labels)
    if (full := kit.already_valid(problem)) is not None:
        found = _refilled(lagged, full, 0.0)
        if kit.is_semidefinite(joint(found)):
            return covary.Result(found)
    # A correlation of ±1 at lag 0 stays singular under any floor, so it too gives way a little.
    repaired = context.repair(problem.replace(min_eigenvalue=_FLOOR))
    held = np.where(np.isnan(lagged), np.nan, _averaged(repaired.value, lagged.shape))
    found = _refilled(held, repaired.value, _FLOOR / 2)
    # Other repairers than `shrink` lose the form, and averaging it back may cost validity.
    least = float(np.linalg.eigvalsh(joint(found))[0])
    if least < _FLOOR / 2:
        found *= (1 - _FLOOR / 2) / (1 - least)
        np.fill_diagonal(found[0], 1)
    return repaired.holding(found, f"The lags were repaired by '{kit.describe(context.repairer)}'.")


def _refilled(stated: Array, full: Array, floor: float) -> Array:
    """The stated entries, with blanks from `full` that have the Toeplitz form."""
    for _ in range(max(int(min(500, 2e9 / len(full) ** 3)), 2) if np.isnan(stated).any() else 1):
        lagged = np.where(np.isnan(stated), _averaged(full, stated.shape), stated)
        values, vectors = np.linalg.eigh(joint(lagged))
        if values[0] >= floor - 1e-13:
            break
        # Alternating projections, which overshoot so as to land inside.
        full = (vectors * np.maximum(values, 2 * floor - values)) @ vectors.T
    return lagged
