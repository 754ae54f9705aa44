"""Shrinking toward a valid matrix (Higham, Strabić and Šego 2016)."""

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array


@attrs.frozen
class Shrink(covary.Repairer):
    """The least step toward the identity, or toward the completion of the fixed entries."""

    honours = frozenset({"fixed", "min_eigenvalue", "blanks"})

    def repair(self, problem: covary.Correlation) -> covary.Result[Array]:
        if (valid := kit.already_valid(problem)) is not None:
            return covary.Result(valid)
        feasible = kit.Feasible(problem)
        best = goal = feasible.interior[0]
        short, enough = 0.0, 1.0
        for _ in range(44):
            step = (short + enough) / 2
            moved = feasible.clip(problem.values + step * (goal - problem.values))
            inside = (
                np.abs(np.nan_to_num(problem.values + step * (goal - problem.values))).max() <= 1
            )
            full = kit.completed(moved, problem.min_eigenvalue) if inside else None
            short, enough, best = (step, enough, best) if full is None else (short, step, full)
        return covary.Result(feasible.polish(best), details={"step": enough})
