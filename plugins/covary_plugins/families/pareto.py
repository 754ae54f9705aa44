"""The Pareto and the generalised Pareto, for long tails."""

import math
from collections.abc import Hashable

import attrs
import numpy as np
import scipy

from covary import CovaryError, kit
from covary.kit import Array, positive_number, real_number
from covary_plugins.families.parameters import refuse_given

_AMBIGUOUS = "a second number is ambiguous unless it is named"


def pareto(shape: float, *unnamed: float, scale: float = 1) -> kit.Marginal:
    """pareto(shape, scale=): P(X > x) = (scale / x)^shape, from x = scale up.

    This is the single-parameter Pareto, or type I. For the Lomax or type II, which starts at 0,
    subtract `scale`.

    Parameters
    ----------
    shape : float
        The tail index, above 0. The mean is finite above 1, and the variance above 2.
    *unnamed : float
        Refused, since conventions differ on the order of the shape and the scale.
    scale : float, default 1
        The least value, above 0.

    Returns
    -------
    Marginal
        The distribution.
    """
    refuse_given(*unnamed, usage=f"pareto(shape, scale=): {_AMBIGUOUS}")
    shape = positive_number("shape", shape)
    scale = positive_number("scale", scale)
    if not (1 / shape < math.inf and 0 < scale / shape < math.inf):
        raise CovaryError("its parameters overflow double precision. Use other units.")
    return GeneralisedPareto(1 / shape, scale, scale / shape)


def genpareto(shape: float, *unnamed: float, scale: float = 1, loc: float = 0) -> kit.Marginal:
    """genpareto(shape, scale=, loc=0): P(X > x) = (1 + shape × (x − loc) / scale)^(−1/shape).

    Parameters
    ----------
    shape : float
        The extreme value index ξ, with SciPy's sign. At 0 the law is exponential, and below 0 it
        is bounded. The mean is finite below 1, and the variance below 1/2.
    *unnamed : float
        Refused, since a second bare number could be the scale or the threshold.
    scale : float, default 1
        The stretch, above 0.
    loc : float, default 0
        The threshold, which is the least value.

    Returns
    -------
    Marginal
        The distribution.
    """
    refuse_given(*unnamed, usage=f"genpareto(shape, scale=, loc=): {_AMBIGUOUS}")
    return GeneralisedPareto(
        real_number("shape", shape), real_number("loc", loc), positive_number("scale", scale)
    )


def excess_at(log_tail: Array, shape: Array | float) -> Array:
    """The standard form's value that has the probability exp(`log_tail`) above it."""
    with np.errstate(all="ignore"):
        return np.where(shape == 0, -log_tail, np.expm1(-shape * log_tail) / shape)


def log_tail_at(excess: Array, shape: Array | float) -> Array:
    """The logarithm of the probability above a value of the standard form."""
    excess = np.maximum(excess, 0)
    with np.errstate(all="ignore"):
        return np.where(shape == 0, -excess, -np.log1p(np.maximum(shape * excess, -1)) / shape)


@attrs.frozen(eq=False, slots=False, repr=False)
class GeneralisedPareto(kit.Marginal):
    """The law of the excess over a high threshold, `loc`, with that threshold added."""

    shape: float
    loc: float
    scale: float

    def _spelling(self) -> str:
        return kit.format_call("genpareto", self.shape, scale=self.scale, loc=self.loc)

    def _value_at(self, log_tail: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.loc + self.scale * excess_at(log_tail, self.shape)

    def _log_tail(self, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return log_tail_at((x - self.loc) / self.scale, self.shape)

    # SciPy's logarithms give -inf at 0 with no warning.
    def _ppf(self, p: Array) -> Array:
        return self._value_at(scipy.special.log1p(-p))

    def _isf(self, q: Array) -> Array:
        return self._value_at(scipy.special.xlogy(1, q))

    def _cdf(self, x: Array) -> Array:
        return -np.expm1(self._log_tail(x))

    def _sf(self, x: Array) -> Array:
        return np.exp(self._log_tail(x))

    def _logpdf(self, x: Array) -> Array:
        # The density is the tail to the power 1 + shape. At -1 it is level, even where that is 0.
        logs = np.zeros(len(x)) if self.shape == -1 else (1 + self.shape) * self._log_tail(x)
        low, high = self.known_ends
        return np.where((x >= low) & (x <= high), logs - math.log(self.scale), -np.inf)

    def _stated_moments(self) -> tuple[float, float]:
        if self.shape >= 1:
            return math.inf, math.inf
        mean_excess = self.scale / (1 - self.shape)
        if self.shape >= 1 / 2:
            return self.loc + mean_excess, math.inf
        return self.loc + mean_excess, mean_excess * mean_excess / (1 - 2 * self.shape)

    @property
    def known_ends(self) -> tuple[float, float]:
        return self.loc, self.loc - self.scale / self.shape if self.shape < 0 else math.inf

    @property
    def key(self) -> Hashable:
        return "genpareto", self.shape, self.loc, self.scale
