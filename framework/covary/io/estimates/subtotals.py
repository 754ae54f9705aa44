"""The rows of a table of estimates that add other rows up, and so must not count again."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum, auto
from operator import add

from covary.base.errors import CovaryError
from covary.io.contents.data_totals import TOTAL, TOTAL_WORDS
from covary.io.estimates.table import EstimateTable

_SUBTOTAL = re.compile(r"\b(sub-? ?|grand )totals?\b", re.IGNORECASE)
# "Civil total" may be a sum, and "Total station hire" an item. A "lump sum" is always an item.
_POSSIBLE = re.compile(rf"(?!(?<= )sum\b)\b({TOTAL_WORDS})\b", re.IGNORECASE)
# Shown figures are rounded, so their total may be off by this share.
_ROUNDING = 1e-3
# Round figures are often the sum of two others by chance, and seldom of this many.
_CONVINCING_TERMS = 3

Figures = tuple[float, ...]


class Verdict(Enum):
    # The sum of rows above it.
    TOTAL = auto()
    LIKELY_TOTAL = auto()
    # The sum of rows below it, of which it is the heading.
    PARENT = auto()
    LIKELY_PARENT = auto()
    # It counts, though it may be a sum.
    LIKELY_ITEM = auto()


def may_be_total(label: str) -> bool:
    return _POSSIBLE.search(label) is not None


def _is_surely_total(label: str) -> bool:
    if label.casefold().startswith("sum "):  # As in "Sum for landscaping".
        return False
    return bool(TOTAL.fullmatch(label) or _SUBTOTAL.search(label))


def is_quoted(name: str) -> bool:
    """Backticks round a name say that its row is an item, whatever it looks like."""
    return len(name) > len("``") and name[0] == name[-1] == "`"


def find_sums(table: EstimateTable, rows: Sequence[int]) -> dict[int, Verdict]:
    """A verdict on each of these rows that is, or may be, a sum of others."""
    return _Search(table, rows).run()


class _Run:
    """Some items in a row, and their sum."""

    def __init__(self, width: int) -> None:
        self.count = 0
        self.sums: Figures = (0.0,) * width
        self.largest = 0.0

    def add(self, figures: Figures) -> None:
        self.count += 1
        self.sums = tuple(map(add, self.sums, figures))
        self.largest = max(self.largest, *figures)

    def agreements(self, figures: Figures) -> list[bool]:
        """For each figure that is not 0, whether it is the sum of its column."""
        pairs = zip(figures, self.sums, strict=True)
        return [math.isclose(figure, total, rel_tol=_ROUNDING) for figure, total in pairs if figure]

    def adds_up_to(self, figures: Figures) -> bool:
        agreements = self.agreements(figures)
        return self.count > 1 and any(agreements) and all(agreements)


class _Search:
    """One pass down the rows, with the sum of the present block and that of all the items."""

    def __init__(self, table: EstimateTable, rows: Sequence[int]) -> None:
        self._table = table
        self._rows = rows
        self._block = _Run(len(table.points))
        self._all = _Run(len(table.points))
        # The heading or the section of the present block.
        self._title = ""
        # A heading with figures is looked for only where a block starts.
        self._block_ends_at = 0

    def run(self) -> dict[int, Verdict]:
        verdicts = {}
        for place, row in enumerate(self._rows):
            name = self._table.name_in(row)
            if not self._table.has_figures(row):
                says_total = may_be_total(name) or self._says_total(row, name)
                if says_total and not self._table.sheet.peek(row, "formula"):
                    verdicts[row] = Verdict.TOTAL
                self._start_block(name)
                continue
            section = self._table.sheet.peek(row, "section")
            figures = self._figures(row)
            verdict = self._verdict(place, name, figures)
            if verdict is not None:
                verdicts[row] = verdict
                self._start_block(name)
            elif section and section != self._title:
                self._start_block(section)
            if verdict in (None, Verdict.LIKELY_ITEM):
                self._all.add(figures)
            if verdict is None:
                self._block.add(figures)
        return verdicts

    def _start_block(self, title: str) -> None:
        self._block = _Run(len(self._table.points))
        self._title = title

    def _verdict(self, place: int, name: str, figures: Figures) -> Verdict | None:
        row = self._rows[place]
        if is_quoted(name):
            return None
        if self._table.sheet.peek(row, "probability"):  # "Total loss" is a risk.
            return Verdict.TOTAL if TOTAL.fullmatch(name) else None
        runs = (self._block, self._all)
        has_sum = any(any(run.agreements(figures)) for run in runs)
        if self._says_total(row, name):
            return Verdict.TOTAL
        if may_be_total(name):
            if has_sum or not any(figures):  # Its formulas may never have been calculated.
                return Verdict.TOTAL
            is_largest = self._block.count and max(figures) > self._block.largest
            return Verdict.LIKELY_TOTAL if is_largest else Verdict.LIKELY_ITEM
        terms = max((run.count for run in runs if run.adds_up_to(figures)), default=0)
        if has_sum and (not name or name.casefold() == self._title.casefold()):
            return Verdict.TOTAL
        if terms:
            return Verdict.LIKELY_TOTAL if terms >= _CONVINCING_TERMS else Verdict.LIKELY_ITEM
        return self._as_parent(place, figures)

    def _says_total(self, row: int, name: str) -> bool:
        """Whether the name does, or a label beside it says nothing else."""
        sheet = self._table.sheet
        others = [sheet.peek(row, "section"), sheet.peek(row, self._table.code)]
        if not name:
            return any(may_be_total(sheet.peek(row, column)) for column in sheet.filled(row))
        return _is_surely_total(name) or any(map(TOTAL.fullmatch, others))

    def _as_parent(self, place: int, figures: Figures) -> Verdict | None:
        """The verdict on a row as the heading of the next ones."""
        below = _Run(len(figures))
        for row in self._leaves_under(place):
            below.add(self._figures(row))
        if below.count:
            return Verdict.PARENT if any(below.agreements(figures)) else Verdict.LIKELY_PARENT
        if not self._starts_block(place):
            return None
        for later in range(place + 1, len(self._rows)):
            below.add(self._figures(self._rows[later]))
            if below.adds_up_to(figures):
                self._block_ends_at = later + 1
                is_sure = below.count >= _CONVINCING_TERMS
                return Verdict.LIKELY_PARENT if is_sure else Verdict.LIKELY_ITEM
            if max(below.sums) > max(figures):
                break
        return None

    def _starts_block(self, place: int) -> bool:
        if place == self._block_ends_at:
            return True
        lines = self._table.sheet.lines
        return lines[self._rows[place]] > lines[self._rows[place - 1]] + 1

    def _leaves_under(self, place: int) -> Iterator[int]:
        """The rows whose codes go on from this one's, as 2.1 does from 2, and go no further."""
        later = place + 1
        while self._is_under(later, place):
            if not self._is_under(later + 1, later):
                yield self._rows[later]
            later += 1

    def _is_under(self, place: int, parent: int) -> bool:
        if place >= len(self._rows):
            return False
        return is_under(self._table, self._rows[place], self._rows[parent])

    def _figures(self, row: int) -> Figures:
        return tuple(self._figure(row, column) for column in self._table.points)

    def _figure(self, row: int, column: int) -> float:
        try:
            return self._table.sheet.number(row, column) or 0.0
        except CovaryError:  # If the row is an item, it is refused when that is read.
            return 0.0


def is_under(table: EstimateTable, row: int, parent: int) -> bool:
    """Whether the row's code goes on from that of `parent`, as 2.1 does from 2."""
    stem = table.sheet.peek(parent, table.code).removesuffix(".0").removesuffix(".")
    return bool(stem) and table.sheet.peek(row, table.code).startswith(f"{stem}.")


def note_sums(table: EstimateTable, verdicts: Mapping[int, Verdict]) -> None:
    """Tell the report of each such row. The doubtful ones are warned of."""
    keep_it = "If it is an item, put `backticks` round its name."
    drop_it = "If it is a sum, put 'Subtotal' in its name."

    def judged(*wanted: Verdict) -> list[int]:
        return [row for row, verdict in verdicts.items() if verdict in wanted]

    sure = judged(Verdict.TOTAL, Verdict.PARENT)
    likely = judged(Verdict.LIKELY_TOTAL, Verdict.LIKELY_PARENT)
    counted = judged(Verdict.LIKELY_ITEM)
    table.tell("Not counted, as totals of other rows", sure)
    table.tell("Not counted, as it seems to be a total of other rows", likely, keep_it)
    table.tell("Counted, though it may be a total of other rows", counted, f"{drop_it} {keep_it}")
