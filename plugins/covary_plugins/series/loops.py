"""The compiled recursion of a vector autoregression."""

import numpy as np

from covary import kit
from covary.kit import Array, Indices


@kit.compiled
def add_regression(series: Array, slopes: Array, start: int, stop: int) -> None:
    """Add to each row of shocks, from `start` to `stop`, its regression on the rows before.

    `series` is flat. It holds the past, oldest first, and then the shocks row by row.
    """
    width, past_size = slopes.shape
    for row in range(start, stop):
        before = series[row * width : row * width + past_size]
        for i in range(width):
            total = 0.0
            for k in range(past_size):
                total += slopes[i, k] * before[k]
            series[row * width + past_size + i] += total


@kit.compiled
def advance_paths(
    pasts: Array, noise: Array, members: Indices, slopes: Array, shock_root: Array, scores: Array
) -> None:
    """Write the members' lines of `scores`, path after path, from each path's past and noise."""
    width, past_size = slopes.shape
    count, steps, _ = noise.shape
    series = np.empty(past_size + steps * width)
    for path in range(count):
        for k in range(past_size):
            series[k] = pasts[path, k]
        for step in range(steps):
            for i in range(width):
                total = 0.0
                for k in range(width):
                    total += shock_root[i, k] * noise[path, step, members[k]]
                for k in range(past_size):
                    total += slopes[i, k] * series[step * width + k]
                series[past_size + step * width + i] = total
                scores[members[i], path * steps + step] = total
