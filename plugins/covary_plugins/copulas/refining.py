"""Moving a repaired copula matrix so that the error is least in the user's own measure."""

import numpy as np
import scipy

import covary
from covary import kit
from covary.kit import Array, Indices


class Group:
    """One linked group's problem, with matching from matrix to matrix. Blanks stay blank."""

    def __init__(self, matcher: kit.Matcher, members: Indices) -> None:
        self.matcher, self.members = matcher, members
        self.problem = matcher.target.correlation.select(members)

    def stated(self, values: Array) -> tuple[Indices, Indices]:
        i, j = np.nonzero(np.triu(~np.isnan(values), 1))
        return i, j

    def spread(self, i: Indices, j: Indices, entries: Array) -> Array:
        matrix = np.where(np.eye(len(self.members), dtype=bool), 1.0, np.nan)
        matrix[i, j] = matrix[j, i] = entries
        return matrix

    def root(self, requested: Array) -> tuple[Array, Array]:
        i, j = self.stated(requested)
        rho, delivered = self.matcher.root(self.members[i], self.members[j], requested[i, j])
        return self.spread(i, j, rho), self.spread(i, j, delivered)

    def value(self, matrix: Array) -> Array:
        i, j = self.stated(matrix)
        return self.spread(i, j, self.matcher.value(self.members[i], self.members[j], matrix[i, j]))


def _is_unconstrained(group: Group, context: covary.Context) -> bool:
    return context.repairer.norm == 2 and not group.problem.controls & {"fixed", "limits"}


def is_affordable(group: Group, context: covary.Context) -> bool:
    """Whether refining takes no more than a few seconds."""
    i, j = (group.members[side] for side in group.stated(group.problem.values))
    most = 200 if _is_unconstrained(group, context) else 60
    most = most if group.matcher.df == np.inf else min(most, 50)
    return len(group.members) <= most and int(group.matcher.needs_grid(i, j).sum()) <= 200


def refine(
    group: Group,
    inner: covary.Correlation,
    context: covary.Context,
    matrix: Array,
    delivered: Array,
) -> tuple[Array, Array]:
    """A matrix that is no worse than `matrix`, and the correlation that it delivers."""
    i, j = group.stated(group.problem.values)
    wanted, weights = group.problem.values[i, j], group.problem.weights[i, j]
    sketch = group.matcher.sketch(group.members[i], group.members[j])

    def error(r: Array) -> float:
        return float(np.linalg.norm(weights * (r - wanted), context.repairer.norm))

    def by_factor() -> Array:
        # Unit rows of U make U Uᵀ a correlation matrix, so the search has no constraint.
        order, share = len(matrix), 1 - inner.min_eigenvalue
        scale = 1 / max(error(delivered[i, j]), 1e-9) ** 2

        def cost(flat: Array) -> tuple[float, Array]:
            lengths = np.linalg.norm(flat.reshape(order, order), axis=1, keepdims=True)
            rows = flat.reshape(order, order) / lengths
            r, slope = sketch(share * (rows @ rows.T)[i, j])
            pull = (
                kit.symmetric(order, i, j, 2 * share * weights**2 * (r - wanted) * slope, 0) @ rows
            )
            pull -= rows * np.sum(pull * rows, axis=1, keepdims=True)
            return scale * error(r) ** 2, (scale * pull / lengths).ravel()

        values, vectors = np.linalg.eigh(matrix)
        start = vectors * np.sqrt(np.maximum(values - inner.min_eigenvalue, 1e-4))
        options = {"maxiter": 400 if order > 20 else 2000, "ftol": 1e-9, "gtol": 1e-10}
        found = scipy.optimize.minimize(
            cost, start.ravel(), jac=True, method="L-BFGS-B", options=options
        )
        rows = found.x.reshape(order, order)
        return share * kit.unit_diagonal(rows @ rows.T) + (1 - share) * np.eye(order)

    def by_gauss_newton() -> Array:
        best = matrix
        for _ in range(6):
            r, slope = sketch(best[i, j])
            slope = np.maximum(slope, 1e-2)
            aim = np.where(inner.fixed[i, j], inner.values[i, j], best[i, j] + (wanted - r) / slope)
            linear = inner.replace(
                values=group.spread(i, j, aim),
                weights=np.nan_to_num(group.spread(i, j, weights * slope), nan=1.0),
            )
            try:
                step = context.repair(linear).value - best
            except covary.CovaryError:  # A cap may not hold for the straight-line stand-in.
                break
            trials = [np.clip(best + length * step, *inner.box()) for length in (1.0, 0.5, 0.25)]
            errors = [error(sketch(trial[i, j])[0]) for trial in trials]
            if min(errors) < error(r):
                best = trials[int(np.argmin(errors))]
            if min(errors) > error(r) * (1 - 1e-4):
                break
        return best

    found = by_factor() if _is_unconstrained(group, context) else by_gauss_newton()
    if "blanks" in inner.controls:
        stated = inner.replace(values=group.spread(i, j, found[i, j]))
        found = found if (refilled := kit.already_valid(stated)) is None else refilled
    reached = group.value(found)
    return (
        (found, reached) if error(reached[i, j]) < error(delivered[i, j]) else (matrix, delivered)
    )
