"""An Archimedean copula of any generator: its rows, its density and its conditional laws."""

from collections.abc import Callable
from functools import cache, cached_property, wraps
from typing import ParamSpec, TypeVar

import attrs
import numpy as np

from covary import kit
from covary.kit import Array, Indices
from covary_plugins.archimedean.generators import Generator
from covary_plugins.archimedean.logarithms import (
    LARGEST_SCORE,
    log_exponential,
    score_of_exponential,
)

P = ParamSpec("P")
R = TypeVar("R")

# A conditional chance within this of 1 is the difference of two near logarithms. It is then found
# by Simpson's rule, if the logarithm of the integrand changes by no more than the second number.
_NEAR_ONE = 1e-3
_STEADY = 0.02
# The inverse of a conditional law is found to this error in log t, in at most so many steps.
_ROOT_TOLERANCE = 1e-13
_MOST_STEPS = 100


def quietly(function: Callable[P, R]) -> Callable[P, R]:
    """Each `where` works out both of its branches, of which the one not taken may overflow."""

    @wraps(function)
    def quiet(*arguments: P.args, **options: P.kwargs) -> R:
        with np.errstate(all="ignore"):
            return function(*arguments, **options)

    return quiet


@attrs.frozen(eq=False, slots=False)
class Archimedean(kit.Member):
    generator: Generator

    @quietly
    def mix(self, scores: Array, inputs: Indices, shared: Array) -> None:
        from covary_plugins.archimedean import loops

        generator = self.generator
        of_frailty, of_scores = self._tables
        part = loops.looked_up(of_frailty, generator.frailty_part, shared[:, 0])
        wait = loops.looked_up(_exponential_table(), log_exponential, shared[:, -1])
        log_frailty = generator.log_frailty(part, wait)
        missed = np.zeros((len(inputs), len(scores)), dtype=bool)
        if loops.mix(scores.T, inputs, log_frailty, _exponential_table(), of_scores, missed):
            places, rows = np.nonzero(missed)
            cells = rows, inputs[places]
            scores[cells] = generator.score(log_exponential(scores[cells]) - log_frailty[rows])

    @quietly
    def excess(self, x: Array, y: Array) -> Array:
        generator = self.generator
        joint = generator.score(np.logaddexp(generator.log_phi(x), generator.log_phi(y)))
        not_u, not_v = kit.normal_cdf(-x), kit.normal_cdf(-y)
        # Near 1, the complements keep the digits that C - uv would lose.
        from_above = not_u + not_v - not_u * not_v
        from_below = kit.normal_cdf(x) * kit.normal_cdf(y)
        tail = kit.normal_cdf(-np.abs(joint))
        return np.where(joint > 0, from_above - tail, tail - from_below)

    @quietly
    def log_density(self, inputs: Indices, z: Array) -> Array:
        generator = self.generator
        log_t = generator.log_phi(z)
        whole = generator.log_derivative(z.shape[1], np.logaddexp.reduce(log_t, axis=1))
        return kit.floats(whole - generator.log_derivative(1, log_t).sum(axis=1))

    @quietly
    def conditional(self, inputs: Indices, earlier: Array, z: Array) -> Array:
        law = _Conditional.of(self.generator, earlier)
        return score_of_exponential(np.exp(law.log_hazard(self.generator.log_phi(z))))

    @quietly
    def from_conditional(self, inputs: Indices, earlier: Array, w: Array) -> Array:
        return self.generator.score(
            _Conditional.of(self.generator, earlier).root(log_exponential(w))
        )

    @property
    def kendall(self) -> float:
        return self.generator.kendall

    @property
    def tail_dependence(self) -> tuple[float, float]:
        return self.generator.tail_dependence

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        from covary_plugins.archimedean import loops

        return loops.table_of(self.generator.frailty_part), loops.table_of(self.generator.score)


@cache
def _exponential_table() -> Array:
    from covary_plugins.archimedean import loops

    return loops.table_of(log_exponential)


@attrs.frozen(eq=False)
class _Conditional:
    """Given k inputs whose φ sum to s, the next has P(φ > t) = ψ⁽ᵏ⁾(s + t)/ψ⁽ᵏ⁾(s) = e^-H."""

    generator: Generator
    order: int
    log_s: Array
    # The logarithm of the size of ψ⁽ᵏ⁾(s).
    at_start: Array

    @classmethod
    def of(cls, generator: Generator, earlier: Array) -> "_Conditional":
        log_s = np.logaddexp.reduce(generator.log_phi(earlier), axis=1)
        order = earlier.shape[1]
        return cls(generator, order, log_s, generator.log_derivative(order, log_s))

    def only(self, rows: Indices) -> "_Conditional":
        return attrs.evolve(self, log_s=self.log_s[rows], at_start=self.at_start[rows])

    def log_rate(self, log_t: Array | float) -> Array:
        """The logarithm of H's slope, which falls as t grows."""
        log_sum = np.logaddexp(self.log_s, log_t)
        derivative = self.generator.log_derivative
        return derivative(self.order + 1, log_sum) - derivative(self.order, log_sum)

    def log_hazard(self, log_t: Array) -> Array:
        """log H."""
        at_end = self.generator.log_derivative(self.order, np.logaddexp(self.log_s, log_t))
        hazard = self.at_start - at_end
        logs = np.log(np.maximum(hazard, 0))
        rows = np.flatnonzero(hazard < _NEAR_ONE)
        if len(rows):
            near, own = self.only(rows), log_t[rows]
            start, middle, end = (near.log_rate(t) for t in (-np.inf, own - np.log(2), own))
            mean = (np.exp(start - middle) + 4 + np.exp(end - middle)) / 6
            logs[rows] = np.where(start - end < _STEADY, own + middle + np.log(mean), logs[rows])
        return kit.floats(logs)

    def root(self, wanted: Array) -> Array:
        """The log t at which log H is as wanted, by Newton's method within a bracket."""
        # H is concave, so its first slope gives a t that is too small.
        low = wanted - self.log_rate(-np.inf)
        high = np.maximum(self.generator.log_phi(np.full(1, -LARGEST_SCORE)), low)
        log_t = low.copy()
        rows = np.arange(len(wanted))
        for _ in range(_MOST_STEPS):
            law, now = self.only(rows), log_t[rows]
            log_hazard = law.log_hazard(now)
            miss = log_hazard - wanted[rows]
            low[rows] = np.where(miss < 0, now, low[rows])
            high[rows] = np.where(miss > 0, now, high[rows])
            newton = now - miss * np.exp(log_hazard - now - law.log_rate(now))
            is_inside = (newton >= low[rows]) & (newton <= high[rows])
            log_t[rows] = np.where(is_inside, newton, (low[rows] + high[rows]) / 2)
            # Newton's next step would be about the square of this one.
            limit = np.where(is_inside, _ROOT_TOLERANCE**0.5, _ROOT_TOLERANCE * (1 + np.abs(now)))
            rows = rows[np.abs(log_t[rows] - now) > limit]
            if not len(rows):
                break
        return log_t
