"""Say which statements in an invalid matrix contradict each other.

The simplest explanation is given: an entry outside [-1, 1], or else the worst triples of inputs,
or else one larger set.
"""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from covary.base.arrays import Array, Indices
from covary.base.errors import listing
from covary.base.notes import Note, pair_name
from covary.matrix.completion import complete, contradicts
from covary.matrix.linalg import smallest_eigenvalue

Triple = tuple[int, int, int]

# These keep the notes short enough to read.
_MOST_CONFLICTS_SHOWN = 3
_MOST_ENTRIES_SHOWN = 8
_MOST_CULPRITS_SHOWN = 5
_MOST_MEMBERS_SHOWN = 12

# The search for triples takes time as the cube of the number of inputs.
_MOST_SEARCHED = 300
# Dropping a member from a set, or finding an entry's range, costs a completion of the whole set.
_LARGEST_SET_STUDIED = 150
# With blanks a range costs dozens of completions, so the set must be smaller still.
_LARGEST_SET_WITH_BLANKS = 12

# A triple's determinant this far below zero is rounding.
_DETERMINANT_SLACK = 1e-12
# The decimals of a range that has a closed form, and of one that is found by bisection.
_EXACT_DECIMALS = 6
_BISECTED_DECIMALS = 4
# These narrow a width of 2 to 8e-6, which is enough for four decimals.
_BISECTIONS = 18


def explain_conflicts(values: Array, names: Sequence[str]) -> list[Note]:
    """Notes on a matrix that contradicts itself: the worst conflicts, and who is to blame."""
    opening = "The matrix contradicts itself"
    if not np.isnan(values).any():
        opening += f" (smallest eigenvalue {smallest_eigenvalue(values):.6g})"
    lines = (
        _explain_entries(values, names)
        or _explain_triples(values, names)
        or explain_set(values, names, lambda i, j: pair_name(names[i], names[j]))
    )
    lines[0] = f"{opening}. {lines[0]}"
    return [Note(line, "contradiction") for line in lines]


def _explain_entries(values: Array, names: Sequence[str]) -> list[str]:
    """A line on the entries outside [-1, 1], if there are any."""
    beyond = np.argwhere(np.triu(np.abs(values) > 1))
    if not len(beyond):
        return []
    cells = [
        f"{pair_name(names[i], names[j])} = {values[i, j]:.6g}"
        for i, j in beyond[:_MOST_ENTRIES_SHOWN]
    ]
    return [f"No correlation lies outside [-1, 1]: {listing(cells, total=len(beyond))}."]


def _worst_direction(values: Array) -> Array:
    """The eigenvector of the most negative eigenvalue, with blanks taken as zeros."""
    return np.linalg.eigh(np.nan_to_num(values)).eigenvectors[:, 0]


def _by_suspicion(values: Array) -> Indices:
    """Inputs by their part in the most negative eigenvector."""
    return np.argsort(-np.abs(_worst_direction(values)), kind="stable")


def _explain_triples(values: Array, names: Sequence[str]) -> list[str]:
    """Lines on the worst triples that conflict, if any do, and on who is in most of them."""
    suspects = np.sort(_by_suspicion(values)[:_MOST_SEARCHED])
    block = values[np.ix_(suspects, suspects)]
    labels = [names[i] for i in suspects]
    worst, blame, counts = _search_triples(block)
    lines = [_describe_triple(block, labels, triple) for triple in worst]
    total = counts.sum() // 3
    if total > _MOST_CONFLICTS_SHOWN:
        ranked = np.argsort(-blame, kind="stable")[:_MOST_CULPRITS_SHOWN]
        culprits = ", ".join(f"{labels[i]} (in {counts[i]:,})" for i in ranked if counts[i])
        lines.append(f"{total:,} triples conflict. Most to blame: {culprits}.")
        if len(suspects) < len(values):
            lines.append(f"Only the {len(suspects)} most suspect inputs were searched.")
    return lines


def _search_triples(values: Array) -> tuple[list[Triple], Array, Indices]:
    """The worst triples, then each input's blame and the number of conflicts that it is in.

    A triple conflicts if its determinant is negative. An input's blame sums those shortfalls.
    """
    blame = np.zeros(len(values))
    counts = np.zeros(len(values), dtype=np.intp)
    candidates: list[tuple[float, Triple]] = []
    for first in range(len(values) - 2):
        later = first + 1
        row, rest = values[first, later:], values[later:, later:]
        determinants = np.outer(1 - row**2, 1 - row**2) - (rest - np.outer(row, row)) ** 2
        shortfalls = np.where(determinants < -_DETERMINANT_SLACK, -determinants, 0)
        # Each triple stands on both sides of the diagonal, so the sums for `first` are halved.
        blame_shares = shortfalls.sum(axis=1)
        blame[later:] += blame_shares
        blame[first] += blame_shares.sum() / 2
        count_shares = (shortfalls > 0).sum(axis=1)
        counts[later:] += count_shares
        counts[first] += count_shares.sum() // 2
        for second, third in _largest_cells(shortfalls):
            triple = (first, later + second, later + third)
            candidates.append((determinants[second, third], triple))
    worst = [triple for _, triple in sorted(candidates)[:_MOST_CONFLICTS_SHOWN]]
    return worst, blame, counts


