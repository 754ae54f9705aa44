"""A column's own distribution, with a generalised Pareto law in place of its far values."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from covary.base.arrays import Array
from covary.base.notes import Note
from covary.base.quiet import ignore_warnings
from covary.base.text import format_call, format_value
from covary.fitting import empirical
from covary.fitting.looks import cut_to
from covary.fitting.options import NO_LIMITS, ColumnOptions, Tails

# A tail is this share of the rows, but no more than 1.5 n^(2/3): in a long column, the limit law
# holds better further out.
_TAIL_SHARE = 0.1
_TAIL_GROWTH = 1.5
# It needs this many distinct values.
_FEWEST_IN_TAIL = 10
_FEWEST_WHEN_HELD = 4
# A column looks capped if its greatest value has this many rows, and this share of the tail.
_FEWEST_AT_CAP = 3
_SHARE_AT_CAP = 0.04
# Below this shape, the likeliest law ends at the greatest value, and so would extend nothing.
_LEAST_SHAPE = -0.5
_DIGITS = 6


class _Tail(NamedTuple):
    threshold: float
    rows: float
    shape: float
    scale: float


def with_pareto_tails(
    name: str, distinct: Array, counts: Array, options: ColumnOptions, notes: list[Note]
) -> tuple[str, Tails] | None:
    """The law's text and the tails that it has, or None if it can have none.

    No tail passes zero unless the data do.
    """
    tails = {}
    for side, sign in (("upper", 1), ("lower", -1)):
        if options.tails in (side, "both"):
            found = _tail(sign * distinct[::sign], counts[::sign], is_held=options.is_held)
            notes.append(_note(name, side, found, sign))
            if isinstance(found, _Tail):
                tails[side] = found
    if not tails:
        return None
    upper, lower = tails.get("upper"), tails.get("lower")
    sides: Tails = "both" if upper and lower else "upper" if upper else "lower"

    limits = options.limits or NO_LIMITS
    low = max(limits[0], 0) if distinct[0] >= 0 else limits[0]
    high = min(limits[1], 0) if distinct[-1] <= 0 else limits[1]
    in_body = np.ones(len(distinct), dtype=bool)
    parts = {}
    if lower is not None:
        in_body &= distinct >= -lower.threshold
        excess = _excess(lower, -lower.threshold - low)
        parts[f"{format_value(-lower.threshold)} - {excess}"] = lower.rows
    if upper is not None:
        in_body &= distinct <= upper.threshold
        excess = _excess(upper, high - upper.threshold)
        parts[f"{format_value(upper.threshold)} + {excess}"] = upper.rows
    body = empirical.joined(distinct[in_body], counts[in_body])
    parts[str(body.to_text())] = counts[in_body].sum()
    return f"mixture([{', '.join(parts)}], {format_value(list(parts.values()))})", sides


def _tail(distinct: Array, counts: Array, *, is_held: bool) -> _Tail | str:
    """The upper tail, fitted by maximum likelihood; or why there is none."""
    rows = counts.sum()
    wanted = min(_TAIL_SHARE * rows, _TAIL_GROWTH * rows ** (2 / 3))
    place = int(np.searchsorted(np.cumsum(counts), rows - wanted))
    if is_held:
        # Resampled rows repeat their values, and must still get the tail that the table has.
        place = max(min(place, len(distinct) - 1 - _FEWEST_WHEN_HELD), 0)
    elif len(distinct) - 1 - place < _FEWEST_IN_TAIL:
        return f"has fewer than {_FEWEST_IN_TAIL} distinct values"
    elif counts[-1] >= max(_FEWEST_AT_CAP, _SHARE_AT_CAP * wanted):
        return f"ends in {counts[-1]:,.0f} equal values, as a capped one does"
    excess = np.repeat(distinct[place + 1 :] - distinct[place], counts[place + 1 :].astype(np.intp))
    unit = excess.mean()
    with ignore_warnings(), np.errstate(all="ignore"):
        shape, _, scale = scipy.stats.genpareto.fit(excess / unit, 0.1, floc=0, scale=1)
        if shape < _LEAST_SHAPE:
            start = excess.max() / unit
            shape, _, scale = scipy.stats.genpareto.fit(
                excess / unit, fc=_LEAST_SHAPE, floc=0, scale=start
            )
    shape, scale = (float(f"{value:.{_DIGITS}g}") for value in (shape, scale * unit))
    return _Tail(float(distinct[place]), float(len(excess)), shape, scale)


def _excess(tail: _Tail, room: float) -> str:
    text = format_call("genpareto", shape=tail.shape, scale=tail.scale)
    reach = -tail.scale / tail.shape if tail.shape < 0 else math.inf
    return cut_to(text, (-math.inf, room)) if room < reach else text


def _note(name: str, side: str, tail: _Tail | str, sign: int) -> Note:
    if isinstance(tail, str):
        return Note(f"The {side} tail of {name} {tail}, so it is not extended.")
    error = f" ± {(1 + tail.shape) / math.sqrt(tail.rows):.2f}"
    text = (
        f"The {side} tail of {name}, its {tail.rows:,.0f} values beyond {sign * tail.threshold:g}, "
        f"is a generalised Pareto law with the shape {tail.shape:z.2f}"
        f"{', which is the least allowed' if tail.shape == _LEAST_SHAPE else error}."
    )
    if tail.shape < 0.5:
        return Note(text)
    return Note(f"{text} That has no finite variance, unless a limit cuts it.", "warning")
