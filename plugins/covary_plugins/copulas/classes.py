"""Matching a large group whose inputs fall into classes: the inputs of one section and one shape.

Two inputs of each class stand for all of it, so the work grows with the classes and not the inputs.
"""

import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.copulas.group import Group, GroupMatch
from covary_plugins.copulas.whole import (
    NEGLIGIBLE_REPAIR,
    RepairIn,
    in_copula_space,
    meets_limits,
    or_eased,
    run_repairer,
)

# A repaired matrix is singular. Shrinking it by this share leaves room to fill its blanks.
_ROOM = 1e-7


class Twins:
    """Two inputs of each class, or its only one, as a small group of their own."""

    def __init__(self, group: Group, classes: kit.Classes) -> None:
        self.classes = classes
        # Where they stand in the large group, and then where each class's two stand among them.
        self.places = np.union1d(*classes.representatives)
        self.first, self.second = np.searchsorted(self.places, classes.representatives)
        self.group = Group(group.matcher, group.members[self.places])

    def as_classes(self, matrix: Array) -> kit.Classes:
        """The large group's matrix, from the twins'. A mean of valid ones is valid."""
        ends = (self.first, self.second)
        table = np.mean([matrix[np.ix_(rows, columns)] for rows in ends for columns in ends], 0)
        np.fill_diagonal(table, matrix[self.first, self.second])
        return kit.Classes(self.classes.member_of, (table + table.T) / 2)


def match_classes(twins: Twins, request: kit.Classes | None) -> GroupMatch | None:
    """The copula's matrix for a valid request with no blanks, or None if it needs a repair."""
    if request is None:
        return None
    matched, delivered = twins.group.match(request.among(twins.places))
    copula = twins.as_classes(matched).completed()
    if copula is None or not meets_limits(delivered, twins.group.request):
        return None
    return GroupMatch(copula, twins.as_classes(delivered))


def repair_classes(twins: Twins, context: covary.Context, repair_in: RepairIn) -> GroupMatch:
    """The copula's matrix that is nearest to the matched one, over all the large group's pairs."""
    matched, _ = twins.group.match(twins.group.request.values)
    problem = in_copula_space(twins.group, matched)

    def repair(own: covary.Correlation) -> covary.Result[Array]:
        result = repair_twins(twins, own, context)
        return result.holding(result.value.among(twins.places))

    repaired = repair(problem)
    matrix = repaired.value
    delivered = twins.group.delivered_by(matrix)
    if np.nanmax(np.abs(matrix - problem.values)) < NEGLIGIBLE_REPAIR:
        return GroupMatch(twins.as_classes(matrix), twins.as_classes(delivered))
    if repair_in == "auto":
        norm = context.repairer.norm
        weights = _counting_weights(twins, norm)
        matrix, delivered = or_eased(
            twins.group, problem, (matrix, delivered), repair, norm, weights
        )
    note = (
        f"Repaired by '{kit.describe(context.repairer)}', with the error measured in the copula's "
        "Gaussian matrix."
    )
    notes = (*repaired.notes, note)
    return GroupMatch(twins.as_classes(matrix), twins.as_classes(delivered), notes, "gaussian")


def repair_twins(
    twins: Twins, problem: covary.Correlation, context: covary.Context
) -> covary.Result[kit.Classes]:
    """A valid matrix of the large group, from the twins' problem.

    A class of n inputs with b within it is as free as two inputs with t, if their means have the
    same variance: b + (1 - b)/n = (1 + t)/2. So the repairer gets t in place of b, and weights
    that count the pairs for which each entry stands.
    """
    _require_weights(twins, context)
    sizes = twins.classes.sizes
    paired = sizes > 1
    cells = twins.first[paired], twins.second[paired]
    slope = 2 * (1 - 1 / sizes[paired])

    def stretched(matrix: Array) -> Array:
        result = matrix.copy()
        result[cells] = result[cells[::-1]] = 1 - slope * (1 - matrix[cells])
        return result

    repaired = run_repairer(
        twins.group,
        problem.replace(
            values=stretched(problem.values),
            lower=np.maximum(stretched(problem.lower), -1),
            upper=stretched(problem.upper),
            weights=problem.weights * _counting_weights(twins, context.repairer.norm),
        ),
        context,
    )
    matrix = repaired.value.copy()
    matrix[cells] = matrix[cells[::-1]] = 1 - (1 - matrix[cells]) / slope
    if "blanks" in problem.controls:
        # A repairer may leave any valid value in a blank. Users get the one that the rest imply.
        stated = twins.as_classes(np.where(np.isnan(problem.values), np.nan, matrix))
        table = stated.table * (1 - _ROOM)
        np.fill_diagonal(table, np.where(paired, table.diagonal(), 1))
        refilled = kit.Classes(stated.member_of, table).completed()
        if refilled is not None:
            return repaired.holding(refilled)
    return repaired.holding(twins.as_classes(matrix))


def _counting_weights(twins: Twins, norm: float) -> Array:
    """What makes the p-norm of the twins' changes that of the whole matrix's."""
    sizes = twins.classes.sizes
    own: Indices = twins.classes.member_of[twins.places]
    share = (sizes / np.minimum(sizes, 2))[own]
    weights: Array = np.outer(share, share) ** (1 / norm)
    paired = sizes > 1
    n = sizes[paired]
    cells = twins.first[paired], twins.second[paired]
    weights[cells] = weights[cells[::-1]] = (n * (n - 1) / 2) ** (1 / norm) / (2 * (1 - 1 / n))
    return kit.floats(weights / weights.max())


def _require_weights(twins: Twins, context: covary.Context) -> None:
    if "weights" not in context.repairer.honours:
        raise covary.CovaryError(
            f"the matrix of {len(twins.classes):,} linked inputs needs a repair, which only a "
            f"repairer that takes weights can make, and '{kit.describe(context.repairer)}' does "
            "not. Use 'nearest'."
        )
