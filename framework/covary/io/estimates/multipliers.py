"""A column that scales an estimate: a quantity beside a rate, or an LGD beside an exposure."""

import re
from collections.abc import Sequence

import attrs

from covary.base.errors import listing
from covary.base.notes import Note
from covary.base.text import format_call, format_value
from covary.io.contents.input_chances import Chances
from covary.io.contents.sheet import Sheet
from covary.io.estimates.headings import Heading
from covary.io.estimates.impacts import EXPOSURES, Impact
from covary.io.estimates.table import EstimateTable, quoted

_RATE = re.compile(r"(unit )?(rate|price)|unit cost|(rate|price|cost) per unit")
_QUANTITIES = ("quantity", "qty")
_LOSS_SHARES = ("lgd", "loss given default")
_CONSTANT = re.compile(r"constant\((-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)\)")
# A product is written with this many digits, which drops the rounding of the multiplication.
_DIGITS = 15


@attrs.define(eq=False)
class Multiplier:
    sheet: Sheet
    impact: Impact
    heading: Heading
    # It reads the column if that holds shares, which may be in percent.
    shares: Chances | None
    _blank: list[str] = attrs.field(factory=list)

    def applied(self, text: str, row: int, name: str) -> str:
        """The text of a marginal, times this row's multiplier. That is 1 where none is stated."""
        factor = self.sheet.number(row, self.heading.column)
        if factor is None:
            self._blank.append(name)
            return text
        if self.shares is not None:
            factor = self.shares.at(row)
        if found := _CONSTANT.fullmatch(text):
            return format_call("constant", float(f"{factor * float(found[1]):.{_DIGITS}g}"))
        return f"{format_value(factor)} * ({text})"

    def notes(self, place: str) -> list[Note]:
        by = f"'{self.heading.text}'"
        notes = [Note(f"Each estimate{place} is {quoted(self.impact.points)} times {by}.")]
        if self._blank:
            text = f"These have no {by}, so it is taken as 1: {listing(self._blank)}."
            notes.append(Note(f"{text} If that is meant, write 1.", "warning"))
        return notes


def multiplier_of(table: EstimateTable, impact: Impact, rows: Sequence[int]) -> Multiplier | None:
    """The one column that plainly scales this impact, if there is one."""
    is_exposure = bool(table.chances) and impact.subject in EXPOSURES
    if not is_exposure and not _RATE.fullmatch(impact.subject):
        return None
    phrases = _LOSS_SHARES if is_exposure else _QUANTITIES
    found = [each for each in table.headings if not each.role and each.subject in phrases]
    if len(found) != 1:
        return None
    (heading,) = found
    shares = Chances(table.sheet, rows, heading.column, "LGD") if is_exposure else None
    return Multiplier(table.sheet, impact, heading, shares)
