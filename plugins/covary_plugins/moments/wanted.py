"""The moments that a target asks for."""

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices


@attrs.frozen(eq=False)
class Wanted:
    means: Array
    deviations: Array
    # The inputs that vary, in name order, and their correlation's positive spectrum.
    varying: Indices
    values: Array
    vectors: Array

    @classmethod
    def of(cls, target: covary.Target, context: covary.Context) -> covary.Result["Wanted"]:
        means, variances = kit.floats([(law.mean(), law.var()) for law in target.marginals]).T
        for i in np.flatnonzero(~np.isfinite(variances))[:1]:
            raise covary.CovaryError(
                f"input '{target.names[i]}' has no finite variance. Truncate it."
            )
        varying, expected = target.name_order[variances[target.name_order] > 0], np.eye(len(means))
        repaired = (
            context.repair(target.correlation.select(varying))
            if len(varying)
            else covary.Result(np.eye(0))
        )
        expected[np.ix_(varying, varying)] = repaired.value
        wanted = cls(means, np.sqrt(variances), varying, *kit.positive_spectrum(repaired.value))
        return covary.Result(wanted, expected, repaired.notes, tolerance=1e-9)

    @property
    def rank(self) -> int:
        return len(self.values)

    def check_rows(self, n: int, ddof: int) -> None:
        if n < (least := max(self.rank, ddof) + 1):
            raise covary.CovaryError(
                f"exact moments of rank {self.rank} need at least {least} rows, not {n}."
            )

    def rows(self, basis: Array, mixing: Array, ddof: int) -> Array:
        """The sample, given that basis @ mixing has orthonormal columns of mean 0."""
        factor = np.zeros((len(self.means), self.rank))
        factor[self.varying] = self.vectors * np.sqrt(self.values * (len(basis) - ddof))
        weights = (self.deviations[:, None] * factor) @ mixing.T
        out = np.empty((len(basis), len(self.means)), order="F")

        def fill(start: int) -> None:
            part = out[start : start + 4096].T
            np.matmul(weights, basis[start : start + 4096].T, out=part)
            part += self.means[:, None]

        kit.parallel_map(fill, range(0, len(basis), 4096), threaded=out.size > 200_000)
        return out
