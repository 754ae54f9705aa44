"""Say which correlations by section contradict each other, in the sections' own names."""

from collections.abc import Callable

import numpy as np

from covary.base.arrays import Array
from covary.base.notes import Note, pair_name
from covary.matrix.blocks import Blocks
from covary.matrix.classes import Classes, deviations_of, standardised
from covary.matrix.completion import contradicts
from covary.matrix.conflicts import explain_conflicts, explain_set
from covary.matrix.correlation import Correlation
from covary.matrix.linalg import EIGENVALUE_SLACK
from covary.matrix.loadings import Loadings

# This keeps the notes short enough to read.
_MOST_CONFLICTS_SHOWN = 3
# Several classes may be parts of one section, so this many cells are read to find so many.
_MOST_SEARCHED = 100

# Names the entry of two classes.
_NamePair = Callable[[int, int], str]


def contradictions(stated: Correlation) -> list[Note]:
    """Notes on why no valid matrix has the stated values. There are none if one does."""
    entries = stated.entries
    if isinstance(entries, Loadings):
        return []
    if not isinstance(entries, Blocks) or not entries.is_by_section:
        values = stated.values
        return explain_conflicts(values, stated.labels) if contradicts(values) else []
    classes = Classes.of(entries, entries._kinds())
    if classes is None or not classes._contradicts():
        return []
    first, second = classes.representatives

    # An input that is a class of its own goes by its own name.
    names = [
        (entries.title_of(one) if one != other else None) or stated.labels[one]
        for one, other in zip(first, second, strict=True)
    ]
    blocks = entries.member_of[first]
    is_whole_block = np.bincount(blocks)[blocks] == 1

    def pair(k: int, m: int) -> str:
        """A figure for one input of a section must not pass for that of the whole section."""
        stated_as = stated.pair(first[k], second[m])
        own = pair_name(names[min(k, m)], names[max(k, m)])
        is_alone = (classes.sizes == 1) & ~is_whole_block
        if (is_alone[k] or is_alone[m]) and stated_as not in (
            own,
            pair_name(names[max(k, m)], names[min(k, m)]),
        ):
            return f"{own} (of {stated_as})"
        return stated_as

    lines = _within_one(classes, pair) or _between_two(classes, pair)
    if not lines:
        covariance = classes._roomiest
        deviations = deviations_of(covariance)
        lines = explain_set(standardised(covariance, deviations), names, pair, deviations)
    lines[0] = f"The matrix contradicts itself. {lines[0]}"
    return [Note(line, "contradiction") for line in lines]


def _within_one(classes: Classes, pair: _NamePair) -> list[str]:
    """Many inputs cannot all be opposed to each other."""
    too_low = np.flatnonzero(classes.of_means.diagonal() < -EIGENVALUE_SLACK)
    return [
        f"{pair(k, k)} is {classes.table[k, k]:.6g}, but among {classes.sizes[k]:,} inputs it can "
        f"be no less than {-1 / (classes.sizes[k] - 1):.6g}."
        for k in too_low[:_MOST_CONFLICTS_SHOWN]
    ]


def _between_two(classes: Classes, pair: _NamePair) -> list[str]:
    """Two sections cannot be much more alike than the inputs within each."""
    deviations = deviations_of(classes._roomiest)
    reach: Array = np.outer(deviations, deviations)
    excess = np.triu(np.nan_to_num(np.abs(classes.table) - reach), 1)
    lines: dict[str, str] = {}
    for cell in np.argsort(-excess, axis=None, kind="stable")[:_MOST_SEARCHED]:
        k, m = divmod(int(cell), len(excess))
        if excess[k, m] <= EIGENVALUE_SLACK or len(lines) == _MOST_CONFLICTS_SHOWN:
            break
        limiting = [own for own in (k, m) if classes.table[own, own] < 1]
        within = " and ".join(
            f"{pair(own, own)} = {classes.table[own, own]:.6g}" for own in limiting
        )
        lines.setdefault(
            pair(k, m),
            f"With {within or 'any others'}, {pair(k, m)} must lie in "
            f"[{-reach[k, m]:.6g}, {reach[k, m]:.6g}]; it is {classes.table[k, m]:.6g}.",
        )
    shown = list(lines.values())
    if shown:
        shown[-1] += " Weaken it, or raise the correlation within those sections."
    return shown
