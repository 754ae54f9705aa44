"""Each family's generator ψ, which is the Laplace transform of its frailty V.

If the E are independent exponentials, the ψ(E/V) have the copula.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache

import attrs
import numpy as np
import scipy

from covary import kit
from covary.kit import Array
from covary_plugins.archimedean.logarithms import (
    TINY,
    log_cdf,
    log_complement,
    log_complement_of_log,
    log_minus_log,
    log_polynomial,
    score_of,
    score_of_exponential,
)

# A formula for Kendall's tau cancels within this of one parameter, where another takes its place.
_NEAR = 1e-3
# Debye's integrand adds less than 1e-20 beyond this.
_DEBYE_REACH = 50.0


@attrs.frozen
class Generator(ABC):
    theta: float

    @abstractmethod
    def log_phi(self, z: Array) -> Array:
        """log φ(u) at u = Φ(z)."""

    @abstractmethod
    def score(self, log_t: Array) -> Array:
        """The normal score of ψ(t). It is the inverse of `log_phi`."""

    @abstractmethod
    def log_derivative(self, order: int, log_t: Array) -> Array:
        """The logarithm of the size of ψ's derivative, of order 1 or more."""

    @abstractmethod
    def frailty_part(self, z: Array) -> Array:
        """The costly part of log V: a smooth function of its first normal score."""

    @abstractmethod
    def log_frailty(self, part: Array, log_exponential: Array) -> Array:
        """log V, from that part and the logarithm of an independent exponential value."""

    @property
    @abstractmethod
    def kendall(self) -> float: ...

    @property
    @abstractmethod
    def tail_dependence(self) -> tuple[float, float]: ...


@attrs.frozen
class Clayton(Generator):
    """ψ(t) = (1 + t)^(-1/θ). V is a gamma variable."""

    def log_phi(self, z: Array) -> Array:
        power = -self.theta * log_cdf(z)
        return power + log_complement(power)

    def score(self, log_t: Array) -> Array:
        return score_of_exponential(np.logaddexp(0, log_t) / self.theta)

    def log_derivative(self, order: int, log_t: Array) -> Array:
        factor = np.log(1 / self.theta + np.arange(order)).sum()
        return kit.floats(factor - (1 / self.theta + order) * np.logaddexp(0, log_t))

    def frailty_part(self, z: Array) -> Array:
        shape = 1 / self.theta
        tail = kit.normal_cdf(-np.abs(z))
        special = scipy.special
        values = np.where(
            z < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail)
        )
        # Near 0, where the quantile may underflow, the distribution function is a plain power.
        small = (log_cdf(z) + special.gammaln(shape + 1)) / shape
        return kit.floats(np.where(small < TINY, small, np.log(values)))

    def log_frailty(self, part: Array, log_exponential: Array) -> Array:
        return part

    @property
    def kendall(self) -> float:
        return self.theta / (self.theta + 2)

    @property
    def tail_dependence(self) -> tuple[float, float]:
        return 2 ** (-1 / self.theta), 0.0


@attrs.frozen
class Gumbel(Generator):
    """ψ(t) = exp(-t^(1/θ)). V is a stable variable, made from an angle and an exponential."""

    def log_phi(self, z: Array) -> Array:
        return kit.floats(self.theta * np.log(-log_cdf(z)))

    def score(self, log_t: Array) -> Array:
        return score_of_exponential(np.exp(log_t / self.theta))

    def log_derivative(self, order: int, log_t: Array) -> Array:
        log_x = log_t / self.theta
        polynomial = log_polynomial(_gumbel_coefficients(self.theta, order), log_x)
        return kit.floats(polynomial - np.exp(log_x) - order * log_t)

    def frailty_part(self, z: Array) -> Array:
        below, above = kit.normal_cdf(z), kit.normal_cdf(-z)
        alpha = 1 / self.theta
        rest = (self.theta - 1) / self.theta

        def log_sine(share: float, other: float) -> Array:
            """Of share × π × Φ(z), from whichever end of the half turn is nearer."""
            return np.log(np.sin(np.pi * np.minimum(share * below, other + share * above)))

        whole = self.theta * log_sine(1, 0)
        return log_sine(alpha, rest) + (self.theta - 1) * log_sine(rest, alpha) - whole

    def log_frailty(self, part: Array, log_exponential: Array) -> Array:
        return part - (self.theta - 1) * log_exponential

    @property
    def kendall(self) -> float:
        return 1 - 1 / self.theta

    @property
    def tail_dependence(self) -> tuple[float, float]:
        return 0.0, 2 - 2 ** (1 / self.theta)


@attrs.frozen
class _OfCounts(Generator):
    """V counts trials up to the first success. `frailty_part` is log(-log P(a trial fails))."""

    def log_frailty(self, part: Array, log_exponential: Array) -> Array:
        log_wait = log_exponential - part
        counted = np.log(1 + np.floor(np.exp(np.minimum(log_wait, -TINY))))
        return np.where(log_wait > -TINY, log_wait, counted)


