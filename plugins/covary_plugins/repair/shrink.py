"""Shrinking toward a valid matrix (Higham, Strabić and Šego 2016)."""

import attrs

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.repair.admm import solve_by_splitting
from covary_plugins.repair.norms import Step


@attrs.frozen
class Shrink(covary.Repairer):
    """The least step toward the identity, or toward the completion of the fixed entries."""

    honours = frozenset({"fixed", "min_eigenvalue", "blanks"})

    def repair(self, problem: covary.Correlation) -> covary.Result[Array]:
        if (valid := kit.already_valid(problem)) is not None:
            return covary.Result(valid)
        feasible = kit.Feasible(problem)
        if "blanks" in problem.controls:
            result = solve_by_splitting(Step(feasible), 1e-7, 5000)
            return attrs.evolve(
                result, details={**result.details, "step": result.details["objective"]}
            )
        way, short, enough = feasible.interior[0] - problem.values, 0.0, 1.0
        for _ in range(44):
            step = (short + enough) / 2
            inside = kit.is_semidefinite(problem.values + step * way, problem.min_eigenvalue)
            short, enough = (short, step) if inside else (step, enough)
        return covary.Result(
            feasible.polish(problem.values + enough * way), details={"step": enough}
        )
