"""The probability that a marginal gives to a range of values, and its logarithm."""

from typing import Protocol

import numpy as np
import scipy

from covary.base.arrays import Array, floats

# A smaller probability is close to underflow, and may have lost digits.
LEAST_PROBABILITY = 1e-290
# A difference of two tails that is below this share of them has lost seven digits or more.
_CANCELLED = 1e-7
# A tail's own error stays below this share of it, even after a trip through normal scores.
_TAIL_ERROR = 1e-12

# A density is integrated by the trapezoid rule in the logarithm of the distance from an end, since
# that serves whatever the scale on which it falls. This step gives about ten digits.
_LOG_STEP = 0.25
# Distances below exp(-36) of a range are lost in its rounding.
_LOG_DISTANCES = np.arange(-36, 36 + _LOG_STEP, _LOG_STEP)
# This many ranges are integrated at a time, which bounds the memory.
_RANGES_AT_ONCE = 128


class _Law(Protocol):
    """What this module reads from a marginal."""

    def _ppf(self, p: Array) -> Array: ...
    def _cdf(self, x: Array) -> Array: ...
    def _sf(self, x: Array) -> Array: ...
    def _logpdf(self, x: Array) -> Array: ...
    def _log_atom_mass(self, low: Array, high: Array) -> Array: ...


def log_of(probabilities: Array | float) -> Array:
    """The logarithm, which is -inf at 0 with no warning."""
    with np.errstate(divide="ignore"):
        return floats(np.log(probabilities))


def log_listed_mass(values: Array, log_masses: Array, low: Array, high: Array) -> Array:
    """The logarithm of the total mass of those ascending `values` that lie in each [low, high]."""
    first = np.searchsorted(values, low)
    stop = np.searchsorted(values, high, side="right")
    totals = np.full(len(low), -np.inf)
    has_one = stop == first + 1
    totals[has_one] = log_masses[first[has_one]]
    for place in np.flatnonzero(stop > first + 1):
        totals[place] = np.logaddexp.reduce(log_masses[first[place] : stop[place]])
    return totals


def probability_between(law: _Law, start: Array, stop: Array) -> Array:
    """P(start < X <= stop), as a difference within the nearer tail."""
    larger, smaller = _nearer_tails(law, start, stop)
    return np.maximum(larger - smaller, 0)


def log_probability_between(law: _Law, start: Array, stop: Array) -> Array:
    """log P(start < X <= stop), even where a difference of tails underflows or cancels."""
    larger, smaller = _nearer_tails(law, start, stop)
    difference = np.maximum(larger - smaller, 0)
    logs = log_of(difference)
    doubtful = np.flatnonzero(difference < _CANCELLED * larger + LEAST_PROBABILITY)
    for first in range(0, len(doubtful), _RANGES_AT_ONCE):
        some = doubtful[first : first + _RANGES_AT_ONCE]
        tied = law._log_atom_mass(np.nextafter(start[some], np.inf), stop[some])
        summed = np.logaddexp(tied, _log_integral(law, start[some], stop[some]))
        # A jump in the density spoils the integral, so it may only add digits to the difference.
        allowed = _TAIL_ERROR * larger[some] + LEAST_PROBABILITY
        agrees = np.abs(np.exp(summed) - difference[some]) <= allowed
        logs[some[agrees]] = summed[agrees]
    return logs


def _nearer_tails(law: _Law, start: Array, stop: Array) -> tuple[Array, Array]:
    """The tail that includes each range, and the same tail without it."""
    smaller = _tail(law, start, upper=False)
    larger = np.empty(len(start))
    is_upper = smaller > 0.5
    larger[~is_upper] = _tail(law, stop[~is_upper], upper=False)
    larger[is_upper] = _tail(law, start[is_upper], upper=True)
    smaller[is_upper] = _tail(law, stop[is_upper], upper=True)
    return larger, smaller


def _tail(law: _Law, x: Array, *, upper: bool) -> Array:
    """`sf` or `cdf`. The law is asked only about finite values."""
    tails = floats(x < 0 if upper else x > 0)
    finite = np.abs(x) < np.finfo(float).max
    if finite.any():
        tails[finite] = law._sf(x[finite]) if upper else law._cdf(x[finite])
    return tails


def _log_integral(law: _Law, start: Array, stop: Array) -> Array:
    """The logarithm of the density's integral over each range, of which one end may be open."""
    with np.errstate(all="ignore"):
        nodes, log_weights = _rule(law, start[:, None], stop[:, None])
        # A node that rounds onto an end could take its density from the range next to this one.
        usable = (nodes > start[:, None]) & (nodes < stop[:, None])
        logs = np.full(nodes.shape, -np.inf)
        if usable.any():
            logs[usable] = law._logpdf(nodes[usable]) + log_weights[usable]
        return floats(scipy.special.logsumexp(logs, axis=1))


def _rule(law: _Law, start: Array, stop: Array) -> tuple[Array, Array]:
    """A row of nodes for each range, which crowd at its finite ends, and their log weights."""
    width = stop - start
    from_start = width * scipy.special.expit(_LOG_DISTANCES)
    from_stop = width * scipy.special.expit(-_LOG_DISTANCES)
    closed_nodes = np.where(_LOG_DISTANCES < 0, start + from_start, stop - from_stop)
    closed_spacing = from_start * scipy.special.expit(-_LOG_DISTANCES)

    # An open range takes its scale from how far out it begins.
    opens_upward = np.abs(stop) > np.abs(start)
    end = np.where(opens_upward, start, stop)
    distances = np.abs(end - law._ppf(floats([0.5]))) * np.exp(_LOG_DISTANCES)
    open_nodes = np.where(opens_upward, end + distances, end - distances)

    is_open = ~(width < np.finfo(float).max)
    spacing = np.where(is_open, distances, closed_spacing)
    return np.where(is_open, open_nodes, closed_nodes), np.log(_LOG_STEP * spacing)
