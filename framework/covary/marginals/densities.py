"""The logarithms of the common families' densities and masses, in their standard forms.

Each needs to be right only inside the support, and leaves NumPy's warnings to its caller.

The textbook formulas subtract huge terms when a count or a shape is large: a Poisson of mean 1e12
keeps three digits. So the gamma, the beta and the counts are built from one Poisson term, in which
Stirling's series has cancelled those terms beforehand.
"""

import math

import numpy as np
import scipy

from covary.base.arrays import Array, floats

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
# Stirling's series for log k!, as the coefficients of 1/k, 1/k³ and so on.
_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188)
# From here on, those five terms reach double precision.
_LARGE_COUNT = 16
# Within this share of the mean, the logarithm of a count's ratio to it needs `log1p`.
_NEAR_THE_MEAN = 0.5


def normal(x: Array) -> Array:
    # Working in place halves the time.
    logs = x * x
    logs *= -0.5
    logs -= _LOG_ROOT_TWO_PI
    return logs


def lognormal(x: Array, sigma: float) -> Array:
    log_x = np.log(x)
    return np.where(x > 0, normal(log_x / sigma) - log_x - np.log(sigma), -np.inf)


def gamma(x: Array, shape: float) -> Array:
    inside = poisson(shape, x) + np.log(shape) - np.log(x)
    return floats(np.where(x > 0, inside, scipy.special.xlogy(shape - 1, 0)))


def weibull(x: Array, shape: float) -> Array:
    return floats(np.log(shape) + scipy.special.xlogy(shape - 1, x) - x**shape)


def student(x: Array, df: float) -> Array:
    at_zero = np.log(scipy.special.poch(df / 2, 0.5)) - np.log(df * np.pi) / 2
    # This is log(1 + x² / df), without a square that could overflow.
    growth = np.logaddexp(0, 2 * np.log(np.abs(x)) - np.log(df))
    return floats(at_zero - (df + 1) / 2 * growth)


def loguniform(x: Array, low: float, high: float) -> Array:
    return floats(-np.log(x) - np.log(np.log(high / low)))


def triangle(x: Array, mode: float) -> Array:
    share_of_peak = np.select([x < mode, x > mode], [x / mode, (1 - x) / (1 - mode)], 1.0)
    return floats(np.log(2 * share_of_peak))


def beta(x: Array, a: float, b: float) -> Array:
    inside = _trials(a, b, x) + np.log(a) + np.log(b / (a + b)) - np.log(x) - np.log1p(-x)
    at_zero = scipy.special.xlogy(a - 1, 0) + np.log(b)
    at_one = scipy.special.xlogy(b - 1, 0) + np.log(a)
    return floats(np.select([x == 0, x == 1], [at_zero, at_one], inside))


def poisson(k: Array | float, mean: Array | float) -> Array:
    """The logarithm of mean^k exp(-mean) / k!, for any k from 0 up, whole or not."""
    counts = floats(k)
    excess = counts - mean
    is_near = np.abs(excess) < _NEAR_THE_MEAN * mean
    log_ratio = np.where(is_near, np.log1p(excess / mean), np.log(counts) - np.log(mean))
    return np.where(counts > 0, _poisson_at_mean(counts) - (counts * log_ratio - excess), -mean)


def binomial(k: Array, n: float, p: float) -> Array:
    return _trials(k, n - k, p)


def negative_binomial(k: Array, n: float, p: float) -> Array:
    return floats(_trials(n, k, p) - np.log1p(k / n))


def _trials(successes: Array | float, failures: Array | float, p: Array | float) -> Array:
    """A binomial term, which is that of two Poisson counts, given their total."""
    total = floats(successes + failures)
    both = poisson(successes, total * p) + poisson(failures, total * (1 - p))
    return both - _poisson_at_mean(total)


def _poisson_at_mean(k: Array) -> Array:
    """The logarithm of k^k exp(-k) / k!."""
    direct = scipy.special.xlogy(k, k) - k - scipy.special.gammaln(k + 1)
    correction = np.polyval(_STIRLING_SERIES[::-1], 1 / (k * k)) / k
    return np.where(k < _LARGE_COUNT, direct, -_LOG_ROOT_TWO_PI - np.log(k) / 2 - correction)
