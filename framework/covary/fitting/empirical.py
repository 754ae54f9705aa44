"""A column's own distribution."""

import numpy as np

from covary.marginals.base import Marginal
from covary.marginals.tables import interpolated, table
from covary.numeric import Array

_MOST_KNOTS = 400
_MOST_LEVELS = 50


def is_whole(distinct: Array) -> bool:
    return bool((distinct == np.round(distinct)).all() and np.abs(distinct).max() < 2**53)


def has_levels(distinct: Array, n: int) -> bool:
    """Whether the values are whole numbers, or a few codes that each recur."""
    return is_whole(distinct) or len(distinct) <= min(_MOST_LEVELS, n / 2)


def empirical(distinct: Array, counts: Array) -> Marginal:
    return (
        table(distinct, counts)
        if has_levels(distinct, int(counts.sum()))
        else joined(distinct, counts)
    )


def joined(distinct: Array, counts: Array) -> Marginal:
    """Straight lines between the sorted values, or between some 400 of them.

    The knots crowd toward the ends, where a few values hold much of the variance. A heavy tie
    keeps both its ends, and so stays an atom.
    """
    ends = np.cumsum(counts) - 1
    last = int(ends[-1])
    if last < _MOST_KNOTS:
        return interpolated(np.repeat(distinct, counts.astype(np.intp)))
    tail = np.geomspace(1, last / 16, 80).round()
    heavy = counts > max(last / 1000, 1)
    ranks = np.unique(
        np.concatenate(
            [
                np.linspace(0, last, 257).round(),
                tail,
                last - tail,
                ends[heavy],
                (ends - counts + 1)[heavy],
            ]
        )
    )
    values = distinct[np.searchsorted(ends, ranks)]
    inside_tie = np.pad(values[:-2] == values[2:], 1)
    return interpolated(values[~inside_tie], (ranks[~inside_tie] / last).round(len(str(last)) + 3))
