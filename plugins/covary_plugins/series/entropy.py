"""Filling a series' blank lags by the stationary process of greatest entropy.

That process's inverse spectrum Q has terms only at the stated lags and pairs. They minimise the
convex function <Q, R> - mean log det Q(ω), which Newton's method does. On a grid of frequencies the
result is a periodic process, so its lags are valid as they stand.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from covary import kit
from covary.kit import Array

Spectrum = NDArray[np.complex128]

# The period is at least this long, and so many times the longest lag.
_SHORTEST_PERIOD = 512
_PERIODS_PER_LAG = 8
# A larger grid would take minutes.
_MOST_VALUES = 2**22
_MOST_STEPS = 60
_MOST_INNER_STEPS = 200
_SHORTEST_STEP = 1e-6
_TOLERANCE = 1e-10


def fill_by_entropy(stated: Array) -> Array | None:
    """The lags with their NaNs filled, or None if no process was found to have the rest."""
    count, width, _ = stated.shape
    period = max(_SHORTEST_PERIOD, _PERIODS_PER_LAG * count)
    if period * width**2 > _MOST_VALUES:
        return None
    is_stated = ~np.isnan(stated)
    # Each lag but 0 stands for its mirror image too. These weights keep the Hessian symmetric.
    scale = np.sqrt(np.where(np.nonzero(is_stated)[0] == 0, 1, 2))
    wanted = scale * stated[is_stated]

    def spectrum_of(terms: Array) -> Spectrum:
        lags = np.zeros(stated.shape)
        lags[is_stated] = terms / scale
        lags[0] /= 2
        half = np.fft.rfft(lags, period, axis=0)
        return half + half.conj().transpose(0, 2, 1)

    def lags_of(spectrum: Spectrum) -> Array:
        return kit.floats(np.fft.irfft(spectrum, period, axis=0)[:count])

    def sandwich(outer: Spectrum) -> "scipy.sparse.linalg.LinearOperator":
        def times(terms: Array) -> Array:
            return kit.floats(scale * lags_of(outer @ spectrum_of(terms) @ outer)[is_stated])

        return scipy.sparse.linalg.LinearOperator((len(wanted), len(wanted)), times, dtype=float)

    def cost(terms: Array) -> float:
        eigenvalues = np.linalg.eigvalsh(spectrum_of(terms))
        if eigenvalues.min() <= 0:
            return np.inf
        return float(terms @ wanted - np.fft.irfft(np.log(eigenvalues).sum(axis=1), period)[0])

    white = np.zeros(stated.shape)
    white[0] = np.eye(width)
    terms = white[is_stated]
    for _ in range(_MOST_STEPS):
        kit.check_interrupt()
        inverse = spectrum_of(terms)
        spectrum = np.linalg.inv(inverse).astype(np.complex128)
        lags = lags_of(spectrum)
        gap = scale * lags[is_stated] - wanted
        if np.abs(gap).max() < _TOLERANCE:
            lags[0] = (lags[0] + lags[0].T) / 2
            return np.where(is_stated, stated, lags)
        step, _ = scipy.sparse.linalg.cg(
            sandwich(spectrum), gap, rtol=1e-4, maxiter=_MOST_INNER_STEPS, M=sandwich(inverse)
        )
        size = 1.0
        limit = cost(terms) + _TOLERANCE
        while cost(terms + size * step) > limit:
            size /= 2
            if size < _SHORTEST_STEP:
                return None
        terms = terms + size * step
        # For a valid request this is a sum of products of two positive matrices.
        if terms @ wanted < 0:
            return None
    return None
