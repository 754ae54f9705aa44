"""Exact means and covariance for any sample, by the least linear movement."""

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.moments.wanted import Wanted


@attrs.frozen
class ExactMoments(covary.Transform):
    """Move the rows as little as possible, so that their mean and covariance are exact."""

    ddof: int = kit.whole(1, 0)

    promises = frozenset({"moments"})
    honours = kit.CONTROLS | {"pearson"}

    def apply(
        self, values: Array, target: covary.Target, noise: covary.Noise, context: covary.Context
    ) -> covary.Result[Array]:
        for name, law in zip(target.names, target.marginals, strict=True):
            if law.labels and not law.is_constant:
                raise covary.CovaryError(
                    f"input '{name}' takes labels, which 'exact-moments' cannot move. Use 'swap'."
                )
        result = Wanted.of(target, context)
        wanted = result.value
        wanted.check_rows(len(values), self.ddof)
        scores = _centred(
            (values - wanted.means)[:, wanted.varying] / wanted.deviations[wanted.varying]
        )
        basis, sizes, back = np.linalg.svd(scores @ wanted.vectors, full_matrices=False)
        if wanted.rank and sizes[-1] < 1e-11 * max(sizes[0], 1):
            raise covary.CovaryError(
                "some of the drawn columns are constant or collinear, so no linear map gives them "
                "this covariance. Draw more rows."
            )
        # The nearest orthonormal columns are the polar factor (Schönemann 1966).
        left, _, right = np.linalg.svd(sizes[:, None] * back * np.sqrt(wanted.values))
        basis = _centred(basis)
        mixing = kit.matrix_root(kit.gram(basis.T), -0.5) @ left @ right
        moved = wanted.rows(basis, mixing, self.ddof)
        shifts = (
            np.abs(moved - values).max(axis=0)[wanted.varying] / wanted.deviations[wanted.varying]
        )
        notes = [
            covary.Note(
                "Means and covariance are exact, so the marginals are no longer exact: values "
                "moved "
                f"by up to {shifts.max(initial=0):.3g} standard deviations."
            )
        ]
        ends = kit.floats([target.marginals[i].ppf([0, 1]) for i in wanted.varying]).reshape(-1, 2)
        outside = [
            target.names[i]
            for i, (low, high) in zip(wanted.varying, ends, strict=True)
            if moved[:, i].min() < low or moved[:, i].max() > high
        ]
        if outside:
            text = (
                f"Some values of {', '.join(outside[:8])} now lie outside their marginal's range."
            )
            notes.append(covary.Note(text, "warning"))
        return result.holding(moved, *notes)


def _centred(columns: Array) -> Array:
    return kit.floats(columns - np.asfortranarray(columns).mean(axis=0))
