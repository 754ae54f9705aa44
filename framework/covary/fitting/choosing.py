"""The copula of a fit: the one that was named, or the best; and a word on what it loses."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from covary.base.arrays import Indices
from covary.base.notes import Note
from covary.dependence.copula import Copula
from covary.dependence.learned import LearnedCopula
from covary.dependence.observations import Observations
from covary.fitting.comparing import Standing, note_on_ranking, rank_copulas, simplest_near_best
from covary.fitting.copulas import FittedCopula, Wanted, as_target, as_wanted, fit_copula
from covary.fitting.losses import Loss, gaussian_losses, notes_on_losses, simulated_losses
from covary.fitting.pairs import Pairs
from covary.model.target import Target
from covary.steps.describing import describe

# Losses are looked for in at most this many rows, and against so many drawn ones.
_MOST_ROWS = 20_000
_POINTS = 2**14

USE_AUTO = "To keep it, fit with copula='auto', or --copula auto."


@attrs.frozen(eq=False)
class Choice:
    target: Target
    ranking: Sequence[Standing] = ()
    # What 'auto' chose, with its options still to be fitted.
    held: Copula | None = None
    takes_labels: bool = False


def choose_copula(
    spec: object,
    data: Observations,
    among: Callable[[Indices], Observations],
    notes: list[Note],
    *,
    looks: bool,
) -> Choice:
    """`among` gives the data in some of the rows. With `looks`, what is lost goes into `notes`."""
    is_auto = isinstance(spec, str) and spec.strip().lower() == "auto"
    wanted = None if is_auto else as_wanted(spec)
    if len(data._varying) < 2:
        if wanted is None or not wanted.is_gaussian:
            notes.append(Note("Fewer than two columns vary, so there is no copula to fit."))
        return Choice(data.target)
    if wanted is None:
        return _best(data, among, notes)
    fitted = _fitted(wanted, data)
    if looks:
        notes += notes_on_losses(_losses(fitted, data), _in_words(fitted), USE_AUTO)
    return _choice(fitted, data, notes)


def pairs_to_look_at(data: Observations) -> Pairs:
    if len(data.values) > _MOST_ROWS:
        rows = np.random.default_rng(0).choice(len(data.values), _MOST_ROWS, replace=False)
        # A column that is nearly empty must keep some cells.
        rows = np.union1d(rows, np.isnan(data.values).argmin(axis=0))
        data = attrs.evolve(data, values=data.values[rows])
    return Pairs.of(data)


def _best(
    data: Observations, among: Callable[[Indices], Observations], notes: list[Note]
) -> Choice:
    ranking = rank_copulas(Pairs.of(data), among, notes)
    copula = simplest_near_best(ranking)
    fitted = _fitted(Wanted(copula), data)
    losses = _losses(fitted, data)
    if losses and ranking[0].copula is not copula:
        copula = ranking[0].copula
        fitted = _fitted(Wanted(copula), data)
        losses = _losses(fitted, data)
    # One such pair among many plain ones is outweighed in the score, but must not be lost.
    gross = [loss.words for loss in losses if loss.kind in ("labels", "bend")]
    keepers = [each.copula for each in ranking if _takes_labels(each.copula)]
    if gross and keepers:
        text = f"'{describe(copula)}' is passed over, since it loses the link in {gross[0]}."
        notes.append(Note(text))
        copula = keepers[0]
        fitted, losses = _fitted(Wanted(copula), data), []
    notes.append(note_on_ranking(ranking, copula if fitted is None else fitted.copula))
    way_out = "No other copula did better on the whole, but copula='empirical' keeps any shape."
    notes += notes_on_losses(losses, _in_words(fitted), way_out)
    return attrs.evolve(_choice(fitted, data, notes), ranking=ranking, held=copula)


def _fitted(wanted: Wanted, data: Observations) -> FittedCopula | None:
    """None for the plain Gaussian copula, which is the default and needs no fitting."""
    return None if wanted.is_gaussian and not wanted.held else fit_copula(wanted, data)


def _losses(fitted: FittedCopula | None, data: Observations) -> list[Loss]:
    if fitted is None:
        return gaussian_losses(pairs_to_look_at(data))
    if _takes_labels(fitted.copula):
        return []
    return simulated_losses(pairs_to_look_at(data), fitted.scores(_POINTS, seed=0))


def _choice(fitted: FittedCopula | None, data: Observations, notes: list[Note]) -> Choice:
    if fitted is None:
        return Choice(data.target)
    return Choice(as_target(fitted, data, notes), takes_labels=_takes_labels(fitted.copula))


def _takes_labels(copula: Copula) -> bool:
    return isinstance(copula, LearnedCopula) and copula.takes_labels


def _in_words(fitted: FittedCopula | None) -> str:
    return "a Gaussian copula" if fitted is None else f"'{describe(fitted.copula)}'"
