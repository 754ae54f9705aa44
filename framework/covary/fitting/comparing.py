"""Choosing a copula, by how well each foretells rows that it was not fitted to.

Each copula is fitted to half of the rows. Its score for another row is the logarithm of the chance
that it gives each pair's cell, summed over the pairs. That needs no density, and takes in ties,
labels and missing cells.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from covary.base.arrays import Array, Indices, floats
from covary.base.errors import CovaryError
from covary.base.notes import Note
from covary.base.registry import registry
from covary.base.threads import parallel_map
from covary.dependence.copula import Copula
from covary.dependence.learned import LearnedCopula
from covary.dependence.observations import Observations
from covary.dependence.pair_tables import margins_of
from covary.fitting.copulas import Wanted, fit_copula
from covary.fitting.pairs import Pairs
from covary.steps.calling import attribute_errors_to
from covary.steps.describing import describe

# The halves are drawn from at most this many rows, and from no fewer than the second number.
_MOST_ROWS = 10_000
_FEWEST_ROWS = 30
# Each copula's chances are counted on this many points.
_POINTS = 2**14
# A smaller gap between two scores may come from those points alone.
_LEAST_GAP = 0.002
# A copula that is learned for every pair takes too long for a wider table.
_MOST_COLUMNS_TO_LEARN = 15


class Standing(NamedTuple):
    """How a copula did. Its score is its gain over independence, for each row and pair."""

    copula: Copula
    score: float
    # The standard error of its gap to the best.
    error: float

    @property
    def name(self) -> str:
        return describe(self.copula)


def rank_copulas(
    pairs: Pairs, among: Callable[[Indices], Observations], notes: list[Note]
) -> list[Standing]:
    """Every copula that can be fitted, best first. `among` gives the data in some of the rows."""
    data = pairs.data
    if len(data.values) < _FEWEST_ROWS:
        raise CovaryError(
            f"'auto' needs {_FEWEST_ROWS} rows to compare copulas, and there are "
            f"{len(data.values)}. Name a copula."
        )
    shuffled = np.random.default_rng(0).permutation(len(data.values))[:_MOST_ROWS]
    halves = np.array_split(shuffled, 2)
    training = [among(half) for half in halves]

    def gains(copula: Copula) -> Array:
        def on_other_half(k: int) -> Array:
            scores = fit_copula(Wanted(copula), training[k]).scores(_POINTS, seed=k)
            return _gains(pairs, pairs.counts_of(scores, training[k].values), halves[1 - k])

        return np.concatenate(parallel_map(on_other_half, range(2)))

    tried = []
    untried = []
    for copula in _candidates():
        try:
            _require_few_columns(copula, data)
            tried.append((copula, gains(copula)))
        except CovaryError as error:
            untried.append(f"'{describe(copula)}' was not tried: {error}")
    if not tried:
        raise CovaryError(f"no copula can be fitted. {untried[0]}")
    notes += map(Note, untried)
    tried.sort(key=lambda each: -each[1].mean())
    best = tried[0][1]
    return [
        Standing(copula, float(own.mean()), float((best - own).std() / len(own) ** 0.5))
        for copula, own in tried
    ]


def simplest_near_best(ranking: Sequence[Standing]) -> Copula:
    """Of those that are as good as the best: the Gaussian, or else one that can be matched."""
    best = ranking[0].score
    near = [each.copula for each in ranking if best - each.score <= max(each.error, _LEAST_GAP)]
    return min(near, key=lambda one: (not Wanted(one).is_gaussian, isinstance(one, LearnedCopula)))


def note_on_ranking(ranking: Sequence[Standing], chosen: Copula) -> Note:
    scores = [f"{each.name} {each.score:.4f}" for each in ranking]
    return Note(
        f"The copula is {describe(chosen, parameters=True)}. On held-out rows, the gains in "
        f"log-likelihood over independence for each row and pair are {', '.join(scores)}."
    )


def _candidates() -> Iterator[Copula]:
    for entry in registry.entries:
        factory: Any = entry.factory
        if isinstance(factory, type) and issubclass(factory, Copula):
            try:
                with attribute_errors_to(entry.name):
                    yield from factory.candidates()
            except CovaryError:
                # It cannot be made without options, which only its user can give.
                continue


def _require_few_columns(copula: Copula, data: Observations) -> None:
    is_slow = isinstance(copula, LearnedCopula) and not copula.takes_labels
    if is_slow and len(data.ordered) > _MOST_COLUMNS_TO_LEARN:
        raise CovaryError(f"there are over {_MOST_COLUMNS_TO_LEARN} columns. Name it to fit it.")


def _gains(pairs: Pairs, simulated: Array, rows: Indices) -> Array:
    """For each of these rows, the mean over pairs of log(chance / chance if independent)."""
    across, up = margins_of(simulated)
    independent = across[:, :, None] * up[:, None, :]
    # Some rows are added as if independent, so that no cell is impossible.
    added = 0.5 * (independent > 0).sum(axis=(1, 2), keepdims=True)
    chances = (simulated + added * independent) / (_POINTS + added)
    ratios = np.divide(chances, independent, out=np.ones(chances.shape), where=independent > 0)
    # A missing value has the last cell, which gains nothing.
    logs = np.pad(np.log(ratios), [(0, 0), (0, 1), (0, 1)])
    cells = pairs.data._cells[:, rows]
    gains = np.zeros(len(rows))
    for table, i, j in zip(logs, pairs.first, pairs.second, strict=True):
        gains += table[cells[i], cells[j]]
    return floats(gains / len(logs))
