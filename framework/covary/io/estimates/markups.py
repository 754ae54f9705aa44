"""Rows that a plain sum would get wrong: percentages of the rest, and a contingency."""

import re
import statistics
from collections.abc import Sequence

from covary.io.cells.cell import is_number
from covary.io.estimates.columns import Column

_MARKUP = re.compile(
    r"\b(prelim\w*|overheads?|fees?|mark.?up|profit|margin|inflation|escalation|uplift|tax)\b|%",
    re.IGNORECASE,
)
_CONTINGENCY = re.compile(
    r"\b(contingenc(y|ies)|risk allowance|(management|risk) reserve|optimism bias)\b", re.IGNORECASE
)
# A workbook stores 12% as 0.12. Whatever its name, a row of such numbers is doubted if the usual
# row is this large.
_PLAINLY_AMOUNTS = 100

APPLY_IT = (
    "To apply a percentage, add a row whose 'formula' is the total, as in "
    "(slab + frame) * (1 + fees), and mark it under 'output'."
)


def in_percent(columns: Sequence[Column]) -> list[Column]:
    """The columns that are typed as percentages, if some others are not."""
    found = [column for column in columns if "%" in "".join(_typed_points(column).values())]
    return found if len(found) < len(columns) else []


def note_doubtful_terms(columns: Sequence[Column]) -> None:
    """Warn of the terms of one total that may be percentages, or a contingency."""
    # A risk's or a loan's size may well be small, and there may be very many of them.
    sizes = {each: _size(each) for each in columns if not each.item.table.chances}
    usual = statistics.median_high(sizes.values() or [0])
    shares = [
        column
        for column, size in sizes.items()
        if 0 < size < 1 <= usual and (usual >= _PLAINLY_AMOUNTS or _MARKUP.search(column.name))
    ]
    _tell(shares, "Added as an amount, though it looks like a percentage", APPLY_IT)
    _tell(
        [column for column in columns if _CONTINGENCY.search(column.name)],
        "Counted, though it is named as a contingency",
        "The total's spread allows for that already, so remove it if you want the contingency.",
    )


def _tell(columns: Sequence[Column], what: str, advice: str) -> None:
    for table in dict.fromkeys(column.item.table for column in columns):
        table.tell(what, [each.item.row for each in columns if each.item.table is table], advice)


def _typed_points(column: Column) -> dict[int, str]:
    """The text of each of its points, by the point's place in the row."""
    item = column.item
    points = column.impact.points if column.impact else []
    return {point.column: item.table.sheet.peek(item.row, point.column) for point in points}


def _size(column: Column) -> float:
    """The greatest size among its points as they are typed, or 0 if it has none."""
    item = column.item
    sheet = item.table.sheet
    filled = [place for place, text in _typed_points(column).items() if is_number(text)]
    return max((abs(sheet.number(item.row, place) or 0) for place in filled), default=0)
