"""ADMM between the semidefinite cone and a norm of the changes, stopped by a duality gap."""

import numpy as np

import covary
from covary.kit import Array
from covary_plugins.repair.norms import Objective

_RELAXATION = 1.6
_MEMORY = 10
# Sizes are correlations, so a gap this small is none, even beside an optimum of zero.
_NEGLIGIBLE = 1e-10


class _Anderson:
    """Extrapolates a fixed-point iteration from its last few steps (Walker and Ni 2011)."""

    def __init__(self, size: int) -> None:
        self.moves, self.changes = np.zeros((2, _MEMORY, size))
        self.gram = np.zeros((_MEMORY, _MEMORY))
        self.reset()

    def reset(self) -> None:
        self.count = 0
        self.last: tuple[Array, Array] | None = None

    def next(self, point: Array, step: Array) -> Array:
        if (
            self.last is not None
            and self.count
            and step @ step > 1.5 * (self.last[1] @ self.last[1])
        ):
            plain = self.last[0]
            self.reset()
            return plain
        before, self.last = self.last, (point + step, step)
        if before is None:
            return self.last[0]
        slot, self.count = self.count % _MEMORY, self.count + 1
        used = min(self.count, _MEMORY)
        self.moves[slot], self.changes[slot] = self.last[0] - before[0], step - before[1]
        self.gram[slot, :used] = self.gram[:used, slot] = self.changes[:used] @ self.changes[slot]
        gram = self.gram[:used, :used]
        ridge = (1e-10 * np.trace(gram) + 1e-8 * (step @ step) + 1e-300) * np.eye(used)
        mix = np.linalg.solve(gram + ridge, self.changes[:used] @ step)
        ahead: Array = self.last[0] - mix @ self.moves[:used]
        return ahead


def lower_bound(objective: Objective, dual: Array, known: float) -> float:
    """What a semidefinite matrix of multipliers proves about the least size."""
    constant = (1 - objective.feasible.floor) * float(np.trace(dual))
    return max(objective.bound(2 * dual[objective.pairs], constant, known), 0.0)


def certified(
    objective: Objective, matrix: Array, bound: float, tolerance: float, solver: str, steps: int
) -> covary.Result[Array]:
    """The polished matrix, with its proven gap and a warning if that is too wide."""
    matrix = objective.feasible.polish(matrix)
    size = objective.size(matrix[objective.pairs])
    gap = max(size - bound, 0.0)
    converged = gap <= max(tolerance * size, _NEGLIGIBLE) * 1.05
    text = (
        f"The repair did not converge in {steps:,} iterations of {solver}: the matrix is valid, "
        f"but its changes may exceed the least by {gap / max(size, 1e-300):.2%}. "
        "Raise max_iterations, or bring the weights closer together."
    )
    # The default tolerance of `nearest` is far finer than anyone would be misled by.
    misleading = not converged and gap > max(1e-5 * size, 1e-7)
    details = {"solver": solver, "iterations": steps, "converged": converged}
    details |= {"objective": size * objective.unit, "gap": gap * objective.unit}
    return covary.Result(matrix, notes=[covary.Note(text, "warning")] * misleading, details=details)


def solve_by_splitting(objective: Objective, tolerance: float, most: int) -> covary.Result[Array]:
    feasible, order = objective.feasible, objective.order
    best = feasible.interior[0]
    flat, count = np.ravel_multi_index(objective.pairs, (order, order)), len(objective.i)
    mirror = np.ravel_multi_index(objective.pairs[::-1], (order, order))
    cells = np.append(flat, np.arange(order) * (order + 1))
    reflected = np.empty((order, order))

    start = objective.clip(objective.aim)
    penalty = objective.first_penalty(
        feasible.project(objective.matrix(start)).flat[flat] - objective.aim
    )
    point, anderson = np.append(start, np.ones(order)), _Anderson(count + order)
    entries = np.ones(count + order)
    size, bound, due, step_count = objective.size(best.flat[flat]), 0.0, 10, 0
    for step_count in range(1, most + 1):
        entries[:count] = objective.prox(point[:count], penalty)
        mirrored = 2 * entries - point
        reflected.ravel()[cells], reflected.ravel()[mirror] = mirrored, mirrored[:count]
        cone = feasible.project(reflected)
        residual = cone.ravel()[cells] - entries
        if step_count >= due or step_count == most:
            bound = max(bound, lower_bound(objective, penalty / 2 * (cone - reflected), size))
            candidate = feasible.mixed(objective.matrix(entries[:count]))
            settled = feasible.face is None and feasible.interior[1] > 0
            reached = objective.size(candidate.flat[flat])
            if reached < size or not settled:
                best, size = candidate, reached
            near = settled or np.abs(residual).max() < max(tolerance * size / order, 1e-13)
            if near and size - bound <= max(tolerance * size, _NEGLIGIBLE):
                break
            due = step_count + 5 + step_count // 20
        point = anderson.next(point, _RELAXATION * residual)
    return certified(objective, best, bound, tolerance, "admm", step_count)
