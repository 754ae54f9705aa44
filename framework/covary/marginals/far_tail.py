"""A distribution within a range so far out that the range's probability underflows.

The logarithm of the density is still an ordinary number there, so the law is built from that.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial

import attrs
import numpy as np

from covary.base.arrays import Array, Indices, floats
from covary.base.bisection import first_true
from covary.base.quadrature import panel_rule
from covary.marginals.base import Marginal
from covary.marginals.common_laws import CommonLaw
from covary.marginals.continuous import Continuous
from covary.marginals.lattice import LARGEST_COUNT, Lattice
from covary.marginals.law_source import LawSource
from covary.marginals.tables import table

# The density is followed until its logarithm has fallen by this much, just short of underflow.
_DEPTH = 600
# It must fall smoothly for this long, after which less than 1e-13 of the probability is left.
_CHECKED_DEPTH = 30
# The density changes by a factor of e across a panel, so these reach double precision.
_NODES = 12
_NEWTON_STEPS = 7
# A point that misses its level by this much, half the gap to the next, shows a rough density.
_LARGEST_MISS = 0.5
# A table of counts ends where the logarithm of their mass has fallen by this much.
_COUNT_DEPTH = 2 * _CHECKED_DEPTH
# It lists this many whole numbers, and then four times more, up to a limit on memory.
_FIRST_LISTED = 256
_MOST_LISTED = 2**20


@attrs.frozen(eq=False, slots=False, repr=False)
class FarTail(Marginal):
    """The law on [low, high] with this density, integrated over the panels between `edges`."""

    log_density: Callable[[Array], Array]
    edges: Array
    low: float
    high: float

    @cached_property
    def _log_unit(self) -> float:
        """The logarithm of roughly the largest panel's mass. Masses are measured against it."""
        widths = np.diff(self.edges)
        return float(np.max(self.log_density(self.edges[:-1] + widths / 2) + np.log(widths)))

    def _density(self, x: Array) -> Array:
        """The density, up to a factor that keeps it from underflow."""
        return np.exp(self.log_density(x) - self._log_unit)

    def _mass(self, start: Array, stop: Array) -> Array:
        """The integral of that density, between points of one panel."""
        nodes, weights = panel_rule(start, stop, _NODES)
        return floats((self._density(nodes) * weights).sum(axis=1))

    @cached_property
    def _masses(self) -> Array:
        return self._mass(self.edges[:-1], self.edges[1:])

    @cached_property
    def _below(self) -> Array:
        """The mass below each edge."""
        return np.append(0.0, np.cumsum(self._masses))

    @cached_property
    def _above(self) -> Array:
        """The mass above each edge."""
        return np.append(np.cumsum(self._masses[::-1])[::-1], 0.0)

    def _panel(self, ascending: Array, x: Array) -> Indices:
        """The panel that holds each x, given some rising quantity at the edges."""
        edge: Indices = np.searchsorted(ascending, x).clip(1, len(ascending) - 1)
        return edge - 1

    def _cdf(self, x: Array) -> Array:
        x = np.clip(x, self.edges[0], self.edges[-1])
        panel = self._panel(self.edges, x)
        return floats((self._below[panel] + self._mass(self.edges[panel], x)) / self._below[-1])

    def _sf(self, x: Array) -> Array:
        x = np.clip(x, self.edges[0], self.edges[-1])
        edge = self._panel(self.edges, x) + 1
        return floats((self._above[edge] + self._mass(x, self.edges[edge])) / self._above[0])

    def _logpdf(self, x: Array) -> Array:
        logs = self.log_density(x) - self._log_unit - math.log(self._below[-1])
        return np.where((x >= self.low) & (x <= self.high), logs, -np.inf)

    def _ppf(self, p: Array) -> Array:
        mass = p * self._below[-1]
        panel = self._panel(self._below, mass)
        values = self._advance(panel, self.edges[panel], mass - self._below[panel])
        return np.select([p == 0, p == 1], [self.low, self.high], values)

    def _isf(self, q: Array) -> Array:
        mass = q * self._above[0]
        panel = self._panel(-self._above, -mass)
        values = self._advance(panel, self.edges[panel + 1], self._above[panel + 1] - mass)
        return np.select([q == 1, q == 0], [self.low, self.high], values)

    def _advance(self, panel: Indices, start: Array, mass: Array) -> Array:
        """The point in each panel that lies `mass` above `start`, by Newton's method."""
        left = self.edges[panel]
        right = self.edges[panel + 1]
        x = (left + right) / 2
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                step = (mass - self._mass(start, x)) / self._density(x)
                x = np.clip(x + np.nan_to_num(step), left, right)
        return x


def far_tail(parent: Marginal, lower: float, upper: float) -> Marginal | None:
    """`parent` given [lower, upper], a range in one of its tails; None if that is out of reach."""
    if not isinstance(parent, Continuous | Lattice):
        return None
    least, greatest = parent.source.support
    low = max(lower, least)
    high = min(upper, greatest)
    median = float(parent.ppf(0.5))
    if low > high or low <= median <= high:
        return None
    near, far = (low, high) if low > median else (high, low)
    source = parent.source
    if isinstance(source, CommonLaw):
        source = source.in_scipy()
    if isinstance(parent, Lattice):
        return _far_counts(source, median, near, far)
    if low == high or not source.has_formula("logpdf"):
        return None
    log_density = partial(source.call, "logpdf")
    edges = _panel_edges(log_density, near, far)
    return None if edges is None else FarTail(log_density, edges, low, high)


def _panel_edges(log_density: Callable[[Array], Array], near: float, far: float) -> Array | None:
    """Ascending points, at each of which the log density is 1 less than at the next one in.

    None if the density does not fall that smoothly, as when doubles are too coarse for it.
    """
    outward = math.copysign(1, far - near)
    peak = float(log_density(floats(near)))
    if not math.isfinite(peak):
        return None
    levels = peak - np.arange(1, _DEPTH + 1)
    # Multiplying by `outward` mirrors a lower tail, so that the search always runs upward.
    reached = outward * first_true(
        lambda x: ~(log_density(outward * x) > levels),
        np.full(_DEPTH, outward * near),
        np.full(_DEPTH, outward * far),
    )
    misses = np.abs(log_density(reached) - levels)
    at_far_end = (reached == far) & math.isfinite(far)
    smooth = (misses < _LARGEST_MISS) | at_far_end
    if not smooth[:_CHECKED_DEPTH].all():
        return None
    return np.unique(np.append(reached[smooth], near))


def _far_counts(source: LawSource, median: float, near: float, far: float) -> Marginal | None:
    """A table of the counts from `near` towards `far`, for as long as their masses matter."""
    if not source.has_formula("logpmf"):
        return None
    outward = math.copysign(1, near - median)
    first = median + outward * math.ceil(abs(near - median))
    size = _FIRST_LISTED
    while size <= _MOST_LISTED and abs(first) < LARGEST_COUNT:
        values = first + outward * np.arange(size)
        values = values[outward * values <= outward * far]
        log_masses = source.call("logpmf", values)
        if not np.isfinite(log_masses).any():
            return None
        log_masses = log_masses - log_masses.max()
        if len(values) < size or log_masses[-1] < -_COUNT_DEPTH:
            return table(values, np.exp(log_masses))
        size *= 4
    return None
