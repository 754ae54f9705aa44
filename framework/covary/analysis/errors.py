"""The standard error of a mean over rows, whether or not the rows are independent.

Rows that are not are cut into batches of successive rows, whose means are nearly so. Where points
or reordering make the batches balance each other, that overstates the error, and never hides it.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np
import scipy

from covary.base.arrays import Array, floats
from covary.run.sample import Sample

CONFIDENCE = 0.95

# There are from this many batches to twice as many. Each is a power of 2 long, as Sobol's are.
_FEWEST_BATCHES = 16
# Successive batches of a series count as independent if each is this many times its memory.
_BATCH_IN_MEMORIES = 4
# The autocorrelations are summed out to this many times their sum so far.
_WINDOW = 5


class Error(NamedTuple):
    standard: Array
    # What it is multiplied by for half an interval.
    factor: float


def t_factor(degrees: float) -> float:
    return float(scipy.special.stdtrit(max(degrees, 1), (1 + CONFIDENCE) / 2))


@attrs.frozen
class Batching:
    """How the rows of one table give errors."""

    rows: int
    are_independent: bool
    # The rows in a batch.
    size: int
    # Why there can be no interval, if there cannot.
    fault: str = ""

    @classmethod
    def of(cls, s: Sample, results: Array) -> "Batching":
        rows = len(s)
        size = 1 << max((rows // _FEWEST_BATCHES).bit_length() - 1, 0)
        are_independent = "iid" in s.report.promises
        if rows < (2 if are_independent else 2 * _FEWEST_BATCHES):
            return cls(rows, are_independent, size, "There are too few rows for an interval.")
        is_series = bool(s.report.lags) or not s.report.promises
        memory = _memory(results) if is_series and not are_independent else 0
        if size < _BATCH_IN_MEMORIES * memory:
            needed = 2 * _FEWEST_BATCHES * _BATCH_IN_MEMORIES * memory
            fault = (
                "Successive rows depend on each other too long for an interval. It needs about "
                f"{needed:,.0f} rows or more."
            )
            return cls(rows, are_independent, size, fault)
        return cls(rows, are_independent, size)

    @property
    def batches(self) -> list[slice]:
        """The rows of each batch. A few rows at the end may be in none."""
        starts = range(0, self.rows - self.size + 1, self.size)
        return [slice(start, start + self.size) for start in starts]

    def error(self, terms: Array) -> Error:
        """The error of the mean of these terms, which have a line for each row."""
        if self.are_independent:
            return Error(
                floats(terms.std(axis=0, ddof=1) / self.rows**0.5), t_factor(self.rows - 1)
            )
        return self.error_from(floats([terms[rows].mean(axis=0) for rows in self.batches]))

    def error_from(self, batch_means: Array) -> Error:
        variance = batch_means.var(axis=0, ddof=1) * self.size / self.rows
        return Error(floats(np.sqrt(variance)), t_factor(len(batch_means) - 1))


def _memory(results: Array) -> float:
    """How many rows of a series are worth one independent row: 1 + 2 Σ autocorrelations."""
    ranks = scipy.stats.rankdata(results) - (len(results) + 1) / 2
    spectrum = np.abs(np.fft.rfft(ranks, 2 * len(ranks))) ** 2
    covariances = np.fft.irfft(spectrum)[: len(ranks) // 4]
    if covariances[0] <= 0:
        return 1.0
    sums = 2 * np.cumsum(covariances / covariances[0]) - 1
    is_settled = np.arange(len(sums)) >= _WINDOW * sums
    return float(sums[is_settled.argmax()] if is_settled.any() else sums.max())


def skewed_ends(value: float, error: float, factor: float, skewness: float) -> tuple[float, float]:
    """An interval for an estimate of this skewness. Its long side is where the rare rows lie."""
    shift = skewness * (2 * factor**2 + 1) / 6
    shift = math.copysign(min(abs(shift), factor), shift)
    return value - error * (factor - min(shift, 0)), value + error * (factor + max(shift, 0))
