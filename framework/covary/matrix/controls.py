"""Reading the controls that steer a repair: fixed entries, weights and limits."""

import numbers
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from covary.base.arguments import real_number
from covary.base.arrays import Array, Indices, floats
from covary.base.errors import CovaryError
from covary.base.notes import Note
from covary.matrix.blocks import Blocks
from covary.matrix.entries import Pairs, Stated, distinct_pairs
from covary.matrix.layout import Layout
from covary.matrix.names import positions
from covary.matrix.square import Cells, Square, as_square

# What each table holds for a pair of which nothing was said. A fixed entry has 1.
DEFAULTS = {"fixed": 0.0, "weights": 1.0, "lower": -1.0, "upper": 1.0}


def read_control(
    key: str, spec: object, values: Stated, layout: Layout
) -> tuple[Stated, tuple[Note, ...]]:
    """The table of one of the DEFAULTS, and the notes on the file that holds it."""
    default = DEFAULTS[key]
    order = len(layout.names)
    if key == "fixed" and isinstance(spec, list | tuple | set) and _lists_blocks(spec, order):
        return layout.blocks(_cells_of_blocks(spec, values, layout), default, default), ()
    if key != "fixed" and isinstance(spec, numbers.Real):
        return Blocks.uniform(order, real_number("the number", spec), default), ()
    square = as_square(spec)
    if key == "fixed":
        square = _mirrored_flags(square)
    return layout.table(square, default, default)[0], square.notes


def _lists_blocks(rows: Collection[Any], order: int) -> bool:
    """Whether nested lists name inputs, and are no mask. [[0, 1], [1, 0]] is the same as either."""
    if not all(isinstance(row, list | tuple | set | range) for row in rows):
        raise CovaryError(f"{rows!r} must be a list of pairs or blocks, as in [('a', 'b')].")
    is_square = len(rows) == order and all(len(row) == order for row in rows)
    is_mask = is_square and all(cell in (0, 1) for row in rows for cell in row)
    return not is_mask


def _cells_of_blocks(blocks: Collection[Any], values: Stated, layout: Layout) -> Cells:
    """A 1 for each pair of labels that is fixed."""
    keys = [np.empty(0, dtype=np.intp)]
    count = len(layout.labels)
    for members in blocks:
        if layout.sections:
            layout.require_known(list(members))
        places = np.unique(positions(members, layout.labels))
        if len(places) < 2 and not layout.is_section(places).any():
            raise CovaryError(f"{list(members)!r} must name two inputs or more.")
        if len(members) <= 2:
            # A pair must state something. If it is blank, it is marked now and refused later.
            i, j = places[:1], places[-1:]
        else:
            i, j = (places[side] for side in np.triu_indices(len(places)))
            is_stated = ~np.isnan(values.at(*_some_pair(i, j, layout)))
            i, j = i[is_stated], j[is_stated]
        keys.append(i * count + j)
    i, j = np.divmod(np.unique(np.concatenate(keys)), count)
    return Cells(i, j, np.ones(len(i)))


def _some_pair(i: Indices, j: Indices, layout: Layout) -> Pairs:
    """For each two labels, a pair of inputs that they cover."""
    inputs = np.arange(len(layout.names))
    members = [own if len(own) else inputs for own in layout.members]
    firsts = np.append(inputs, [own[0] for own in members]).astype(np.intp)
    lasts = np.append(inputs, [own[-1] for own in members]).astype(np.intp)
    return firsts[i], lasts[j]


def _mirrored_flags(square: Square) -> Square:
    """The pairs that are flagged in either triangle."""
    flags = np.nan_to_num(square.values)
    if not np.isin(flags, (0, 1)).all():
        raise CovaryError("the matrix must hold only true and false, or 1 and 0.")
    # A pair that is not flagged is left blank, so that it does not override its sections.
    either = np.where(flags + flags.T > 0, 1, np.nan)
    return Square(either, square.names, notes=square.notes)


def check_controls(
    values: Stated, controls: Mapping[str, Stated], pair: Callable[[int, int], str]
) -> None:
    """Refuse the first entry whose own controls cannot hold. `pair` names an entry."""
    i, j = distinct_pairs(len(values), (t.telling_pairs() for t in (values, *controls.values())))

    def entries(key: str) -> Array:
        return controls[key].at(i, j) if key in controls else np.full(len(i), DEFAULTS[key])

    stated = values.at(i, j)
    fixed, weights, lower, upper = map(entries, DEFAULTS)
    outside = (stated < lower) | (stated > upper)
    faults = (
        (weights < 0, "has the weight {weight:g}. Weights must be 0 or more."),
        (lower > upper, "must lie in [{low:g}, {high:g}], which is empty. Change a limit."),
        ((fixed > 0) & np.isnan(stated), "is fixed but blank. State its value."),
        (
            (fixed > 0) & outside,
            "is fixed at {value:g}, outside [{low:g}, {high:g}]. Free it, or change it.",
        ),
    )
    for at_fault, template in faults:
        if at_fault.any():
            k = int(np.argmax(at_fault))
            fault = template.format(value=stated[k], weight=weights[k], low=lower[k], high=upper[k])
            raise CovaryError(f"{pair(int(i[k]), int(j[k]))} {fault}")


def within_range(key: str, table: Stated) -> Stated:
    """A limit beyond ±1 holds nothing back."""
    if key == "lower":
        return table._mapped(lambda limits: floats(np.maximum(limits, -1)))
    if key == "upper":
        return table._mapped(lambda limits: floats(np.minimum(limits, 1)))
    return table
