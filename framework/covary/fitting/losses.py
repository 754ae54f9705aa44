"""What the data clearly show, and a fitted copula does not keep.

Each pair's table of counts is tested against the copula's: as a whole, by its likelihood ratio, and
in the few directions in which tail dependence and bends show.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import scipy

from covary.base.arrays import Array, Mask, floats
from covary.base.errors import listing
from covary.base.notes import Note
from covary.dependence.pair_tables import (
    CELLS,
    LEAST_CHANCE,
    cell_means,
    likeliest_elliptical,
    margins_of,
)
from covary.fitting.pairs import Pairs

# The chance of any false alarm in a table is at most about this.
_LEVEL = 1e-3
# In a long table, a loss is told only if it costs this much log-likelihood for each row. A t copula
# with 12 degrees of freedom lies about so far from the Gaussian.
_NOTABLE_DIVERGENCE = 0.003
# The likelihood ratio of sparse cells runs above its limit law, by up to this factor.
_SPARSENESS = 1.15
# Nearer to 1 than this, a pair is one column twice, and no table can show its shape.
_SAME_COLUMN = 0.995
# Chernoff's bound is taken at these multiples of the best tilt for a normal law.
_TILTS = floats([0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4])
_RAKINGS = 30
# A corner is named if it holds so many standard errors more rows than expected, and lies within
# this share of each column.
_TELLING_CORNER = 2.0
_WIDEST_CORNER = 0.15
# A pair bends if its cells' means lie so far from any monotone line, as a χ² and for each row.
_BEND = 25.0
_NOTABLE_BEND = 0.02
_MOST_NAMED = 3

Kind = Literal["labels", "bend", "tail", "shape"]


class Loss(NamedTuple):
    # The log-likelihood that it costs for each row.
    size: float
    kind: Kind
    # The pair, with any figures.
    words: str


def gaussian_losses(pairs: Pairs, worth: float = 1.0) -> list[Loss]:
    """The losses under a Gaussian copula. Each row is `worth` so many independent ones."""
    counts = pairs.counts()
    has_labels = _has_labels(pairs)
    fitted = likeliest_elliptical(counts)
    rows, columns = margins_of(counts)
    independent = np.maximum(rows[:, :, None] * columns[:, None, :], LEAST_CHANCE)
    chances = np.where(has_labels[:, None, None], independent, fitted.chances)
    counts[~has_labels & (np.abs(fitted.rho) > _SAME_COLUMN)] = 0
    return _losses(pairs, counts, chances, fitted.slopes / fitted.chances, worth)


def simulated_losses(pairs: Pairs, scores: Array) -> list[Loss]:
    """The losses under the copula that drew these scores."""
    counts = pairs.counts()
    rows, columns = margins_of(counts)
    chances = pairs.counts_of(scores, pairs.data.values) + 0.5
    # Where cells are missing, a pair's own rows have other margins than its columns.
    for _ in range(_RAKINGS):
        chances *= (rows / np.maximum(chances.sum(axis=2), LEAST_CHANCE))[:, :, None]
        chances *= (columns / np.maximum(chances.sum(axis=1), LEAST_CHANCE))[:, None, :]
    strength = cell_means(rows)[0][:, :, None] * cell_means(columns)[0][:, None, :]
    worth = len(scores) / (len(scores) + len(pairs.data.values))
    return _losses(pairs, counts, np.maximum(chances, LEAST_CHANCE), strength, worth)


def notes_on_losses(losses: Sequence[Loss], copula: str, way_out: str) -> list[Note]:
    openings: dict[Kind, str] = {
        "labels": "links to labels, in",
        "bend": "a link that is not monotone, in",
        "tail": "tail dependence, in",
        "shape": "another shape, in",
    }
    parts = []
    for kind, opening in openings.items():
        own = [loss.words for loss in sorted(losses, reverse=True) if loss.kind == kind]
        if own:
            parts.append(f"{opening} {listing(own, _MOST_NAMED)}")
    if not parts:
        return []
    return [Note(f"The data have what {copula} loses: {'; '.join(parts)}. {way_out}", "warning")]


def _has_labels(pairs: Pairs) -> Mask:
    return np.isin(pairs.first, pairs.data.unordered) | np.isin(pairs.second, pairs.data.unordered)


def _losses(pairs: Pairs, counts: Array, chances: Array, fitted: Array, worth: float) -> list[Loss]:
    """`fitted` is the direction in which the copula's own parameter moves the log-chances."""
    totals = np.maximum(counts.sum(axis=(1, 2)), 1)
    shares = counts / totals[:, None, None]
    rows, columns = margins_of(counts)
    has_labels = _has_labels(pairs)

    divergence = scipy.special.xlogy(shares, shares / chances).sum(axis=(1, 2))
    freedom = np.maximum(((rows > 0).sum(axis=1) - 1) * ((columns > 0).sum(axis=1) - 1), 1)
    by_ratio = scipy.special.chdtrc(freedom, 2 * worth * totals * divergence / _SPARSENESS)
    beyond_chance = divergence - freedom / (2 * totals)

    directed = _directed_divergences(shares, chances, fitted)
    furthest = np.where(has_labels, 0, directed.max(axis=1))
    by_direction = directed.shape[1] * np.exp(-worth * totals * furthest)

    level = _LEVEL / (2 * pairs.total)
    sizes = np.maximum(beyond_chance * (by_ratio < level), furthest * (by_direction < level))
    losses = []
    for k in np.flatnonzero(sizes > _NOTABLE_DIVERGENCE):
        name = pairs.data.target.correlation.pair(pairs.first[k], pairs.second[k])
        kind, words = ("labels", "") if has_labels[k] else _kind_of(counts[k], chances[k])
        losses.append(Loss(float(sizes[k]), kind, name + words))  # type: ignore[arg-type]
    return losses


