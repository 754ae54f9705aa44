"""Where the passes start: a rough Gaussian matrix, from a few terms of Mehler's series."""

import math
from functools import lru_cache

import numpy as np

from covary import kit
from covary.kit import Array
from covary_plugins.reordering.ranking import Singles

_TERMS = 6


@lru_cache(maxsize=4)
def _hermite(count: int) -> Array:
    z = kit.normal_quantile((np.arange(count) + 0.5) / count)
    norms = np.sqrt(np.cumprod(np.arange(1.0, _TERMS + 1)))
    return kit.floats(np.polynomial.hermite_e.hermevander(z, _TERMS)[:, 1:] / norms)


def rough_match(ascending: Singles, aim: Array) -> tuple[Array, Array]:
    """The Gaussian matrix for the aim, and the slope of each correlation there."""
    from covary_plugins.reordering import match_loops

    n = ascending.shape[1]
    sums = match_loops.sum_strides(ascending, max(n // 2048, 1))
    return match_loops.solve(sums @ _hermite(sums.shape[1]) / math.sqrt(n), aim)
