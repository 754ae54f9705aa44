"""The marginal of one column, and the notes that say how it was chosen."""

from collections.abc import Sequence

import attrs
import numpy as np

from covary.base.arrays import Array, floats
from covary.base.errors import CovaryError
from covary.base.notes import Note
from covary.fitting import empirical, parametric
from covary.fitting.looks import decimals_of, natural_limits
from covary.fitting.observed import Observed
from covary.fitting.options import NO_LIMITS, ColumnOptions, Limits
from covary.fitting.parametric import Candidate
from covary.fitting.pareto_tails import with_pareto_tails
from covary.marginals.base import Marginal
from covary.marginals.convert import marginal
from covary.marginals.labels import discrete
from covary.marginals.tables import Table, table

# No run is long enough to draw a value that is less likely than this.
_NEVER_DRAWN = 1e-12
# A note names this many families beside the one that was chosen.
_MOST_RIVALS = 3


@attrs.frozen(eq=False)
class FittedLaw:
    law: Marginal
    # The options that fit the same family to other rows.
    held: ColumnOptions
    # The best of the families that were not chosen.
    rivals: Sequence[Candidate] = ()


def column_law(name: str, column: Observed, options: ColumnOptions, notes: list[Note]) -> FittedLaw:
    """The marginal that the options ask for."""
    is_a_word = isinstance(options.how, str) and "(" not in options.how
    if not is_a_word:
        if options.limits:
            raise CovaryError("its marginal is stated, so put its limits there, with truncated().")
        law = marginal(options.how)
        return FittedLaw(law, attrs.evolve(options, how=law))
    how = str(options.how).strip().lower().replace("-", "_")
    if column.labels:
        return FittedLaw(_of_labels(column, how, options), options)

    distinct, tally = np.unique(column.filled, return_counts=True)
    options = attrs.evolve(options, limits=_limits(name, distinct, options), guesses_limits=False)
    fitted = _of_numbers(name, distinct, floats(tally), how, options, notes)
    decimals = decimals_of(distinct) if options.keeps_decimals else None
    text = str(fitted.law.to_text())
    if decimals is None or isinstance(fitted.law, Table) or _is_discrete(fitted.law, distinct):
        return fitted
    notes.append(Note(f"{name} is rounded to {decimals} decimals, as in the data."))
    return attrs.evolve(fitted, law=marginal(f"rounded({text}, {decimals})"))


def _is_discrete(law: Marginal, distinct: Array) -> bool:
    """Whether it is already a law of whole numbers."""
    return empirical.is_whole(distinct) and empirical.is_whole(law.ppf(np.linspace(0.01, 0.99, 50)))


def _of_labels(column: Observed, how: str, options: ColumnOptions) -> Marginal:
    if how not in ("empirical", "parametric", "discrete") or options.limits:
        what = "have limits" if options.limits else f"be {how}"
        raise CovaryError(f"it holds labels, so it cannot {what}. Leave that out.")
    counts = floats(np.bincount(column.filled.astype(np.intp), minlength=len(column.labels)))
    # Other rows may lack a label, which must still keep its position.
    listed = np.arange(len(counts)) if options.is_held else np.flatnonzero(counts)
    return discrete([column.labels[at] for at in listed], counts[listed])


def _limits(name: str, distinct: Array, options: ColumnOptions) -> Limits:
    if options.limits is None:
        return natural_limits(name, distinct) if options.guesses_limits else NO_LIMITS
    low, high = options.limits
    if distinct[0] < low or distinct[-1] > high:
        raise CovaryError(
            f"its values, from {distinct[0]:g} to {distinct[-1]:g}, pass its limits. Widen those, "
            "or correct the data."
        )
    return options.limits


def _of_numbers(
    name: str, distinct: Array, counts: Array, how: str, options: ColumnOptions, notes: list[Note]
) -> FittedLaw:
    if how == "discrete" or len(distinct) == 1:
        return FittedLaw(table(distinct, counts), attrs.evolve(options, how="discrete"))
    if how in ("empirical", "interpolated"):
        return _own_law(name, distinct, counts, how, options, notes)
    if how == "parametric":
        return _best_family(name, distinct, counts, options, notes)
    return FittedLaw(_named_family(name, distinct, counts, how, options, notes), options)


