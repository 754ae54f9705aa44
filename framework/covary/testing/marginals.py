"""Conformance of a marginal."""

from typing import Any

import numpy as np

from covary.api.sampling import sample
from covary.base.arrays import Array, floats
from covary.marginals.base import Marginal
from covary.marginals.convert import marginal
from covary.marginals.custom import Custom
from covary.marginals.masses import probability_between
from covary.model.target import Target
from covary.testing.verdicts import follows, require, through_pickle

# Quantiles are compared at this many probabilities. The offset keeps them away from round ones,
# where a discrete law may step, and rounding would decide the side.
_LEVELS = 1000
_OFFSET = 0.4142
# 1 - p loses digits, so `isf` and `ppf` need agree only to this share of the value or the range.
_TAIL_TOLERANCE = 1e-7
# Stated moments must agree this well, relative to the spread, with those found by quadrature.
_MOMENT_TOLERANCE = 1e-4
# These many draws show a gap of about 0.04 in the distribution function.
_DRAWS = 5000

# The density is compared with the cdf's slope across this much probability on each side.
_HALF_WINDOW = 1e-5
# A window of fewer roundings than this has no width to speak of.
_FEWEST_ROUNDINGS = 1e4
# A density fails if it is off by this share, one way, in most of a band of so many windows. Single
# windows may hold a gap or a corner, and tabulated quantiles stray both ways.
_DENSITY_TOLERANCE = 5e-3
_BAND = 50
_MOST_OF_A_BAND = 0.8
# A mass must agree with the cdf's jump to this share, unless both are too small to matter.
_MASS_TOLERANCE = 1e-4
_NEGLIGIBLE = 1e-9
# A cdf may round its argument, so its jump is also taken over this share of the value and range.
_JUMP_REACH = 1e-8
# A true atom holds at least this share of that wider jump, and a pole of the density holds less.
_DOMINANT = 0.9


def check_marginal(spec: object) -> None:
    """Check anything that `covary.marginal` takes."""
    law = marginal(spec)
    probabilities = (np.arange(_LEVELS) + _OFFSET) / _LEVELS
    _check_input_untouched(law, probabilities)
    _check_quantiles(law, probabilities)
    if law.stated_moments and 0 < law.var() < np.inf:
        _check_stated_moments(law)
    _check_masses(law, probabilities)
    _check_density(law, probabilities)
    _check_nothing_outside(law, probabilities)
    draws = sample(Target([law]), _DRAWS, rng=1).values[:, 0]
    require(follows(draws, law), "its draws do not follow it")


def _check_input_untouched(law: Marginal, probabilities: Array) -> None:
    handed = probabilities.copy()
    law.ppf(handed)
    # covary hands a user's object only copies, so that object is asked directly as well.
    own: Any = law.law if isinstance(law, Custom) else None
    if hasattr(own, "ppf"):
        try:
            own.ppf(handed)
        except (TypeError, ValueError):
            return  # It takes one number at a time.
    require(np.array_equal(handed, probabilities), "ppf changes its input")


def _check_quantiles(law: Marginal, probabilities: Array) -> None:
    quantiles = law.ppf(probabilities)
    are_rising = np.isfinite(quantiles).all() and (np.diff(quantiles) >= 0).all()
    require(are_rising, "its quantiles are not finite and rising")

    again = law.ppf(probabilities)
    require(np.array_equal(quantiles, again), "its quantiles differ from call to call")

    from_above = law.isf(1 - probabilities)
    tolerance = _TAIL_TOLERANCE * np.ptp(quantiles)
    tails_agree = np.allclose(from_above, quantiles, rtol=_TAIL_TOLERANCE, atol=tolerance)
    require(tails_agree, "isf(q) is not ppf(1 - q)")

    of_copy = through_pickle(law).ppf(probabilities)
    require(np.array_equal(of_copy, quantiles), "it changes when it is pickled")


