"""The compiled recursion of a vector autoregression."""

from covary import kit
from covary.kit import Array


@kit.compiled
def recur(series: Array, slopes: Array, start: int, stop: int) -> None:
    """Add to each row of shocks its regression on the rows before. `series` is flat."""
    width, past = slopes.shape
    for row in range(start, stop):
        before = series[row * width : row * width + past]
        for i in range(width):
            total = 0.0
            for k in range(past):
                total += slopes[i, k] * before[k]
            series[row * width + past + i] += total
