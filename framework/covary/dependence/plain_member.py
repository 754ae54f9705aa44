"""A Member from a family's plain functions of probabilities."""

from typing import Any

import attrs
import numpy as np

from covary.base.arrays import Array, Indices, floats
from covary.base.bisection import first_true
from covary.base.errors import CovaryError, PluginError
from covary.base.normal import normal_cdf, normal_quantile
from covary.dependence.member import Member
from covary.steps.describing import describe

# The least double of full precision, and the greatest below 1.
_LEAST = 2.0**-1022
_GREATEST = 1 - 2.0**-53
# The normal scores of those two.
_SCORES = (-37.5, 8.3)


@attrs.frozen(eq=False)
class PlainMember(Member):
    # A Copula, which lies above this module.
    family: Any
    theta: float

    def mix(self, scores: Array, inputs: Indices, shared: Array) -> None:
        own = _probabilities(scores[:, inputs])
        drawn = self._called("uniforms", own.shape, own, _probabilities(shared))
        if drawn is None:
            raise self._fault("has no method `uniforms`")
        scores[:, inputs] = self._as_scores("uniforms", drawn)

    def excess(self, x: Array, y: Array) -> Array | None:
        u, v = (
            np.array(side) for side in np.broadcast_arrays(_probabilities(x), _probabilities(y))
        )
        joint = self._called("cdf", (u.size,), u.ravel(), v.ravel())
        if joint is None:
            return None
        self._require_probabilities("cdf", joint)
        return floats(joint.reshape(u.shape) - u * v)

    def log_density(self, inputs: Indices, z: Array) -> Array:
        return self._needed("logpdf", _probabilities(z), "a density")

    def conditional(self, inputs: Indices, earlier: Array, z: Array) -> Array:
        u = _probabilities(np.column_stack([earlier, z]))
        return self._as_scores(
            "conditional_cdf", self._needed("conditional_cdf", u, "a conditional law")
        )

    def from_conditional(self, inputs: Indices, earlier: Array, w: Array) -> Array:
        low, high = (np.full(len(w), end) for end in _SCORES)
        return first_true(lambda z: self.conditional(inputs, earlier, z) >= w, low, high)

    @property
    def kendall(self) -> float | None:
        tau = self.family.kendall(self.theta)
        return None if tau is None else float(tau)

    @property
    def tail_dependence(self) -> tuple[float, float] | None:
        tails = self.family.tail_dependence(self.theta)
        return None if tails is None else (float(tails[0]), float(tails[1]))

    def _needed(self, method: str, u: Array, what: str) -> Array:
        values = self._called(method, (len(u),), u)
        if values is None:
            raise CovaryError(
                f"'{describe(self.family)}' does not give {what}, as it has no method `{method}`. "
                "Use another copula."
            )
        return values

    def _called(self, method: str, shape: tuple[int, ...], *arguments: Array) -> Array | None:
        with np.errstate(all="ignore"):
            result = getattr(self.family, method)(self.theta, *arguments)
        if result is None:
            return None
        values = floats(result)
        if values.shape != shape:
            raise self._fault(f"returned the shape {values.shape} from `{method}`, not {shape}")
        if np.isnan(values).any():
            raise self._fault(f"returned NaN from `{method}` at the parameter {self.theta:.6g}")
        return values

    def _as_scores(self, method: str, probabilities: Array) -> Array:
        self._require_probabilities(method, probabilities)
        return normal_quantile(np.clip(probabilities, _LEAST, _GREATEST))

    def _require_probabilities(self, method: str, values: Array) -> None:
        if (np.abs(values - 0.5) > 0.5 + 1e-9).any():
            raise self._fault(f"returned values outside [0, 1] from `{method}`")

    def _fault(self, what: str) -> PluginError:
        return PluginError(f"the plugin '{describe(self.family)}' {what}. Tell its author.")


def _probabilities(z: Array) -> Array:
    return np.clip(normal_cdf(z), _LEAST, _GREATEST)
