"""OpenTURNS' distributions as marginals. OpenTURNS itself is never imported."""

import math
from typing import Any

import attrs
import numpy as np

from covary.base.arrays import Array, Mask, floats
from covary.base.bisection import first_true
from covary.base.errors import CovaryError
from covary.marginals.base import Marginal
from covary.marginals.combined import Mixture
from covary.marginals.custom import from_quantiles
from covary.marginals.tables import table

# OpenTURNS would list every whole number in a wider range, which takes too much memory.
_MOST_LISTED = 2**20
# A search for a quantile stays within this, so that a squared value cannot overflow.
_LARGEST = 1e150
# OpenTURNS writes the logarithm of 0 as the least double.
_LOG_OF_ZERO = float(np.finfo(float).min)


def is_openturns(spec: object) -> bool:
    """Whether it has the methods of an OpenTURNS distribution."""
    return all(hasattr(spec, name) for name in ("computeQuantile", "getDimension", "isDiscrete"))


def from_openturns(law: Any) -> Marginal:
    """The marginal of an OpenTURNS distribution of one variable."""
    if law.isDiscrete():
        span = law.getRange()
        width = span.getUpperBound()[0] - span.getLowerBound()[0]
        if width <= _MOST_LISTED or not law.isIntegral():
            return table(floats(law.getSupport()).ravel(), floats(law.getProbabilities()))
    elif not law.isContinuous():
        return _from_mixture(law)
    return from_quantiles(OpenTURNS(law))


def _from_mixture(law: Any) -> Marginal:
    """OpenTURNS blurs the atoms of a partly discrete law, so it is rebuilt from its parts."""
    if hasattr(law, "getImplementation"):
        law = law.getImplementation()
    if law.getClassName() != "Mixture":
        raise CovaryError(
            "this OpenTURNS distribution is partly discrete, and its quantiles would hide the "
            "ties. Write it as a Mixture of discrete and continuous parts."
        )
    parts = tuple(from_openturns(part) for part in law.getDistributionCollection())
    weights = floats(law.getWeights())
    return Mixture(parts, weights / weights.sum())


@attrs.frozen(eq=False)
class OpenTURNS:
    """An OpenTURNS distribution of one variable, under the names that `Custom` reads."""

    law: Any

    def ppf(self, p: Array) -> Array:
        low, high = self._ends()
        values = self._quantiles(p, upper_tail=False)
        return np.select([p == 0, p == 1], [low, high], values)

    def isf(self, q: Array) -> Array:
        low, high = self._ends()
        values = self._quantiles(q, upper_tail=True)
        return np.select([q == 1, q == 0], [low, high], values)

    def logpdf(self, x: Array) -> Array:
        return np.full(len(x), -np.inf) if self.law.isDiscrete() else self._log_density(x)

    def logpmf(self, x: Array) -> Array:
        return self._log_density(x) if self.law.isDiscrete() else np.full(len(x), -np.inf)

    def _log_density(self, x: Array) -> Array:
        """OpenTURNS has one function for both densities and masses."""
        logs = floats(self.law.computeLogPDF(x[:, None].tolist())).ravel()
        return np.where(logs <= _LOG_OF_ZERO, -np.inf, logs)

    def _quantiles(self, tails: Array, *, upper_tail: bool) -> Array:
        try:
            return floats(self.law.computeQuantile(tails.tolist(), upper_tail)).ravel()
        except RuntimeError:
            # Its root finder fails the whole call if one point overflows or does not converge.
            return self._searched(tails, upper_tail=upper_tail)

    def _searched(self, tails: Array, *, upper_tail: bool) -> Array:
        """The quantiles by bisection of the distribution function."""

        def reached(x: Array) -> Mask:
            points = x[:, None].tolist()
            if upper_tail:
                return floats(self.law.computeComplementaryCDF(points)).ravel() <= tails
            return floats(self.law.computeCDF(points)).ravel() >= tails

        low, high = np.clip(self._ends(), -_LARGEST, _LARGEST)
        return first_true(reached, np.full(len(tails), low), np.full(len(tails), high))

    def _ends(self) -> tuple[float, float]:
        """OpenTURNS puts a finite number at an open end, and flags it."""
        span = self.law.getRange()
        low = span.getLowerBound()[0] if span.getFiniteLowerBound()[0] else -math.inf
        high = span.getUpperBound()[0] if span.getFiniteUpperBound()[0] else math.inf
        return low, high

    def mean(self) -> float | None:
        try:
            return float(self.law.getMean()[0])
        except RuntimeError:  # It has none.
            return None

    def var(self) -> float | None:
        try:
            return float(self.law.getStandardDeviation()[0]) ** 2
        except RuntimeError:  # It has none.
            return None
