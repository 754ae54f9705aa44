"""The functions of the common families, straight from scipy.special.

Importing scipy.stats takes a second, which is most of a small run. Each family here has the
name and the parameters of its counterpart there, and the tests compare the two.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from covary.base.arrays import Array, floats
from covary.marginals import densities

# SciPy's pdtr is off by percents in the upper tail of a large mean. From this mean on, a Poisson
# is worked as a negative binomial, whose variance is too large by the share 1 / _NEAR_LIMIT.
_LARGE_POISSON_MEAN = 1e5
_NEAR_LIMIT = 1e20


class Family(NamedTuple):
    """The functions of a family's standard form, each of which takes the shapes last.

    `support` gives the two ends, and `moments` the mean and the variance. `cdf`, `sf` and
    `log_density` need to be right only inside the support. A count's `log_density` is that of its
    masses. Counts have no quantiles, as `Lattice` searches for those.
    """

    support: Callable[..., tuple[float, float]]
    moments: Callable[..., tuple[float, float]]
    cdf: Callable[..., Any]
    sf: Callable[..., Any]
    log_density: Callable[..., Any]
    ppf: Callable[..., Any] | None = None
    isf: Callable[..., Any] | None = None

    @property
    def is_continuous(self) -> bool:
        return self.ppf is not None


@cache
def common_families() -> dict[str, Family]:
    """The families by name. They are built on first use, since that loads scipy.special."""
    return _unbounded_families() | _bounded_families() | _count_families()


def _unbounded_families() -> dict[str, Family]:
    """The continuous families with an open tail."""
    special = scipy.special
    return {
        "norm": Family(
            support=lambda: (-np.inf, np.inf),
            moments=lambda: (0, 1),
            cdf=special.ndtr,
            sf=lambda x: special.ndtr(-x),
            log_density=densities.normal,
            ppf=special.ndtri,
            isf=lambda q: -special.ndtri(q),
        ),
        "lognorm": Family(
            support=lambda s: (0, np.inf),
            moments=lambda s: (np.exp(s * s / 2), np.exp(s * s) * np.expm1(s * s)),
            cdf=lambda x, s: special.ndtr(np.log(x) / s),
            sf=lambda x, s: special.ndtr(-np.log(x) / s),
            log_density=densities.lognormal,
            ppf=lambda p, s: np.exp(s * special.ndtri(p)),
            isf=lambda q, s: np.exp(-s * special.ndtri(q)),
        ),
        "gamma": Family(
            support=lambda a: (0, np.inf),
            moments=lambda a: (a, a),
            cdf=lambda x, a: special.gammainc(a, x),
            sf=lambda x, a: special.gammaincc(a, x),
            log_density=densities.gamma,
            ppf=lambda p, a: special.gammaincinv(a, p),
            isf=lambda q, a: special.gammainccinv(a, q),
        ),
        "weibull_min": Family(
            support=lambda c: (0, np.inf),
            moments=_weibull_moments,
            cdf=lambda x, c: -np.expm1(-(x**c)),
            sf=lambda x, c: np.exp(-(x**c)),
            log_density=densities.weibull,
            ppf=lambda p, c: (-np.log1p(-p)) ** (1 / c),
            isf=lambda q, c: (-np.log(q)) ** (1 / c),
        ),
        "t": Family(
            support=lambda df: (-np.inf, np.inf),
            moments=_student_moments,
            cdf=lambda x, df: special.stdtr(df, x),
            sf=lambda x, df: special.stdtr(df, -x),
            log_density=densities.student,
            ppf=_student_quantile,
            isf=lambda q, df: -_student_quantile(q, df),
        ),
    }


def _bounded_families() -> dict[str, Family]:
    """The continuous families on a finite range."""
    special = scipy.special
    return {
        "uniform": Family(
            support=lambda: (0, 1),
            moments=lambda: (1 / 2, 1 / 12),
            cdf=lambda x: x,
            sf=lambda x: 1 - x,
            log_density=np.zeros_like,
            ppf=lambda p: p,
            isf=lambda q: 1 - q,
        ),
        "loguniform": Family(
            support=lambda a, b: (a, b),
            # The formula cancels on a narrow range, so these are left to quadrature.
            moments=lambda a, b: (np.nan, np.nan),
            cdf=lambda x, a, b: np.log(x / a) / np.log(b / a),
            sf=lambda x, a, b: np.log(b / x) / np.log(b / a),
            log_density=densities.loguniform,
            ppf=lambda p, a, b: a * (b / a) ** p,
            isf=lambda q, a, b: b * (a / b) ** q,
        ),
        "triang": Family(
            support=lambda c: (0, 1),
            moments=lambda c: ((1 + c) / 3, (1 - c + c * c) / 18),
            cdf=_triangle_cdf,
            sf=lambda x, c: _triangle_cdf(1 - x, 1 - c),
            log_density=densities.triangle,
            ppf=lambda p, c: _triangle_quantile(p, 1 - p, c),
            isf=lambda q, c: _triangle_quantile(1 - q, q, c),
        ),
        "beta": Family(
            support=lambda a, b: (0, 1),
            moments=lambda a, b: (a / (a + b), a * b / (a + b) ** 2 / (a + b + 1)),
            cdf=lambda x, a, b: special.betainc(a, b, x),
            sf=lambda x, a, b: special.betaincc(a, b, x),
            log_density=densities.beta,
            ppf=lambda p, a, b: special.betaincinv(a, b, p),
            isf=lambda q, a, b: special.betainccinv(a, b, q),
        ),
    }


def _count_families() -> dict[str, Family]:
    """The families on the whole numbers."""
    special = scipy.special
    return {
        "poisson": Family(
            support=lambda mu: (0, np.inf),
            moments=lambda mu: (mu, mu),
            cdf=_poisson_cdf,
            sf=_poisson_sf,
            log_density=densities.poisson,
        ),
        "binom": Family(
            support=lambda n, p: (0, n),
            moments=lambda n, p: (n * p, n * p * (1 - p)),
            cdf=lambda k, n, p: special.betaincc(k + 1, n - k, p),
            sf=lambda k, n, p: special.betainc(k + 1, n - k, p),
            log_density=densities.binomial,
        ),
        "nbinom": Family(
            support=lambda n, p: (0, np.inf),
            moments=lambda n, p: (n * (1 - p) / p, n * (1 - p) / p / p),
            cdf=lambda k, n, p: special.betainc(n, k + 1, p),
            sf=lambda k, n, p: special.betaincc(n, k + 1, p),
            log_density=densities.negative_binomial,
        ),
        "randint": Family(
            support=lambda low, stop: (low, stop - 1),
            moments=lambda low, stop: ((low + stop - 1) / 2, ((stop - low) ** 2 - 1) / 12),
            cdf=lambda k, low, stop: (k + 1 - low) / (stop - low),
            sf=lambda k, low, stop: (stop - 1 - k) / (stop - low),
            log_density=lambda k, low, stop: np.full_like(k, -np.log(stop - low)),
        ),
    }


def _weibull_moments(c: float) -> tuple[float, float]:
    # E[X^k] is Γ(1 + k/c). Logarithms keep the variance from cancelling when c is large.
    log_first, log_second = scipy.special.gammaln(1 + floats([1, 2]) / c)
    return np.exp(log_first), np.exp(2 * log_first) * np.expm1(log_second - 2 * log_first)


def _student_moments(df: float) -> tuple[float, float]:
    mean = 0 if df > 1 else np.nan
    variance = df / (df - 2) if df > 2 else np.inf
    return mean, variance


def _student_quantile(p: Array, df: float) -> Array:
    # t² / (df + t²) is a beta variable. It and its complement are each found without cancelling.
    both_tails = 2 * np.minimum(p, 1 - p)
    share = scipy.special.betainccinv(0.5, df / 2, both_tails)
    complement = scipy.special.betaincinv(df / 2, 0.5, both_tails)
    return floats(np.sign(p - 0.5) * np.sqrt(df * (share / complement)))


def _triangle_cdf(x: Array, mode: float) -> Array:
    rising = x * x / mode
    falling = np.where(x < 1, 1 - (1 - x) ** 2 / (1 - mode), 1)
    return np.where(x < mode, rising, falling)


def _triangle_quantile(below: Array, above: Array, mode: float) -> Array:
    return np.where(below <= mode, np.sqrt(mode * below), 1 - np.sqrt((1 - mode) * above))


def _poisson_cdf(k: Array, mean: Array | float) -> Array:
    return _poisson_tail(scipy.special.pdtr, scipy.special.betaincc, k, mean)


def _poisson_sf(k: Array, mean: Array | float) -> Array:
    return _poisson_tail(scipy.special.pdtrc, scipy.special.betainc, k, mean)


def _poisson_tail(
    direct: Callable[..., Any], as_beta: Callable[..., Any], k: Array, mean: Array | float
) -> Array:
    is_large = floats(mean) >= _LARGE_POISSON_MEAN
    if not is_large.any():
        return floats(direct(k, mean))
    large = as_beta(k + 1, _NEAR_LIMIT * mean, 1 / _NEAR_LIMIT)
    if is_large.all():
        return floats(large)
    return floats(np.where(is_large, large, direct(k, mean)))
