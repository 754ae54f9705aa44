"""Matching a group whose matrix is written out: match, then repair.

Each pair is matched alone, so the matched matrix can be invalid although the request is valid.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np

import covary
from covary import kit
from covary.kit import Array
from covary_plugins.copulas.easing import eased
from covary_plugins.copulas.group import Group, GroupMatch
from covary_plugins.copulas.refining import is_affordable, refine

# Where a repair makes its error least: in the user's measure, or in the copula's own matrix.
RepairIn = Literal["auto", "measure", "gaussian"]

# A delivered correlation this far outside its limits is rounding.
_LIMIT_SLACK = 1e-9
# A repair that moves no entry this far is well within matching's tolerance, and is not reported.
NEGLIGIBLE_REPAIR = 1e-7


def match_whole(group: Group, context: covary.Context, repair_in: RepairIn) -> GroupMatch:
    """The copula's matrix, with the correlation that it delivers."""
    completed = kit.already_valid(group.request)
    if completed is None:
        matched, _ = group.match(group.request.values)
    else:
        matched, delivered = group.match(completed)
        if meets_limits(delivered, group.request) and kit.is_semidefinite(matched):
            return GroupMatch(matched, delivered)
    return _repair_group(group, in_copula_space(group, matched), context, repair_in)


def meets_limits(delivered: Array, request: covary.Correlation) -> bool:
    low, high = request.box()
    return bool(((low - _LIMIT_SLACK <= delivered) & (delivered <= high + _LIMIT_SLACK)).all())


def in_copula_space(group: Group, matched: Array) -> covary.Correlation:
    """The request with its values and limits matched. Its blanks are blank again."""
    request = group.request
    low, high = request.box()
    return request.replace(
        values=np.where(np.isnan(request.values), np.nan, matched),
        lower=_matched_limits(group, low, side=-1.0),
        upper=_matched_limits(group, high, side=1.0),
    )


def _matched_limits(group: Group, limits: Array, side: float) -> Array:
    """The lower (`side` = -1) or upper (1) limits, as the copula's own correlations."""
    request = group.request
    # A limit at `side` itself holds nothing back, so it needs no matching.
    rho, delivered = group.match(np.where(limits == side, np.nan, limits))
    out_of_reach = side * (delivered - limits) > group.matcher.tolerance
    if out_of_reach.any():
        i, j = np.argwhere(out_of_reach)[0]
        control = "fixed at" if request.fixed[i, j] else "limited to"
        direction = "less" if side > 0 else "more"
        raise covary.CovaryError(
            f"{request.pair(i, j)} is {control} {limits[i, j]:g}, but its marginals allow no "
            f"{direction} than {delivered[i, j]:.6g}. Loosen that control."
        )
    matched = np.where(request.fixed | np.isnan(rho), side, rho)
    np.fill_diagonal(matched, side)
    return matched


def _repair_group(
    group: Group, problem: covary.Correlation, context: covary.Context, repair_in: RepairIn
) -> GroupMatch:
    """A valid matrix for `problem`, which is the request in the copula's own correlations."""
    repaired = run_repairer(group, problem, context)
    matrix = repaired.value
    delivered = group.delivered_by(matrix)
    if np.nanmax(np.abs(matrix - problem.values)) < NEGLIGIBLE_REPAIR:
        return GroupMatch(matrix, delivered)

    if _should_refine(group, context, repair_in):
        matrix, delivered = refine(group, problem, context, matrix, delivered)
        space = "measure"
        where = "the requested measure"
    else:
        if repair_in == "auto":
            repair = partial(run_repairer, group, context=context)
            matrix, delivered = or_eased(
                group, problem, (matrix, delivered), repair, context.repairer.norm
            )
        space = "gaussian"
        where = "the copula's Gaussian matrix"
    note = f"Repaired by '{kit.describe(context.repairer)}', with the error measured in {where}."
    return GroupMatch(matrix, delivered, (*repaired.notes, note), space)


def or_eased(
    group: Group,
    problem: covary.Correlation,
    repaired: tuple[Array, Array],
    repair: Callable[[covary.Correlation], covary.Result[Any]],
    norm: float,
    weights: Array | float = 1.0,
) -> tuple[Array, Array]:
    """A repaired matrix and what it delivers; or those with strained pairs eased, if closer."""
    request = group.request
    values = eased(problem.values, request.values, request.fixed)
    if values is None:
        return repaired
    matrix = repair(problem.replace(values=values)).value

    def error(pair: tuple[Array, Array]) -> float:
        misses = np.nan_to_num(pair[1] - request.values) * request.weights * weights
        return float(np.linalg.norm(misses.ravel(), norm))

    return min(repaired, (matrix, group.delivered_by(matrix)), key=error)


def run_repairer(
    group: Group, problem: covary.Correlation, context: covary.Context
) -> covary.Result[Array]:
    """The repairer's result. If the controls defeat it, the error says whether the copula does."""
    try:
        return context.repair(problem)
    except covary.CovaryError as error:
        takes_controls = problem.controls <= context.repairer.honours
        if not (takes_controls and group.has_held_entries):
            raise
        # This raises if the controls conflict under any copula, and names the user's own numbers.
        _ = kit.Feasible(group.request).interior
        raise covary.CovaryError(
            f"no copula of this kind meets the controls. In its own correlations, {error} "
            "Or use the pipeline 'chessboard'."
        ) from None


def _should_refine(group: Group, context: covary.Context, repair_in: RepairIn) -> bool:
    """Whether to go on from the Gaussian repair, and make the error least in the user's measure."""
    if repair_in == "gaussian" or group.matcher.target.measure == "gaussian":
        return False
    takes_weights = "weights" in context.repairer.honours
    if repair_in == "auto":
        return takes_weights and is_affordable(group, context)
    if not takes_weights:
        raise covary.CovaryError("repair_in='measure' needs a repairer that takes weights.")
    return True
