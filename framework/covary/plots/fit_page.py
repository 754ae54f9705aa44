"""A fit beside its data, as one self-contained HTML page."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from covary.base.arrays import floats
from covary.base.notes import Note, pair_name
from covary.plots.fit_figures import (
    Pair,
    ShownColumn,
    column_figure,
    is_negative,
    joint_tail,
    pair_figure,
    pair_shares,
    tail_figure,
)
from covary.plots.html import image, template

# These keep the page of a wide table quick to make.
_MOST_COLUMNS = 100
_COLUMNS_IN_FIGURE = 8
_MOST_PAIRED = 30
_MOST_PAIRS = 10
# Pairs are ranked by their counts in a grid with this many cells a side.
_CELLS = 4
# The table of joint tails is at this share of the rows.
_TAIL = 0.05
_FEWEST_ROWS_FOR_TAILS = 40


def fit_page(
    columns: Sequence[ShownColumn],
    pipeline: str,
    lags: Sequence[int],
    ranking: Sequence[tuple[str, float, float]],
    notes: Sequence[Note],
) -> str:
    shown = columns[:_MOST_COLUMNS]
    pairs = _most_linked([own for own in columns if not own.law.is_constant][:_MOST_PAIRED])
    ordered = [
        (a, b)
        for a, b in pairs
        if a.is_ordered and b.is_ordered and not (a.law.labels or b.law.labels)
        if (~np.isnan(a.data + b.data)).sum() >= _FEWEST_ROWS_FOR_TAILS
    ][:_MOST_PAIRS]
    starts = range(0, len(shown), _COLUMNS_IN_FIGURE)
    return template("fit.html").render(
        rows=len(columns[0].data),
        columns=columns,
        shown=len(shown),
        pipeline=pipeline,
        lags=lags,
        ranking=ranking,
        warnings=[note for note in notes if note.kind != "info"],
        notes=[note for note in notes if note.kind == "info"],
        column_images=[image(column_figure(shown[k : k + _COLUMNS_IN_FIGURE])) for k in starts],
        pair_image=image(pair_figure(pairs[:_MOST_PAIRS])) if pairs else None,
        tail_image=image(tail_figure(ordered)) if ordered else None,
        tails=[_tail_row(pair) for pair in ordered],
        tail=_TAIL,
    )


def _most_linked(columns: Sequence[ShownColumn]) -> list[Pair]:
    """The pairs that lie furthest from independence in the data, whatever their shape."""

    def strength(pair: Pair) -> float:
        shares = pair_shares(pair[0].data, pair[1].data)
        counts = np.histogramdd(shares, bins=_CELLS, range=[(0, 1), (0, 1)])[0]
        return float(counts.std() / max(counts.mean(), 1))

    return sorted(combinations(columns, 2), key=strength, reverse=True)


def _tail_row(pair: Pair) -> tuple[str, list[float]]:
    """The shares of the rows that are in both tails: low in the data and drawn, and then high."""
    first, second = pair
    data, drawn = pair_shares(first.data, second.data), pair_shares(first.drawn, second.drawn)
    is_opposed = is_negative(data)
    figures = [
        _TAIL * float(joint_tail(own, floats([_TAIL]), is_high=is_high, is_opposed=is_opposed)[0])
        for is_high in (False, True)
        for own in (data, drawn)
    ]
    return pair_name(first.name, second.name) + " (opposite ends)" * is_opposed, figures
