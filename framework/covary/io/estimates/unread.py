"""Notes on the columns and the sheets of an estimate that were not read."""

import re
from collections.abc import Sequence

from covary.base.errors import listing
from covary.io.cells.cell import is_number
from covary.io.contents.input_notes import could_shape
from covary.io.estimates.headings import AVERAGES
from covary.io.estimates.items import Item
from covary.io.estimates.table import EstimateTable

# Beside those that could shape any table of inputs.
_SHAPING = re.compile(
    r"\b(lgd|loss given|loss rate|recovery|residual|mitigated|quantity|qty|predecessors?|"
    r"formula|distribution|family)\b"
)
_WORK_IT_IN = "If that should change an estimate, work it into the estimate's own columns."
# A register marks rows with these words, which covary cannot act on without a guess.
_MARKS = {
    "opportunity": "If it is a saving, give its impact as a negative number.",
    "closed": "If it can no longer occur, make its probability 0.",
}
_SUMMARY = re.compile(r"summary|overview|totals?|results?|dashboard", re.IGNORECASE)


def note_unread_cells(table: EstimateTable, items: Sequence[Item]) -> None:
    sheet = table.sheet
    sheet.note_guesses()
    by_row = {item.row: item for item in items}
    unread = sheet.unread(by_row)
    shaping = [column for column, rows in unread.items() if _could_shape(table, column, rows)]
    sheet.note_columns(column for column in unread if column not in shaping)
    sheet.note_columns(shaping, _WORK_IT_IN)

    columns = [*unread, sheet._position("section")]
    for mark, advice in _MARKS.items():
        marked = {
            row
            for column in columns
            for row in by_row
            if sheet.peek(row, column).casefold() == mark
        }
        counted = [row for row in sorted(marked) if _adds_to_total(table, row)]
        table.tell(f"Counted as it stands, though it is marked '{mark}'", counted, advice)


def _could_shape(table: EstimateTable, column: int, rows: list[int]) -> bool:
    sheet = table.sheet
    if column in [heading.column for heading in table.labels]:
        return False
    if column < len(table.headings) and table.headings[column].text:
        heading = table.headings[column]
        if _SHAPING.search(" ".join(heading.words)):
            return True
        if heading.phrase in AVERAGES:  # The sheet has worked it out from the points.
            return False
        if heading.role and any(is_number(sheet.peek(row, column)) for row in rows):
            return True
    elif column < table.labels[0].column:  # pandas and R write row numbers there.
        return False
    if all(sheet.peek(row, column) == "0" for row in rows):  # Zeros only fill the cells up.
        return False
    return could_shape(sheet, column, rows)


def _adds_to_total(table: EstimateTable, row: int) -> bool:
    sheet = table.sheet
    cells = [column for column in table.points if is_number(sheet.peek(row, column))]
    is_positive = any((sheet.number(row, column) or 0) > 0 for column in cells)
    return is_positive and sheet.number(row, "probability") != 0


def without_summaries(
    items: dict[EstimateTable, list[Item]],
) -> dict[EstimateTable, list[Item]]:
    """The tables, but for any whose rows only add up the other sheets or their sections."""
    kept = dict(items)
    for table, own in items.items():
        others = [other for other in kept if other is not table]
        groups = {str(other.sheet.name).casefold() for other in others}
        groups |= {item.section.casefold() for other in others for item in kept[other]}
        repeats = [item.name for item in own if item.name.casefold() in groups]
        is_titled = _SUMMARY.search(table.sheet.name or "") is not None
        if not others or not (is_titled or 2 * len(repeats) > len(own)):
            table.tell(
                "Counted, though it is named like another sheet or one of its sections",
                [item.row for item in own if item.name.casefold() in groups],
                "If it is their sum, put 'Subtotal' in its name.",
            )
            continue
        del kept[table]
        text = f"The sheet {table.sheet.name} was not read, as it seems to sum the others up."
        further = [item.name for item in own if item.name not in repeats]
        if further:
            advice = f"If these are further items, move them to another sheet: {listing(further)}."
            table.sheet._file.note(f"{text} {advice}", "warning")
        else:
            table.sheet._file.note(text)
    return kept
