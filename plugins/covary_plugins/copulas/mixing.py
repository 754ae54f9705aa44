"""From independent normal streams to correlated normal scores."""

from collections.abc import Sequence
from typing import Protocol

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.copulas.roots import ClassRoot, FactorRoot, LowRankRoot, WholeRoot


class Root(Protocol):
    """Turns the noise of one group into its scores."""

    def mix(self, lines: Array, factors: Array) -> None:
        """Work in place, on a line for each input of the model and for each of its factors."""


@attrs.frozen(eq=False)
class Mixer:
    """Works on one linked group at a time, with its inputs in name order.

    So the order in which the user lists the inputs changes no value.
    """

    # Every input's stream. Those of a group that is written out are in name order, in the group's
    # own columns.
    streams: tuple[str, ...]
    roots: tuple[Root, ...]
    factor_streams: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        target: covary.Target,
        groups: Sequence[Indices],
        matrices: Sequence[Array | kit.Entries],
    ) -> "Mixer":
        """The mixer for each group's matrix. Each of `groups` lists its inputs in name order."""
        streams = np.array(target.names, dtype=object)
        roots: list[Root] = []
        for members, matrix in zip(groups, matrices, strict=True):
            if isinstance(matrix, kit.Classes):
                roots.append(ClassRoot.of(members, matrix))
            elif isinstance(matrix, kit.Loadings):
                roots.append(LowRankRoot.of(members, matrix.independent))
            else:
                roots.append(WholeRoot.of(members, np.asarray(matrix)))
                streams[np.sort(members)] = streams[members]
        return cls(tuple(streams), tuple(roots))

    @classmethod
    def of_factors(cls, target: covary.Target) -> "Mixer":
        """The mixer for a Target that has `factor_streams`."""
        loadings = target.correlation.entries
        assert isinstance(loadings, kit.Loadings)
        return cls(target.names, (FactorRoot.of(loadings.independent),), factor_streams(target))

    def scores(self, noise: covary.Noise) -> Array:
        """Correlated normal scores, with a column for each input."""
        scores = noise.normal(self.streams, noise.table(len(self.streams)))
        factors = noise.normal(self.factor_streams) if self.factor_streams else scores[:, :0]
        self.mix(scores.T, factors.T)
        return scores

    def mix(self, lines: Array, factors: Array) -> None:
        """Turn a line of noise for each of `streams` into the inputs' scores, in place."""
        for root in self.roots:
            root.mix(lines, factors)


def factor_streams(target: covary.Target) -> tuple[str, ...]:
    """A stream for each factor, if the stated factors are the copula's own."""
    loadings = target.correlation.entries
    if target.measure != "gaussian" or not isinstance(loadings, kit.Loadings):
        return ()
    return tuple(kit.spare_name(f"(factor {name})", target) for name in loadings.factors)
