"""The normal marginal that covary makes for its own use, as for the streams of a sampler."""

import math

import attrs

from covary.base.arrays import Array
from covary.base.normal import normal_cdf, normal_quantile
from covary.marginals import densities
from covary.marginals.base import Marginal


@attrs.frozen(eq=False, slots=False, repr=False)
class Normal(Marginal):
    """The marginal whose values are a straight line in their scores."""

    centre: float = 0.0
    deviation: float = 1.0

    def _ppf(self, p: Array) -> Array:
        return self.at_scores(normal_quantile(p))

    def _isf(self, q: Array) -> Array:
        return self.at_scores(-normal_quantile(q))

    def _cdf(self, x: Array) -> Array:
        return normal_cdf((x - self.centre) / self.deviation)

    def _sf(self, x: Array) -> Array:
        return normal_cdf((self.centre - x) / self.deviation)

    def _logpdf(self, x: Array) -> Array:
        return densities.normal((x - self.centre) / self.deviation) - math.log(self.deviation)

    def _stated_moments(self) -> tuple[float, float]:
        return self.centre, self.deviation * self.deviation

    def at_scores(self, z: Array) -> Array:
        return self.centre + self.deviation * z