def _own_law(
    name: str, distinct: Array, counts: Array, how: str, options: ColumnOptions, notes: list[Note]
) -> FittedLaw:
    """The data's own distribution, with any Pareto tails."""
    extended = with_pareto_tails(name, distinct, counts, options, notes)
    if extended is not None:
        text, sides = extended
        is_whole = how == "empirical" and empirical.is_whole(distinct)
        law = marginal(f"rounded({text})" if is_whole else text)
        return FittedLaw(law, attrs.evolve(options, how=how, tails=sides))
    options = attrs.evolve(options, tails=None)
    if how == "empirical" and empirical.has_levels(distinct, int(counts.sum())):
        return FittedLaw(table(distinct, counts), attrs.evolve(options, how="discrete"))
    return FittedLaw(empirical.joined(distinct, counts), attrs.evolve(options, how="interpolated"))


def _best_family(
    name: str, distinct: Array, counts: Array, options: ColumnOptions, notes: list[Note]
) -> FittedLaw:
    """The family with the best BIC among those near enough to the data, or else the data's own."""
    ranked = parametric.candidates(distinct, counts, options)
    limit = 1 if options.is_held else parametric.allowed_distance(int(counts.sum()))
    best = next((candidate for candidate in ranked if candidate.distance <= limit), None)
    if best is None:
        text = f"No family fits {name} within a KS distance of {limit:.3f}, so it stays empirical."
        nearest = sorted(ranked, key=lambda candidate: candidate.distance)[:_MOST_RIVALS]
        if nearest:
            text += f" The nearest: {', '.join(map(_with_distance, nearest))}."
        notes.append(Note(text, "warning"))
        own = _own_law(name, distinct, counts, "empirical", options, notes)
        return attrs.evolve(own, rivals=nearest)
    text = _fitted_by(name, best)
    rivals = [other for other in ranked if other is not best][:_MOST_RIVALS]
    if rivals:
        others = (
            f"{other.family} (KS {other.distance:.3f}, BIC {other.bic - best.bic:+.1f})"
            for other in rivals
        )
        text += f" Runners-up: {', '.join(others)}."
    notes.append(Note(text))
    notes += _notes_on_tails(name, best, distinct, options)
    return FittedLaw(marginal(best.text), attrs.evolve(options, candidates=(best.asked,)), rivals)


def _named_family(
    name: str,
    distinct: Array,
    counts: Array,
    family: str,
    options: ColumnOptions,
    notes: list[Note],
) -> Marginal:
    """The family that the user named, with a warning if it fits poorly."""
    fitted = parametric.named_candidate(distinct, counts, family, options.limits or NO_LIMITS)
    if fitted is None:
        raise CovaryError(
            f"no {family} can hold its values, from {distinct[0]:g} to {distinct[-1]:g}. Choose "
            "another."
        )
    limit = parametric.allowed_distance(int(counts.sum()))
    if fitted.distance <= limit:
        notes.append(Note(_fitted_by(name, fitted)))
    else:
        text = (
            f"{name} is {_with_distance(fitted)} as asked, but that fits poorly: KS should be "
            f"below {limit:.3f}."
        )
        notes.append(Note(text, "warning"))
    notes += _notes_on_tails(name, fitted, distinct, options)
    return marginal(fitted.text)


def _fitted_by(name: str, fitted: Candidate) -> str:
    return f"{name} is fitted by {fitted.text}, at a KS distance of {fitted.distance:.3f}."


def _with_distance(candidate: Candidate) -> str:
    return f"{candidate.family} (KS {candidate.distance:.3f})"


def _notes_on_tails(
    name: str, fitted: Candidate, distinct: Array, options: ColumnOptions
) -> list[Note]:
    """What the law does beyond the data, where the KS distance cannot see."""
    notes = []
    if options.tails:
        notes.append(Note(f"{name} has its family's own tails, and so gets no Pareto tail."))
    if fitted.crossing > _NEVER_DRAWN:
        sign = "negative" if distinct[0] >= 0 else "positive"
        text = (
            f"{name} is never {sign} in the data, but its {fitted.family} is, with probability "
            f"{fitted.crossing:.2g}. To keep the sign, give it the family "
            f"'{parametric.cut_at_zero(fitted.text, distinct)}'."
        )
        is_notable = fitted.crossing > parametric.NEGLIGIBLE_CROSSING
        notes.append(Note(text, "warning" if is_notable else "info"))
    if not fitted.has_variance:
        text = (
            f"The {fitted.family} fitted to {name} has no finite variance, so some rows will lie "
            "far beyond the data. To stay within them, give it the family 'empirical'."
        )
        notes.append(Note(text, "warning"))
    return notes