@attrs.frozen
class Frank(_OfCounts):
    """ψ(t) = -log(1 - p e^-t)/θ, where p = 1 - e^-θ. V has the logarithmic law."""

    def log_phi(self, z: Array) -> Array:
        z = np.clip(z, -37, 37)
        low, high = self.theta * kit.normal_cdf(z), self.theta * kit.normal_cdf(-z)
        log_p = log_complement(self.theta)
        return log_minus_log(log_complement(low) - log_p, log_complement(high) - low - log_p)

    def score(self, log_t: Array) -> Array:
        log_above = self.theta + log_complement(self.theta) + log_complement_of_log(log_t)
        return score_of(-self._logs(log_t)[1] / self.theta, np.logaddexp(0, log_above) / self.theta)

    def log_derivative(self, order: int, log_t: Array) -> Array:
        log_q, log_rest = self._logs(log_t)
        return log_polynomial(_count_coefficients(math.inf, order), log_q - log_rest) - math.log(
            self.theta
        )

    def frailty_part(self, z: Array) -> Array:
        power = self.theta * kit.normal_cdf(z)
        return log_minus_log(log_complement(power), -power)

    @property
    def kendall(self) -> float:
        if self.theta < _NEAR:
            return self.theta / 9
        nodes, weights = np.polynomial.legendre.leggauss(100)
        reach = min(self.theta, _DEBYE_REACH)
        x = reach * (nodes + 1) / 2
        debye = float(weights @ (x / np.expm1(x))) * reach / 2 / self.theta
        return 1 - 4 * (1 - debye) / self.theta

    @property
    def tail_dependence(self) -> tuple[float, float]:
        return 0.0, 0.0

    def _logs(self, log_t: Array) -> tuple[Array, Array]:
        """The logarithms of q = p e^-t and of 1 - q."""
        t = np.exp(log_t)
        log_q = log_complement(self.theta) - t
        near_one = np.logaddexp(log_complement_of_log(log_t), -self.theta - t)
        return log_q, np.where(log_q < -1, log_complement(-log_q), near_one)


@attrs.frozen
class Joe(_OfCounts):
    """ψ(t) = 1 - (1 - e^-t)^(1/θ). V has Sibuya's law: its chance of success is a beta variable."""

    def log_phi(self, z: Array) -> Array:
        log_rest = self.theta * log_cdf(-z)
        return log_minus_log(log_complement(-log_rest), log_rest)

    def score(self, log_t: Array) -> Array:
        return -score_of_exponential(-log_complement_of_log(log_t) / self.theta)

    def log_derivative(self, order: int, log_t: Array) -> Array:
        log_rest = log_complement_of_log(log_t)
        polynomial = log_polynomial(
            _count_coefficients(self.theta, order), -np.exp(log_t) - log_rest
        )
        return polynomial + log_rest / self.theta - math.log(self.theta)

    def frailty_part(self, z: Array) -> Array:
        alpha = 1 / self.theta
        rest = (self.theta - 1) / self.theta
        return log_minus_log(_log_beta(rest, alpha, z), _log_beta(alpha, rest, -z))

    @property
    def kendall(self) -> float:
        other = 2 / self.theta + 1
        if abs(self.theta - 2) < _NEAR:
            return 1 - 2 / self.theta * float(scipy.special.polygamma(1, (2 + other) / 2))
        digamma = scipy.special.digamma
        return 1 + 2 / (2 - self.theta) * float(digamma(2) - digamma(other))

    @property
    def tail_dependence(self) -> tuple[float, float]:
        return 0.0, 2 - 2 ** (1 / self.theta)


def _log_beta(a: float, b: float, z: Array) -> Array:
    """The logarithm of a beta law's quantile. Near 0 its distribution function is a plain power."""
    special = scipy.special
    tail = kit.normal_cdf(-np.abs(z))
    values = np.where(z < 0, special.betaincinv(a, b, tail), special.betainccinv(a, b, tail))
    # Here a + b = 1, so that a B(a, b) = πa / sin(πa).
    small = (log_cdf(z) - math.log(math.sin(math.pi * min(a, b)) / (math.pi * a))) / a
    return np.where(small < TINY, small, np.log(values))


@lru_cache(maxsize=4096)
def _gumbel_coefficients(theta: float, order: int) -> Array:
    """Of the polynomial in t^(1/θ) that ψ's derivative is, apart from the factor ψ(t)/t^order."""
    rest = (theta - 1) / theta
    return _by_recurrence(
        order, 1 / theta, lambda k, j: k - j + j * rest, lambda j: np.full(len(j), 1 / theta)
    )


@lru_cache(maxsize=4096)
def _count_coefficients(theta: float, order: int) -> Array:
    """Of the polynomial in the odds q/(1 - q) in Joe's derivative; Frank's is at θ = ∞."""
    rest = 1.0 if theta == math.inf else (theta - 1) / theta
    return _by_recurrence(order, 1.0, lambda k, j: j, lambda j: j - 1 + rest)


def _by_recurrence(
    order: int,
    first: float,
    staying: Callable[[int, Array], Array],
    rising: Callable[[Array], Array],
) -> Array:
    """The logarithms of coefficients. A further derivative keeps each power j, and raises it."""
    logs = np.log([first])
    for k in range(1, order):
        powers = np.arange(1.0, k + 1)
        kept = np.append(logs + np.log(staying(k, powers)), -np.inf)
        logs = np.logaddexp(kept, np.append(-np.inf, logs + np.log(rising(powers))))
    return kit.floats(logs)
