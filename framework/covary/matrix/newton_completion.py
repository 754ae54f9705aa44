"""Newton's method for the completion of greatest determinant, whatever the pattern of blanks."""

import numpy as np
import scipy

from covary.base.arrays import Array, Indices, Mask, floats
from covary.matrix.linalg import smallest_eigenvalue, symmetric, symmetric_part

# A tree's inverse serves as the start only if every pair is this far from ±1.
_LEAST_ROOM = 1e-6

# Newton's method ends when the stated entries are met to rounding, ...
_LARGEST_GAP = 1e-13
# ... when a step has nothing left to gain, ...
_LEAST_GAIN = 1e-20
# ... when the inverse shows a completion that is singular to rounding, so that steps are noise, ...
_LARGEST_INVERSE = 1e7
# ... when so many rough steps in a row have gained less than this factor, ...
_STEPS_TO_STALL = 5
_LEAST_PROGRESS = 1.5
# ... or after this many steps, which bounds the time spent on a hopeless matrix.
_MOST_STEPS = 80
# A step is halved until it wins this share of the gain that its slope promises (Armijo's rule).
_SUFFICIENT_GAIN = 0.1
_MOST_HALVINGS = 30
# The rounding error of the cost, for each unit of the inverse's entries.
_COST_ROUNDING = 1e-15
# A proof that there is no completion must hold by this share, so that rounding cannot give one.
_PROOF_MARGIN = 1e-6

# A step solves for the stated entries or for the blanks, unless there are more than this of both.
_MOST_DENSE_UNKNOWNS = 1500
# Conjugate gradients then find the step. It may be rough, since the next step corrects it.
_STEP_ACCURACY = 1e-3
_MOST_GRADIENT_STEPS = 100
# With a smaller share of the entries stated, sparse products are quicker than dense ones.
_SPARSE_SHARE = 0.005


def complete_by_newton(values: Array) -> Array | None:
    """Minimise <K, C> - log det K over inverses K that are zero at the blanks of C.

    The result is None if there is provably no completion. Otherwise it may still be invalid.
    """
    stated = ~np.isnan(values)
    known = np.nan_to_num(values)
    inverse, cost = _start(known)
    rough_steps: list[tuple[float, float]] = []
    for _ in range(_MOST_STEPS):
        full = floats(np.linalg.inv(inverse))
        gap = np.where(stated, symmetric_part(full) - known, 0)
        if np.abs(gap).max() < _LARGEST_GAP:
            break
        try:
            step, is_accurate = _newton_step(full, inverse, gap, stated)
        except np.linalg.LinAlgError:
            break
        if is_accurate:
            rough_steps.clear()
        else:
            rough_steps.append((float(np.abs(gap).max()), float(np.abs(inverse).max())))
        if _has_stalled(rough_steps):
            break
        gain = float(np.vdot(step, gap))
        better = _line_search(inverse, cost, step, gain, known)
        if better is None:
            break
        inverse, cost = better
        if _proves_impossible(inverse, known):
            return None
        if gain < _LEAST_GAIN or np.abs(inverse).max() > _LARGEST_INVERSE:
            break
    full = floats(np.linalg.inv(inverse))
    return floats(np.where(stated, values, symmetric_part(full)))


def _start(known: Array) -> tuple[Array, float]:
    """An inverse to start from, and its cost: the identity, unless that of a tree is better.

    A tree's inverse is the sum of each pair's own. It is nearly right where the loops are long.
    """
    identity = np.eye(len(known))
    pairs = known - identity
    if np.abs(pairs).max() < 1 - _LEAST_ROOM:
        scaled = pairs / (1 - pairs**2)
        of_tree = np.diag(1 + (pairs * scaled).sum(axis=1)) - scaled
        cost = _cost(of_tree, known)
        if cost < len(known):
            return of_tree, cost
    return identity, float(len(known))


def _line_search(
    inverse: Array, cost: float, step: Array, gain: float, known: Array
) -> tuple[Array, float] | None:
    """The inverse and its cost after the longest part of the step that pays, if any does."""
    rounding = _COST_ROUNDING * np.abs(inverse).sum()
    for length in 0.5 ** np.arange(_MOST_HALVINGS):
        trial = inverse + length * step
        trial_cost = _cost(trial, known)
        if trial_cost <= cost - _SUFFICIENT_GAIN * length * gain + rounding:
            return trial, trial_cost
    return None


