"""From a requested correlation to a valid matrix for the copula, one linked group at a time.

A group takes the first of these ways that serves it:

1. Factors in the measure "gaussian" are the copula's own, and need no matching.
2. A large group is matched and repaired by `classes`, if it has few enough.
3. A group of up to 5,000 inputs is written out, and matched as a `whole`.
4. A larger one has loadings `fitted` to it.
"""

from collections.abc import Sequence

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.copulas.classes import Twins, match_classes, repair_classes
from covary_plugins.copulas.easing import are_strained
from covary_plugins.copulas.fitted import fit_loadings
from covary_plugins.copulas.group import Group, GroupMatch, stated_pairs
from covary_plugins.copulas.mixing import Mixer, factor_streams
from covary_plugins.copulas.whole import RepairIn, match_whole

# A group of up to this many inputs is written out sooner than the loops for classes are loaded.
_SMALL_GROUP = 200
# Past this many classes, strained pairs take minutes to match. They are looked for in a sample.
_MOST_STRAINED_CLASSES = 150
_SAMPLED_PAIRS = 200


@attrs.frozen(eq=False)
class Matched:
    """The correlation of the copula's normal scores, and what draws them."""

    matrix: kit.Entries
    mixer: Mixer


def match_copula(
    matcher: kit.Matcher, groups: Sequence[Indices], context: covary.Context, repair_in: RepairIn
) -> covary.Result[Matched]:
    """The copula's matrix, which is also the result's `gaussian`, with what it delivers."""
    target = matcher.target
    if factor_streams(target):
        stated = target.correlation.entries
        matched = Matched(stated, Mixer.of_factors(target))
        return covary.Result(matched, stated, tolerance=matcher.tolerance, gaussian=stated)

    parts = [_match_group(Group(matcher, members), context, repair_in) for members in groups]
    spaces = [part.repaired_in for part in parts if part.repaired_in]
    order = len(target.names)
    copulas = [part.copula for part in parts]
    matrix = kit.by_group(order, groups, copulas)
    return covary.Result(
        Matched(matrix, Mixer.of(target, groups, copulas)),
        kit.by_group(order, groups, [part.delivered for part in parts]),
        [*(note for part in parts for note in part.notes), *matcher.notes()],
        {"repair_in": spaces[-1]} if spaces else {},
        tolerance=matcher.tolerance,
        gaussian=matrix,
    )


def _match_group(group: Group, context: covary.Context, repair_in: RepairIn) -> GroupMatch:
    size = len(group.members)
    fits = size <= kit.MAX_ORDER
    has_floor = "min_eigenvalue" in group.request.controls
    if size <= _SMALL_GROUP or (fits and has_floor):
        return match_whole(group, context, repair_in)
    if has_floor:
        raise covary.CovaryError(
            f"min_eigenvalue is for at most {kit.MAX_ORDER:,} linked inputs, and there are "
            f"{size:,}. Leave it out."
        )

    entries = group.request.entries
    kinds = kit.input_kinds(group.request)
    class_of = kit.joint_kinds([kinds, group.matcher.shapes(group.members)])
    # Twins pay only if they are far fewer than the inputs.
    if fits and 4 * class_of.max() > size:
        whole = match_whole(group, context, repair_in)
        if whole.repaired_in == "gaussian" and repair_in == "auto":
            return _or_fitted(group, whole, kinds, class_of, context)
        return whole
    classes = kit.Classes.of(entries, class_of)
    if classes is None or (not fits and _is_hopeless(group, classes)):
        return fit_loadings(group, kinds, class_of, context)

    twins = Twins(group, classes)
    request = kit.Classes.of(entries, kinds)
    assert request is not None
    exact = match_classes(twins, request.completed())
    if exact is not None:
        return exact
    if fits and (repair_in == "measure" or "weights" not in context.repairer.honours):
        return match_whole(group, context, repair_in)
    if repair_in == "measure":
        raise covary.CovaryError(
            f"repair_in='measure' is for at most {kit.MAX_ORDER:,} linked inputs. Leave it out."
        )
    return repair_classes(twins, context, repair_in)


def _or_fitted(
    group: Group, whole: GroupMatch, kinds: Indices, class_of: Indices, context: covary.Context
) -> GroupMatch:
    """The repaired matrix, or loadings if strained pairs let those come closer."""
    request, members = group.request, group.members
    if request.controls - {"blanks"} or group.matcher.needs_grid(members, members).any():
        return whole
    if not _has_strained_pairs(group, *stated_pairs(request.values)):
        return whole
    fitted = fit_loadings(group, kinds, class_of, context)
    assert isinstance(fitted.delivered, kit.Entries)
    delivered = fitted.delivered.among(np.arange(len(members)))

    def error(matrix: Array | kit.Entries) -> float:
        misses = np.nan_to_num(kit.floats(matrix) - request.values)
        return float(np.linalg.norm(misses.ravel(), context.repairer.norm))

    if error(whole.delivered) <= error(delivered):
        return whole
    note = "Loadings were fitted to the request, since they come closer to it than a repair does."
    return GroupMatch(fitted.copula, delivered, (note,))


def _is_hopeless(group: Group, classes: kit.Classes) -> bool:
    """Whether many classes have strained pairs, which could not all be met in any case."""
    if len(classes.table) <= _MOST_STRAINED_CLASSES or group.has_held_entries:
        return False
    return _has_strained_pairs(group, *classes.telling_pairs())


def _has_strained_pairs(group: Group, i: Indices, j: Indices) -> bool:
    some = np.linspace(0, len(i) - 1, _SAMPLED_PAIRS).astype(np.intp)
    i, j = i[some], j[some]
    wanted = np.nan_to_num(group.request.entries.at(i, j))
    return bool(are_strained(group, i, j, wanted).any())
