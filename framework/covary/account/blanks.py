"""What became of the pairs that the user left blank."""

import numpy as np

from covary.account.comparison import Comparison
from covary.base.arrays import Array, Indices, Mask
from covary.base.errors import listing
from covary.base.notes import Note
from covary.matrix.entries import SMALL_ORDER, Entries, Whole
from covary.model.target import Target

# A note lists this many pairs.
_MOST_SHOWN = 6
# A blank follows from the stated pairs if its partial correlation, given the rest, is below this.
_MOST_PARTIAL = 0.05
# Unlinked inputs count as correlated past this.
_LEAST_STRAY = 1e-3
# Added to the diagonal, so that a singular matrix can be inverted.
_RIDGE = 1e-8


def blank_notes(
    target: Target, expected: Entries, pairs: Comparison, *, tolerance: float, is_law: bool
) -> list[Note]:
    """Notes on the blanks of a step's `expected`, which is a law's or else one table's."""
    blank = np.isnan(pairs.requested)
    if not blank.any():
        return []
    group_of = target._group_of
    linked = group_of[pairs.i] == group_of[pairs.j]

    notes = []
    filled = np.flatnonzero(blank & linked)
    if len(filled):
        groups = [target.groups[number] for number in np.unique(group_of[pairs.i[filled]])]
        is_met = not (pairs.misses > tolerance).any()
        follow = all(_follow(target, expected, group, is_met=is_met) for group in groups)
        how = "follow from the stated ones" if follow else "were left free, and came out as"
        text = (
            f"Blank pairs {how}: {_largest(pairs, filled)}. "
            'To make them 0, use unstated="zero" (--unstated zero).'
        )
        notes.append(Note(text))
    # One table's unlinked columns are always a little correlated, by chance.
    if is_law:
        varying = ~(target.constant[pairs.i] | target.constant[pairs.j])
        is_correlated = np.abs(pairs.expected) > max(tolerance, _LEAST_STRAY)
        stray = np.flatnonzero(blank & ~linked & varying & is_correlated)
        if len(stray):
            text = (
                "Inputs with no stated link are correlated under this pipeline: "
                f"{_largest(pairs, stray)}. Under 'norta' they are independent."
            )
            notes.append(Note(text, "warning"))
    return notes


def _follow(target: Target, expected: Entries, group: Indices, *, is_met: bool) -> bool:
    """Whether each blank pair of a group is related only through the other inputs."""
    request = target.correlation._stated._take(group)
    is_by_classes = len(group) > SMALL_ORDER and 2 * len(np.unique(request._kinds())) < len(group)
    if is_by_classes and not isinstance(expected, Whole):
        # It is too large to invert, and the blanks of classes are always filled so if they can be.
        return is_met
    return _have_no_partial_correlation(expected.among(group), np.isnan(np.asarray(request)))


def _have_no_partial_correlation(expected: Array, pairs: Mask) -> bool:
    precision = np.linalg.inv(expected + _RIDGE * np.eye(len(expected)))
    i, j = np.nonzero(pairs)
    scale = np.sqrt(np.abs(np.diag(precision)))
    return bool((np.abs(precision[i, j]) < _MOST_PARTIAL * scale[i] * scale[j]).all())


def _largest(pairs: Comparison, chosen: Indices) -> str:
    """The strongest of these pairs, with their values."""
    ranked = pairs.first_of_each(chosen[np.argsort(-np.abs(pairs.expected[chosen]), kind="stable")])
    shown = [f"{pairs.name(k)} = {pairs.expected[k]:.3g}" for k in ranked[:_MOST_SHOWN]]
    return listing(shown, total=len(ranked))
