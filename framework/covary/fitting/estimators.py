"""Estimating each family's parameters from a column, mostly by maximum likelihood.

An estimator takes the column's values in ascending order. If its family cannot hold them, it may
raise or give a law under which they are impossible.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from covary.base.arrays import Array
from covary.fitting.options import NO_LIMITS, Limits

# Iterative fits see this many evenly spaced quantiles. All are judged on the whole column.
_MOST_FITTED = 5_000
# The gap between these quantiles is a unit of spread that outliers do not move.
_SPREAD_LEVELS = (0.2, 0.8)
# The search for a t law starts from moderately heavy tails.
_FIRST_DEGREES_OF_FREEDOM = 5
# The search for a triangle starts with its ends just outside the data and its mode near the middle.
_FIRST_TRIANGLE = (-2, -2, 0.1)
# The logarithm of a negative binomial's n runs from nearly all zeros to nearly a Poisson law.
_LOG_N_BOUNDS = (-8, 12)


class Fitted(NamedTuple):
    """A family with its parameters."""

    # A frozen SciPy distribution, or a Marginal.
    law: Any
    # Its parameters, under the names that covary's text gives them.
    options: dict[str, Any]
    # Where the law is cut.
    limits: Limits = NO_LIMITS
    # Whether a family that is not among COUNTS has turned out to be one of tied values.
    is_count: bool = False


Estimator = Callable[[Array], Fitted]


def scipy_estimator(name: str) -> tuple[str, Estimator] | None:
    """The full name and the estimator of a continuous family in scipy.stats, if this is one."""
    family = getattr(scipy.stats, name.removeprefix("scipy."), None)
    if not isinstance(family, scipy.stats.rv_continuous):
        return None
    return f"scipy.{family.name}", partial(_with_location, family)


def _thinned(x: Array) -> Array:
    if len(x) <= _MOST_FITTED:
        return x
    rows = (np.arange(_MOST_FITTED) + 0.5) * len(x) / _MOST_FITTED
    return x[rows.astype(np.intp)]


def _from_zero(family: Any, x: Array) -> Fitted:
    """Fit a SciPy family that starts at zero, and has one shape and a scale."""
    mean = x.mean()
    shape, _, relative_scale = family.fit(_thinned(x) / mean, floc=0)
    scale = relative_scale * mean
    return Fitted(family(shape, scale=scale), {"shape": shape, "scale": scale})


def _with_location(family: Any, x: Array, *first_shapes: float) -> Fitted:
    """Fit any SciPy family, in standard units, where SciPy's search starts well."""
    centre = np.median(x)
    unit = np.ptp(np.quantile(x, _SPREAD_LEVELS))
    if unit == 0:
        unit = x.std()
    *shapes, loc, scale = family.fit((_thinned(x) - centre) / unit, *first_shapes)
    shape_names = (family.shapes or "").replace(",", " ").split()
    options = dict(zip(shape_names, shapes, strict=True))
    options["loc"] = centre + unit * loc
    options["scale"] = unit * scale
    return Fitted(family(**options), options)


def _normal(x: Array) -> Fitted:
    mean = x.mean()
    deviation = x.std()
    return Fitted(scipy.stats.norm(mean, deviation), {"mean": mean, "sd": deviation})


def _lognormal(x: Array) -> Fitted:
    logarithms = np.log(x)
    mu = logarithms.mean()
    sigma = logarithms.std()
    return Fitted(scipy.stats.lognorm(sigma, scale=np.exp(mu)), {"mu": mu, "sigma": sigma})


def _exponential(x: Array) -> Fitted:
    return Fitted(scipy.stats.expon(scale=x.mean()), {"mean": x.mean()})


def _uniform(x: Array) -> Fitted:
    """The data's range and one mean gap at each end, but never across zero."""
    margin = (x[-1] - x[0]) / (len(x) - 1)
    low = x[0] - margin
    high = x[-1] + margin
    if x[0] >= 0:
        low = max(low, 0)
    if x[-1] <= 0:
        high = min(high, 0)
    return Fitted(scipy.stats.uniform(low, high - low), {"low": low, "high": high})


