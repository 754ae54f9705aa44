"""Drawing from a fitted vine, with or without known inputs."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.learned.known import confine_unlinked, ends_at, every_row

# The library works within this of 0 and 1, and may return those very ends.
_MARGIN = 1e-10
# Each round of retries makes at least this many proposals.
_FEWEST_RETRIES = 2048
# Ranges are too rare to draw if so many proposals in a row miss them.
_PATIENCE = 20_000
# A lesser chance of meeting the ranges would take over a minute for 10,000 rows.
_LEAST_ACCEPTANCE = 1e-3


@attrs.frozen(eq=False, slots=False)
class VineLaw(kit.Dependence):
    names: tuple[str, ...]
    # For each of the vine's own variables: its place in the Target or -1, and its stream.
    places: Indices
    streams: tuple[str, ...]
    matrix: Sequence[Sequence[int]]
    # Each is the tree, the family, the rotation and then the parameters.
    pairs: Sequence[Sequence[Any]]
    known: tuple[kit.Known, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    @cached_property
    def vine(self) -> Any:
        import pyvinecopulib

        trees: list[list[Any]] = [[] for _ in self.matrix[1:]]
        for tree, family, rotation, *parameters in self.pairs:
            own = np.reshape(kit.floats(parameters), (len(parameters), min(len(parameters), 1)))
            kind = pyvinecopulib.BicopFamily[family]
            trees[tree - 1].append(pyvinecopulib.Bicop.from_family(kind, rotation, own))
        matrix = np.array(self.matrix, dtype=np.uint64, order="F")
        return pyvinecopulib.Vinecop.from_structure(matrix=matrix, pair_copulas=trees)

    def scores(self, noise: covary.Noise) -> Array:
        scores = noise.normal(self.names, noise.table(len(self.names)))
        rows = noise.start + np.arange(noise.n)
        own = noise.normal(self.streams)
        if self._linked_known:
            linked = self._conditional(own, rows, noise.generator("ranges"))
        else:
            linked = _scores(self.vine.inverse_rosenblatt(_probabilities(own)))
        confine_unlinked(scores, self.known, self.places, rows)
        is_drawn = self.places >= 0
        scores[:, self.places[is_drawn]] = linked[:, is_drawn]
        return scores

    def given(self, known: Sequence[kit.Known]) -> kit.Dependence:
        law = attrs.evolve(self, known=tuple(known))
        if law._linked_known:
            # Some rows are drawn now, so that what cannot be drawn is refused when it is given.
            rng = np.random.default_rng(0)
            rows = every_row(law._linked_known)
            rows = np.arange(max(len(rows), round(_PATIENCE * _LEAST_ACCEPTANCE)))
            law._conditional(rng.standard_normal((len(rows), len(self.places))), rows, rng)
        return law

    @property
    def _linked_known(self) -> list[kit.Known]:
        return [item for item in self.known if item.index in self.places]

    def _conditional(self, noise: Array, rows: Indices, rng: "np.random.Generator") -> Array:
        """Exact values are imposed, or else the rarest range. Other ranges are met by rejection."""
        lower, upper = np.full((2, *noise.shape), np.inf)
        lower *= -1
        known = self._linked_known
        columns = [self.places.tolist().index(item.index) for item in known]
        lower[:, columns], upper[:, columns] = ends_at(known, rows)

        scores = np.empty(noise.shape)
        patterns, pattern_of = np.unique(lower == upper, axis=0, return_inverse=True)
        for number, is_point in enumerate(patterns):
            own = pattern_of.ravel() == number
            first = np.flatnonzero(is_point)
            if not len(first):
                first = kit.normal_mass(lower[own], upper[own]).mean(axis=0).argmin(keepdims=True)
            scores[own] = self._by_rejection(first, lower[own], upper[own], noise[own], rng)
        return scores

    def _by_rejection(
        self, first: Indices, lower: Array, upper: Array, noise: Array, rng: "np.random.Generator"
    ) -> Array:
        scores = np.empty(noise.shape)
        is_settled = np.zeros(len(noise), dtype=bool)
        tried = np.arange(len(noise))
        failures = 0
        while True:
            kit.check_interrupt()
            proposed = self._proposed(first, lower[tried], upper[tried], noise)
            fits = ((proposed >= lower[tried]) & (proposed <= upper[tried])).all(axis=1)
            scores[tried[fits]] = proposed[fits]
            is_settled[tried[fits]] = True
            if is_settled.all():
                return scores
            failures = 0 if fits.any() else failures + len(tried)
            if failures > _PATIENCE:
                raise covary.CovaryError(
                    "under the vine this is too rare to draw. Widen a range, or drop a condition."
                )
            left = np.flatnonzero(~is_settled)
            tried = np.repeat(left, -(-_FEWEST_RETRIES // len(left)))
            noise = rng.standard_normal((len(tried), noise.shape[1]))

    def _proposed(self, first: Indices, lower: Array, upper: Array, noise: Array) -> Array:
        """Scores whose `first` lie in their intervals, and whose others follow from those."""
        imposed = kit.score_within(lower[:, first], upper[:, first], noise[:, first])
        if len(first) == noise.shape[1]:
            return imposed
        z = noise.copy()
        z[:, first] = imposed
        u = _probabilities(z)
        variables = (first + 1).tolist()
        try:
            if len(first) > 1:
                # These come first in the order, so the other columns do not reach their result.
                u[:, first] = self.vine.rosenblatt(u, conditioning_set=variables)[:, first]
            scores = _scores(self.vine.inverse_rosenblatt(u, conditioning_set=variables))
        except RuntimeError:
            names = ", ".join(f"'{self.names[place]}'" for place in self.places[first])
            raise covary.CovaryError(
                f"this vine is not built to take exact values of {names} together. Fit it with "
                f'copula="vine(given=[{names}])", or give ranges.'
            ) from None
        scores[:, first] = imposed
        return scores


def _probabilities(z: Array) -> Array:
    return np.asfortranarray(np.clip(kit.normal_cdf(z), _MARGIN, 1 - _MARGIN))


def _scores(u: Array) -> Array:
    return kit.normal_quantile(np.clip(u, _MARGIN, 1 - _MARGIN))
