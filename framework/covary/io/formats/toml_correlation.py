"""A Target's correlation as the settings of a model file, in the form in which it was stated."""

from typing import Any

import numpy as np

from covary.base.limits import check_order
from covary.matrix.blocks import Blocks
from covary.matrix.controls import DEFAULTS
from covary.matrix.entries import Stated, places_by_label
from covary.matrix.loadings import Loadings
from covary.model.target import Target

# Two names and a number.
Statements = list[list[Any]]


def stated_values(target: Target) -> dict[str, Any]:
    """The keys `unstated` and `correlation`."""
    values = target.correlation._stated
    if isinstance(values, Loadings):
        return {}
    has_blank_lag = any(np.isnan(lagged).any() for lagged in target.lags.values())
    has_blanks = "blanks" in target.correlation.controls or has_blank_lag
    if isinstance(values, Blocks) and not has_blanks and values.table[-1, -1] == 0:
        return {"unstated": "zero", "correlation": _statements(target, values, 0.0)}
    return {"correlation": _statements(target, values, np.nan)}


def stated_factors(target: Target) -> dict[str, Any]:
    """The table `factors`."""
    values = target.correlation._stated
    if not isinstance(values, Loadings):
        return {}
    factors: dict[str, Any] = {"names": list(values.factors)}
    if values.between is not None:
        factors["correlation"] = values.between.tolist()
    return factors | {"loadings": dict(zip(target.names, values.values.tolist(), strict=True))}


def stated_controls(target: Target) -> dict[str, Any]:
    """The table `repair`."""
    controls: dict[str, Any] = {}
    for key, default in DEFAULTS.items():
        if not target.correlation._uses(key):
            continue
        table = target.correlation._tables[key]
        is_uniform = isinstance(table, Blocks) and table.table.size == 1 and not len(table.pairs.i)
        if key == "fixed":
            controls[key] = [[a, b] for a, b, flag in _statements(target, table, default) if flag]
        elif isinstance(table, Blocks) and is_uniform:
            controls[key] = table.table.item()
        else:
            controls[key] = _statements(target, table, default)
    if target.correlation.min_eigenvalue:
        controls["min_eigenvalue"] = target.correlation.min_eigenvalue
    return controls


def _statements(target: Target, table: Stated, default: float) -> Statements:
    """What must be said for a reader to get this table, if it puts `default` where nothing is."""
    if isinstance(table, Blocks):
        by_block = _of_blocks(target, table, default)
        if by_block is not None:
            names = target.names
            i, j, numbers = table.pairs
            firsts, seconds = np.minimum(i, j).tolist(), np.maximum(i, j).tolist()
            listed = sorted(zip(firsts, seconds, numbers.tolist(), strict=True))
            overridden = {frozenset((names[i], names[j])) for i, j, _ in listed}
            kept = [row for row in by_block if frozenset(row[:2]) not in overridden]
            return kept + [[names[i], names[j], number] for i, j, number in listed]
    check_order(len(table))
    values = np.asarray(table)
    chosen = np.triu(~np.isnan(values) & (values != default), 1)
    pairs = zip(np.argwhere(chosen).tolist(), values[chosen].tolist(), strict=True)
    return [[target.names[i], target.names[j], number] for (i, j), number in pairs]


def _of_blocks(target: Target, table: Blocks, default: float) -> Statements | None:
    """The numbers of the blocks, or None if the Target has no names for those that need one."""
    members = {int(table.member_of[own[0]]): own for own in places_by_label(table.member_of)}
    single_names = set(table.titles) - set(target.correlation._sections)
    labels: dict[int, str | None] = {}
    for block, places in members.items():
        inputs = [target.names[place] for place in places.tolist()]
        title = table.title_of(places[0])
        section = target.correlation._sections.get(title or "", ())
        if set(section) - single_names == set(inputs):
            labels[block] = title
        else:
            labels[block] = inputs[0] if len(inputs) == 1 else None

    blocks = np.array(list(members))
    values = table.table[np.ix_(blocks, blocks)]
    is_needed = ~np.isnan(values) & (values != default)
    # An input's own number must be said even if it is the default, or its section's would hold.
    is_single = np.array([labels[block] in single_names - {None} for block in members])
    is_named = np.array([labels[block] is not None for block in members])
    is_needed |= ~np.isnan(values) & (np.outer(is_single, is_named) | np.outer(is_named, is_single))
    statements = []
    for row, column in np.argwhere(np.triu(is_needed)).tolist():
        if row == column and len(members[blocks[row]]) == 1:
            continue
        if not (is_named[row] and is_named[column]):
            return None
        statements.append([labels[blocks[row]], labels[blocks[column]], values[row, column].item()])
    return statements
