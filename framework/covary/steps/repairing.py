"""Running a repairer, and checking what it returns."""

import attrs
import numpy as np

from covary.base.arrays import Array
from covary.base.errors import PluginError
from covary.base.stages import stage
from covary.matrix.correlation import Correlation
from covary.matrix.feasible import Feasible, already_valid
from covary.steps.calling import attribute_errors_to, require, validate_result
from covary.steps.describing import describe
from covary.steps.repairer import Repairer
from covary.steps.result import Result

# A solver stops just short of a valid matrix. A gap larger than this is the plugin's fault.
_MOST_POLISH = 1e-6


def checked_repair(repairer: Repairer, problem: Correlation) -> Result[Array]:
    """A valid matrix for the problem. The repairer is called only if the problem needs it."""
    # Filling blanks needs no repairer, so any repairer will do until there is more to mend.
    require(repairer, problem.controls - {"blanks"})
    filled = already_valid(problem)
    if filled is not None:
        return Result(filled)

    require(repairer, problem.controls)
    with attribute_errors_to(repairer), stage("Repairing the matrix"):
        result = repairer.repair(problem)
    result = validate_result(repairer, result, problem.values.shape, len(problem))
    matrix = _polished(result.value, problem, repairer)
    if "blanks" in problem.controls:
        matrix = _with_blanks_refilled(matrix, problem)
    return attrs.evolve(result, value=matrix)


def _polished(matrix: Array, problem: Correlation, repairer: Repairer) -> Array:
    """The repairer's matrix, with what its rounding left taken away."""
    feasible = Feasible(problem)
    if feasible.holds(matrix):
        return matrix
    polished = feasible.polish(matrix)
    if np.abs(polished - matrix).max() > _MOST_POLISH:
        raise PluginError(
            f"the plugin '{describe(repairer)}' returned a matrix that is not valid, or that "
            "breaks a control. Use another repairer, and tell its author."
        )
    return polished


def _with_blanks_refilled(matrix: Array, problem: Correlation) -> Array:
    """A repairer may leave any valid value in a blank. Users get the one that the rest imply."""
    stated = np.where(np.isnan(problem.values), np.nan, matrix)
    refilled = already_valid(problem.replace(values=stated))
    return matrix if refilled is None else refilled
