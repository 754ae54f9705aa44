"""Rows of totals, which must not pass for data."""

import re

import numpy as np

from covary.base.arrays import Array
from covary.base.errors import CovaryError, listing
from covary.base.notes import Note
from covary.io.cells.grid import Grid
from covary.io.cells.unread import excerpt
from covary.io.format import ArrowTable

TOTAL_WORDS = (
    r"(grand |sub-? ?)?totals?|sum|summe|gesamt|summa|somme|suma|totale|totaal|totalt|итого"
)
# The word alone, or with a remark, as in "Total (all sites)". "Total loss" may be a category.
TOTAL = re.compile(rf"({TOTAL_WORDS})( ?[(\[:].*| [-–] .*| (of|for|all)\b.*|\W*)", re.IGNORECASE)
_SUMMARY = re.compile(rf"\b({TOTAL_WORDS}|all|overall|average|avg|mean|median)\b", re.IGNORECASE)
# A label with more words than this is a remark.
_MOST_WORDS = 3
# One small count is the sum of two or three others by chance.
_LEAST_TERMS = 4
# Shown figures are rounded, so their total may be off by this share.
_ROUNDING = 1e-3
# Enough rows in a note to see what sort they are.
_MOST_SHOWN = 4


def check_totals(grid: Grid, rows: range, table: ArrowTable) -> tuple[Note, ...]:
    """Refuse a last row of totals, and warn of any row that may be one.

    `table` holds those rows of the grid.
    """
    last_row = len(rows) - 1
    ends_with_sums = _ends_with_sums(table)
    doubtful = {last_row} if ends_with_sums else set()
    for column in table.columns:
        if column.type != "string":
            continue
        labels = column.to_pylist()
        last = labels[-1] or ""
        is_summary = _SUMMARY.search(last) is not None and labels.count(last) == 1
        if table.num_columns > 1 and (TOTAL.fullmatch(last) or (is_summary and ends_with_sums)):
            raise CovaryError(
                f"{grid.line(rows[-1])} looks like a row of totals. Remove it, or name a range."
            )
        if is_summary and len(last.split()) <= _MOST_WORDS:
            doubtful.add(last_row)
        totals = {label for label in set(labels) if label and TOTAL.fullmatch(label)}
        if totals:
            doubtful |= {row for row, label in enumerate(labels) if label in totals}
    if not doubtful:
        return ()
    return (_warning(grid, [rows[row] for row in sorted(doubtful)]),)


def _warning(grid: Grid, rows: list[int]) -> Note:
    shown = [f"{grid.line(row)} ({excerpt(grid.rows[row])})" for row in rows[:_MOST_SHOWN]]
    text = f"Read as data, though it may hold totals: {listing(shown, total=len(rows))}."
    return Note(f"{text} If so, remove it, or name a range.", "warning")


def _ends_with_sums(table: ArrowTable) -> bool:
    """Whether at least half of the columns of numbers end with the sum of the rest."""
    verdicts = [
        _ends_with_sum(column.drop_null().to_numpy().astype(np.float64))
        for column in table.columns
        if column.type in ("int64", "double") and column[-1].is_valid
    ]
    return any(verdicts) and 2 * sum(verdicts) >= len(verdicts)


def _ends_with_sum(values: Array) -> bool:
    terms = values[:-1]
    with np.errstate(all="ignore"):
        agrees = np.isclose(terms.sum(), values[-1], rtol=_ROUNDING, atol=0)
    is_largest = abs(values[-1]) > np.abs(terms).max(initial=0)
    return bool(agrees and is_largest and np.count_nonzero(terms) >= _LEAST_TERMS)
