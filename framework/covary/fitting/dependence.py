"""The correlation matrix of a table, and signs that rows depend on each other."""

from collections.abc import Mapping, Sequence

import numpy as np

from covary.base.arrays import Array, Mask, floats
from covary.base.errors import listing
from covary.base.notes import Note, pair_name
from covary.base.threads import blas_threads, thread_count
from covary.fitting.pairwise import pairwise
from covary.marginals.base import Marginal
from covary.matching.matcher import Matcher
from covary.matrix.correlation import Correlation
from covary.matrix.measures import Measure, sample_correlation
from covary.matrix.square import Square
from covary.model.target import Target
from covary.steps.making import as_repairer
from covary.steps.repairing import checked_repair

# Ties that take less than this share of the ranks' variance, as one in 2% of the rows does, bias
# the correlation of normal scores by about 0.001 at most.
_NEGLIGIBLE_TIES = 1e-5
# A smaller miss in a rank correlation is not worth a warning.
_NOTABLE_MISS = 0.01
# A repair that moves no correlation by more than this has only tidied rounding.
_ROUNDING = 1e-9

# Serial correlation is measured on at most this many pairs of rows, to keep a long table quick.
_MOST_SERIAL_PAIRS = 20_000
# Fewer pairs than this show nothing.
_FEWEST_SERIAL_PAIRS = 10
# It is reported if it is this many standard errors from zero, and also strong enough to matter.
_SERIAL_STANDARD_ERRORS = 4
_NOTABLE_SERIAL_CORRELATION = 0.1


def fitted_correlation(
    columns: Mapping[str, Array], laws: Mapping[str, Marginal], measure: Measure, notes: list[Note]
) -> Correlation:
    """The columns' correlation as a valid matrix. What was done to get it is added to `notes`."""
    data = floats(list(columns.values()))
    values = measured(data, [laws[name] for name in columns], measure, tuple(columns), notes)
    # Why the pairs might not make a valid matrix.
    causes = []
    if np.isnan(data).any():
        causes.append("use different rows")
    if measure == "gaussian" and any(map(_has_ties, data)):
        causes.append("were matched one at a time")

    matrix = Correlation(Square(values, tuple(columns), listed=True))
    blank = np.isnan(matrix.values)
    if blank.any():
        pairs = [matrix.pair(i, j) for i, j in np.argwhere(np.triu(blank))]
        notes.append(Note(f"These pairs share too few rows, and are left blank: {listing(pairs)}."))
    repaired = _repaired(matrix, causes, notes)
    return matrix.replace(values=np.where(blank, np.nan, repaired))


def measured(
    data: Array,
    laws: Sequence[Marginal],
    measure: Measure,
    names: Sequence[str] | None = None,
    notes: list[Note] | None = None,
) -> Array:
    """The correlation of each two lines of `data`, with NaN where they share too few cells."""
    values = pairwise(data, measure)
    tied = np.array([measure == "gaussian" and _has_ties(line) for line in data])
    if not tied.any():
        return values
    target = Target(dict(zip(names, laws, strict=True)) if names else laws, measure="spearman")
    spearman = pairwise(data, "spearman")
    return _allowing_for_ties(values, spearman, tied, target, [] if notes is None else notes)


def _repaired(matrix: Correlation, causes: list[str], notes: list[Note]) -> Array:
    """The nearest valid matrix, with a warning if it differs."""
    with blas_threads(thread_count()):
        repair = checked_repair(as_repairer("nearest"), matrix)
    notes.extend(note for note in repair.notes if note.kind != "info")
    moved = np.nanmax(np.abs(repair.value - matrix.values))
    if moved > _ROUNDING:
        text = (
            f"The pairs {' and '.join(causes)}, which made their matrix invalid. It was repaired "
            f"by 'nearest', which moved a correlation by up to {moved:.3g}."
        )
        notes.append(Note(text, "warning"))
    return repair.value


def _has_ties(column: Array) -> bool:
    """Whether ties take enough of the ranks' variance to matter. t equal values take t³ - t."""
    _, tally = np.unique(column[~np.isnan(column)], return_counts=True)
    counts = floats(tally)
    return bool((counts**3 - counts).sum() > _NEGLIGIBLE_TIES * counts.sum() ** 3)


def _allowing_for_ties(
    gaussian: Array, spearman: Array, tied: Mask, target: Target, notes: list[Note]
) -> Array:
    """`gaussian`, with each pair that has a tied column set to give the data's Spearman.

    Ties weaken the correlation of normal scores, and drawing would weaken it a second time.
    """
    needs_matching = np.logical_or.outer(tied, tied) & ~np.isnan(spearman)
    i, j = np.nonzero(np.triu(needs_matching, 1))
    rho, delivered = Matcher(target).root(i, j, spearman[i, j])
    matched = gaussian.copy()
    matched[i, j] = rho
    matched[j, i] = rho

    names = target.names
    with_ties = listing([names[place] for place in np.flatnonzero(tied)])
    text = (
        f"There are ties in {with_ties}, so their Gaussian correlations are those that give the "
        "data's Spearman correlations."
    )
    notes.append(Note(text))
    missed = np.flatnonzero(np.abs(delivered - spearman[i, j]) > _NOTABLE_MISS)
    if len(missed):
        pairs = listing([pair_name(names[i[k]], names[j[k]]) for k in missed])
        text = f"The marginals cannot reach the data's correlation in {pairs}, so it is set to ±1."
        notes.append(Note(text, "warning"))
    return matched


def serial_correlation(column: Array) -> float | None:
    """The rank correlation of successive rows, or None if it is weak or may be chance."""
    head = column[: _MOST_SERIAL_PAIRS + 1]
    pairs = np.column_stack([head[1:], head[:-1]])
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if len(pairs) < _FEWEST_SERIAL_PAIRS:
        return None
    correlation = float(sample_correlation(pairs, "spearman")[0, 1])
    reach_of_chance = _SERIAL_STANDARD_ERRORS / len(pairs) ** 0.5
    if abs(correlation) > max(reach_of_chance, _NOTABLE_SERIAL_CORRELATION):
        return correlation
    return None
