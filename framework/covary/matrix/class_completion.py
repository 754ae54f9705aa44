"""The correlation within a class, where it is blank and the class has links to others.

The whole matrix has the greatest determinant if the means' covariance A has the greatest
log det A + Σ (n_k - 1) log(1 - A_kk), over its blanks. The inputs of such a class are then related
only through the other classes.

Newton's method solves the dual: minimise <P, A> - log det P - Σ (n_k - 1) log P_kk, over inverses
P that are zero at the blanks off the diagonal, with 1 for each blank A_kk.
"""

import math

import numpy as np
import scipy

from covary.base.arrays import Array, Indices, Mask, floats

# The dual is self-concordant, so a step is safe once it is shortened by Newton's decrement. Longer
# steps are tried first, since that one is slow far from the answer.
_STEP_LENGTHS = 0.5 ** np.arange(12)
_MOST_STEPS = 60
_GROWTH = 4
# The square of the decrement at which the entries are right to rounding.
_LEAST_GAIN = 1e-14
# Rounding may keep it above that, and the answer is still good below this.
_ROUNDED_GAIN = 1e-8
_ROOM = 1e-3
# The Hessian has a row for each stated entry. Past this many, conjugate gradients find the step.
_MOST_DENSE_UNKNOWNS = 1500
_STEP_ACCURACY = 1e-8


def complete_variances(covariance: Array, sizes: Indices) -> Array:
    """The diagonal of the means' covariance, with its blanks filled; or NaN where that fails."""
    variances = _variances(covariance, sizes)
    if not np.isnan(variances).any():
        return variances
    # Rounding defeats Newton's method if the stated entries are all but singular. A loosened
    # matrix needs a little less variance, which is then made up.
    loosened = covariance * (1 - _ROOM)
    np.fill_diagonal(loosened, covariance.diagonal())
    made_up = np.minimum(_variances(loosened, sizes) * (1 + 3 * _ROOM), 1)
    return np.where(np.isnan(covariance.diagonal()), made_up, covariance.diagonal())


def _variances(covariance: Array, sizes: Indices) -> Array:
    is_open = np.isnan(covariance.diagonal())
    spare = np.where(is_open, sizes - 1.0, 0.0)
    known = np.nan_to_num(covariance)
    np.fill_diagonal(known, np.where(is_open, 1.0, known.diagonal()))
    stated = ~np.isnan(covariance) | np.eye(len(known), dtype=bool)

    # A long step from far away ends near a wall, along which later ones only creep. So the
    # classes grow by stages, each of which starts from the answer of the last.
    inverse = np.eye(len(known))
    for stage in range(1 + math.ceil(math.log(spare.max(), _GROWTH))):
        found = _minimised(inverse, known, stated, np.minimum(spare, _GROWTH**stage))
        if found is None:
            return covariance.diagonal()
        inverse = found
    return np.where(is_open, 1 - spare / inverse.diagonal(), known.diagonal())


def _minimised(inverse: Array, known: Array, stated: Mask, spare: Array) -> Array | None:
    gain = np.inf
    for _ in range(_MOST_STEPS):
        try:
            step, gain = _newton_step(inverse, known, stated, spare)
        except np.linalg.LinAlgError:
            return None
        if not gain > _LEAST_GAIN:
            inverse = inverse + step
            break
        cost = _cost(inverse, known, spare)
        safe = 1 / (1 + np.sqrt(gain))
        longer = (length for length in _STEP_LENGTHS if length > safe)
        pays = (t for t in longer if _cost(inverse + t * step, known, spare) < cost - t * gain / 4)
        inverse = inverse + next(pays, safe) * step
    return inverse if abs(gain) < _ROUNDED_GAIN else None


def _cost(inverse: Array, known: Array, spare: Array) -> float:
    try:
        factor = np.linalg.cholesky(inverse)
    except np.linalg.LinAlgError:
        return np.inf
    logs = 2 * np.log(factor.diagonal()).sum() + spare @ np.log(inverse.diagonal())
    return float(np.vdot(inverse, known) - logs)


def _newton_step(inverse: Array, known: Array, stated: Mask, spare: Array) -> tuple[Array, float]:
    """The step in P, and the square of Newton's decrement."""
    full = floats(np.linalg.inv(inverse))
    gap = full + np.diag(spare / inverse.diagonal()) - known
    i, j = np.nonzero(np.triu(stated))
    # `as_matrix` counts a diagonal entry twice.
    extra = np.where(i == j, 2 * spare[i] / inverse[i, i] ** 2, 0)

    def as_matrix(entries: Array) -> Array:
        half = np.zeros(full.shape)
        half[i, j] = entries
        return half + half.T

    if len(i) <= _MOST_DENSE_UNKNOWNS:
        left, right = full[:, i], full[:, j]
        hessian = left[i] * right[j] + right[i] * left[j] + np.diag(extra)
        entries = floats(np.linalg.solve(hessian, gap[i, j]))
    else:
        halved = np.where(i == j, 0.5, 1)
        shape = (len(i), len(i))
        operator = scipy.sparse.linalg.LinearOperator
        entries, _ = scipy.sparse.linalg.cg(
            operator(shape, lambda x: (full @ as_matrix(x) @ full)[i, j] + extra * x),
            gap[i, j],
            rtol=_STEP_ACCURACY,
            M=operator(shape, lambda x: halved * (inverse @ as_matrix(halved * x) @ inverse)[i, j]),
        )
    step = as_matrix(entries)
    return step, float(np.vdot(step, gap))
