"""The density and the conditional laws of a Gaussian or t copula, through Cholesky's factor."""

import math

import attrs
import numpy as np
import scipy

import covary
from covary import kit
from covary.kit import Array, Indices

# A score with no more variance than this, given the earlier ones, is implied by them.
_IMPLIED_VARIANCE = 1e-10
# Shapley effects ask for thousands of orders, which must not all stay in memory.
_MOST_KEPT = 128


@attrs.frozen(eq=False)
class EllipticalLink(kit.Link):
    matrix: kit.Entries
    df: float
    names: tuple[str, ...]
    # The factor and its inverse, for each list of inputs that has been asked for.
    _factors: dict[bytes, tuple[Array, Array]] = attrs.field(factory=dict)

    def log_density(self, inputs: Indices, z: Array) -> Array:
        factor, inverse = self._factor(inputs)
        x = kit.student_from_normal(z, self.df)
        squares = _squares(inverse @ x.T)
        log_root = np.log(factor.diagonal()).sum()
        if self.df == math.inf:
            return kit.floats((_squares(x.T) - squares) / 2 - log_root)
        df, count = self.df, len(inputs)
        # Each of these is the log of Γ((df + k)/2)/Γ(df/2), which keeps its digits for a large df.
        rise, own_rise = (
            scipy.special.gammaln(k / 2) - scipy.special.betaln(df / 2, k / 2) for k in (count, 1)
        )
        joint = rise - log_root - (df + count) / 2 * np.log1p(squares / df)
        return kit.floats(
            joint - count * own_rise + (df + 1) / 2 * np.log1p(x * x / df).sum(axis=1)
        )

    def conditional(self, inputs: Indices, earlier: Array, z: Array) -> Array:
        errors = self._errors(inputs, np.column_stack([earlier, z]))
        return self._to_normal(errors[-1], errors[:-1])

    def from_conditional(self, inputs: Indices, earlier: Array, w: Array) -> Array:
        factor, _ = self._factor(inputs)
        errors = self._errors(inputs[:-1], earlier)
        x = factor[-1, :-1] @ errors + factor[-1, -1] * self._from_normal(w, errors)
        return self._as_normal(x)

    def to_independent(self, inputs: Indices, z: Array) -> Array:
        errors = self._errors(inputs, z)
        if self.df == math.inf:
            return errors.T
        return np.column_stack([self._to_normal(errors[k], errors[:k]) for k in range(len(inputs))])

    def from_independent(self, inputs: Indices, w: Array) -> Array:
        factor, _ = self._factor(inputs)
        errors = np.array(w.T)
        if self.df < math.inf:
            for k in range(len(inputs)):
                errors[k] = self._from_normal(errors[k], errors[:k])
        return self._as_normal((factor @ errors).T)

    def _errors(self, inputs: Indices, z: Array) -> Array:
        """A line for each input, of what the earlier ones leave unexplained in its score."""
        return self._factor(inputs)[1] @ kit.student_from_normal(z, self.df).T

    def _to_normal(self, error: Array, earlier: Array) -> Array:
        if self.df == math.inf:
            return error
        return kit.normal_from_student(error / self._scale(earlier), self.df + len(earlier))

    def _from_normal(self, w: Array, earlier: Array) -> Array:
        if self.df == math.inf:
            return w
        return self._scale(earlier) * kit.student_from_normal(w, self.df + len(earlier))

    def _scale(self, earlier: Array) -> Array:
        """The scale of a t copula's next error. Large earlier errors make it wider."""
        return kit.floats(np.sqrt((self.df + _squares(earlier)) / (self.df + len(earlier))))

    def _as_normal(self, x: Array) -> Array:
        return x if self.df == math.inf else kit.normal_from_student(x, self.df)

    def _factor(self, inputs: Indices) -> tuple[Array, Array]:
        key = inputs.tobytes()
        found = self._factors.get(key)
        if found is None:
            if len(self._factors) > _MOST_KEPT:
                self._factors.clear()
            found = self._factors[key] = self._factorised(inputs)
        return found

    def _factorised(self, inputs: Indices) -> tuple[Array, Array]:
        if len(inputs) > kit.MAX_ORDER:
            raise covary.CovaryError(
                f"the joint law has a formula for at most {kit.MAX_ORDER:,} linked inputs, and "
                f"there are {len(inputs):,}. To turn points into rows, use `transform`."
            )
        matrix = self.matrix.among(inputs)
        if not kit.is_semidefinite(matrix, _IMPLIED_VARIANCE):
            names = kit.listing([self.names[place] for place in np.sort(inputs)])
            raise covary.CovaryError(
                f"the copula's matrix for {names} is singular, as a repaired one is, so they "
                "have no joint density. Weaken any perfect correlation, or ask for a floor, as in "
                "Correlation(..., min_eigenvalue=1e-4)."
            )
        factor = kit.floats(np.linalg.cholesky(matrix))
        return factor, kit.floats(np.linalg.inv(factor))


def _squares(lines: Array) -> Array:
    return kit.floats(np.einsum("ij,ij->j", lines, lines))
