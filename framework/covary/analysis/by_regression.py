"""Shapley effects from rows and results alone.

The variance that some inputs explain is that of a smooth additive fit to them. With few inputs,
what such a fit leaves is then compared between nearest neighbours, which brings in interactions.
"""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from covary.analysis.estimates import Estimate
from covary.base.arrays import Array, Indices, floats
from covary.base.errors import CovaryError
from covary.base.threads import check_interrupt, thread_count
from covary.matrix.measures import mid_ranks
from covary.run.sample import Sample

UNEXPLAINED = "(unexplained)"

# A fit has at most this many terms for a column, so many in all, and so many rows for each.
_TERMS_FOR_COLUMN = 12
_MOST_TERMS = 600
_ROWS_FOR_TERM = 25
_FEWEST_ROWS_FOR_TERM = 5
# Neighbours are sought for up to this many columns, in so many rows times subsets.
_MOST_COLUMNS_FOR_NEIGHBOURS = 7
_NEIGHBOUR_WORK = 2**20
_NEIGHBOURS = 3
# With more players than that, the effects are a mean over this many orders, and their reverses.
_ORDERS = 200
# A smaller share that no input explains is the method's own error.
_NOTABLE_REMAINDER = 0.02
_RIDGE = 1e-9


def shares_from_rows(
    s: Sample, y: Array, players: Mapping[str, Sequence[str]]
) -> dict[str, Estimate]:
    if np.ptp(y) == 0:
        raise CovaryError("the output did not vary, so there is no variance to share.")
    y = (y - y.mean()) / y.std()
    columns, owners, are_labels = _columns(s, players)
    terms, term_owners = _terms(columns, owners, are_labels)
    fit = _AdditiveFit(terms, y)
    has_neighbours = max(len(columns), len(players)) <= _MOST_COLUMNS_FOR_NEIGHBOURS
    if has_neighbours:
        gains = _over_subsets(fit, term_owners, _as_points(columns), owners, len(players))
    else:
        gains = _over_orders(fit, term_owners, len(players))

    shares = dict(zip(players, gains.tolist(), strict=True))
    remark = "These come from a regression, whose bias is not known, so they have no interval."
    if not has_neighbours:
        remark += " It leaves interactions out."
    if 1 - gains.sum() > _NOTABLE_REMAINDER:
        shares[UNEXPLAINED] = 1 - gains.sum()
    total = sum(shares.values())
    return {name: Estimate(share / total, remark=remark) for name, share in shares.items()}


