"""A column's own distribution: a table of its levels, or a line through its sorted values."""

import numpy as np

from covary.base.arrays import Array, floats
from covary.marginals.base import Marginal
from covary.marginals.tables import interpolated, table

# A longer column is thinned, to keep its model file and its set-up small.
_MOST_ROWS = 400
# A thinned column keeps this many evenly spaced ranks, and this many more in each tail. More would
# follow the data more closely, and make the model larger.
_EVEN_RANKS = 257
_TAIL_RANKS = 80
# Each tail is this share of the rows.
_TAIL_SHARE = 1 / 16
# Values that are not whole count as codes if they are this few, and recur this often on average.
_MOST_LEVELS = 50
_LEAST_ROWS_PER_LEVEL = 2
# A tie in more than this share of the rows survives thinning.
_HEAVY_SHARE = 0.001
# A tie gives up this much of a row at each end, for the line to its neighbour.
_TIE_INSET = 0.1
# A gap is wide if a straight line across it would lose more than this share of the variance.
_WIDE_LOSS = 0.005
# The line across a wide gap bends this near to the data's step. At 0.5 it would not bend.
_BEND = 0.1
# A mean height that is this near to a half differs from it only by rounding.
_HEIGHT_ROUNDING = 1e-13

# From here on every double is a whole number, so being one says nothing of the data.
LARGEST_EXACT_INTEGER = 2**53


def is_whole(distinct: Array) -> bool:
    """Whether all the values are whole numbers."""
    are_integers = (distinct == np.round(distinct)).all()
    return bool(are_integers and np.abs(distinct).max() < LARGEST_EXACT_INTEGER)


def has_levels(distinct: Array, rows: int) -> bool:
    """Whether the values are whole numbers, or a few codes that each recur."""
    return is_whole(distinct) or len(distinct) <= min(_MOST_LEVELS, rows / _LEAST_ROWS_PER_LEVEL)


def joined(distinct: Array, counts: Array) -> Marginal:
    """A continuous law within the data's range, with their mean and nearly their variance.

    The data's own quantile function is a staircase. This one is a broken line that meets it at
    some anchors, and has the same area under it between each two. Only ties are flat, so a
    column without ties has no atoms, which would make matching slower.
    """
    if len(distinct) == 1:
        return table(distinct)
    rows = _anchors(counts)
    values = distinct[np.searchsorted(np.cumsum(counts), rows)]
    # An anchor inside a tie adds nothing.
    needed = ~np.pad(values[:-2] == values[2:], 1)
    rows = rows[needed]
    values = values[needed]

    knot_rows, knot_values = _knots(distinct, counts, rows, values)
    levels = np.sort(np.concatenate([rows, *knot_rows])) / counts.sum()
    return interpolated(np.sort(np.concatenate([values, *knot_values])), levels)


def _knots(
    distinct: Array, counts: Array, rows: Array, values: Array
) -> tuple[list[Array], list[Array]]:
    """The rows and values at which the line bends between anchors, to keep the data's area."""
    lengths = np.diff(rows)
    gaps = np.diff(values)
    heights = _mean_heights(distinct, counts, rows)
    wide = _variance_lost(distinct, counts, lengths, gaps) > _WIDE_LOSS
    lopsided = (gaps > 0) & ~np.isclose(heights, 0.5, rtol=0, atol=_HEIGHT_ROUNDING)

    # Each knot is placed within its stretch, taken as a unit square. A knot at (1 - h, h) gives
    # the area h. The two bends lie on either side of it, and their areas cancel.
    step = 1 - heights
    lower_bend = (wide, step * (1 - _BEND), heights * _BEND)
    middle = (wide | lopsided, step, heights)
    upper_bend = (wide, step + heights * _BEND, 1 - step * _BEND)

    knot_rows = []
    knot_values = []
    for used, along, up in (lower_bend, middle, upper_bend):
        knot_rows.append((rows[:-1] + along * lengths)[used])
        knot_values.append(np.minimum(values[:-1] + up * gaps, values[1:])[used])
    return knot_rows, knot_values


def _anchors(counts: Array) -> Array:
    """Where the line meets the data, counted in rows: the sorted row i spans i to i + 1.

    In a long column they crowd toward the ends, where a few values hold much of the variance.
    """
    ends = np.cumsum(counts)
    total = int(ends[-1])
    last = total - 1
    if total <= _MOST_ROWS:
        ranks = floats(np.arange(total))
    else:
        tail = np.geomspace(1, last * _TAIL_SHARE, _TAIL_RANKS).round()
        ranks = np.concatenate([np.linspace(0, last, _EVEN_RANKS).round(), tail, last - tail])
    middles = ranks[(ranks > 0) & (ranks < last)] + 0.5
    heavy = counts > max(_HEAVY_SHARE * total, 1)
    tie_starts = (ends - counts)[heavy] + _TIE_INSET
    tie_ends = ends[heavy] - _TIE_INSET
    return np.unique(np.concatenate([[0, total], middles, tie_starts, tie_ends]))


def _mean_heights(distinct: Array, counts: Array, anchors: Array) -> Array:
    """The data's mean between each two anchors, as a share of the way from one to the other."""
    step_rows = np.cumsum(counts)[:-1]
    step_sizes = np.diff(distinct)
    stretch = np.searchsorted(anchors, step_rows) - 1
    share_after = (anchors[stretch + 1] - step_rows) / np.diff(anchors)[stretch]
    areas = np.bincount(stretch, step_sizes * share_after, len(anchors) - 1)
    rises = np.bincount(stretch, step_sizes, len(anchors) - 1)
    return floats(areas / np.where(rises > 0, rises, 1))


def _variance_lost(distinct: Array, counts: Array, lengths: Array, gaps: Array) -> Array:
    """The share of the variance that is lost if a step of each size becomes a straight line."""
    span = np.ptp(distinct)  # Working in this unit keeps the squares from overflowing.
    scaled = (distinct - distinct[0]) / span
    squares = counts @ (scaled - np.average(scaled, weights=counts)) ** 2
    # A step at the middle of its stretch has the variance gap² / 4, and the line gap² / 12.
    return floats(lengths * (gaps / span) ** 2 / 6 / squares)
