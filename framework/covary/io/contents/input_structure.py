"""The sections, formulas and outputs in a table of inputs."""

import re
import unicodedata
from collections.abc import Collection, Mapping

from covary.base.errors import CovaryError, listing, located
from covary.base.notes import Note
from covary.base.syntax.vocabulary import Vocabulary
from covary.io.cells.cell import is_number
from covary.io.contents.input_groups import harmless_sections, needs_sections, section_heading
from covary.io.contents.input_rows import input_rows, name_in
from covary.io.contents.sheet import Sheet
from covary.matrix.names import clean_name

# What a cell under `output` may say. A column that says anything else is about something else.
_YES = ("yes", "y", "x", "true", "1", "✓", "✔")
_NO = ("no", "n", "false", "0", "")
_WORD_OR_NUMBER = re.compile(r"[^\W\d_]+|\d+")


def vocabulary_of(sheet: Sheet) -> Vocabulary:
    """The names that the table's formulas may use."""
    names = [name_in(sheet, row) for row in input_rows(sheet)]
    if _means_sections(sheet):
        names += _section_names(sheet)
    return Vocabulary(name for name in names if name)


def _section_names(sheet: Sheet) -> list[str]:
    column = section_heading(sheet)
    cells = dict.fromkeys(clean_name(sheet.peek(row, column)) for row in input_rows(sheet))
    return [cell for cell in cells if cell]


def _means_sections(sheet: Sheet) -> bool:
    """Whether the column is headed `section`, or a formula sums one of its groups."""
    if section_heading(sheet) == "section":
        return True
    rows = input_rows(sheet)
    texts = [sheet.peek(row, "distribution") or sheet.peek(row, "formula") for row in rows]
    return needs_sections(texts, [name_in(sheet, row) for row in rows], _section_names(sheet))


def law_text(sheet: Sheet, row: int) -> str:
    """A row's distribution, or else what it has under `formula`."""
    return sheet.text(row, "distribution") or sheet.text(row, "formula")


def notes_on_formulas(sheet: Sheet, rows: Mapping[str, int]) -> list[Note]:
    """Warnings on the cells under `formula` that do not act as formulas."""
    doubts = []
    for name, row in rows.items():
        formula = sheet.peek(row, "formula")
        if formula and sheet.peek(row, "distribution"):
            doubts.append(
                f"'{name}' on {sheet.where(row)} has a distribution, so its formula is not used. "
                "Keep one of the two."
            )
        elif is_number(formula):
            doubts.append(
                f"'{name}' on {sheet.where(row)} is {formula} in every row. If a spreadsheet "
                "worked that out, type the formula as text, with the inputs' names and no = in "
                "front. A constant goes under 'distribution'."
            )
    return [Note(doubt, "warning") for doubt in doubts]


def outputs_in(
    sheet: Sheet, rows: Mapping[str, int], formulas: Collection[str], notes: list[Note]
) -> list[str]:
    """The formulas whose rows are marked under `output`. Other marks are added to `notes`."""
    for row in rows.values():
        mark = sheet.peek(row, "output")
        if mark.lower() in (*_YES, *_NO):
            continue
        if formulas:
            doubt = f"'{mark}' on {sheet.where(row)} is neither yes nor no, so no row is an output."
            notes.append(Note(f"{doubt} Write yes or no under 'output'.", "warning"))
        return []
    marked = [name for name, row in rows.items() if sheet.text(row, "output").lower() in _YES]
    inputs = [name for name in marked if name not in formulas]
    if inputs:
        text = f"Only a formula can be an output, so these stay inputs: {listing(inputs)}."
        notes.append(Note(f"{text} To sum one up, add a row whose formula is its name."))
    return [name for name in marked if name in formulas]


def sections_in(
    sheet: Sheet,
    rows: Mapping[str, int],
    formulas: Mapping[str, str],
    outputs: Collection[str],
    notes: list[Note],
) -> dict[str, list[str]]:
    """The members of each section. What there is to say of them is added to `notes`."""
    column = section_heading(sheet)
    inputs = {name: row for name, row in rows.items() if name not in outputs}
    if _means_sections(sheet):
        sections = _stated_sections(sheet, rows, outputs)
        notes += notes_on_sections(sections, list(inputs), column)
        return sections
    sections = harmless_sections(sheet, inputs, formulas.values(), notes)
    if sections:
        notes.append(Note(f"The column '{column}' gives these sections: {listing([*sections])}."))
    return sections


def _stated_sections(
    sheet: Sheet, rows: Mapping[str, int], outputs: Collection[str]
) -> dict[str, list[str]]:
    """The members of each section, which may be named in any letter case."""
    column = section_heading(sheet)
    listed: dict[str, list[str]] = {}
    spellings: dict[str, str] = {}
    for name, row in rows.items():
        with located(sheet.where(row)):
            section = clean_name(sheet.text(row, column))
        if section:
            listed.setdefault(spellings.setdefault(section.casefold(), section), []).append(name)

    # A word above outputs alone, such as "Totals", is only a title.
    sections = {section: names for section, names in listed.items() if set(names) - set(outputs)}
    for section, names in sections.items():
        for name in filter(outputs.__contains__, names):
            raise CovaryError(
                f"{sheet.where(rows[name])}: '{name}' is an output, so sum({section}) would leave "
                f"it out. Empty its cell under '{column}' or under 'output'."
            )
    return sections


def notes_on_sections(
    sections: Mapping[str, list[str]], inputs: list[str], column: str
) -> list[Note]:
    """Notes on rows that may be meant for a section that they are not in."""
    notes = []
    # Merged cells leave all but a section's first row empty.
    members = {name for names in sections.values() for name in names}
    first = next((place for place, name in enumerate(inputs) if name in members), len(inputs))
    loose = [name for name in inputs[first:] if name not in members]
    if loose:
        text = f"An empty cell under '{column}' means none, so these are in no section"
        notes.append(Note(f"{text}: {listing(loose)}."))
    return notes + notes_on_twin_sections(sections)


def notes_on_twin_sections(sections: Collection[str]) -> list[Note]:
    """Warnings on sections that may be one, spelt in two ways."""
    notes = []
    seen: dict[tuple[str, ...], str] = {}
    for section in sections:
        twin = seen.setdefault(_words_of(section), section)
        if twin != section:
            text = f"'{twin}' and '{section}' are read as two sections."
            notes.append(Note(f"{text} If they are one, spell them alike.", "warning"))
    return notes


def _words_of(section: str) -> tuple[str, ...]:
    """Its words and numbers, whatever stands between them and however wide their letters are."""
    return tuple(_WORD_OR_NUMBER.findall(unicodedata.normalize("NFKC", section).casefold()))
