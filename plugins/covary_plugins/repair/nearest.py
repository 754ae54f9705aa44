"""The nearest correlation matrix in the Frobenius norm."""

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.repair.admm import solve_by_splitting
from covary_plugins.repair.few_blanks import has_few_blanks, nearest_with_blanks
from covary_plugins.repair.newton import nearest_by_newton
from covary_plugins.repair.norms import SumOfSquares

# Newton's method converges quadratically. If it needs more steps it has stalled, and ADMM is used.
_MOST_NEWTON_STEPS = 100


@attrs.frozen
class Nearest(covary.Repairer):
    """The least sum of squared changes: Newton's method, or ADMM under controls.

    Parameters
    ----------
    tolerance : float, default 1e-8
        The accuracy wanted, from 1e-12 to 1e-2. Under controls, it is the share by which the
        changes may exceed the least.
    max_iterations : int, default 5000
        The most iterations. If they run out the matrix is still valid, and a warning says how far
        from the least its changes may be.
    """

    tolerance: float = kit.number(1e-8, 1e-12, 1e-2)
    max_iterations: int = kit.whole(5000, 1)

    honours = kit.CONTROLS

    def repair(self, problem: covary.Correlation) -> covary.Result[Array]:
        valid = kit.already_valid(problem)
        if valid is not None:
            return covary.Result(valid)
        controls = problem.controls - {"min_eigenvalue"}
        is_plain = not controls or (controls == {"blanks"} and has_few_blanks(problem.values))
        if is_plain and problem.min_eigenvalue < 1:
            result = self._by_newton(problem)
            if result is not None:
                return result
        objective = SumOfSquares(kit.Feasible(problem))
        return solve_by_splitting(objective, self.tolerance, self.max_iterations)

    def _by_newton(self, problem: covary.Correlation) -> covary.Result[Array] | None:
        # X has no eigenvalue below the floor just when (X - floor · I)/(1 - floor) is valid.
        floor = problem.min_eigenvalue
        rescaled = (problem.values - floor * np.eye(len(problem))) / (1 - floor)
        most_steps = min(self.max_iterations, _MOST_NEWTON_STEPS)
        solve = nearest_with_blanks if "blanks" in problem.controls else nearest_by_newton
        found = solve(rescaled, self.tolerance, most_steps)
        if found is None:
            return None
        matrix, steps, _ = found
        matrix *= 1 - floor
        np.fill_diagonal(matrix, 1)
        details = {"solver": "newton", "iterations": steps, "converged": True}
        return covary.Result(matrix, details=details)
