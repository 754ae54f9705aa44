"""Pressing the rows on one side of a quantile toward each other, while the correlation holds.

Each round moves every row's normal scores along the direction in which the sum grows, maps all of
them linearly back toward the correlation, and ranks each line again to restore its marginal.
"""

import numpy as np

from covary import kit
from covary.kit import Array, Indices

# In each round the quantile is pressed to where this share of its side's rows lie. The first rounds
# press hard, and the last ones let the rows settle.
_PRESSURES = (0.6, 0.6, 0.6, 0.6, 0.6, 0.3, 0.1, 0.04, 0.01)
# While it presses hard, the rows on the other side go this share of the way to their own middle.
_SQUEEZE = 0.35
# So many more rows are pressed, as a share of the smaller side, since a few always slip back.
_SPARE = 0.02
# No row's scores move further than this in one round. Slopes are measured over the second number.
_LONGEST_STEP = 1.2
_PROBE = 0.15
# At the end, the correlation alone is corrected up to so many times, until it is this near.
_LAST_CORRECTIONS = 4
_NEAR = 2e-3
_LEAST_EIGENVALUE = 1e-4


def pressed(terms: Array, scores: Array, ranks: Indices, above: int, aim: Array) -> Indices:
    """Ranks under which the least of the `above` greatest sums is high, and `aim` is nearly met."""
    n = ranks.shape[1]
    moving = np.flatnonzero(scores.any(axis=1))
    block = np.ix_(moving, moving)
    normal = kit.normal_quantile((np.arange(n) + 0.5) / n)
    # A term's change as its normal score rises by one, at each rank.
    steps = (
        np.minimum(n * kit.normal_cdf(normal + s * _PROBE), n - 1).astype(np.intp) for s in (-1, 1)
    )
    slopes = np.diff([terms[:, own] for own in steps], axis=0)[0] / (2 * _PROBE)
    count = min(above + int(_SPARE * min(above, n - above)) + 1, n - 1)

    def ranked(z: Array) -> Array:
        """Rank the lines of z, and return the normal scores of those ranks."""

        def rank(k: int) -> None:
            order = np.argsort(z[k].astype(np.float32))
            ranks[moving[k], order] = np.arange(n)
            z[k, order] = normal

        kit.parallel_map(rank, range(len(moving)))
        return z

    def corrected(z: Array) -> Array:
        covariance = z @ z.T / n
        gaps = (aim - products_of(scores, ranks))[block]
        return ranked(_least_map(covariance, covariance + gaps) @ z)

    ranks = ranks.copy()
    z = normal[ranks[moving]]
    for pressure in _PRESSURES:
        kit.check_interrupt()
        own_slopes = at_ranks(slopes, ranks)[moving]
        direction = z @ (own_slopes.mean(axis=1) @ z)
        direction /= np.abs(direction).max() or 1
        rates = direction @ own_slopes
        rates = np.maximum(rates, np.median(np.abs(rates)) / 4 or 1)
        moves = _moves(at_ranks(terms, ranks).sum(axis=0), count, pressure) / rates
        z = ranked(z + np.outer(direction, np.clip(moves, -_LONGEST_STEP, _LONGEST_STEP)))
        z = corrected(z)
    for _ in range(_LAST_CORRECTIONS):
        if np.abs(aim - products_of(scores, ranks)).max() > _NEAR:
            z = corrected(z)
    return ranks


def _moves(sums: Array, count: int, pressure: float) -> Array:
    """How far each sum is to move."""
    n = len(sums)
    places = [(n - count) // 2, n - count, n - count + int(pressure * count)]
    middle, edge, level = np.partition(sums, places)[places]
    is_above = sums >= edge
    squeeze = _SQUEEZE * (pressure == _PRESSURES[0])
    of_above = np.maximum(level - sums, squeeze * (level - sums))
    return kit.floats(np.where(is_above, of_above, squeeze * (middle - sums)))


def at_ranks(lines: Array, ranks: Indices) -> Array:
    return kit.floats([line[own] for line, own in zip(lines, ranks, strict=True)])


def products_of(scores: Array, ranks: Indices) -> Array:
    own = at_ranks(scores, ranks)
    return kit.floats(own @ own.T)


def _least_map(covariance: Array, wanted: Array) -> Array:
    """The linear map that gives the wanted covariance, and moves the rows least."""
    values, vectors = np.linalg.eigh(wanted)
    valid = (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
    root = kit.matrix_root(covariance)
    inverse = kit.matrix_root(covariance, -0.5)
    return kit.floats(inverse @ kit.matrix_root(root @ valid @ root) @ inverse)
