"""Fitting one copula: its own options, and the correlation that it then gives."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from covary.base.arrays import Array
from covary.base.errors import CovaryError, located
from covary.base.notes import Note
from covary.base.registry import registry
from covary.base.text import parse_pipeline
from covary.dependence.copula import Copula
from covary.dependence.learned import LearnedCopula, even_scores
from covary.dependence.matched import Dependence
from covary.dependence.observations import Observations
from covary.model.target import Target
from covary.steps.calling import attribute_errors_to, require
from covary.steps.describing import changed_options, describe, options_of
from covary.steps.making import steps_from
from covary.steps.pipeline import Pipeline, contexts_of
from covary.steps.result import Result

_SHORT_NAMES = {"gaussian": "norta", "t": "t-copula", "empirical": "covary.empirical-copula"}
# A correlation that moves by more than this and by three standard errors is warned of.
_NOTABLE_MOVE = 0.05
_STANDARD_ERRORS = 3


@attrs.frozen
class Wanted:
    """A copula to fit, and the options that its user has set."""

    copula: Copula
    held: Mapping[str, object] = attrs.field(factory=dict)

    @property
    def is_gaussian(self) -> bool:
        return registry.name_of(self.copula) == "norta"


@attrs.frozen(eq=False)
class FittedCopula:
    copula: Copula
    # It has the data's correlation, and whatever the copula learned.
    target: Target
    dependence: Dependence
    notes: tuple[Note, ...]
    # The copula's account of its match, if one was needed to draw from it.
    matched: Result[Any] | None

    def scores(self, count: int, seed: int) -> Array:
        with attribute_errors_to(self.copula):
            return even_scores(self.dependence, self.copula.streams(self.target), count, seed)


def as_wanted(spec: object) -> Wanted:
    """The copula that a user's word or object stands for."""
    with located("copula"):
        if isinstance(spec, str):
            name, bracket, rest = spec.partition("(")
            spec = _SHORT_NAMES.get(name.strip().lower(), name) + bracket + rest
        steps = steps_from(spec)
        if len(steps) != 1 or not isinstance(steps[0], Copula):
            raise CovaryError(
                f"'{' | '.join(map(describe, steps))}' is not a copula. Choose 'auto', 'gaussian', "
                "'t', 'clayton', 'gumbel', 'frank', 'joe', 'vine' or 'empirical'."
            )
    options = options_of(steps[0])
    if isinstance(spec, str):
        (call,) = parse_pipeline(spec)
        stated = [*list(options)[: len(call.arguments)], *call.options]
    else:
        stated = list(changed_options(steps[0]))
    return Wanted(steps[0], {key: options[key] for key in stated if key in options})


def fit_copula(wanted: Wanted, data: Observations) -> FittedCopula:
    copula, target = wanted.copula, data.target
    require(copula, [target.measure])
    with attribute_errors_to(copula):
        fitted = copula.fit(data)
        copula = fitted.value
        if wanted.held and copula is not wanted.copula:
            copula = attrs.evolve(copula, **wanted.held)  # type: ignore[misc]
        if not isinstance(copula, LearnedCopula):
            matched = _match(copula, target)
            return FittedCopula(copula, target, matched.value, fitted.notes, matched)
        learned = copula.learn(data)
        target = target._replaced(learned={copula._key: learned.value})
        notes = (*fitted.notes, *learned.notes)
        return FittedCopula(copula, target, copula._made(target).value, notes, None)


def _match(copula: Copula, target: Target) -> Result[Dependence]:
    with attribute_errors_to(copula):
        return copula.match(target, contexts_of(Pipeline(copula))[0])


def as_target(fitted: FittedCopula, data: Observations, notes: list[Note]) -> Target:
    """The Target that this copula meets: it states the copula's correlation, and not the data's."""
    target = fitted.target
    matched = fitted.matched or _match(fitted.copula, target)
    notes += fitted.notes
    target = target._replaced(pipeline=_pipeline(fitted.copula, matched, data))
    stated = target.correlation.values
    if matched.expected is None:
        return target
    moves = np.nan_to_num(np.abs(matched.expected - stated))
    if moves.max() <= matched.tolerance:
        return target

    i, j = divmod(int(moves.argmax()), len(moves))
    text = (
        f"The model states the correlations that '{describe(fitted.copula)}' gives. The furthest "
        f"from the data's is {target.correlation.pair(i, j)}, at {matched.expected[i, j]:.3f} for "
        f"{stated[i, j]:.3f}."
    )
    if moves.max() > max(_NOTABLE_MOVE, _STANDARD_ERRORS / len(data.values) ** 0.5):
        notes.append(Note(f"{text} The copulas 'gaussian' and 't' keep them all.", "warning"))
    else:
        notes.append(Note(text))
    delivered = np.where(np.isnan(stated), np.nan, matched.expected)
    return target.with_correlation(target.correlation.replace(values=delivered))


def _pipeline(copula: Copula, matched: Result[Any], data: Observations) -> object:
    """The copula as text where that will do, since text is what a model file holds."""
    text = describe(copula, parameters=True)
    try:
        step: object = text if steps_from(text) == [copula] or not options_of(copula) else copula
    except CovaryError:
        step = copula
    if not len(data.unordered) or matched.df == np.inf:
        return step
    # Under a t copula, the first and the last label would come with the others' extremes.
    labels = tuple(data.target.names[place] for place in data.unordered)
    return {labels: "norta", "*": step}