def _proves_impossible(inverse: Array, known: Array) -> bool:
    """No valid matrix has a product with K below its order times K's least eigenvalue."""
    least_product = len(known) * smallest_eigenvalue(inverse)
    return bool(np.vdot(inverse, known) < least_product * (1 - _PROOF_MARGIN))


def _cost(inverse: Array, known: Array) -> float:
    """<K, C> - log det K, which is infinite unless K is positive definite."""
    try:
        factor = np.linalg.cholesky(inverse)
    except np.linalg.LinAlgError:
        return np.inf
    return float(np.vdot(inverse, known) - 2 * np.log(np.diag(factor)).sum())


def _has_stalled(history: list[tuple[float, float]]) -> bool:
    """Whether the gap has stopped falling, and the inverse rising. Each step has one of each."""
    if len(history) <= _STEPS_TO_STALL:
        return False
    (old_gap, old_inverse), (gap, inverse) = history[-_STEPS_TO_STALL - 1], history[-1]
    return gap > old_gap / _LEAST_PROGRESS and inverse < old_inverse * _LEAST_PROGRESS


def _newton_step(full: Array, inverse: Array, gap: Array, stated: Mask) -> tuple[Array, bool]:
    """Solve (full · step · full) = gap on the stated entries. Also, whether that succeeded."""
    i, j = np.nonzero(np.triu(stated))
    if len(i) <= _MOST_DENSE_UNKNOWNS:
        entries = np.linalg.solve(_two_sided(full, i, j), gap[i, j])
        return _as_matrix(len(full), i, j, floats(entries)), True
    if np.count_nonzero(~stated) // 2 <= _MOST_DENSE_UNKNOWNS:
        return _step_through_blanks(inverse, gap, stated), True
    return _step_by_gradients(full, inverse, gap, i, j)


def _as_matrix(order: int, i: Indices, j: Indices, entries: Array) -> Array:
    """The symmetric matrix of these entries. One on the diagonal counts twice."""
    half = np.zeros((order, order))
    half[i, j] = entries
    return half + half.T


def _two_sided(outer: Array, i: Indices, j: Indices) -> Array:
    """The map from these entries of a matrix to the same ones of outer · matrix · outer."""
    left, right = outer[:, i], outer[:, j]
    return floats(left[i] * right[j] + right[i] * left[j])


def _step_through_blanks(inverse: Array, gap: Array, stated: Mask) -> Array:
    """The step is inverse · gap · inverse, once the gap's blanks are those that zero the step's."""
    i, j = np.nonzero(np.triu(~stated))
    entries = np.linalg.solve(_two_sided(inverse, i, j), -(inverse @ gap @ inverse)[i, j])
    whole_gap = gap + symmetric(len(gap), i, j, floats(entries), diagonal=0)
    return np.where(stated, symmetric_part(inverse @ whole_gap @ inverse), 0)


def _step_by_gradients(
    full: Array, inverse: Array, gap: Array, i: Indices, j: Indices
) -> tuple[Array, bool]:
    halved = np.where(i == j, 0.5, 1)

    def between(outer: Array, entries: Array) -> Array:
        """The stated entries of outer · matrix · outer."""
        if len(i) > _SPARSE_SHARE * full.size:
            return floats((outer @ _as_matrix(len(full), i, j, entries) @ outer)[i, j])
        half = scipy.sparse.csr_array((entries, (i, j)), shape=full.shape)
        left = np.ascontiguousarray(((half + half.T) @ outer).T)
        return np.array([left[row] @ outer[column] for row, column in zip(i, j, strict=True)])

    def times_hessian(entries: Array) -> Array:
        return between(full, entries)

    def precondition(entries: Array) -> Array:
        # With no blanks this would be the Hessian's exact inverse.
        return floats(halved * between(inverse, halved * entries))

    shape = (len(i), len(i))
    entries, failure = scipy.sparse.linalg.cg(
        scipy.sparse.linalg.LinearOperator(shape, times_hessian),
        gap[i, j],
        rtol=_STEP_ACCURACY,
        maxiter=_MOST_GRADIENT_STEPS,
        M=scipy.sparse.linalg.LinearOperator(shape, precondition),
    )
    return _as_matrix(len(full), i, j, entries), failure == 0
