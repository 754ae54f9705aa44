"""Why a result misses its target: a pair's bounds, a contradiction, or the method."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from covary.account.bounds import lags_out_of_bounds, out_of_bounds
from covary.account.comparison import Comparison
from covary.base.arrays import Array, Indices, Mask
from covary.base.errors import listing
from covary.base.limits import MAX_ORDER
from covary.base.notes import Note
from covary.matrix.entries import places_by_label
from covary.matrix.feasible import already_valid
from covary.matrix.section_conflicts import contradictions
from covary.model.target import Target
from covary.steps.result import Result


@attrs.frozen
class Diagnosis:
    is_missed: bool
    causes: list[Note]


def diagnose(target: Target, result: Result[Any], pairs: Comparison) -> Diagnosis:
    """Whether a step says that it misses the request, at any lag, and the causes."""
    advice = [note for note in result.notes if note.kind == "method"]
    causes = []
    if (pairs.misses > result.tolerance).any():
        causes = _causes(target, pairs, result.tolerance, advice)

    lag_misses = [
        (lag, int(i), int(j))
        for lag, wanted in target.lags.items()
        for i, j in np.argwhere(np.abs(result.lagged[lag] - wanted) > result.tolerance)
    ]
    if lag_misses:
        causes += lags_out_of_bounds(target, lag_misses)
        causes = causes or advice
    return Diagnosis(bool(causes or lag_misses), causes)


def _causes(
    target: Target, pairs: Comparison, tolerance: float, advice: Sequence[Note]
) -> list[Note]:
    """The causes of the misses at lag 0. `advice` is the step's word on its own limits."""
    notes, is_outside = out_of_bounds(target, pairs, tolerance)
    misses = pairs.misses
    missed = np.flatnonzero(misses > tolerance)
    unexplained = np.zeros(len(target.names), dtype=bool)
    within_bounds = missed[~is_outside[missed]]
    unexplained[pairs.i[within_bounds]] = unexplained[pairs.j[within_bounds]] = True

    group_of = target._group_of
    missed = missed[group_of[pairs.i[missed]] == group_of[pairs.j[missed]]]
    for places in places_by_label(group_of[pairs.i[missed]]):
        own = missed[places]
        group = target.groups[group_of[pairs.i[own[0]]]]
        found = _contradictions(target, group)
        notes += found
        if found or _is_dragged_by_a_bound(misses[own], is_outside[own]):
            unexplained[group] = False

    if unexplained.any():
        names = listing(pairs.names_at(np.flatnonzero(unexplained)))
        opening = f"The matrix is valid, but this method has not reached it for {names}."
        notes.append(Note(" ".join([opening, *advice]), "method"))
    return list(dict.fromkeys(notes))


def _contradictions(target: Target, group: Indices) -> list[Note]:
    """Notes on why no valid matrix has a group's stated values. There are none if one does."""
    problem = target.correlation.select(np.sort(group))
    found = contradictions(problem)
    if found or len(group) > MAX_ORDER:
        return found
    if problem.controls & {"limits", "min_eigenvalue"} and already_valid(problem) is None:
        text = "The limits or the floor on eigenvalues rule out the stated matrix."
        return [Note(text, "contradiction")]
    return []


def _is_dragged_by_a_bound(miss: Array, is_outside: Mask) -> bool:
    """Holding a pair at its bound moves its neighbours too, though never by more."""
    return bool(is_outside.any() and miss.max() == miss[is_outside].max())
