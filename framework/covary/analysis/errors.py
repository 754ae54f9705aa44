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
# Independent rows have a memory of 1, and chance seldom takes its estimate past this.
_LONG_MEMORY = 3
# With fewer memories than this in a batch, a run may have missed the series' long excursions.
_AMPLE_MEMORIES = 16
# The mean of a series is up to this many times as skewed as that of the independent rows which it
# is worth. This was set so that the mean wait in a busy queue is covered.
_SKEW_OF_A_SERIES = 5
_SHORT_RUN = "The run is short for so long a memory, so the interval may be too narrow."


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
    # How many rows of a series are worth one independent row. It is 0 for any other table.
    memory: float = 0.0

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
        return cls(rows, are_independent, size, memory=memory)

    @property
    def doubt(self) -> str:
        """Why an interval may be too narrow, if it may."""
        is_short = self.memory > _LONG_MEMORY and self.size < _AMPLE_MEMORIES * self.memory
        return _SHORT_RUN if is_short else ""

    def skewness_of_mean(self, terms: Array) -> float:
        centred = terms - terms.mean()
        squares = centred @ centred
        if not squares:
            return 0.0
        if_independent = float((centred * centred) @ centred / squares**1.5)
        if self.memory <= _LONG_MEMORY:
            return if_independent
        inflation = max(float(self.error(terms).standard) ** 2 * self.rows**2 / squares, 1)
        clustering = _SKEW_OF_A_SERIES - (_SKEW_OF_A_SERIES - 1) / inflation
        return if_independent * math.sqrt(inflation) * clustering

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
