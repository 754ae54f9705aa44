"""Pearson's correlation of two laws at ρ = ±1, which is the same under every copula."""

import numpy as np

from covary.base.arrays import Array, Indices, floats
from covary.matching.expansions import Expansions
from covary.matching.profile import comonotone_products

# A bound this near ±1 is ±1, less the quadrature's own error.
_PERFECT = 1 - 1e-10
# A pair's key has its first law above these bits. Below are its second law, and a bit for the side.
_LOW_BITS = 32


class Bounds:
    """The bounds of pairs of laws. Many are worked out at once, and each only once."""

    def __init__(self, expansions: Expansions) -> None:
        self._expansions = expansions
        # The pairs that have been worked out, by ascending key.
        self._keys: Indices = np.empty(0, dtype=np.int64)
        self._values: Array = np.empty(0)

    def at(self, i: Indices, j: Indices, side: Array) -> Array:
        """The least r of each pair whose side is negative, and the greatest of each other."""
        firsts = np.minimum(i, j).astype(np.int64)
        keys = (firsts << _LOW_BITS) + 2 * np.maximum(i, j) + (side < 0)
        new_keys = np.setdiff1d(keys, self._keys)
        if len(new_keys):
            places = np.searchsorted(self._keys, new_keys)
            self._values = np.insert(self._values, places, self._worked_out(new_keys))
            self._keys = np.insert(self._keys, places, new_keys)
        return floats(self._values[np.searchsorted(self._keys, keys)])

    def _worked_out(self, keys: Indices) -> Array:
        # A function is numbered as twice its law, plus 1 if it is the law's mirror image.
        firsts = 2 * (keys >> _LOW_BITS)
        seconds = keys & ((1 << _LOW_BITS) - 1)
        bounds = np.ones(len(keys))
        unlike = firsts != seconds
        if unlike.any():
            bounds[unlike] = self._products(firsts[unlike], seconds[unlike])
        return np.where(np.abs(bounds) > _PERFECT, np.sign(bounds), bounds)

    def _products(self, firsts: Indices, seconds: Indices) -> Array:
        functions, places = np.unique(np.append(firsts, seconds), return_inverse=True)
        profiles = []
        for function in functions.tolist():
            law, is_mirrored = divmod(function, 2)
            profile = self._expansions.profile(law)
            profiles.append(profile.mirrored if is_mirrored else profile)
        return comonotone_products(profiles, places[: len(firsts)], places[len(firsts) :])
