"""Scores that are known only to lie in intervals, under any Link: drawing them, and their chance.

`lower` and `upper` have a column for each input. An input is a *point* in a row where they are
equal, *free* where they are infinite, and otherwise *confined*. Inputs are taken in that order:
points, confined ones, free ones. Each confined one is drawn within its interval, given the earlier
ones. Such a proposal has the right law once it is weighted by those intervals' chances.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from covary.base.arrays import Array, Indices, floats
from covary.base.normal import normal_cdf, normal_mass, normal_pdf, normal_quantile, normal_score
from covary.base.threads import check_interrupt
from covary.dependence.link import Link
from covary.marginals.base import SCORE_LIMIT
from covary.matrix.entries import places_by_label

_POINT, _CONFINED, _FREE = range(3)

# Each round of retries makes at least this many proposals, to hide Python's overhead.
_FEWEST_RETRIES = 4096
# A row that rejection does not settle gets this many sweeps of Gibbs sampling.
_SWEEPS = 30

# The chance of m intervals is an integral over m - 1 normal scores. For up to three of them it is
# the trapezoid rule with these steps, out to this radius. For more it is a mean over Sobol points.
_STEPS = {1: 0.1, 2: 0.25, 3: 0.5}
_REACH = 6.5
_SOBOL_POINTS = 2**12
# Rows are repeated for each node, about this many at a time.
_ROWS_AT_A_TIME = 2**17


class _Box(NamedTuple):
    """Rows in which each input is of one kind. The columns are in the order of drawing."""

    link: Link
    inputs: Indices
    lower: Array
    upper: Array
    points: int
    # The points and the confined inputs together.
    known: int

    def only(self, rows: Indices) -> "_Box":
        return self._replace(lower=self.lower[rows], upper=self.upper[rows])


def score_within(lower: Array, upper: Array, w: Array) -> Array:
    """The normal score that lies as far through its interval as w does through the whole line."""
    mass = normal_mass(lower, upper)
    below = normal_cdf(lower) + mass * normal_cdf(w)
    above = normal_cdf(-upper) + mass * normal_cdf(-w)
    return np.clip(np.clip(normal_score(below, above), lower, upper), -SCORE_LIMIT, SCORE_LIMIT)


def draw_within(
    link: Link,
    inputs: Indices,
    ends: tuple[Array, Array],
    w: Array,
    rng: "np.random.Generator",
    *,
    patience: int,
    must_be_exact: bool,
) -> Array | None:
    """Scores from the copula, given that each lies in its interval. `w` is the first try's noise.

    Rejection gives up after `patience` failures in a row. The result is then None if it
    `must_be_exact`, and otherwise the rows that are left get Gibbs sampling.
    """
    z = np.empty(w.shape, order="F")
    for rows, order, box in _boxes(link, inputs, *ends):
        noise = w[np.ix_(rows, order)]
        drawn, pending = _by_rejection(box, noise, rng, patience, must_be_exact=must_be_exact)
        if len(pending) and must_be_exact:
            return None
        if len(pending):
            drawn[pending] = _by_gibbs(box.only(pending), drawn[pending], rng)
        for k in range(box.known, len(inputs)):
            drawn[:, k] = _from_conditional(link, box.inputs[: k + 1], drawn[:, :k], noise[:, k])
        z[np.ix_(rows, order)] = drawn
    return z


def log_weight(link: Link, inputs: Indices, lower: Array, upper: Array) -> Array:
    """The log of the density at the points, times the chance of the intervals given those."""
    logs = np.zeros(len(lower))
    for rows, _, box in _boxes(link, inputs, lower, upper):
        if box.points > 1:
            logs[rows] = link.log_density(box.inputs[: box.points], box.lower[:, : box.points])
        if box.known > box.points:
            ends = np.hstack([box.lower, box.upper])
            _, first, twin = np.unique(ends, axis=0, return_index=True, return_inverse=True)
            logs[rows] += _log_chance(box.only(first))[twin.ravel()]
    return logs


def _boxes(
    link: Link, inputs: Indices, lower: Array, upper: Array
) -> Iterator[tuple[Indices, Indices, _Box]]:
    """The rows of each pattern of kinds, the order of their columns, and their box."""
    is_free = np.isinf(lower) & np.isinf(upper)
    kinds = np.where(lower == upper, _POINT, np.where(is_free, _FREE, _CONFINED))
    pattern_of = np.zeros(len(kinds), dtype=np.intp)
    if (kinds != kinds[:1]).any():
        pattern_of = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
    for rows in places_by_label(pattern_of):
        own = kinds[rows[0]]
        # The least likely interval comes first, since that one rejects no proposal.
        order = np.lexsort((normal_mass(lower[rows], upper[rows]).mean(axis=0), own))
        cells = np.ix_(rows, order)
        points, known = int(np.sum(own == _POINT)), int(np.sum(own != _FREE))
        yield rows, order, _Box(link, inputs[order], lower[cells], upper[cells], points, known)


def _propose(box: _Box, noise: Array) -> tuple[Array, Array]:
    """Scores of the known inputs, and the conditional chance of each interval."""
    z = box.lower.copy()
    chances = np.empty((len(z), box.known - box.points))
    for k in range(box.points, box.known):
        ends = box.lower[:, k], box.upper[:, k]
        z[:, k], chances[:, k - box.points] = _confined(
            box.link, box.inputs[: k + 1], z[:, :k], ends, noise[:, k]
        )
    return z, chances


def _confined(
    link: Link, inputs: Indices, earlier: Array, ends: tuple[Array, Array], noise: Array
) -> tuple[Array, Array]:
    """The last input's scores within their intervals, and those intervals' conditional chances."""
    low, high = (_conditional(link, inputs, earlier, end) for end in ends)
    high = np.maximum(low, high)
    z = _from_conditional(link, inputs, earlier, score_within(low, high, noise))
    # An interval of scores is open at its lower end.
    inside = np.clip(z, np.nextafter(ends[0], np.inf), ends[1])
    return inside, normal_mass(low, high)


def _conditional(link: Link, inputs: Indices, earlier: Array, z: Array) -> Array:
    is_finite = np.isfinite(z)
    if len(inputs) == 1 or not is_finite.any():
        return z
    return np.where(is_finite, link.conditional(inputs, earlier, np.where(is_finite, z, 0)), z)


def _from_conditional(link: Link, inputs: Indices, earlier: Array, w: Array) -> Array:
    return w if len(inputs) == 1 else link.from_conditional(inputs, earlier, w)


def _by_rejection(
    box: _Box, noise: Array, rng: "np.random.Generator", patience: int, *, must_be_exact: bool
) -> tuple[Array, Indices]:
    """Scores of the known inputs, and the rows whose proposals were all rejected."""

    def attempt(own: _Box, own_noise: Array) -> tuple[Array, Indices]:
        z, chances = _propose(own, own_noise)
        # The first interval's chance is the same for every proposal of a row.
        passing = chances[:, 1:].prod(axis=1) * (chances[:, :1] > 0).all(axis=1)
        return z, np.flatnonzero(rng.random(len(z)) < passing)

    z, passed = attempt(box, noise)
    pending = np.setdiff1d(np.arange(len(z)), passed)
    failures = 0
    while len(pending) and failures < patience and box.known > box.points + 1:
        check_interrupt()
        tries = np.tile(
            pending, max(_FEWEST_RETRIES, min(failures, _ROWS_AT_A_TIME)) // len(pending) + 1
        )
        proposals, passed = attempt(box.only(tries), rng.standard_normal((len(tries), box.known)))
        done, first = np.unique(tries[passed], return_index=True)
        z[done] = proposals[passed[first]]
        pending = np.setdiff1d(pending, done)
        # Where there is another way, a few successes do not make up for many failures.
        goes_well = len(done) > 0 if must_be_exact else _SWEEPS * len(done) > len(tries)
        failures = 0 if goes_well else failures + len(tries)
    return z, pending


def _by_gibbs(box: _Box, z: Array, rng: "np.random.Generator") -> Array:
    """Redraw each confined score in turn, given all the other known ones."""
    for _ in range(_SWEEPS):
        check_interrupt()
        for k in range(box.points, box.known):
            others = np.delete(np.arange(box.known), k)
            inputs = box.inputs[np.append(others, k)]
            ends = box.lower[:, k], box.upper[:, k]
            z[:, k], _ = _confined(
                box.link, inputs, z[:, others], ends, rng.standard_normal(len(z))
            )
    return z


def _log_chance(box: _Box) -> Array:
    nodes, weights = _rule(box.known - box.points - 1)
    noise = np.zeros((len(nodes), box.known))
    noise[:, box.points : -1] = nodes
    chances = []
    count = len(box.lower)
    for rows in np.array_split(
        np.arange(count), min(count, 1 + count * len(nodes) // _ROWS_AT_A_TIME)
    ):
        check_interrupt()
        _, each = _propose(box.only(np.repeat(rows, len(nodes))), np.tile(noise, (len(rows), 1)))
        chances.append(each.prod(axis=1).reshape(len(rows), -1) @ weights)
    with np.errstate(divide="ignore"):
        return floats(np.log(np.concatenate(chances)))


@cache
def _rule(dimensions: int) -> tuple[Array, Array]:
    """Nodes and weights for the mean of a function of so many normal scores."""
    if not dimensions:
        return np.empty((1, 0)), np.ones(1)
    if dimensions not in _STEPS:
        points = scipy.stats.qmc.Sobol(dimensions, rng=0).random(_SOBOL_POINTS)
        return normal_quantile(np.clip(points, 1e-12, None)), np.full(len(points), 1 / len(points))
    line = np.arange(-_REACH, _REACH + _STEPS[dimensions] / 2, _STEPS[dimensions])
    nodes = np.stack(np.meshgrid(*[line] * dimensions), axis=-1).reshape(-1, dimensions)
    nodes = nodes[np.linalg.norm(nodes, axis=1) <= _REACH]
    weights = normal_pdf(nodes).prod(axis=1)
    return nodes, weights / weights.sum()
