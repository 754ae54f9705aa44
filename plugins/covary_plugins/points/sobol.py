"""Scrambled Sobol points, with any block computed alone."""

from collections.abc import Sequence

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.points.base import Points
from covary_plugins.points.sobol_sequence import BITS, MOST_DIMENSIONS, sobol_digits

# A short run is spared the loading of numba. The row decides, so that a block always has one value.
_FIRST_COMPILED_ROW = 2**15


@attrs.frozen
class Sobol(Points):
    """Scrambled Sobol points, which are best balanced when n is a power of 2."""

    promises = frozenset({"marginals"})

    def prepare(self, spec: covary.Target, context: covary.Context) -> covary.Result[kit.Quantiles]:
        if len(spec.names) > MOST_DIMENSIONS:
            raise covary.CovaryError(
                f"'sobol' has at most {MOST_DIMENSIONS:,} dimensions, and {len(spec.names):,} are "
                "needed. Use 'antithetic' or 'latin-hypercube', or no points."
            )
        return super().prepare(spec, context)

    def scores(self, names: Sequence[str], noise: covary.Noise) -> Array:
        key = _first_input(names)
        seed = int(noise.generator(f"scramble {key}", shared=True).integers(2**63))
        # Inputs take the dimensions in name order, however the user lists them.
        dimensions = np.argsort(np.argsort(np.array(names, dtype=object)))
        doublings = (noise.n - 1).bit_length()
        digits = sobol_digits(dimensions, seed, noise.start, 2**doublings)
        # Two Sobol sequences in the same order depend on each other however each is scrambled.
        # So the order, too, is keyed by a name.
        order = _nested_shuffle(doublings, noise.generator(f"order {key}"))[: noise.n]
        if noise.start < _FIRST_COMPILED_ROW:
            # The middle of a point's cell is never 0 or 1.
            uniforms = (digits.take(order, axis=1) + 0.5) * 2.0**-BITS
            return kit.normal_quantile(uniforms).T
        from covary_plugins.points import sobol_loops  # This loads numba.

        scores = np.empty((len(names), noise.n))
        sobol_loops.fill_scores(digits, order, sobol_loops.SERIES, scores)
        return scores.T


def _first_input(names: Sequence[str]) -> str:
    """The first name in order, passing over a sampler's own streams such as "(scale)"."""
    inputs = [name for name in names if not name.startswith("(")]
    return min(inputs or names)


def _nested_shuffle(doublings: int, rng: "np.random.Generator") -> Indices:
    """2^doublings places, with the halves exchanged at random, then the halves of each, and so on.

    Each aligned run of 2^k places stays together, and so keeps its balance.
    """
    order = np.zeros(1, dtype=np.intp)
    for _ in range(doublings):
        first = 2 * order + rng.integers(2, size=len(order))
        second = first ^ 1
        order = np.column_stack([first, second]).ravel()
    return order
