"""Checking a model of very many inputs on a few of them."""

from typing import Any, TypeVar

import attrs
import numpy as np

from covary.account.checking.verdict import Verdict
from covary.base.arrays import Array, Indices
from covary.base.notes import Note
from covary.matrix.entries import LARGE_ORDER, Whole
from covary.model.target import Target
from covary.steps.pipeline import Pipeline
from covary.steps.result import Result

Value = TypeVar("Value")

# Half of these are spread over all the inputs, and half over those of the telling pairs.
_WATCHED_INPUTS = 128


@attrs.frozen(eq=False)
class Watch:
    """The inputs that a check looks at. None stands for all of them."""

    places: Indices | None

    @classmethod
    def of(cls, target: Target, pipeline: Pipeline, prepared: Result[Any]) -> "Watch":
        """All are watched if the pipeline itself works with a whole matrix of them."""
        expected = prepared._expected_entries
        has_structure = not (expected is None or isinstance(expected, Whole) or pipeline.transforms)
        order = len(target.names)
        if order <= LARGE_ORDER or not (has_structure or target._is_wide):
            return cls(None)
        telling = np.unique(np.append(*target.correlation.entries.telling_pairs()))
        return cls(np.union1d(_spread(np.arange(order)), _spread(telling)))

    def target(self, target: Target) -> Target:
        return target if self.places is None else target._among(self.places)

    def account(self, result: Result[Value]) -> Result[Value]:
        """A step's result, with what it says of the watched inputs alone."""
        expected = result._expected_entries
        if self.places is None:
            return result
        own = None if expected is None else expected.among(self.places)
        return attrs.evolve(result, expected=own, gaussian=None)

    def table(self, result: Result[Array]) -> Result[Array]:
        """A step's rows of the watched inputs."""
        if self.places is None:
            return result
        return self.account(result.holding(result.value[:, self.places]))

    def noted(self, verdict: Verdict) -> Verdict:
        if self.places is None:
            return verdict
        note = Note(f"The check looked at {len(self.places):,} of the inputs.")
        return attrs.evolve(verdict, notes=(*verdict.notes, note))


def _spread(places: Indices) -> Indices:
    count = min(len(places), _WATCHED_INPUTS // 2)
    return places[np.linspace(0, len(places) - 1, count).astype(np.intp)]
