"""From a marginal's values back to their normal scores."""

import numpy as np

from covary.base.arrays import Array
from covary.base.normal import normal_score
from covary.marginals.base import SCORE_LIMIT, Marginal
from covary.marginals.shapes import placement_of


def scores_of(law: Marginal, x: Array) -> tuple[Array, Array | None]:
    """Each value's score. A tied value has an interval, whose upper ends are then returned too."""
    placement = placement_of(law)
    if placement.shape == ("norm", ()):
        return np.clip((x - placement.shift) / placement.scale, -SCORE_LIMIT, SCORE_LIMIT), None
    upper = _score_up_to(law, x)
    point = np.clip(upper, -SCORE_LIMIT, SCORE_LIMIT)
    if not (law.has_ties or law.has_unlisted_atoms):
        return point, None
    lower = _score_up_to(law, np.nextafter(x, -np.inf))
    is_tied = (np.isin(x, law.atoms.values) | law.has_unlisted_atoms) & (upper > lower)
    return np.where(is_tied, lower, point), np.where(is_tied, upper, point)


def _score_up_to(law: Marginal, x: Array) -> Array:
    return normal_score(law.cdf(x), law.sf(x))
