"""Newton's method for the nearest correlation matrix with no controls (Qi and Sun 2006).

It seeks the y for which (matrix + diag y)₊, the part with positive eigenvalues, has a unit
diagonal. That y minimises the dual cost |(matrix + diag y)₊|²/2 - Σy.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covary import kit
from covary.kit import Array
from covary_plugins.repair.norms import TINY

# Rescaling to a unit diagonal adds an error of the gradient's size, so that must be this many
# times below the tolerance.
_GRADIENT_MARGIN = 10

# A step is halved until it wins this share of the gain that its slope promises (Armijo's rule).
_SUFFICIENT_GAIN = 1e-4
_MOST_HALVINGS = 20
# The rounding error of the cost, as a share of it.
_COST_ROUNDING = 1e-13

# A direction's relative error must fall with the gradient, to keep the convergence quadratic.
# It is the gradient's length over this divisor, down to what single precision can give.
_ACCURACY_DIVISOR = 20
_ROUGHEST_DIRECTION = 1e-2
_FINEST_DIRECTION = 1e-5
_MOST_GRADIENT_STEPS = 200
# The Hessian may be singular, so this much of the identity is added to it.
_RIDGE = 1e-6


class Solution(NamedTuple):
    matrix: Array
    steps: int
    y: Array


def nearest_by_newton(
    matrix: Array, tolerance: float, most_steps: int, start: Array | None = None
) -> Solution | None:
    """The nearest correlation matrix, or None if the steps run out. `start` is a guess at y."""
    y = np.zeros(len(matrix)) if start is None else start
    values, vectors = np.linalg.eigh(matrix + np.diag(y))
    # A shift of the whole diagonal needs no new eigenvectors, and the best one is a good start.
    shift = _best_shift(values)
    y = y + shift
    values = values + shift
    cost = _dual_cost(values, y)
    for step in range(most_steps):
        factor = vectors[:, values > 0] * np.sqrt(values[values > 0])
        gradient = _row_products(factor, factor) - 1
        if np.linalg.norm(gradient) < tolerance / _GRADIENT_MARGIN:
            return Solution(kit.unit_diagonal(factor @ factor.T), step, y)
        direction = _newton_direction(_Hessian(values, vectors), gradient)
        slope = gradient @ direction
        for length in 0.5 ** np.arange(_MOST_HALVINGS):
            trial = y + length * direction
            values, vectors = np.linalg.eigh(matrix + np.diag(trial))
            trial_cost = _dual_cost(values, trial)
            if trial_cost <= cost + _SUFFICIENT_GAIN * length * slope + _COST_ROUNDING * abs(cost):
                break
        y, cost = trial, trial_cost
    return None


def _best_shift(ascending: Array) -> float:
    """The shift of the eigenvalues after which the positive ones sum to the order."""
    sums_of_largest = np.cumsum(ascending[::-1])
    counts = np.arange(1, len(ascending) + 1)
    return float(np.min((len(ascending) - sums_of_largest) / counts))


def _dual_cost(eigenvalues: Array, y: Array) -> float:
    return float(np.sum(np.maximum(eigenvalues, 0) ** 2) / 2 - y.sum())


def _row_products(first: NDArray[Any], second: NDArray[Any]) -> Array:
    """The diagonal of first @ second.T."""
    products: Array = np.einsum("ij,ij->i", first, second)
    return products


class _Hessian:
    """The dual cost's generalised Hessian, given the spectrum of matrix + diag y.

    A direction needs few digits, so the products run in single precision.
    """

    def __init__(self, values: Array, vectors: Array) -> None:
        positive = values > 0
        # The Hessian for one side of the spectrum is the identity less that for the other, so
        # the work is done on the side with fewer eigenvalues.
        self._uses_negative_side = positive.sum() > len(values) / 2
        side = ~positive if self._uses_negative_side else positive
        self._few = vectors[:, side].astype(np.float32)
        self._rest = vectors[:, ~side].astype(np.float32)
        gaps = np.maximum(np.abs(values[side, None] - values[~side]), TINY)
        # The weight of each pair of eigenvalues across zero, and the whole term within the side.
        self._ratios = (2 * np.abs(values[side, None]) / gaps).astype(np.float32)
        self._within = (self._few @ self._few.T) ** 2

    def times(self, vector: Array) -> Array:
        single = vector.astype(np.float32)
        across = self._few @ (self._ratios * ((self._few.T * single) @ self._rest))
        return self._from_side(self._within @ single + _row_products(across, self._rest), vector)

    def diagonal(self) -> Array:
        across = _row_products(self._few**2 @ self._ratios, self._rest**2)
        return np.maximum(self._from_side(np.diag(self._within) + across, 1.0), _RIDGE)

    def _from_side(self, of_side: Array, of_identity: Array | float) -> Array:
        """What the Hessian gives, from what the smaller side and the identity give."""
        of_positive_side = of_identity - of_side if self._uses_negative_side else of_side
        return kit.floats(of_positive_side + _RIDGE * of_identity)


def _newton_direction(hessian: _Hessian, gradient: Array) -> Array:
    """Solve hessian · direction = -gradient roughly, by preconditioned conjugate gradients."""
    # SciPy's cg would not stop where single precision makes the curvature negative.
    scale = float(np.linalg.norm(gradient))
    accuracy = max(min(scale / _ACCURACY_DIVISOR, _ROUGHEST_DIRECTION), _FINEST_DIRECTION)
    diagonal = hessian.diagonal()
    direction = np.zeros(len(gradient))
    residual = -gradient / scale
    search = residual / diagonal
    product = residual @ search
    for _ in range(_MOST_GRADIENT_STEPS):
        image = hessian.times(search)
        curvature = search @ image
        if curvature <= 0:
            break
        length = product / curvature
        direction = direction + length * search
        residual = residual - length * image
        if np.linalg.norm(residual) < accuracy:
            break
        preconditioned = residual / diagonal
        next_product = residual @ preconditioned
        search = preconditioned + next_product / product * search
        product = next_product
    return direction * scale if direction.any() else -gradient
