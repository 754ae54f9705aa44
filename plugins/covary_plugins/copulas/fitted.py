"""Loadings for a group that has too many classes to match each two.

Every class is matched with a small panel of them. Nyström's method extends the panel's matrix to
loadings for all. Matching does not keep a factor structure, so these come close but may miss.
"""

from collections.abc import Callable

import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.copulas.classes import Twins, repair_twins
from covary_plugins.copulas.easing import are_strained, usual_size
from covary_plugins.copulas.group import Group, GroupMatch
from covary_plugins.copulas.worst_pairs import Delivered, can_try_every_pair, find_worst

# The panel has about this many classes, and one more for each section. After each fit, the
# classes of the worst pairs join it.
_PANEL = 96
_MOST_SECTIONS_IN_PANEL = 256
_ROUNDS = 4
# A direction whose eigenvalue is below this share of the largest is not worth a factor.
_LEAST_SHARE = 1e-7
# Each input keeps this much of its variance for itself, which the mixer divides by.
_LEAST_OWN_VARIANCE = 1e-6
# Classes are matched with the panel this many at a time.
_CLASSES_AT_A_TIME = 4096

# What is asked of two inputs, or of two like one input if both positions are the same.
_Wanted = Callable[[Indices, Indices], Array]


def fit_loadings(
    group: Group, kinds: Indices, class_of: Indices, context: covary.Context
) -> GroupMatch:
    """`kinds` sorts the inputs by what is stated of them, and `class_of` by their shapes too."""
    _require_fittable(group)
    wanted, notes = _valid_request(group, kinds, context)
    _, leaders = np.unique(class_of, return_index=True)
    panel = leaders[_spread(len(leaders), _PANEL)]
    if kinds.max() < _MOST_SECTIONS_IN_PANEL:
        panel = np.union1d(panel, np.unique(kinds, return_index=True)[1])

    best: Delivered | None = None
    for _ in range(_ROUNDS):
        loadings = kit.Loadings(_extended(group, wanted, leaders, panel)[class_of])
        delivered = find_worst(group, loadings, class_of, is_complete=False)
        panel = np.union1d(panel, np.append(*delivered.telling_pairs()))
        if best is None or delivered.error < best.error:
            best = delivered
    assert best is not None
    if can_try_every_pair(group, len(leaders)):
        best = find_worst(group, best.copula, class_of, is_complete=True)
    return GroupMatch(best.copula, best, (*notes, *_notes_on(group, best, len(leaders))))


def _require_fittable(group: Group) -> None:
    size = len(group.members)
    if group.has_held_entries:
        raise covary.CovaryError(
            f"the {size:,} linked inputs are of too many kinds to be matched exactly, so no pair "
            "can be fixed or limited. Leave those controls out, or use the measure 'gaussian'."
        )
    if group.matcher.needs_grid(group.members, group.members).any():
        raise covary.CovaryError(
            f"the {size:,} linked inputs are of too many kinds to be matched in Kendall's tau "
            "with ties. Use Spearman, or the measure 'gaussian'."
        )


def _valid_request(
    group: Group, kinds: Indices, context: covary.Context
) -> tuple[_Wanted, tuple[covary.Note, ...]]:
    """The request with no blank and no contradiction, and the notes on any repair."""
    entries = group.request.entries
    if isinstance(entries, kit.Loadings):
        rows = entries.independent
        return lambda i, j: np.einsum("...k,...k->...", rows[i], rows[j]), ()
    stated = kit.Classes.of(entries, kinds)
    if stated is None:
        raise covary.CovaryError(
            f"{len(kinds):,} inputs are linked, and too many of them by pairs of their own: the "
            f"limit is {kit.MAX_ORDER:,}. State more of the correlation by section or by factor."
        )
    valid = stated.completed()
    notes: tuple[covary.Note, ...] = ()
    if valid is None:
        twins = Twins(group, stated)
        repaired = repair_twins(twins, twins.group.request, context)
        valid = repaired.value
        text = f"Repaired by '{kit.describe(context.repairer)}', before matching."
        notes = (*repaired.notes, covary.Note(text))
    table = valid.table
    return lambda i, j: table[kinds[i], kinds[j]], notes


def _extended(group: Group, wanted: _Wanted, leaders: Indices, panel: Indices) -> Array:
    """Loadings for these inputs, whose products with the panel's are nearest to the matched ρ."""

    def matched(inputs: Indices) -> Array:
        """The ρ of each with each of the panel, and an infinity for a strained pair."""
        i, j = np.repeat(inputs, len(panel)), np.tile(panel, len(inputs))
        r = wanted(inputs[:, None], panel).ravel()
        rho = np.copysign(np.inf, r)
        easy = ~are_strained(group, i, j, r)
        rho[easy], _ = group.matcher.root(group.members[i[easy]], group.members[j[easy]], r[easy])
        return rho.reshape(len(inputs), len(panel))

    of_panel = matched(panel)
    usual = usual_size(of_panel[np.isfinite(of_panel)])

    def eased(rho: Array) -> Array:
        return np.nan_to_num(rho, posinf=usual, neginf=-usual)

    values, vectors = np.linalg.eigh(eased(of_panel))
    # Negative eigenvalues show how far the matched matrix is from any loadings. A positive one
    # that is no larger would only magnify that.
    kept = values > max(-values[0], _LEAST_SHARE * values[-1])
    kept[-1] = True
    to_loadings = vectors[:, kept] / np.sqrt(np.maximum(values[kept], _LEAST_OWN_VARIANCE))
    batches = np.array_split(leaders, 1 + len(leaders) // _CLASSES_AT_A_TIME)
    loadings = np.vstack([eased(matched(batch)) @ to_loadings for batch in batches])
    lengths = np.linalg.norm(loadings, axis=1, keepdims=True)
    return kit.floats(loadings / np.maximum(lengths / np.sqrt(1 - _LEAST_OWN_VARIANCE), 1))


def _spread(count: int, most: int) -> Indices:
    return np.unique(np.linspace(0, count - 1, most).astype(np.intp))


def _notes_on(group: Group, delivered: Delivered, classes: int) -> list[covary.Note]:
    text = (
        f"{len(group.members):,} linked inputs of {classes:,} kinds are too many to match pair by "
        "pair, so loadings were fitted to them."
    )
    if delivered.is_complete:
        return [covary.Note(f"{text} Every pair was then worked out.")]
    text += " The worst pair was then found by a search, which did not try every one."
    is_met = delivered.error <= group.matcher.tolerance
    return [covary.Note(text, "accuracy" if is_met else "info")]
