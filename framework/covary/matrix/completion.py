"""Fill a matrix's blanks so that its determinant is greatest (Dempster 1972).

The inverse is then zero at each blank: the two inputs are related only through the others.
A chordal pattern of stated entries has a closed form. Any other needs Newton's method, for the
inputs that lie on its loops or between them.
"""

from itertools import pairwise

import numpy as np

from covary.base.arrays import Array, Indices, Mask
from covary.base.stages import stage
from covary.matrix.linalg import components, is_semidefinite
from covary.matrix.newton_completion import complete_by_newton

# Moving this share of the way to the identity gives a singular completion room to be found.
_ROOM = 1e-6
# In a regression on a singular clique, singular values below this share of the largest are zero.
_RANK_CUTOFF = 1e-13
# To ask whether an input's neighbours are a clique costs the square of their number.
_MOST_NEIGHBOURS_PEELED = 50
# With this many inputs that have no blank, it pays to take them out of the problem first.
_FEWEST_REGRESSED_OUT = 30
# A residual variance below this is rounding.
_LEAST_RESIDUAL = 1e-10


def complete(values: Array) -> Array | None:
    """Fill the blanks of a correlation matrix so that its determinant is greatest.

    Two inputs whose pair is blank are then related only through the others.

    Parameters
    ----------
    values : ndarray of shape (d, d)
        A symmetric matrix with a unit diagonal, and NaN for blanks.

    Returns
    -------
    ndarray of shape (d, d), or None
        A new, valid matrix with the same stated entries, or None if none was found.

    Examples
    --------
    >>> import covary
    >>> import numpy as np
    >>> chain = np.array([[1, 0.8, np.nan], [0.8, 1, 0.5], [np.nan, 0.5, 1]])
    >>> covary.kit.complete(chain).round(6)
    array([[1. , 0.8, 0.4],
           [0.8, 1. , 0.5],
           [0.4, 0.5, 1. ]])
    """
    if not np.isnan(values).any():
        return values.copy() if is_semidefinite(values) else None
    full = np.eye(len(values))
    for group in components(np.nan_to_num(values) != 0):
        if len(group) == 1:
            continue
        block = np.ix_(group, group)
        with stage("Filling the blanks"):
            part = _complete_chordal(values[block])
            if part is None:
                part = _complete_with_loops(values[block])
        if part is None or not is_semidefinite(part):
            return None
        full[block] = part
    return full


def contradicts(values: Array) -> bool:
    """Whether no valid matrix has these entries."""
    if complete(values) is not None:
        return False
    is_chordal = _chordal_order(~np.isnan(values)) is not None
    if is_chordal:  # The closed form is exact, so its failure is final.
        return True
    # Newton's method cannot reach a singular completion, so give it a little room.
    return complete(values * (1 - _ROOM) + _ROOM * np.eye(len(values))) is None


def _complete_chordal(values: Array) -> Array | None:
    """The closed form for a chordal pattern (Grone et al. 1984); None for any other.

    Inputs join one at a time. Each is regressed on the earlier ones with which it has stated
    entries, and the regression gives its correlation with the other earlier ones.
    """
    stated = ~np.isnan(values)
    order = _chordal_order(stated)
    if order is None:
        return None
    full = values.copy()
    # Inputs that join in a run, with the same blanks, share the regressors of the run's first.
    earlier_blanks = np.tril(~stated[np.ix_(order, order)])
    starts = np.flatnonzero((earlier_blanks[1:] != earlier_blanks[:-1]).any(axis=1)) + 1
    for start, stop in pairwise([*starts, len(order)]):
        earlier, is_blank = order[:start], earlier_blanks[start, :start]
        if is_blank.any():
            _regress(full, order[start:stop], earlier[~is_blank], earlier[is_blank])
    return full


