"""Fewer pieces for the curve of a marginal with very many atoms or kinks, such as long data.

A run of narrow panels becomes one level piece, at the run's mean. That moves a correlation by about
the share of the variance within the runs, which is 1e-7. Values are never drawn from such a piece.
"""

import numpy as np

from covary.base.arrays import Array
from covary.marginals.curve import TERMS, Curve

# A run spans at most this much of the score plus the value, in standard deviations.
RUN_SPAN = 1e-3


def run_numbers(upper: Array, values: Array, masses: Array) -> Array:
    """A number for each panel, which neighbours share if they are to be merged."""
    largest = max(np.abs(values).max(), np.finfo(float).tiny)
    # Dividing by the largest first keeps the squares from overflowing.
    centred = values / largest - np.average(values / largest, weights=masses)
    deviation = max(np.sqrt(centred**2 @ masses), np.finfo(float).eps)
    numbers: Array = np.floor((upper + centred / deviation) / RUN_SPAN)
    return numbers


def level_pieces(lower: Array, upper: Array, values: Array, masses: Array, runs: Array) -> Curve:
    """One piece for each run of adjacent panels."""
    is_first = np.ones(len(runs), dtype=bool)
    is_first[1:] = (runs[1:] != runs[:-1]) | (lower[1:] != upper[:-1])
    firsts = np.flatnonzero(is_first)
    lasts = np.flatnonzero(np.roll(is_first, -1))
    run_masses = np.maximum(np.add.reduceat(masses, firsts), np.finfo(float).tiny)
    means = np.add.reduceat(values * masses, firsts) / run_masses
    means = np.clip(means, values[firsts], values[lasts])
    return Curve(
        lower=lower[firsts],
        upper=upper[lasts],
        coefficients=means[:, None] * np.eye(1, TERMS),
        limits=np.column_stack([means, means]),
        errors=np.zeros(len(means)),
        accurate=np.zeros(len(means), dtype=bool),
    )
