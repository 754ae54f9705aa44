"""Arithmetic on numbers that are held as their logarithms, with no loss near 0 or 1."""

import math

import numpy as np
import scipy

from covary import kit
from covary.kit import Array

# Below this logarithm of x, each of e^x - 1 and log(1 + x) is x itself, to the last bit.
TINY = -37.0
# Just short of this score, a probability underflows.
LARGEST_SCORE = 37.5


def log_cdf(z: Array) -> Array:
    """log Φ(z)."""
    return kit.floats(scipy.special.log_ndtr(np.clip(z, -LARGEST_SCORE, LARGEST_SCORE)))


def log_exponential(z: Array) -> Array:
    """The logarithm of the standard exponential value -log Φ(z)."""
    return np.log(-log_cdf(z))


def score_of(below: Array, above: Array) -> Array:
    return np.clip(kit.normal_score(below, above), -LARGEST_SCORE, LARGEST_SCORE)


def score_of_exponential(value: Array) -> Array:
    """The z at which -log Φ(z) is this value."""
    return score_of(np.exp(-value), -np.expm1(-value))


def log_complement(t: Array | float) -> Array:
    """log(1 - e^-t)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(t < math.log(2), np.log(-np.expm1(-t)), np.log1p(-np.exp(-t)))


def log_complement_of_log(log_t: Array) -> Array:
    """log(1 - e^-t), from log t."""
    with np.errstate(over="ignore"):
        return np.where(log_t < TINY, log_t, log_complement(np.exp(log_t)))


def log_minus_log(log_q: Array, log_rest: Array) -> Array:
    """log(-log q), from the logarithms of q and of 1 - q."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        near_one = np.where(log_rest < TINY, log_rest, np.log(-np.log1p(-np.exp(log_rest))))
        return np.where(log_rest < log_q, near_one, np.log(-log_q))


def log_polynomial(log_coefficients: Array, log_x: Array) -> Array:
    """The logarithm of Σ c_j x^j for j from 1, where no term is negative."""
    total = np.full(log_x.shape, log_coefficients[-1])
    for log_coefficient in log_coefficients[-2::-1]:
        total = np.logaddexp(total + log_x, log_coefficient)
    return kit.floats(total + log_x)
