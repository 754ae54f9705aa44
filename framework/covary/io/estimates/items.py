"""Which rows of a table of estimates are items, and the section that each is in."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Container, Sequence

import attrs

from covary.base.errors import CovaryError, listing
from covary.io.cells.cell import is_number
from covary.io.contents.sheet import NOWHERE
from covary.io.estimates.subtotals import Verdict, find_sums, is_quoted, is_under, note_sums
from covary.io.estimates.table import EstimateTable, table_at
from covary.matrix.names import clean_name

# A footnote or a sentence, which is neither an item's name nor a heading.
_REMARK = re.compile(
    r"(notes?|sources?|nb|prepared|printed|exported)\b.*|\*+[^*]+|\W+|.+ .+ .+\.", re.IGNORECASE
)
_FREE_TEXT = re.compile(r"remark|note|comment", re.IGNORECASE)
_PRICE_IT = "If it is an item, give it an estimate."


@attrs.frozen(eq=False)
class Item:
    """A row that has an estimate or a formula."""

    table: EstimateTable
    row: int
    name: str
    code: str
    section: str

    @property
    def where(self) -> str:
        return self.table.sheet.where(self.row)


def items_in(table: EstimateTable) -> list[Item]:
    """The table's items. The report is told of all its other rows."""
    rows = _body(table)
    sums = find_sums(table, rows)
    note_sums(table, sums)
    left_out = {row for row, verdict in sums.items() if verdict is not Verdict.LIKELY_ITEM}
    counted = {row for row in rows if row not in left_out and _has_estimate(table, row)}
    parents = {row for row in sums if sums[row] in (Verdict.PARENT, Verdict.LIKELY_PARENT)}
    titles = parents | _titles(table, rows, counted, left_out)

    items = []
    title = ""
    for row in rows:
        if row in counted:
            items.append(_item(table, row, title))
        elif row in titles:
            title = table.name_in(row) or _section_cell(table, row)
        elif row in left_out:  # What follows a subtotal is no part of its section.
            title = ""
    return _with_merged_sections(table, items)


def _body(table: EstimateTable) -> list[int]:
    """The rows under the header, but for comments and repeats of the header."""
    sheet = table.sheet
    header = [sheet.peek(sheet.header, column) for column in table.points]
    rows = []
    skipped = list(range(table.header_rows.start))
    commented: list[int] = []
    for row in table.rows:
        cells = [sheet.peek(row, column) for column in table.points]
        has_number = any(map(is_number, cells))
        if cells == header:
            skipped.append(row)
        elif sheet.is_comment(row, table.labels[0].column):
            (commented if has_number else skipped).append(row)
        elif not has_number and table_at(sheet._file, sheet._grid, row):
            raise CovaryError(
                f"{sheet.where(row)} is the header of a second table. Put each table on a sheet "
                "of its own, or name the range of one."
            )
        else:
            rows.append(row)
    sheet.note_rows(skipped)
    sheet.note_rows(
        commented,
        "A # in front makes a comment. If that is an item, put `backticks` round its name.",
    )
    return rows


def _has_estimate(table: EstimateTable, row: int) -> bool:
    if table.has_figures(row) or table.sheet.peek(row, "formula"):
        return True
    families = [impact.family.column for impact in table.impacts if impact.family]
    return any("(" in table.sheet.peek(row, column) for column in families)


def _item(table: EstimateTable, row: int, title: str) -> Item:
    name = table.name_in(row)
    if not name:
        raise CovaryError(
            f"{table.sheet.where(row)} has an estimate and no name. Name it, or if it adds other "
            "rows up, write 'Total' there."
        )
    code = table.sheet.text(row, table.code)
    section = _section_cell(table, row) or title
    return Item(table, row, name[1:-1] if is_quoted(name) else name, code, section)


def _section_cell(table: EstimateTable, row: int) -> str:
    return clean_name(table.sheet.text(row, "section"))


def _titles(
    table: EstimateTable, rows: Sequence[int], counted: set[int], sums: set[int]
) -> set[int]:
    """The rows with no estimate that head a section. The others are noted as not read.

    A heading looks just like an item that was never priced, so any doubt is a warning.
    """
    titles: list[int] = []
    remarks = []
    unpriced = []
    for row in rows:
        if row in counted or row in sums:
            continue
        if _is_remark(table, row):
            remarks.append(row)
        elif _has_details(table, row):
            unpriced.append(row)
        elif _next_row(rows, row) in counted:
            titles.append(row)
        elif _follows(table, row, counted) or _follows(table, row, titles[-1:]):
            unpriced.append(row)
        else:
            remarks.append(row)
    doubtful = _doubtful_titles(table, rows, titles, counted)
    table.tell("Read as headings of sections", [row for row in titles if row not in doubtful])
    table.tell("Read as a heading, as it has no estimate", sorted(doubtful), _PRICE_IT)
    table.sheet.note_rows(remarks)
    table.sheet.note_rows(unpriced, _PRICE_IT)
    return set(titles)


