"""The law of one input's probability, given the rank of the data row that was picked.

Over all n ranks, each kernel is uniform. So the marginals are exact. Probabilities are handed over
as normal scores.
"""

from abc import ABC, abstractmethod

import attrs
import numpy as np
import scipy

from covary import kit
from covary.kit import Array

# The least double of full precision.
_LEAST = 2.0**-1022


@attrs.frozen
class Kernel(ABC):
    n: int

    @abstractmethod
    def draw(self, ranks: Array, rng: "np.random.Generator") -> Array:
        """A score for each rank, from 1 to n."""

    @abstractmethod
    def log_density(self, ranks: Array, z: Array) -> Array:
        """The logarithm of the density at Φ(z), up to a term that is the same for every rank."""

    @abstractmethod
    def cdf(self, ranks: Array, p: Array) -> Array:
        """The chance of the probability `p` or less."""

    @abstractmethod
    def ppf(self, ranks: Array, chance: Array) -> Array:
        """The inverse of `cdf`."""

    def mass(self, ranks: Array, lower: Array, upper: Array) -> Array:
        """The chance of a score in the interval."""
        _, _, below, upto = self._from_nearer_tail(ranks, lower, upper)
        return upto - below

    def draw_within(
        self, ranks: Array, lower: Array, upper: Array, rng: "np.random.Generator"
    ) -> Array:
        signs, ranks, below, upto = self._from_nearer_tail(ranks, lower, upper)
        p = self.ppf(ranks, below + (upto - below) * rng.random(len(ranks)))
        return np.clip(signs * _score(p, 1 - p), lower, upper)

    def _from_nearer_tail(
        self, ranks: Array, lower: Array, upper: Array
    ) -> tuple[Array, Array, Array, Array]:
        """An interval above the rank is mirrored, so that a small chance keeps its digits."""
        is_above = kit.normal_cdf(lower) > ranks / (self.n + 1)
        ranks = np.where(is_above, self.n + 1 - ranks, ranks)
        low = kit.normal_cdf(np.where(is_above, -upper, lower))
        high = kit.normal_cdf(np.where(is_above, -lower, upper))
        return np.where(is_above, -1.0, 1.0), ranks, self.cdf(ranks, low), self.cdf(ranks, high)


class BetaKernel(Kernel):
    """Beta(rank, n + 1 - rank), which is the law of that order statistic of n uniforms."""

    def draw(self, ranks: Array, rng: "np.random.Generator") -> Array:
        below, above = rng.standard_gamma(ranks), rng.standard_gamma(self.n + 1 - ranks)
        total = below + above
        return _score(below / total, above / total)

    def log_density(self, ranks: Array, z: Array) -> Array:
        log_cdf = scipy.special.log_ndtr
        powers = (ranks - 1) * log_cdf(z) + (self.n - ranks) * log_cdf(-z)
        return kit.floats(powers - scipy.special.betaln(ranks, self.n + 1 - ranks))

    def cdf(self, ranks: Array, p: Array) -> Array:
        return kit.floats(scipy.special.betainc(ranks, self.n + 1 - ranks, p))

    def ppf(self, ranks: Array, chance: Array) -> Array:
        return kit.floats(scipy.special.betaincinv(ranks, self.n + 1 - ranks, chance))


class SliceKernel(Kernel):
    """Uniform on the rank's own nth of the probability, which keeps the row's own value."""

    def draw(self, ranks: Array, rng: "np.random.Generator") -> Array:
        below = ranks - rng.random(len(ranks))
        return _score(below / self.n, (self.n - below) / self.n)

    def log_density(self, ranks: Array, z: Array) -> Array:
        own = np.clip(np.ceil(kit.normal_cdf(z) * self.n), 1, self.n)
        return np.where(ranks == own, 0, -np.inf)

    def cdf(self, ranks: Array, p: Array) -> Array:
        return np.clip(p * self.n - (ranks - 1), 0, 1)

    def ppf(self, ranks: Array, chance: Array) -> Array:
        return (ranks - 1 + chance) / self.n


def _score(below: Array, above: Array) -> Array:
    nearer = kit.normal_quantile(np.maximum(np.minimum(below, above), _LEAST))
    return np.copysign(nearer, below - above)