def _triangular(x: Array) -> Fitted:
    share, low, width = _likeliest_triangle(x)
    mode = low + share * width
    high = low + width
    # An end may move to zero only if no value lies there, since its density is nil.
    if x[0] > 0:
        low = max(low, 0)
    if x[-1] < 0:
        high = min(high, 0)
    mode = np.clip(mode, low, high)
    law = scipy.stats.triang((mode - low) / (high - low), low, high - low)
    return Fitted(law, {"low": low, "mode": mode, "high": high})


def _likeliest_triangle(x: Array) -> tuple[float, float, float]:
    """SciPy's parameters: the mode as a share of the width, the lower end and the width."""
    deviation = x.std()
    thinned_with_ends = np.concatenate([x[:1], _thinned(x)[1:-1], x[-1:]])

    def triangle(free: Array) -> tuple[float, float, float]:
        """Any three numbers give a triangle that holds all the data, so the search is free."""
        log_margin_below, log_margin_above, logit_share = free
        low = x[0] - np.exp(log_margin_below) * deviation
        high = x[-1] + np.exp(log_margin_above) * deviation
        return scipy.special.expit(logit_share), low, high - low

    def cost(free: Array) -> float:
        """The negative log-likelihood. SciPy's own spends most of its time on checks."""
        share, low, width = triangle(free)
        across = (thinned_with_ends - low) / width
        with np.errstate(all="ignore"):
            densities = 2 / width * np.minimum(across / share, (1 - across) / (1 - share))
            total = -float(np.log(densities).sum())
        return total if math.isfinite(total) else math.inf

    return triangle(scipy.optimize.minimize(cost, _FIRST_TRIANGLE, method="Nelder-Mead").x)


def _beta(x: Array) -> Fitted:
    a, b, *_ = scipy.stats.beta.fit(x, floc=0, fscale=1)
    return Fitted(scipy.stats.beta(a, b), {"a": a, "b": b})


def _bernoulli(x: Array) -> Fitted:
    return Fitted(scipy.stats.bernoulli(x.mean()), {"p": x.mean()})


def _poisson(x: Array) -> Fitted:
    return Fitted(scipy.stats.poisson(x.mean()), {"mean": x.mean()})


def _binomial(x: Array) -> Fitted:
    """The number of trials that gives the data's mean and variance, or else their largest value."""
    mean = x.mean()
    variance = x.var()
    trials = int(max(x[-1], 0))
    if variance < mean and x[-1] > 1:
        trials = max(trials, round(mean**2 / (mean - variance)))
    chance = mean / trials
    return Fitted(scipy.stats.binom(trials, chance), {"n": trials, "p": chance})


def _negative_binomial(x: Array) -> Fitted:
    """For any n the likeliest p is the one that gives the data's mean, so only n is sought."""
    mean = x.mean()
    values, counts = np.unique(x, return_counts=True)

    def cost(log_n: float) -> float:
        p = 1 / (1 + mean / math.exp(log_n))
        return float(-counts @ scipy.stats.nbinom.logpmf(values, math.exp(log_n), p))

    n = math.exp(scipy.optimize.minimize_scalar(cost, bounds=_LOG_N_BOUNDS).x)
    p = n / (n + mean)
    return Fitted(scipy.stats.nbinom(n, p), {"n": n, "p": p})


def _discrete_uniform(x: Array) -> Fitted:
    return Fitted(scipy.stats.randint(x[0], x[-1] + 1), {"low": x[0], "high": x[-1]})


# The lambdas put off the import of scipy.stats.
CONTINUOUS: dict[str, Estimator] = {
    "normal": _normal,
    "lognormal": _lognormal,
    "gamma": lambda x: _from_zero(scipy.stats.gamma, x),
    "weibull": lambda x: _from_zero(scipy.stats.weibull_min, x),
    "exponential": _exponential,
    "student_t": lambda x: _with_location(scipy.stats.t, x, _FIRST_DEGREES_OF_FREEDOM),
    "uniform": _uniform,
    "triangular": _triangular,
    "beta": _beta,
    "scipy.logistic": lambda x: _with_location(scipy.stats.logistic, x),
    "scipy.gumbel_r": lambda x: _with_location(scipy.stats.gumbel_r, x),
}
COUNTS: dict[str, Estimator] = {
    "bernoulli": _bernoulli,
    "poisson": _poisson,
    "binomial": _binomial,
    "negative_binomial": _negative_binomial,
    "discrete_uniform": _discrete_uniform,
}
