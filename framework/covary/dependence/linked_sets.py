"""The dependence of a Target in which each linked set has its own member of one family."""

from collections.abc import Sequence

import attrs
import numpy as np

from covary.base.arrays import Array, Indices
from covary.base.errors import CovaryError
from covary.dependence.boxes import draw_within, score_within
from covary.dependence.link import Link
from covary.dependence.matched import Dependence
from covary.dependence.member import Member
from covary.model.target import Target, spare_name
from covary.steps.interfaces import Known
from covary.steps.noise import Noise

# Proposals in a row that may fail before the ranges are called impossible.
_PATIENCE = 1_000_000


@attrs.frozen(eq=False)
class LinkedSet:
    # In name order.
    inputs: Indices
    member: Member
    shared_streams: tuple[str, ...]


@attrs.frozen(eq=False)
class LinkedSets(Dependence):
    names: tuple[str, ...]
    sets: tuple[LinkedSet, ...]
    known: tuple[Known, ...] = ()

    def scores(self, noise: Noise) -> Array:
        scores = noise.normal(self.names, noise.table(len(self.names)))
        rows = noise.start + np.arange(noise.n)
        conditioned = self._condition(scores, rows, noise.generator("ranges")) if self.known else ()
        for own in self.sets:
            if own not in conditioned:
                own.member.mix(scores, own.inputs, noise.normal(own.shared_streams))
        return scores

    def given(self, known: Sequence[Known]) -> Dependence:
        conditional = attrs.evolve(self, known=tuple(known))
        # Each row is drawn once, so that impossible conditions are refused when they are given.
        count = max(item.lower.size for item in known)
        rng = np.random.default_rng(0)
        conditional._condition(rng.standard_normal((count, len(self.names))), np.arange(count), rng)
        return conditional

    def links(self) -> Sequence[tuple[Indices, Link]]:
        return [(own.inputs, own.member) for own in self.sets]

    def _condition(
        self, scores: Array, rows: Indices, rng: "np.random.Generator"
    ) -> list[LinkedSet]:
        """Turn noise into scores for the known inputs and their sets, and list those sets."""
        # The last block reaches past a given column's end, and there repeats its last row.
        ends = {
            item.index: [
                end.ravel()[np.minimum(rows, end.size - 1)] for end in (item.lower, item.upper)
            ]
            for item in self.known
        }
        conditioned = [own for own in self.sets if not ends.keys().isdisjoint(own.inputs.tolist())]
        for own in conditioned:
            lower, upper = np.full((2, len(rows), len(own.inputs)), np.inf)
            lower *= -1
            for column, place in enumerate(own.inputs.tolist()):
                if place in ends:
                    lower[:, column], upper[:, column] = ends.pop(place)
            noise = scores[:, own.inputs]
            drawn = draw_within(
                own.member,
                own.inputs,
                (lower, upper),
                noise,
                rng,
                patience=_PATIENCE,
                must_be_exact=True,
            )
            if drawn is None or _has_no_density(own, lower, upper):
                raise CovaryError(
                    "the copula makes this impossible, or too rare to draw. Widen a range, or drop "
                    "a condition."
                )
            scores[:, own.inputs] = drawn
        for place, (low, high) in ends.items():
            scores[:, place] = score_within(low, high, scores[:, place])
        return conditioned


def _has_no_density(own: LinkedSet, lower: Array, upper: Array) -> bool:
    """Whether some known value lies beyond all that the other known values leave possible."""
    points = np.flatnonzero((lower == upper).all(axis=0))
    if len(points) < 2:
        return False
    return bool(np.isinf(own.member.to_independent(own.inputs[points], lower[:, points])).any())


def shared_streams_of(target: Target, inputs: Indices, count: int) -> tuple[str, ...]:
    """The streams of one linked set, which are named after its first input."""
    first = target.names[inputs[0]]
    return tuple(spare_name(f"(shared {number + 1} of {first})", target) for number in range(count))
