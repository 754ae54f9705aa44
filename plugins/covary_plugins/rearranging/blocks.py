"""The rearrangement algorithm, which makes the sums of a block's rows as level as it can."""

import numpy as np

from covary import kit
from covary.kit import Array, Indices

# Sweeps end when one moves the extreme sum by less than this share of it, or after so much work.
_SETTLED = 1e-4
_MOST_SWEEPS = 60
_MOST_VALUES_SORTED = 10**7
_FEWEST_SWEEPS = 3


def levelled(ascending: Array, rng: "np.random.Generator", *, raises_least: bool) -> Indices:
    """Places in each line of terms, such that the least sum is high, or the greatest is low.

    Each line in turn is put in the opposite order to the sum of the others.
    """
    width, count = ascending.shape
    if not count:
        return np.empty((width, 0), dtype=np.intp)
    places = rng.permuted(np.tile(np.arange(count), (width, 1)), axis=1)
    terms = np.take_along_axis(ascending, places, axis=1)
    sums = terms.sum(axis=0)
    varying = np.flatnonzero(ascending[:, -1] > ascending[:, 0])
    scale = np.abs(ascending[:, [0, -1]]).min(axis=1).sum() + ascending.std(axis=1).sum()
    extreme = np.inf
    sweeps = int(np.clip(_MOST_VALUES_SORTED // ascending.size, _FEWEST_SWEEPS, _MOST_SWEEPS))
    for _ in range(sweeps):
        for line in varying:
            kit.check_interrupt()
            sums -= terms[line]
            places[line, np.argsort(-sums)] = np.arange(count)
            terms[line] = ascending[line, places[line]]
            sums += terms[line]
        before, extreme = extreme, sums.min() if raises_least else sums.max()
        if abs(extreme - before) <= _SETTLED * scale / width:
            break
    return places
