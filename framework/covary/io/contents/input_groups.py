"""A column of sections that is headed `group`, `category` or `sector`.

Such a column may be there only for the eye. So unless a formula needs one of its sections, it
must not change how the table is read, nor give a warning.
"""

import re
from collections.abc import Collection, Iterable, Mapping

from covary.base.errors import CovaryError, listing
from covary.base.notes import Note
from covary.base.syntax import tree
from covary.base.syntax.vocabulary import Vocabulary
from covary.io.cells.cell import Fault
from covary.io.contents.sheet import Sheet
from covary.marginals.convert import law_or_formula
from covary.marginals.law_text import ParsedFormula
from covary.matrix.names import clean_name
from covary.model.sections import THE_REST

# Of several in one table, the first here is taken.
SECTION_HEADINGS = ("section", "group", "category", "sector")


def section_heading(sheet: Sheet) -> str:
    """The heading of the table's column of sections. It is "section" if there is none."""
    return next((word for word in SECTION_HEADINGS if word in sheet.headings), "section")


def mentioned(names: Iterable[str], texts: Iterable[str]) -> list[str]:
    """The names that stand in any of the texts, in any letter case."""
    joined = "\n".join(texts).casefold()
    found = [name for name in names if name.casefold() in joined]
    return [
        name
        for name in found
        if re.search(rf"(?<![\w.]){re.escape(name.casefold())}(?![\w.])", joined)
    ]


def needs_sections(texts: Iterable[str], names: Collection[str], groups: Collection[str]) -> bool:
    """Whether some text can be read only if the groups are sections, as sum(civil) can."""
    without = Vocabulary(names)
    with_groups = Vocabulary([*names, *groups])
    return any(
        not _can_be_read(text, without) and _can_be_read(text, with_groups)
        for text in set(texts)
        if "(" in text and mentioned(groups, [text])
    )


def _can_be_read(text: str, vocabulary: Vocabulary) -> bool:
    try:
        read = law_or_formula(text, vocabulary)
    except CovaryError:
        return False
    if not isinstance(read, ParsedFormula):
        return True
    calls = [node for node in read.tree.walk() if isinstance(node, tree.Application)]
    arguments = [argument for call in calls if not call.is_law for argument in call.arguments]
    return not any(isinstance(argument, tree.Word) for argument in arguments)


def harmless_sections(
    sheet: Sheet, rows: Mapping[str, int], formulas: Collection[str], notes: list[Note]
) -> dict[str, list[str]]:
    """The sections of these rows, but for any whose name could change what a formula means."""
    column = section_heading(sheet)
    # A section is spelt like any input of its name, so that the name goes on meaning the input.
    spellings = {name.casefold(): name for name in rows}
    sections: dict[str, list[str]] = {}
    for name, row in rows.items():
        # An error cell is left unread, and is noted as that.
        if sheet.peek(row, column) and not isinstance(sheet._cell(row, column), Fault):
            section = clean_name(sheet.text(row, column))
            sections.setdefault(spellings.setdefault(section.casefold(), section), []).append(name)
    clashing = mentioned(sections, [*formulas, THE_REST])
    if clashing:
        text = f"Under '{column}', these are no sections, since their names have another use"
        notes.append(Note(f"{text}: {listing(clashing)}."))
    return {section: names for section, names in sections.items() if section not in clashing}