def _directed_divergences(shares: Array, chances: Array, fitted: Array) -> Array:
    """For each pair and direction, a rate r. So great a departure has a chance below exp(-n r)."""
    count = len(shares)
    rows, columns = margins_of(shares)
    x, x_squared = (means[:, :, None] for means in cell_means(rows))
    y, y_squared = (means[:, None, :] for means in cell_means(columns))
    sign = np.sign((shares * x * y).sum(axis=(1, 2), keepdims=True))
    # Both squares rise together under a t copula. The others show one tail, or a bend.
    lopsided = [x_squared * y, x * y_squared, x_squared * y + sign * x * y_squared]
    directions = [x_squared * y_squared, *lopsided, *(-each for each in lopsided)]
    weights = np.stack(directions, axis=-1).reshape(count, CELLS**2, -1)

    # What the margins and the fitted parameter can explain is taken out of each direction.
    margins = np.hstack([np.repeat(np.eye(CELLS), CELLS, 0), np.tile(np.eye(CELLS), (CELLS, 1))])
    margins = np.broadcast_to(margins, (count, *margins.shape))
    known = np.concatenate([margins, fitted.reshape(count, -1, 1)], axis=2)
    p = np.where(rows[:, :, None] * columns[:, None, :] > 0, chances, 0).reshape(count, -1, 1)
    p /= np.maximum(p.sum(axis=1, keepdims=True), LEAST_CHANCE)
    weighted = (p * known).transpose(0, 2, 1)
    weights -= known @ (
        np.linalg.pinv(weighted @ known, 1e-10, hermitian=True) @ weighted @ weights
    )

    seen = np.maximum((shares.reshape(count, -1, 1) * weights).sum(axis=1), 0)
    best_if_normal = seen / np.maximum((p * weights**2).sum(axis=1), 1e-9)
    rates = np.zeros(seen.shape)
    for multiple in _TILTS:
        tilts = multiple * best_if_normal
        moments = (p * np.exp(np.minimum(tilts[:, None] * weights, 300))).sum(axis=1)
        rates = np.maximum(rates, tilts * seen - np.log(np.maximum(moments, 1)))
    return rates


def _kind_of(counts: Array, chances: Array) -> tuple[Kind, str]:
    if _bends(counts) or _bends(counts.T):
        return "bend", ""
    chances = counts.sum() * chances
    across, up = (cell_means(shares)[0][0] for shares in margins_of(counts[None]))
    flip = -1 if across @ counts @ up < 0 else 1
    # The corners that the link leads to say most. A t copula fills the other two as well.
    along = [_corner(counts, chances, end, end * flip) for end in (1, -1)]
    against = [_corner(counts, chances, end, -end * flip) for end in (1, -1)]
    for corners in (along, against if min(along)[0] > 0 else []):
        excess, words = max(corners, default=(0, ""))
        if excess >= _TELLING_CORNER:
            return "tail", words
    return "shape", ""


def _corner(counts: Array, wanted: Array, down: int, across: int) -> tuple[float, str]:
    """A corner's greatest excess of rows, in standard errors and in words. 1 is the low end."""
    seen, expected = (own[::down, ::across].cumsum(0).cumsum(1) for own in (counts, wanted))
    widest = _WIDEST_CORNER * counts.sum()
    is_corner = (seen[:, -1:] <= widest) & (seen[-1] <= widest) & (seen[:, -1:] * seen[-1] > 0)
    excess = np.where(is_corner, (seen - expected) / np.sqrt(expected + 1), -np.inf)
    at = np.unravel_index(excess.argmax(), excess.shape)
    where = "at opposite ends" if down != across else "both low" if down > 0 else "both high"
    return excess[at], f" ({where} in {seen[at]:,.0f} rows, against {expected[at]:,.0f})"


def _bends(counts: Array) -> bool:
    """Whether the columns' mean score both clearly rises and clearly falls down the rows."""
    sizes = counts.sum(axis=1)
    scores = cell_means(counts.sum(axis=0)[None] / sizes.sum())[0][0]
    means = (counts @ scores)[sizes > 0] / sizes[sizes > 0]
    sizes = sizes[sizes > 0]
    lines = (
        scipy.optimize.isotonic_regression(means, weights=sizes, increasing=rises).x
        for rises in (True, False)
    )
    distance = min(sizes @ (means - line) ** 2 for line in lines)
    return bool(distance > max(_BEND, _NOTABLE_BEND * sizes.sum()))
