"""Compiled loops for Kendall's tau on a grid of cells."""

import numpy as np

from covary.base.arrays import Array, Indices
from covary.base.compiler import compiled


@compiled
def fill_cells(
    rows: Indices,
    weights: Array,
    centres: Array,
    spreads: Array,
    edges: Array,
    cdf: Array,
    cells: Array,
) -> None:
    """Add each node's conditional law, with its centre and spread, to its row of `cells`.

    `cdf` is the standardised law's distribution function at t, in equal steps of t/(1 + |t|).
    """
    middle = (len(cdf) - 2) / 2
    # An unsigned index spares numba its check for a negative one.
    steps = np.empty(len(edges), dtype=np.uint32)
    rests = np.empty(len(edges))
    below = np.zeros(len(edges) + 2)
    below[-1] = 1
    for node in range(len(rows)):
        row = cells[rows[node]]
        centre, spread, weight = centres[node], spreads[node], weights[node]
        # The look-ups have a loop of their own, so that the other two can be vectorised.
        for k in range(len(edges)):
            gap = edges[k] - centre
            place = (gap / (spread + abs(gap)) + 1) * middle
            steps[k] = np.int32(place)
            rests[k] = place - np.int32(place)
        for k in range(len(edges)):
            at = steps[k]
            below[k + 1] = cdf[at] + rests[k] * (cdf[at + np.uint32(1)] - cdf[at])
        for k in range(len(row)):
            row[k] += weight * (below[k + 1] - below[k])


@compiled
def merged(cells: Array, rows: Indices, columns: Indices) -> Array:
    """The sums of the cells, which go to these rows and columns. Both rise from 0."""
    stacked = np.zeros((rows[-1] + 1, len(columns)))
    for i in range(len(rows)):
        row, own = stacked[rows[i]], cells[i]
        for k in range(len(columns)):
            row[k] += own[k]
    sums = np.zeros((len(stacked), columns[-1] + 1))
    for i in range(len(stacked)):
        for k in range(len(columns)):
            sums[i, np.uint32(columns[k])] += stacked[i, k]
    return sums


@compiled
def concordance(cells: Array) -> float:
    """P(two draws are concordant) - P(they are discordant). Sharing a row or column is neither."""
    # The mass in the rows above the current one: in each column, and in all.
    above = np.zeros(cells.shape[1])
    all_above = 0.0
    total = 0.0
    for row in cells:
        above_left = 0.0
        row_mass = 0.0
        for k in range(len(row)):
            # The mass above and to the left, less the mass above and to the right.
            total += row[k] * (2 * above_left + above[k] - all_above)
            above_left += above[k]
            above[k] += row[k]
            row_mass += row[k]
        all_above += row_mass
    return 2 * total
