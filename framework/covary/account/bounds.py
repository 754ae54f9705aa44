"""Misses that no method could avoid: pairs that ask more than their marginals allow."""

from collections.abc import Sequence

import numpy as np

from covary.account.comparison import Comparison
from covary.base.arrays import Indices, Mask
from covary.base.errors import CovaryError
from covary.base.notes import Note, pair_name
from covary.matching.matcher import Matcher
from covary.model.target import Target

# A report has a note on this many pairs.
_MOST_SHOWN = 5
# Bounds only explain a miss, so the time spent on them is limited. They are found, worst miss
# first, for this many pairs, or until about this many pieces of curves have been merged.
_MOST_PAIRS = 20_000
_MOST_LAGGED_PAIRS = 200
_MOST_PIECES = 3e6
# A curve has about this many pieces, and one more for each tied value.
_PIECES_OF_A_CURVE = 100
# The accuracy of a bound.
_LAG_TOLERANCE = 1e-6


def out_of_bounds(target: Target, pairs: Comparison, tolerance: float) -> tuple[list[Note], Mask]:
    """Notes on the missed pairs that are out of bounds, and which of `pairs` those are."""
    is_outside = np.zeros(len(pairs.i), dtype=bool)
    missed = _worst_affordable_pairs(target, pairs, tolerance)
    low, high = np.full((2, len(pairs.i)), np.nan)
    try:
        low[missed], high[missed] = Matcher(target).bounds(pairs.i[missed], pairs.j[missed])
    except CovaryError:  # A sample has a Pearson correlation even where its law has none.
        return [], is_outside
    excess = np.maximum(low - pairs.requested, pairs.requested - high)
    beyond = missed[excess[missed] > tolerance]
    is_outside[beyond] = True

    named = pairs.first_of_each(beyond)
    lines = [_sentence(target, pairs, k, low[k], high[k]) for k in named[:_MOST_SHOWN]]
    if len(named) > _MOST_SHOWN:
        lines.append(f"At least {len(named) - _MOST_SHOWN:,} more pairs are out of bounds.")
    if target.measure == "pearson" and (high[beyond] > 0).any():
        lines[-1] += " Spearman correlation has wider bounds: try measure='spearman'."
    return [Note(line, "bound") for line in lines], is_outside


def lags_out_of_bounds(target: Target, misses: Sequence[tuple[int, int, int]]) -> list[Note]:
    """Notes on those of the missed (lag, i, j) that are out of bounds."""
    misses = misses[:_MOST_LAGGED_PAIRS]
    _, firsts, seconds = np.array(misses, dtype=np.intp).T.copy()
    lows, highs = Matcher(target).bounds(firsts, seconds)
    notes = []
    for (lag, i, j), low, high in zip(misses, lows, highs, strict=True):
        wanted = target.lags[lag][i, j]
        if wanted < low - _LAG_TOLERANCE or wanted > high + _LAG_TOLERANCE:
            pair = pair_name(target.names[i], target.names[j])
            text = f"{pair} = {wanted:.6g} at lag {lag} is out of bounds: {_allowed(low, high)}."
            notes.append(Note(text, "bound"))
    return notes[:_MOST_SHOWN]


def _worst_affordable_pairs(target: Target, pairs: Comparison, tolerance: float) -> Indices:
    misses = pairs.misses
    missed = np.flatnonzero(misses > tolerance)
    missed = missed[np.argsort(-misses[missed], kind="stable")[:_MOST_PAIRS]]
    largest = 0
    for count, pair in enumerate(zip(pairs.i[missed], pairs.j[missed], strict=True)):
        ties = max(len(target.marginals[place].atoms.values) for place in pair)
        largest = max(largest, _PIECES_OF_A_CURVE + ties)
        if count > _MOST_SHOWN and (count + 1) * largest > _MOST_PIECES:
            return missed[:count]
    return missed


def _sentence(target: Target, pairs: Comparison, k: int, low: float, high: float) -> str:
    inputs = pairs.i[k], pairs.j[k]
    constants = [target.names[place] for place in inputs if target.constant[place]]
    reason = f"{constants[0]} is constant" if constants else _allowed(low, high)
    own_name = pair_name(*(target.names[place] for place in inputs))
    example = "" if own_name == pairs.name(k) else f" for {own_name}"
    return f"{pairs.name(k)} = {pairs.requested[k]:.6g} is out of bounds{example}: {reason}."


def _allowed(low: float, high: float) -> str:
    return f"these marginals allow only [{low:.6g}, {high:.6g}]"