def _check_stated_moments(law: Marginal) -> None:
    mean, variance = law.moments.summary
    mean_agrees = abs(mean - law.mean()) <= _MOMENT_TOLERANCE * law.std()
    require(mean_agrees, f"its mean is {mean:g}, not {law.mean():g}")
    variance_agrees = abs(variance / law.var() - 1) <= _MOMENT_TOLERANCE
    require(variance_agrees, f"its variance is {variance:g}, not {law.var():g}")


def _pdf(law: Marginal, x: Array) -> Array:
    """The density that covary uses. A plugin's own method `pdf` may mean something else."""
    return Marginal.pdf(law, x)


def _masses(law: Marginal, x: Array) -> Array:
    return np.exp(law._log_atom_mass(x, x))


def _check_masses(law: Marginal, probabilities: Array) -> None:
    quantiles = law.ppf(probabilities)
    x = np.unique(quantiles)
    masses = _masses(law, x)
    jumps = probability_between(law, np.nextafter(x, -np.inf), x)
    reach = _JUMP_REACH * (np.abs(x) + np.ptp(quantiles))
    wider_jumps = probability_between(law, x - reach, x + reach)
    agree = np.isclose(masses, [jumps, wider_jumps], _MASS_TOLERANCE, _NEGLIGIBLE).any(axis=0)
    # Where the density is steep or the doubles are coarse, the cdf steps without any atom.
    with np.errstate(over="ignore"):
        by_rounding = _pdf(law, x) * _FEWEST_ROUNDINGS * np.spacing(np.abs(x))
    stands_out = (jumps > by_rounding) & (jumps > _DOMINANT * wider_jumps)
    agree |= (masses == 0) & ~stands_out
    first = np.argmin(agree)
    require(
        agree.all(),
        f"its mass at {x[first]:g} is {masses[first]:g}, but its cdf jumps by {jumps[first]:g}",
    )


def _check_density(law: Marginal, probabilities: Array) -> None:
    x = law.ppf(probabilities)
    densities = _pdf(law, x)
    first = np.argmax(np.isnan(densities))
    require(not np.isnan(densities[first]), f"its density at {x[first]:g} is NaN")

    start = law.ppf(probabilities - _HALF_WINDOW)
    stop = law.ppf(probabilities + _HALF_WINDOW)
    is_wide = stop - start > _FEWEST_ROUNDINGS * np.spacing(np.abs(x))
    usable = np.flatnonzero(is_wide & (_masses(law, x) == 0))
    if not len(usable):
        return
    by_cdf = probability_between(law, start[usable], stop[usable])
    by_density = densities[usable] * (stop - start)[usable]
    misses = (by_density - by_cdf) / (2 * _HALF_WINDOW)
    for band in np.array_split(np.arange(len(usable)), max(len(usable) // _BAND, 1)):
        too_high = np.mean(misses[band] > _DENSITY_TOLERANCE) > _MOST_OF_A_BAND
        too_low = np.mean(misses[band] < -_DENSITY_TOLERANCE) > _MOST_OF_A_BAND
        middle = band[len(band) // 2]
        place = usable[middle]
        slope = by_cdf[middle] / (stop[place] - start[place])
        require(
            not (too_high or too_low),
            f"its density at {x[place]:g} is {densities[place]:g}, but its cdf rises at {slope:g}",
        )


def _check_nothing_outside(law: Marginal, probabilities: Array) -> None:
    """A formula for the density often runs on past the ends of the support."""
    low, high = law.ppf(probabilities[[0, -1]])
    distances = (high - low) * floats([0.01, 1])
    below = low - distances
    above = high + distances
    x = np.concatenate([below, above])
    # The quantiles decide what is outside, since a formula for the cdf may run on too.
    x = x[np.isinf(law._score_above(x)) & (high > low)]
    for value, density in zip(x, _pdf(law, x), strict=True):
        require(
            density * (high - low) <= _NEGLIGIBLE,
            f"its density at {value:g} is {density:g}, but it takes no values there",
        )
