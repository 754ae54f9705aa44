"""From items to a model's columns: an input for each, and derived columns for a risk's impacts."""

import re
from collections.abc import Sequence

import attrs

from covary.base.errors import CovaryError, listing
from covary.base.notes import Note
from covary.base.text import format_call, format_value
from covary.io.cells.cell import is_blank
from covary.io.contents.input_chances import Chances, occurring
from covary.io.contents.input_rows import check_width
from covary.io.contents.input_structure import notes_on_formulas, outputs_in
from covary.io.estimates.impacts import Impact
from covary.io.estimates.items import Item
from covary.io.estimates.laws import Laws
from covary.io.estimates.multipliers import multiplier_of
from covary.io.estimates.subtotals import may_be_total
from covary.io.estimates.table import EstimateTable

# A whole number, but for one in a name or an exponent.
_WHOLE_NUMBER = re.compile(r"(?<![\w.])(?<!e[-+])\d+(?![\w.])")
_HAS_CHANCE = re.compile(r"(\S+ \* \()?(event|bernoulli) ?\(", re.IGNORECASE)


@attrs.frozen(eq=False)
class Column:
    item: Item
    name: str
    # A marginal or a formula.
    text: str
    # What it is the size of. It is None for an output, and for whether a risk occurs.
    impact: Impact | None
    # Whether it is a size that follows from its risk's occurring.
    follows_risk: bool = False
    is_formula: bool = False
    is_output: bool = False


def in_formula(name: str) -> str:
    """A name as a formula must have it, whatever marks it holds."""
    escaped = name.replace("`", "``")
    return f"`{escaped}`"


def columns_of(
    table: EstimateTable, items: Sequence[Item], family: str | None, notes: list[Note]
) -> list[Column]:
    """The columns of one table's items. What was assumed is added to `notes`."""
    sheet = table.sheet
    rows = [item.row for item in items]
    chances = Chances(sheet, rows)
    readers = [
        Laws(sheet, impact, family, multiplier_of(table, impact, rows)) for impact in table.impacts
    ]
    has_digits_for_name = any(item.name.isdecimal() or item.section.isdecimal() for item in items)
    columns = []
    for item in items:
        try:
            check_width(sheet, item.row)
            sizes = [(laws.impact, laws.text(item.row, item.name)) for laws in readers]
            stated = [(impact, text) for impact, text in sizes if text is not None]
            chance = chances.at(item.row)
            if chance < 1 and any(_HAS_CHANCE.match(text) for _, text in stated):
                raise CovaryError("its distribution has a probability too. Keep one of the two.")
            if not stated:
                columns.append(_formula(item, chance))
            elif len(readers) == 1:
                columns.append(_single(item, chance, *stated[0]))
            else:
                columns += _several(item, chance, stated, with_points=has_digits_for_name)
        except CovaryError:
            # This is too slow to enter for each of 100,000 rows.
            with sheet.about(item.row, item.name):
                raise
    for laws in readers:
        notes += laws.notes(table.place)
    notes += _notes_on_risks(table, items, columns)
    return _with_outputs(table, columns, notes)


def _formula(item: Item, chance: float) -> Column:
    text = item.table.sheet.text(item.row, "formula")
    impacts = item.table.impacts
    impact = impacts[0] if len(impacts) == 1 else None
    return Column(item, item.name, str(occurring(text, text, chance)), impact, is_formula=True)


def _single(item: Item, chance: float, impact: Impact, text: str) -> Column:
    if chance < 1:
        text = f"event({format_value(chance)}, {text})"
    return Column(item, item.name, text, impact)


def _several(
    item: Item, chance: float, sizes: Sequence[tuple[Impact, str]], *, with_points: bool
) -> list[Column]:
    """The impacts share one draw of whether the risk occurs, and each draws its own size.

    `with_points` writes 2 as 2.0, so that no formula is doubted for holding a name such as 2.
    """
    names = [f"{item.name} {impact.subject or impact.kind or 'impact'}" for impact, _ in sizes]
    named = zip(names, sizes, strict=True)
    if chance == 1:
        return [Column(item, name, text, impact) for name, (impact, text) in named]
    columns = [Column(item, item.name, format_call("bernoulli", chance), None)]
    for name, (impact, text) in named:
        size = _WHOLE_NUMBER.sub(r"\g<0>.0", text) if with_points else text
        # A product would give -0 for a saving that does not occur.
        formula = f"if({in_formula(item.name)}, {size}, {0.0 if with_points else 0})"
        columns.append(Column(item, name, formula, impact, follows_risk=True))
    return columns


def _notes_on_risks(
    table: EstimateTable, items: Sequence[Item], columns: Sequence[Column]
) -> list[Note]:
    notes = []
    sizes = [column for column in columns if column.follows_risk]
    if sizes:
        notes.append(
            Note(
                f"Each risk{table.place} is an input that is 1 if it occurs. Its impacts, such "
                f"as '{sizes[0].name}', occur together and are independent in size. To correlate a "
                "risk is to correlate its occurring."
            )
        )
    if not table.chances:
        return notes
    blank = [item for item in items if is_blank(table.sheet.peek(item.row, "probability"))]
    certain = [item.name for item in blank if table.has_figures(item.row)]
    if certain:
        text = f"These have no probability, so they always occur: {listing(certain)}."
        # A table of items may have both costs and risks, and then its costs have none.
        is_of_items = table.labels[0].words[-1:] in (("item",), ("name",), ("description",))
        warning = Note(f"{text} If that is meant, write 100%.", "warning")
        notes.append(Note(text) if is_of_items and len(certain) > 1 else warning)
    return notes


def _with_outputs(table: EstimateTable, columns: list[Column], notes: list[Note]) -> list[Column]:
    """The columns, with those marked that the table states as its outputs."""
    sheet = table.sheet
    formulas = {column.name: column.item.row for column in columns if column.is_formula}
    if not formulas:
        return columns
    notes += notes_on_formulas(sheet, formulas)
    rows = {column.name: column.item.row for column in columns}
    outputs = {*outputs_in(sheet, rows, formulas, notes), *filter(may_be_total, formulas)}
    return [
        attrs.evolve(column, impact=None, is_output=True) if column.name in outputs else column
        for column in columns
    ]