def _largest_cells(shortfalls: Array) -> list[tuple[int, int]]:
    """The few largest cells of the upper triangle that are not zero."""
    remaining = np.triu(shortfalls).ravel()
    cells = []
    for _ in range(min(_MOST_CONFLICTS_SHOWN, int(np.count_nonzero(remaining)))):
        largest = int(remaining.argmax())
        cells.append(divmod(largest, len(shortfalls)))
        remaining[largest] = 0
    return cells


def _describe_triple(values: Array, names: Sequence[str], triple: Triple) -> str:
    """Where the two strongest entries force the weakest, and where each could move instead."""
    block = values[np.ix_(triple, triple)]
    *strong, weakest = sorted(combinations(range(3), 2), key=lambda pair: -abs(block[pair]))
    strong.sort()

    def name(pair: tuple[int, int]) -> str:
        return pair_name(names[triple[pair[0]]], names[triple[pair[1]]])

    stated = " and ".join(f"{name(pair)} = {block[pair]:.6g}" for pair in strong)
    others = ", or ".join(f"{name(pair)} into {_allowed_range(block, *pair)}" for pair in strong)
    return (
        f"{stated} force {name(weakest)} into {_allowed_range(block, *weakest)}; "
        f"it is {block[weakest]:.6g}. Or move {others}."
    )


def explain_set(
    values: Array,
    names: Sequence[str],
    pair: Callable[[int, int], str],
    deviations: Array | None = None,
) -> list[str]:
    """Lines on one set of inputs in conflict, and on the entries that could each resolve it.

    `pair` names an entry. With `deviations`, the figures are those of the covariance.
    """
    members = _conflicting_set(values)
    block = values[np.ix_(members, members)]
    labels = [names[i] for i in members]
    lines = [f"The correlations among {listing(labels, _MOST_MEMBERS_SHOWN)} cannot all hold."]
    largest = _LARGEST_SET_WITH_BLANKS if np.isnan(block).any() else _LARGEST_SET_STUDIED
    if len(members) > largest:
        return lines
    direction = _worst_direction(block)
    # Adding 1 ranks every stated pair above the blanks and the other triangle, which get 0.
    leverage = np.triu(np.abs(np.outer(direction, direction)) + 1, 1)
    leverage[np.isnan(block)] = 0
    for cell in np.argsort(-leverage, axis=None, kind="stable")[:_MOST_CONFLICTS_SHOWN]:
        i, j = divmod(int(cell), len(block))
        scale = 1.0 if deviations is None else deviations[members[i]] * deviations[members[j]]
        allowed = _allowed_range(block, i, j, scale)
        if allowed:
            name = pair(members[i], members[j])
            lines.append(
                f"The others force {name} into {allowed}; it is {scale * block[i, j]:.6g}."
            )
    return lines


def _conflicting_set(values: Array) -> Indices:
    """A set of inputs in conflict from which, if it is small, none can be dropped."""
    suspects = _by_suspicion(values)

    def conflicts(members: Indices) -> bool:
        return contradicts(values[np.ix_(members, members)])

    # Bisect for the fewest leading suspects that conflict. Two inputs alone never do.
    too_few, enough = 2, len(suspects)
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if conflicts(suspects[:middle]):
            enough = middle
        else:
            too_few = middle
    members = suspects[:enough]
    if enough <= _LARGEST_SET_STUDIED:
        for member in members[::-1]:
            others = members[members != member]
            if conflicts(others):
                members = others
    return np.sort(members)


def _allowed_range(block: Array, i: int, j: int, scale: float = 1.0) -> str:
    """The values that entry (i, j) could take, given all the others; empty if there are none."""
    full = complete(_with_entry(block, i, j, np.nan))
    if full is None:
        return ""
    centre = full[i, j]
    if np.isnan(block).any():
        low = round(scale * _furthest_allowed(block, i, j, centre, -1.0), _BISECTED_DECIMALS)
        high = round(scale * _furthest_allowed(block, i, j, centre, 1.0), _BISECTED_DECIMALS)
    else:
        reach = _half_range(block, i, j)
        low = round(scale * (centre - reach), _EXACT_DECIMALS)
        high = round(scale * (centre + reach), _EXACT_DECIMALS)
    # Adding 0 turns -0.0 into 0.0.
    return f"[{low + 0:.6g}, {high + 0:.6g}]"


def _with_entry(block: Array, i: int, j: int, value: float) -> Array:
    changed = block.copy()
    changed[i, j] = changed[j, i] = value
    return changed


def _furthest_allowed(block: Array, i: int, j: int, inside: float, outside: float) -> float:
    """How far entry (i, j) can go from an allowed value toward another, by bisection."""
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        if contradicts(_with_entry(block, i, j, middle)):
            outside = middle
        else:
            inside = middle
    return inside


def _half_range(block: Array, i: int, j: int) -> float:
    """The product of the deviations of inputs i and j that the others leave unexplained."""
    others = np.delete(np.arange(len(block)), [i, j])
    links = block[np.ix_(others, np.array([i, j]))]
    explained = np.diag(links.T @ np.linalg.pinv(block[np.ix_(others, others)]) @ links)
    return float(np.sqrt(np.prod(np.maximum(1 - explained, 0))))
