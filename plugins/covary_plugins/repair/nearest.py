"""The nearest correlation matrix in the Frobenius norm."""

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.repair.admm import solve_by_splitting
from covary_plugins.repair.norms import SumOfSquares


@attrs.frozen
class Nearest(covary.Repairer):
    """The least sum of squared changes: Newton's method, or ADMM under controls."""

    tolerance: float = kit.number(1e-8, 1e-12, 1e-2)
    max_iterations: int = kit.whole(5000, 1)

    honours = kit.CONTROLS

    def repair(self, problem: covary.Correlation) -> covary.Result[Array]:
        if (valid := kit.already_valid(problem)) is not None:
            return covary.Result(valid)
        floor = problem.min_eigenvalue
        if problem.controls <= {"min_eigenvalue"} and floor < 1:
            shifted = (problem.values - floor * np.eye(len(problem))) / (1 - floor)
            matrix, steps = _newton(shifted, self.tolerance, min(self.max_iterations, 100))
            if matrix is not None:
                matrix *= 1 - floor
                np.fill_diagonal(matrix, 1)
                details = {"solver": "newton", "iterations": steps, "converged": True}
                return covary.Result(matrix, details=details)
        objective = SumOfSquares(kit.Feasible(problem))
        return solve_by_splitting(objective, self.tolerance, self.max_iterations)


def _newton(matrix: Array, tolerance: float, most: int) -> tuple[Array | None, int]:
    """Qi and Sun (2006): find the y for which (matrix + diag y)₊ has a unit diagonal."""

    def dual(y: Array) -> tuple[float, Array, Array]:
        values, vectors = np.linalg.eigh(matrix + np.diag(y))
        return float(np.sum(np.maximum(values, 0) ** 2) / 2 - y.sum()), values, vectors

    values, vectors = np.linalg.eigh(matrix)
    # A shift of the whole diagonal needs no new eigenvectors, and the best one is a good start.
    sums, counts = np.cumsum(values[::-1]), np.arange(1, len(values) + 1)
    shift = float(np.min((len(values) - sums) / counts))
    y, values = np.full(len(values), shift), values + shift
    cost = float(np.sum(np.maximum(values, 0) ** 2) / 2 - y.sum())
    for step in range(most):
        factor = vectors[:, values > 0] * np.sqrt(values[values > 0])
        gradient = np.einsum("ij,ij->i", factor, factor) - 1
        size = float(np.linalg.norm(gradient))
        if size < tolerance / 10:
            return kit.unit_diagonal(factor @ factor.T), step
        direction = _newton_direction(values, vectors, gradient, max(min(size / 20, 1e-2), 1e-5))
        for length in 0.5 ** np.arange(20):
            trial, values, vectors = dual(y + length * direction)
            if trial <= cost + 1e-4 * length * (gradient @ direction) + 1e-13 * abs(cost):
                break
        y, cost = y + length * direction, trial
    return None, most


def _newton_direction(values: Array, vectors: Array, gradient: Array, accuracy: float) -> Array:
    """Preconditioned conjugate gradients on the generalised Hessian.

    A direction needs few digits, so the products run in single precision.
    """
    positive = values > 0
    # The Hessian for one side of the spectrum is the identity less that for the other.
    flipped = positive.sum() > len(values) / 2
    side = ~positive if flipped else positive
    few, rest = vectors[:, side].astype(np.float32), vectors[:, ~side].astype(np.float32)
    gaps = np.maximum(np.abs(values[side, None] - values[~side]), 1e-300)
    ratios = (2 * np.abs(values[side, None]) / gaps).astype(np.float32)
    within = (few @ few.T) ** 2

    def finish(part: Array, whole: Array | float) -> Array:
        return kit.floats((whole - part if flipped else part) + 1e-6 * whole)

    def hessian(h: Array) -> Array:
        h32 = h.astype(np.float32)
        across = few @ (ratios * ((few.T * h32) @ rest))
        return finish(within @ h32 + np.einsum("ij,ij->i", across, rest), h)

    diagonal = np.diag(within) + np.einsum("ij,ij->i", few**2 @ ratios, rest**2)
    diagonal = np.maximum(finish(diagonal, 1.0), 1e-6)
    scale = float(np.linalg.norm(gradient))
    x, residual = np.zeros(len(values)), -gradient / scale
    search = residual / diagonal
    product = residual @ search
    for _ in range(200):
        image = hessian(search)
        if search @ image <= 0:
            break
        length = product / (search @ image)
        x, residual = x + length * search, residual - length * image
        if np.linalg.norm(residual) < accuracy:
            break
        product, before = residual @ (residual / diagonal), product
        search = residual / diagonal + product / before * search
    return x * scale if x.any() else -gradient
