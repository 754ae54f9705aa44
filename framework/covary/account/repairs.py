"""What a repair did to a matrix, in figures and sentences."""

import numpy as np

from covary.account.comparison import Comparison
from covary.base.arrays import Array
from covary.base.errors import listing
from covary.base.notes import Note
from covary.matrix.correlation import Correlation
from covary.matrix.entries import Whole
from covary.matrix.linalg import smallest_eigenvalue
from covary.matrix.section_conflicts import contradictions
from covary.steps.result import Result

# A note lists this many moves, of those that are large enough to show in six digits.
_MOST_MOVES = 5
_LEAST_MOVE = 1e-7


def repair_sizes(problem: Correlation, repaired: Array) -> dict[str, float]:
    """How far the stated entries moved, in three norms, and how valid the result is."""
    change = _change(problem, repaired)
    return {
        "frobenius": float(np.linalg.norm(change)),
        "l1": float(np.abs(change).sum() / 2),
        "linf": float(np.abs(change).max()),
        "smallest_eigenvalue": smallest_eigenvalue(repaired),
    }


def repair_notes(problem: Correlation, result: Result[Array]) -> list[Note]:
    """Why the matrix had to move, what the repairer said, and what moved or was filled."""
    change = _change(problem, result.value)
    notes = []
    if change.any():
        notes += contradictions(problem)
    notes += [*problem.notes, *result.notes]

    pairs = Comparison.of(problem.labels, problem.entries, Whole(result.value))
    sizes = pairs.misses
    moved = np.flatnonzero(sizes > _LEAST_MOVE)
    if len(moved):
        moved = pairs.first_of_each(moved[np.argsort(-sizes[moved], kind="stable")])
        moves = [
            f"{pairs.name(k)} from {pairs.requested[k]:.6g} to {pairs.expected[k]:.6g}"
            for k in moved[:_MOST_MOVES]
        ]
        notes.append(Note(f"Largest moves: {listing(moves, total=len(moved))}."))
        notes.append(Note(f"The Frobenius distance is {np.linalg.norm(change):.8g}."))
    blanks = np.count_nonzero(np.isnan(problem.values)) // 2
    if blanks:
        notes.append(Note(f"Blank pairs filled from the stated ones: {blanks:,}."))
    return notes


def _change(problem: Correlation, repaired: Array) -> Array:
    """Filling a blank is no change."""
    return np.nan_to_num(repaired - problem.values)