def _doubtful_titles(
    table: EstimateTable, rows: Sequence[int], titles: Sequence[int], counted: set[int]
) -> set[int]:
    """The headings that the rest of the table does not bear out."""
    if not titles:
        return set()
    starts_with_title = titles[0] < min(counted)
    others_stand_apart = any(not _follows(table, row, counted) for row in titles[1:])
    doubtful = set()
    for row in titles:
        first = _next_row(rows, row)
        section = _section_cell(table, first)
        if section:
            is_sure = section.casefold() == table.name_in(row).casefold()
        elif _section_cell(table, row) or is_under(table, first, row):
            is_sure = True
        elif _has_like_codes(table, row, first):
            is_sure = False
        else:
            stands_apart = not _follows(table, row, counted)
            is_sure = stands_apart or (starts_with_title and not others_stand_apart)
        if not is_sure:
            doubtful.add(row)
    return doubtful


def _has_like_codes(table: EstimateTable, row: int, other: int) -> bool:
    """Whether two codes have one pattern, as R7 and R8 have, and "A" and "A1" have not."""
    codes = [table.sheet.peek(each, table.code) for each in (row, other)]
    first, second = (re.sub(r"\d+", "0", code) for code in codes)
    return bool(first) and first == second


def _next_row(rows: Sequence[int], row: int) -> int:
    place = bisect_right(rows, row)
    return rows[place] if place < len(rows) else NOWHERE


def _follows(table: EstimateTable, row: int, others: Container[int]) -> bool:
    """Whether one of the others is on the line just above."""
    return row - 1 in others and table.sheet.lines[row - 1] + 1 == table.sheet.lines[row]


def _is_remark(table: EstimateTable, row: int) -> bool:
    label = table.name_in(row) or _section_cell(table, row)
    if len(table.sheet.filled(row)) > 1:
        return not label and not is_number(table.sheet.peek(row, "probability"))
    return not label or _REMARK.fullmatch(label) is not None


def _has_details(table: EstimateTable, row: int) -> bool:
    """Whether a row with no estimate has what only an item would: a unit, say, or an owner."""
    sheet = table.sheet
    labels = {heading.column for heading in table.labels} | {sheet._position("section")}
    remarks = {each.column for each in table.headings if _FREE_TEXT.search(each.text)}
    if set(sheet.filled(row)) - labels - remarks:
        return True
    name = table.name_in(row)
    section = _section_cell(table, row)
    return bool(name and section and name.casefold() != section.casefold())


def _with_merged_sections(table: EstimateTable, items: list[Item]) -> list[Item]:
    """A merged cell leaves all but the first row of its section empty."""
    stated = Counter(item.section for item in items if item.section)
    if not stated or not items[0].section or max(stated.values()) > 1 or len(stated) == len(items):
        return items
    if not table.sheet.peek(items[0].row, "section"):
        return items
    table.sheet._file.note(f"Each section{table.place} is named once, so it runs on to the next.")
    filled = items[:1]
    for item in items[1:]:
        filled.append(attrs.evolve(item, section=item.section or filled[-1].section))
    return filled


def with_distinct_names(items: Sequence[Item]) -> list[Item]:
    """The items, with its section or its code after any name that is repeated."""
    twins: dict[str, list[Item]] = {}
    for item in items:
        twins.setdefault(item.name, []).append(item)
    renamed: dict[Item, str] = {}
    for name, alike in twins.items():
        if len(alike) > 1:
            renamed |= {
                item: f"{name} ({mark})" for item, mark in zip(alike, _marks(alike), strict=True)
            }
    if renamed:
        file = items[0].table.sheet._file
        file.note(f"Some names are repeated, so they became: {listing([*renamed.values()])}.")
    return [attrs.evolve(item, name=renamed[item]) if item in renamed else item for item in items]


def _marks(alike: Sequence[Item]) -> list[str]:
    """What tells items of one name apart."""
    for marks in ([item.section for item in alike], [item.code for item in alike]):
        if all(marks) and len({mark.casefold() for mark in marks}) == len(marks):
            return marks
    first, second, *_ = alike
    advice = "Rename one."
    if first.table is not second.table:
        sheet = first.table.sheet
        advice = f"Rename one, or read one sheet, as in {sheet._file.path.name}#{sheet.name}."
    raise CovaryError(f"'{first.name}' is on {first.where} and on {second.where}. {advice}")
