"""Negative dependence, which an Archimedean copula can give only to two inputs."""

import attrs
import numpy as np

from covary import kit
from covary.kit import Array, Indices
from covary_plugins.archimedean.logarithms import log_cdf, score_of_exponential
from covary_plugins.archimedean.member import quietly


@attrs.frozen(eq=False)
class Opposed(kit.Member):
    """Frank's copula at -θ, which is that at θ with either one of the two inputs turned over."""

    other: kit.Member

    def mix(self, scores: Array, inputs: Indices, shared: Array) -> None:
        scores[:, inputs[1]] *= -1
        self.other.mix(scores, inputs, shared)
        scores[:, inputs[1]] *= -1

    def excess(self, x: Array, y: Array) -> Array:
        return -kit.floats(self.other.excess(x, -y))

    def log_density(self, inputs: Indices, z: Array) -> Array:
        return self.other.log_density(inputs, z * [1, -1])

    def conditional(self, inputs: Indices, earlier: Array, z: Array) -> Array:
        return self.other.conditional(inputs, -earlier, z)

    def from_conditional(self, inputs: Indices, earlier: Array, w: Array) -> Array:
        return self.other.from_conditional(inputs, -earlier, w)

    @property
    def kendall(self) -> float | None:
        return None if self.other.kendall is None else -self.other.kendall

    @property
    def tail_dependence(self) -> tuple[float, float]:
        return 0.0, 0.0


@attrs.frozen(eq=False)
class NegativeClayton(kit.Member):
    """C = (u^a + v^a - 1)^(1/a) for a = -θ. The two are never so small together that this is 0."""

    a: float

    def mix(self, scores: Array, inputs: Indices, shared: Array) -> None:
        scores[:, inputs] = self.from_independent(inputs, scores[:, inputs])

    @quietly
    def excess(self, x: Array, y: Array) -> Array:
        # C/uv = (1 - (u^-a - 1)(v^-a - 1))^(1/a), which keeps its digits near independence.
        log_u, log_v = log_cdf(x), log_cdf(y)
        product = np.minimum(np.expm1(-self.a * log_u) * np.expm1(-self.a * log_v), 1)
        return kit.floats(np.exp(log_u + log_v) * np.expm1(np.log1p(-product) / self.a))

    @quietly
    def log_density(self, inputs: Indices, z: Array) -> Array:
        logs = log_cdf(z)
        shortfall = -np.expm1(self.a * logs).sum(axis=1)
        inside = (self.a - 1) * logs.sum(axis=1) + (1 / self.a - 2) * np.log1p(-shortfall)
        return np.where(shortfall < 1, np.log1p(-self.a) + inside, -np.inf)

    @quietly
    def conditional(self, inputs: Indices, earlier: Array, z: Array) -> Array:
        share = -np.expm1(self.a * log_cdf(z)) * np.exp(-self.a * log_cdf(earlier[:, 0]))
        return np.where(
            share < 1, score_of_exponential((1 - 1 / self.a) * np.log1p(-share)), -np.inf
        )

    @quietly
    def from_conditional(self, inputs: Indices, earlier: Array, w: Array) -> Array:
        share = -np.expm1(log_cdf(w) * self.a / (1 - self.a))
        shortfall = share * np.exp(self.a * log_cdf(earlier[:, 0]))
        return score_of_exponential(-np.log1p(-shortfall) / self.a)

    @property
    def kendall(self) -> float:
        return -self.a / (2 - self.a)

    @property
    def tail_dependence(self) -> tuple[float, float]:
        return 0.0, 0.0