def _chordal_order(stated: Mask) -> Indices | None:
    """An order in which each input's earlier neighbours are a clique, if there is one.

    Maximum cardinality search finds it: the next input is the one with most earlier neighbours.
    """
    joined_at = np.full(len(stated), -1)
    links_to_joined = np.zeros(len(stated))
    for turn in range(len(stated)):
        new = int(np.argmax(np.where(joined_at >= 0, -1, links_to_joined)))
        known = np.flatnonzero((joined_at >= 0) & stated[new])
        # The latest neighbour's own earlier neighbours are a clique, so its links alone decide.
        if len(known) and not stated[known[joined_at[known].argmax()], known].all():
            return None
        joined_at[new] = turn
        links_to_joined += stated[new]
    return np.argsort(joined_at)


def _regress(full: Array, new: Indices, known: Indices, blank: Indices) -> None:
    """Fill the `blank` pairs of the `new` inputs with what their regression on `known` implies."""
    among_known, with_new = full[np.ix_(known, known)], full[np.ix_(known, new)]
    slopes = np.linalg.lstsq(among_known, with_new, rcond=_RANK_CUTOFF)[0]
    implied = np.clip(slopes.T @ full[np.ix_(known, blank)], -1, 1)
    full[np.ix_(new, blank)] = implied
    full[np.ix_(blank, new)] = implied.T


def _complete_with_loops(values: Array) -> Array | None:
    """Newton's method for the loops, and the closed form for the inputs that hang from them."""
    stated = ~np.isnan(values)
    whole = np.asarray(stated.all(axis=0))
    if whole.sum() >= _FEWEST_REGRESSED_OUT:
        return _complete_given(values, whole)
    peeled = _peel(stated)
    joined = np.ones(len(values), dtype=bool)
    joined[peeled] = False
    core = np.ix_(joined, joined)
    filled = complete_by_newton(values[core])
    if filled is None:
        return None
    full = values.copy()
    full[core] = filled
    for new in reversed(peeled):
        known = np.flatnonzero(joined & stated[new])
        _regress(full, np.array([new]), known, np.flatnonzero(joined & ~stated[new]))
        joined[new] = True
    return full


def _complete_given(values: Array, whole: Mask) -> Array | None:
    """Regress out the inputs that have no blank, and complete the others' partial correlations.

    The determinant is that of the first inputs times that of the residuals' covariance.
    """
    among_whole = values[np.ix_(whole, whole)]
    if not is_semidefinite(among_whole):
        return None
    eigenvalues, vectors = np.linalg.eigh(among_whole)
    kept = eigenvalues > _RANK_CUTOFF * eigenvalues[-1]
    loadings = values[np.ix_(~whole, whole)] @ (vectors[:, kept] / np.sqrt(eigenvalues[kept]))
    rest = np.ix_(~whole, ~whole)
    filled = loadings @ loadings.T
    residual = values[rest] - filled

    # An input with no residual is a sum of the first ones, which fixes its blanks.
    is_free = residual.diagonal() > _LEAST_RESIDUAL
    if is_free.any():
        free = np.ix_(is_free, is_free)
        deviations = np.sqrt(residual.diagonal()[is_free])
        scale = np.outer(deviations, deviations)
        partial = residual[free] / scale
        np.fill_diagonal(partial, 1)
        completed = complete(np.clip(partial, -1, 1))
        if completed is None:
            return None
        filled[free] += completed * scale
    full = values.copy()
    full[rest] = np.where(np.isnan(values[rest]), np.clip(filled, -1, 1), values[rest])
    return full


def _peel(stated: Mask) -> list[int]:
    """Inputs that can be taken away in turn, each with a clique as its remaining neighbours."""
    remains = np.ones(len(stated), dtype=bool)
    waiting = set(range(len(stated)))
    peeled = []
    while waiting:
        place = waiting.pop()
        near = np.flatnonzero(remains & stated[place])
        if len(near) <= _MOST_NEIGHBOURS_PEELED and stated[np.ix_(near, near)].all():
            peeled.append(place)
            remains[place] = False
            waiting.update(near[near != place].tolist())
    return peeled
