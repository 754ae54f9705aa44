"""Lagged correlations as one block Toeplitz matrix, and its repair.

`lagged[h, i, j]` is the correlation of input i now with input j, h steps ago.
"""

from collections.abc import Sequence

import numpy as np

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.series.entropy import fill_by_entropy

# A series on the edge of validity never forgets its start, so a repair stops short of the edge.
# It aims at this smallest eigenvalue, and may lose half of it in restoring the Toeplitz form.
_AIMED_EIGENVALUE = 1e-3
_LEAST_EIGENVALUE = _AIMED_EIGENVALUE / 2
# An eigenvalue this far below its floor is rounding.
_EIGENVALUE_SLACK = 1e-13
# Each projection costs about order³ operations, so a large matrix gets fewer of them.
_PROJECTION_BUDGET = 2e9
_FEWEST_PROJECTIONS = 2
_MOST_PROJECTIONS = 500
# To complete a matrix costs the cube of its order. Past this, the blanks come from the spectrum.
_LARGEST_COMPLETED = 400
# These find a share of the lags to 0.001, which is the room that a repair leaves anyway.
_BISECTIONS = 10


def block_toeplitz(lagged: Array) -> Array:
    """The correlation matrix of the inputs now, one step ago, and so on."""
    count, width, _ = lagged.shape
    # Lag -h is the transpose of lag h. These go last, where a negative index finds them.
    negative_lags = lagged[:0:-1].transpose(0, 2, 1)
    every_lag = np.concatenate([lagged, negative_lags])
    steps = np.arange(count)
    blocks = every_lag[steps - steps[:, None]]
    return kit.floats(blocks.transpose(0, 2, 1, 3).reshape(count * width, count * width))


def stationary(
    lagged: Array, names: Sequence[str], context: covary.Context
) -> covary.Result[Array]:
    """Valid correlations at every lag, with the blanks filled."""
    is_long = len(lagged) * len(names) > _LARGEST_COMPLETED and np.isnan(lagged).any()
    if is_long and (by_entropy := _valid_by_entropy(lagged)) is not None:
        return covary.Result(by_entropy)

    labels = tuple(f"{name}[t-{lag}]" for lag in range(len(lagged)) for name in names)
    problem = covary.Correlation(block_toeplitz(lagged)).replace(names=labels)
    completed = kit.already_valid(problem)
    if completed is not None:
        filled = _fill_blanks(lagged, completed, floor=0.0)
        if kit.is_semidefinite(block_toeplitz(filled)):
            return covary.Result(filled)
        # Near the edge of validity, those projections are too slow to get inside.
        if not is_long and (by_entropy := _valid_by_entropy(lagged)) is not None:
            return covary.Result(by_entropy)
    note = f"The lags were repaired by '{kit.describe(context.repairer)}'."
    is_shrinking = kit.describe(context.repairer) == "shrink"
    if is_long and is_shrinking and (shrunk := _shrunk_by_entropy(lagged)) is not None:
        return covary.Result(shrunk, notes=[note])
    repaired = _repair(lagged, problem, context)
    return repaired.holding(repaired.value, note)


def _valid_by_entropy(lagged: Array) -> Array | None:
    filled = fill_by_entropy(lagged)
    is_valid = filled is not None and kit.is_semidefinite(block_toeplitz(filled))
    return filled if is_valid else None


def _shrunk_by_entropy(lagged: Array) -> Array | None:
    """What `shrink` would make of long lags: the greatest share of them that a process has."""
    valid, invalid, best = 0.0, 1.0, None
    for _ in range(_BISECTIONS):
        share = (valid + invalid) / 2
        filled = fill_by_entropy(_weakened(lagged, share))
        if filled is None:
            invalid = share
        else:
            valid, best = share, filled
    return None if best is None else _weakened(best, 1 - _AIMED_EIGENVALUE)


def _weakened(lagged: Array, share: float) -> Array:
    weaker = lagged * share
    np.fill_diagonal(weaker[0], 1)
    return weaker


def _repair(
    lagged: Array, problem: covary.Correlation, context: covary.Context
) -> covary.Result[Array]:
    """Repair `problem`, which is the matrix of `lagged`, and turn the result back into lags."""
    # A correlation of ±1 at lag 0 stays singular under any floor, so it too gives way a little.
    repaired = context.repair(problem.replace(min_eigenvalue=_AIMED_EIGENVALUE))
    stated = np.where(np.isnan(lagged), np.nan, _mean_of_each_lag(repaired.value, len(lagged)))
    filled = _fill_blanks(stated, repaired.value, floor=_LEAST_EIGENVALUE)
    # Other repairers than `shrink` lose the form, and averaging it back may cost validity.
    least = float(np.linalg.eigvalsh(block_toeplitz(filled))[0])
    if least < _LEAST_EIGENVALUE:
        filled = _weakened(filled, (1 - _LEAST_EIGENVALUE) / (1 - least))
    return repaired.holding(filled)


def _mean_of_each_lag(matrix: Array, count: int) -> Array:
    """The `count` lags of the nearest block Toeplitz matrix: each the mean of its blocks."""
    width = len(matrix) // count
    blocks = matrix.reshape(count, width, count, width)
    means = kit.floats([np.diagonal(blocks, lag, 0, 2).mean(axis=-1) for lag in range(count)])
    means[0] = (means[0] + means[0].T) / 2
    np.fill_diagonal(means[0], 1)
    return means


def _fill_blanks(stated: Array, matrix: Array, floor: float) -> Array:
    """The stated lags, with blanks from a valid `matrix` that may lack the Toeplitz form.

    It projects in turn on that form and on the matrices with no eigenvalue below `floor`. That may
    not end in time, so the caller checks the result.
    """
    blank = np.isnan(stated)
    if not blank.any():
        return stated.copy()
    affordable = int(min(_PROJECTION_BUDGET / len(matrix) ** 3, _MOST_PROJECTIONS))
    for _ in range(max(affordable, _FEWEST_PROJECTIONS)):
        lagged = np.where(blank, _mean_of_each_lag(matrix, len(stated)), stated)
        values, vectors = np.linalg.eigh(block_toeplitz(lagged))
        if values[0] >= floor - _EIGENVALUE_SLACK:
            break
        # Low eigenvalues are reflected in the floor: to overshoot is to land inside sooner.
        matrix = (vectors * np.maximum(values, 2 * floor - values)) @ vectors.T
    return lagged
