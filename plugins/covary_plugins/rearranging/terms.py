"""An output as a sum of one term for each input, exactly or roughly."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from covary import kit
from covary.kit import Array, Indices

# The results for a table with a column for each input.
Output = Callable[[Array], Array]

# Each input's term is worked out at this many of its values, at even steps of the normal score.
_KNOTS = 400
# An output is a sum if its terms give it to within this share of its spread.
_ROUNDING = 1e-9


class Terms(NamedTuple):
    # A line for each input, with the term of each of its sorted values.
    values: Array
    # Whether the output rises with their sum, and depends on nothing else.
    is_exact: bool


def terms_of(output: Output, ordered: Array, centre: Indices) -> Terms:
    """`ordered` has each input's sorted values. One moves at a time, from the ranks `centre`."""
    width, n = ordered.shape
    reach = -kit.normal_quantile(0.5 / n)
    ranks = (n * kit.normal_cdf(np.linspace(-reach, reach, _KNOTS))).astype(np.intp)
    knots = ordered[:, np.minimum(ranks, n - 1)]
    base = np.tile(ordered[np.arange(width), centre], (_KNOTS, 1))

    def moving(place: int) -> Array:
        table = base.copy()
        table[:, place] = knots[place]
        return output(table)

    # A formula's own draws go by the row, so they cancel between tables of one length.
    at_base = output(base)
    along = kit.floats([moving(place) for place in range(width)])
    picks = np.random.default_rng(0).integers(_KNOTS, size=knots.shape)
    mixed = output(np.take_along_axis(knots, picks, axis=1).T)

    scales: list[Callable[[Array], Array]] = [lambda y: y]
    for sign in (1, -1):
        # A product of inputs is a sum of their logarithms.
        if min((sign * own).min() for own in (at_base, along, mixed)) > 0:
            scales.append(lambda y, sign=sign: sign * np.log(sign * y))  # type: ignore[misc]
    misfits = []
    for scale in scales:
        changes = scale(along) - scale(at_base)
        added = scale(at_base) + np.take_along_axis(changes, picks, axis=1).sum(axis=0)
        misfits.append(np.abs(added - scale(mixed)).max() / (np.ptp(scale(mixed)) or 1))
    best = int(np.argmin(misfits))
    is_exact = bool(misfits[best] < _ROUNDING and np.ptp(at_base) == 0)
    scale = scales[best if is_exact else 0]
    changes = scale(along) - scale(at_base)
    values = [np.interp(*own) for own in zip(ordered, knots, changes, strict=True)]
    return Terms(kit.floats(values), is_exact)
