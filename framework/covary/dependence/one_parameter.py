"""Matching a family of copulas that has one parameter for all the pairs of a linked set."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from covary.base.arrays import Array, Indices, floats
from covary.base.errors import CovaryError, listing
from covary.base.limits import MAX_ORDER
from covary.dependence.correlations import Correlations
from covary.dependence.member import Member
from covary.matrix.classes import Classes
from covary.matrix.correlation import input_kinds
from covary.matrix.entries import joint_kinds
from covary.model.target import Target

# The search runs in the arcsinh of the parameter, in which correlations change at an even pace.
# It walks outward from independence by this step, since strong dependence costs most to work out.
_STEP = 1.0
_ROOT_TOLERANCE = 1e-10
_LEAST_TOLERANCE = 1e-6


class SetMatch(NamedTuple):
    theta: float
    delivered: Classes
    # The accuracy of `delivered`.
    tolerance: float


def match_set(
    target: Target,
    inputs: Indices,
    correlations: Correlations,
    member_at: Callable[[float], Member],
    limits: tuple[float, float],
    norm: float,
) -> SetMatch:
    """The parameter within `limits` whose weighted errors have the least `norm`."""
    law_of = correlations.laws_of(inputs)
    first, second, wanted, weights, counts = _stated_pairs(target, inputs, law_of)

    def theta_at(place: float) -> float:
        return min(max(math.sinh(place), limits[0]), limits[1])

    @cache
    def misses(place: float) -> Array:
        return correlations.of(member_at(theta_at(place)), first, second).values - wanted

    def loss(place: float) -> float:
        return float(np.linalg.norm(weights * counts ** (1 / norm) * misses(place), norm))

    ends = math.asinh(limits[0]), math.asinh(limits[1])
    best = _root(lambda place: float(np.average(misses(place), weights=counts)), ends)
    if np.abs(misses(best)).max() > _LEAST_TOLERANCE and len(wanted) > 1:
        # Beyond these, every pair errs in one direction.
        low = _walk(lambda place: misses(place).max() <= 0, best, ends[0])[1]
        high = _walk(lambda place: misses(place).min() >= 0, best, ends[1])[1]
        if low < high:
            options = {"xatol": _LEAST_TOLERANCE}
            found = scipy.optimize.minimize_scalar(loss, bounds=(low, high), options=options)
            best = min([best, float(found.x), low, high], key=loss)

    laws, member_of = np.unique(law_of, return_inverse=True)
    rows, columns = np.triu_indices(len(laws))
    values, error = correlations.of(member_at(theta_at(best)), laws[rows], laws[columns])
    table = np.empty((len(laws), len(laws)))
    table[rows, columns] = table[columns, rows] = np.clip(values, -1, 1)
    table[np.diag(np.bincount(member_of) == 1)] = 1
    return SetMatch(theta_at(best), Classes(member_of, table), error)


def _stated_pairs(
    target: Target, inputs: Indices, law_of: Indices
) -> tuple[Indices, Indices, Array, Array, Array]:
    """The distinct pairs' two laws, correlation and weight, and how many pairs each stands for."""
    request = target.correlation.select(inputs)
    classes = Classes.of(request.entries, joint_kinds([input_kinds(request), law_of]))
    if classes is None:
        raise CovaryError(
            f"{listing([target.names[place] for place in inputs])} are of more than {MAX_ORDER:,} "
            "kinds, which one parameter cannot be matched to. Use 'norta' or 't-copula'."
        )
    sizes = floats(classes.sizes)
    counts = np.triu(np.outer(sizes, sizes), 1) + np.diag(sizes * (sizes - 1) / 2)
    rows, columns = np.nonzero((counts > 0) & ~np.isnan(classes.table))
    i, j = classes.representatives[0][rows], classes.representatives[1][columns]
    weights = np.ones(len(i))
    if "weights" in request.controls:
        weights = request._tables["weights"].at(i, j)
    laws = np.sort([law_of[i], law_of[j]], axis=0)
    listed = np.column_stack([*laws, classes.table[rows, columns], weights])
    distinct, twin = np.unique(listed, axis=0, return_inverse=True)
    first, second, wanted, weights = distinct.T
    totals = floats(np.bincount(twin.ravel(), counts[rows, columns]))
    return first.astype(np.intp), second.astype(np.intp), wanted, weights, totals


def _root(rising: Callable[[float], float], ends: tuple[float, float]) -> float:
    """Where a rising function is 0, or the end at which it is nearest to that."""
    start = min(max(0.0, ends[0]), ends[1])
    side = 1 if rising(start) < 0 else -1
    before, after = _walk(lambda place: side * rising(place) >= 0, start, ends[side > 0])
    if before == after or side * rising(after) < 0:
        return after
    return float(scipy.optimize.brentq(rising, before, after, xtol=_ROOT_TOLERANCE))


def _walk(has_arrived: Callable[[float], bool], start: float, end: float) -> tuple[float, float]:
    """The last two places of a walk toward `end`, which stops there at the latest."""
    before = place = start
    while place != end and not has_arrived(place):
        before = place
        place = end if abs(end - place) <= _STEP else place + math.copysign(_STEP, end - place)
    return before, place
