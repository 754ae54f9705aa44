"""The rows of one bootstrap sample of a table."""

import math

import numpy as np

from covary.base.arrays import Indices
from covary.fitting.series import memory_of
from covary.model.target import Target

# A series is cut into no fewer blocks than this.
_FEWEST_BLOCKS = 4


def block_length(target: Target, rows: int) -> int:
    """The length that best gives the variance of a mean, were the series a first autoregression."""
    if not target.lags:
        return 1
    memory = memory_of(target)
    best = (2 * memory / (1 - memory**2)) ** (2 / 3) * (1.5 * rows) ** (1 / 3)
    return max(min(max(math.ceil(best), 2 * max(target.lags)), rows // _FEWEST_BLOCKS), 1)


def resampled_rows(rows: int, block: int, rng: "np.random.Generator") -> Indices:
    """Blocks that start anywhere, and run on from the last row to the first."""
    starts = rng.integers(rows, size=math.ceil(rows / block))
    return (starts[:, None] + np.arange(block)).ravel()[:rows] % rows