def _columns(
    s: Sample, players: Mapping[str, Sequence[str]]
) -> tuple[list[Array], Indices, list[bool]]:
    """The columns to fit, each one's player, and whether it holds labels."""
    most = min(_MOST_TERMS, len(s) // _FEWEST_ROWS_FOR_TERM)
    if len(players) > most:
        raise CovaryError(
            f"{len(s):,} rows can tell at most {most:,} shares, and there are {len(players):,}. "
            "Draw more rows, or put the inputs in sections and use by='sections'."
        )
    is_too_wide = sum(map(len, players.values())) > most
    columns, owners, are_labels = [], [], []
    for number, members in enumerate(players.values()):
        own = [np.asarray(s[name]) for name in members]
        # So many inputs can only stand as their sections' sums.
        for column in [np.sum(own, axis=0)] if is_too_wide else own:
            is_empty = np.isnan(column)
            middle = 0 if is_empty.all() else np.median(column[~is_empty])
            columns.append(np.where(is_empty, middle, column))
            owners.append(number)
        are_labels += [False] if is_too_wide else [name in s.labels for name in members]
    return columns, np.array(owners), are_labels


def _terms(columns: list[Array], owners: Indices, are_labels: list[bool]) -> tuple[Array, Indices]:
    """Each column's value, and broken lines in its rank; or a term for each of a few levels."""
    rows = len(columns[0])
    allowed = min(_MOST_TERMS, rows // _ROWS_FOR_TERM) // len(columns)
    count = int(np.clip(allowed, 1, _TERMS_FOR_COLUMN))
    terms, term_owners = [], []
    for column, owner, has_labels in zip(columns, owners, are_labels, strict=True):
        levels = np.unique(column)
        if len(levels) <= (4 * _TERMS_FOR_COLUMN if has_labels else count + 1):
            own = [floats(column == level) for level in levels[1:]]
        else:
            shares = mid_ranks(column) / rows
            # The knots crowd toward the tails, where a fit bends most.
            knots = (1 - np.cos(np.linspace(0, np.pi, count)[:-1])) / 2
            own = [column, *(np.maximum(shares - knot, 0) for knot in knots)]
        own = [(term - term.mean()) / term.std() for term in own if np.ptp(term) > 0]
        terms += own
        term_owners += [owner] * len(own)
    return floats(terms).reshape(len(terms), rows), np.array(term_owners, dtype=np.intp)


class _AdditiveFit:
    def __init__(self, terms: Array, y: Array) -> None:
        self.terms = terms
        self.y = y
        self._gram = terms @ terms.T / len(y) + _RIDGE * np.eye(len(terms))
        self._moments = terms @ y / len(y)

    def explained(self, chosen: Indices) -> Array:
        """The variance that the first 0, 1, 2, ... of these terms explain, beyond chance."""
        root = np.linalg.cholesky(self._gram[np.ix_(chosen, chosen)])
        parts = (
            scipy.linalg.solve_triangular(root, self._moments[chosen], lower=True)
            if len(chosen)
            else np.empty(0)
        )
        left = 1 - np.append(0, np.cumsum(parts**2))
        return floats(1 - left * (len(self.y) - 1) / (len(self.y) - 1 - np.arange(len(left))))

    def residuals(self, chosen: Indices, rows: int) -> Array:
        slopes = np.linalg.solve(self._gram[np.ix_(chosen, chosen)], self._moments[chosen])
        return floats(self.y[:rows] - slopes @ self.terms[chosen, :rows])


def _over_orders(fit: _AdditiveFit, owners: Indices, players: int) -> Array:
    rng = np.random.default_rng(0)
    gains = np.zeros(players)
    sizes = np.bincount(owners, minlength=players)
    for _ in range(_ORDERS):
        check_interrupt()
        forward = rng.permutation(players)
        for order in (forward, forward[::-1]):
            chosen = np.argsort(np.argsort(order)[owners], kind="stable")
            gains[order] += np.diff(fit.explained(chosen)[np.append(0, np.cumsum(sizes[order]))])
    return gains / (2 * _ORDERS)


def _as_points(columns: list[Array]) -> Array:
    """Ranks, with ties broken far too slightly to mix two levels."""
    rng = np.random.default_rng(0)
    return floats([mid_ranks(own) + 1e-3 * rng.random(len(own)) for own in columns]).T


def _over_subsets(
    fit: _AdditiveFit, term_owners: Indices, points: Array, owners: Indices, players: int
) -> Array:
    rows = min(len(points), _NEIGHBOUR_WORK >> players)
    gains = np.zeros(players)
    for size in range(1, players + 1):
        for subset in itertools.combinations(range(players), size):
            check_interrupt()
            chosen = np.flatnonzero(np.isin(term_owners, subset))
            explained = fit.explained(chosen)[-1]
            own = points[:rows, np.isin(owners, subset)]
            if own.shape[1] > 1:
                explained += _shared_with_neighbours(own, fit.residuals(chosen, rows))
            # Shapley's weights: for joining the others in it, and for each outsider's joining it.
            gains[list(subset)] += explained / (size * math.comb(players, size))
            if size < players:
                outside = np.setdiff1d(np.arange(players), subset)
                gains[outside] -= explained / ((players - size) * math.comb(players, size))
    return gains


def _shared_with_neighbours(points: Array, residuals: Array) -> float:
    tree = scipy.spatial.KDTree(points)
    nearest = tree.query(points, _NEIGHBOURS + 1, workers=thread_count())[1][:, 1:]
    return float(residuals @ residuals[nearest].mean(axis=1) / len(points))
