"""Notes on the rows and columns of a table of inputs that were not read."""

import re
from collections.abc import Sequence

from covary.base.errors import CovaryError
from covary.io.cells.cell import is_number
from covary.io.cells.spelling import heading, readings
from covary.io.contents.input_rows import input_rows, is_commented_out
from covary.io.contents.sheet import Sheet
from covary.marginals.convert import marginal

QUOTE_IT = 'A # in front makes a comment. If that is an input, quote its name, as in "# of staff".'

# Headings of columns that a user may well expect to shape the law.
_SHAPING = re.compile(
    r"(min|max)(imum)?(val|value)?|(lower|upper|low|high)(bound|limit)?|mean|median|mode|"
    r"sd|std|stdev|stddev|standarddeviation|variance|cv|mu|sigma|alpha|beta|shape|scale|loc|"
    r"p\d*|(dist)?(param|parameter|arg)s?\d*|weights?|shift|offset|cap|floor|multiplier|factor|"
    r"quantity|qty|decimals|include|included|exclude|enabled?|active|rho|lag\d*|"
    r".*(prob(?!lem)|likel|chance|occur|frequen|corr(el|sheet|$)|trunc|depend).*"
)
_WRITE_IT_IN = (
    "If that should change an input, write it into the distribution, as in "
    "truncated(normal(5, 2), lower=0). A chance of occurring goes under 'probability'."
)


def note_unread_parts(sheet: Sheet, parameters: Sequence[str]) -> None:
    """`parameters` are the headings under which this layout has a law's numbers."""
    sheet.note_guesses()
    rows = input_rows(sheet)

    skipped = set(range(sheet.rows.stop)) - {sheet.header, *rows}
    doubtful = {row for row in skipped if _could_be_input(sheet, row, parameters)}
    commented = {row for row in doubtful if is_commented_out(sheet, row)}
    sheet.note_rows(skipped - doubtful)
    sheet.note_rows(commented, QUOTE_IT)
    sheet.note_rows(doubtful - commented, "If that is an input, put it under the header.")

    unread = sheet.unread(rows)
    shaping = [column for column in unread if could_shape(sheet, column, unread[column])]
    sheet.note_columns(column for column in unread if column not in shaping)
    sheet.note_columns(shaping, _WRITE_IT_IN)


def _could_be_input(sheet: Sheet, row: int, parameters: Sequence[str]) -> bool:
    text = sheet.peek(row, "distribution")
    if not heading(sheet.peek(row, "name")) or not text:
        return False
    if re.match(r"[\w.-]+ ?\(", text):
        return True
    if row <= sheet.header:
        return False
    has_parameters = any(is_number(sheet.peek(row, column)) for column in parameters)
    return has_parameters or is_number(text) or _is_marginal(text)


def _is_marginal(text: str) -> bool:
    try:
        marginal(text)
    except CovaryError:
        return False
    return True


def could_shape(sheet: Sheet, column: int, rows: list[int]) -> bool:
    """Whether a column has a parameter's heading, numbers with no heading, or only chances."""
    title = heading(sheet._cell(sheet.header, column))
    if title:
        are_chances = all(_is_fraction(sheet.peek(row, column)) for row in rows)
        return _SHAPING.fullmatch(title) is not None or are_chances
    if column < sheet._position("name"):  # pandas and R write row numbers there.
        return False
    return any(is_number(sheet._cell(row, column)) for row in rows)


def _is_fraction(text: str) -> bool:
    return any(value is not None and 0 < value < 1 for value in readings(text))
