"""Three-point estimates and risk registers, on one sheet or several, as one model."""

from collections.abc import Mapping, Sequence

import attrs

from covary.base.errors import CovaryError, listing, located
from covary.base.input_file import File, is_workbook
from covary.base.notes import Note
from covary.io.contents.input_correlations import sheets_named, with_correlation_sheets
from covary.io.contents.input_groups import mentioned
from covary.io.contents.input_settings import read_settings, with_settings
from covary.io.contents.input_structure import notes_on_twin_sections
from covary.io.estimates.columns import Column, columns_of
from covary.io.estimates.families import as_family
from covary.io.estimates.impacts import Impact
from covary.io.estimates.items import Item, items_in, with_distinct_names
from covary.io.estimates.table import EstimateTable, estimates_in
from covary.io.estimates.totals import kinds_of, totals_of
from covary.io.estimates.unread import note_unread_cells, without_summaries
from covary.io.format import Format, Model
from covary.io.formats.input_table import InputTable
from covary.io.formats.toml import is_toml

# Estimators' tools take rank correlations, and any value of one suits any two ranges.
_MEASURE = "spearman"
# In a loan book, a correlation is one of assets: that of the copula's own scores.
_MEASURE_OF_LOANS = "gaussian"
_ASSUMED = {
    _MEASURE: "Spearman's, those of the ranks",
    _MEASURE_OF_LOANS: "asset correlations (the measure gaussian), as it has chances of default",
}


@attrs.frozen(eq=False)
class _EstimateModel(Model):
    """A model that knows each name's row, so that an error can point to it."""

    items: Mapping[str, Item] = attrs.field(kw_only=True)
    is_measure_assumed: bool = attrs.field(kw_only=True)

    def _place_of(self, name: str) -> str | None:
        return self.items[name].where if name in self.items else None

    def _notes_on_measure(self) -> list[Note]:
        if not self.is_measure_assumed:
            return []
        text = f"Any correlations were assumed to be {_ASSUMED[str(self.measure)]}."
        return [Note(f"{text} To choose, give --measure, or a setting 'measure'.")]


class Estimate(Format):
    suffixes = InputTable.suffixes
    _takes_family = True

    def recognises(self, file: File) -> bool:
        return not is_toml(file) and bool(estimates_in(file))

    def read_model(self, file: File) -> Model:
        tables = estimates_in(file)
        settings = read_settings(file, ["family"])
        family = _chosen_family(file, settings)
        notes: list[Note] = []
        columns: list[Column] = []
        named: list[str] = []
        by_table = _items_by_table(tables)
        for table, items in by_table.items():
            columns += columns_of(table, items, family, notes)
            named += sheets_named(table.sheet, [item.row for item in items])
            note_unread_cells(table, items)
            notes.append(_note_on_names(table, is_alone=len(tables) == 1))
        _check_distinct(columns)

        kinds = kinds_of(list(by_table), notes)
        sections = _sections(columns, notes)
        notes += _notes_on_sums(columns, kinds, sections)
        outputs = {column.name: column.text for column in columns if column.is_output}
        outputs = outputs or totals_of(columns, kinds, sections, notes)
        model: Model = _EstimateModel(
            {column.name: column.text for column in columns if not column.is_output},
            measure=_MEASURE_OF_LOANS if all(map(_is_loan_book, by_table)) else _MEASURE,
            notes=notes,
            sections=sections,
            outputs=outputs,
            items={column.name: column.item for column in columns},
            is_measure_assumed="measure" not in settings,
        )
        if not is_workbook(file):
            return model
        taken = [table.sheet.name for table in tables]
        codes = [column.item.code for column in columns if column.item.code[:1].isalpha()]
        return with_correlation_sheets(with_settings(model, settings), file, taken, named, codes)


def _is_loan_book(table: EstimateTable) -> bool:
    return any({"pd", "default"} & set(heading.words) for heading in table.chances)


def _chosen_family(file: File, settings: Mapping[str, str]) -> str | None:
    if file._family is not None:
        return as_family(file._family)
    if "family" not in settings:
        return None
    with located("the sheet settings"):
        return as_family(settings["family"])


def _items_by_table(tables: Sequence[EstimateTable]) -> dict[EstimateTable, list[Item]]:
    for table in tables:
        table.check()
    found = {table: items_in(table) for table in tables}
    kept = without_summaries({table: items for table, items in found.items() if items})
    if not kept:
        raise CovaryError("it has a header and no estimates. Add a row for each.")
    by_table: dict[EstimateTable, list[Item]] = {table: [] for table in kept}
    for item in with_distinct_names([item for items in kept.values() for item in items]):
        by_table[item.table].append(item)
    return by_table


def _note_on_names(table: EstimateTable, *, is_alone: bool) -> Note:
    label = table.labels[0]
    column = f"'{label.text}'" if label.text else str(label.column + 1)
    text = f"The names{table.place} are those in the column {column}."
    if table.is_named_by_guess and not is_alone:
        advice = "If that sheet is a part of the estimate, head the column 'Item' or 'Risk'."
        return Note(f"{text} {advice} If not, remove it.", "warning")
    return Note(text)


def _check_distinct(columns: Sequence[Column]) -> None:
    """The cost of the risk "Flood" may have the name of an item "Flood cost"."""
    first: dict[str, Column] = {}
    for column in columns:
        other = first.setdefault(column.name, column)
        if other is not column:
            places = f"{other.item.where} and {column.item.where}"
            raise CovaryError(f"{places} each give a column '{column.name}'. Rename one.")


def _sections(columns: Sequence[Column], notes: list[Note]) -> dict[str, list[str]]:
    """A risk with several impacts is a member through its occurring, which can be correlated."""
    spellings: dict[str, str] = {}
    sections: dict[str, list[str]] = {}
    for column in columns:
        section = column.item.section
        if section and not column.is_output and not column.follows_risk:
            spelt = spellings.setdefault(section.casefold(), section)
            sections.setdefault(spelt, []).append(column.name)
    notes += notes_on_twin_sections(sections)

    taken = {column.name.casefold() for column in columns}
    renamed = {name: f"{name} (section)" for name in sections if name.casefold() in taken}
    notes += [
        Note(f"'{name}' means the row of that name, so the section is called '{other}'.")
        for name, other in renamed.items()
    ]
    return {renamed.get(name, name): members for name, members in sections.items()}


def _notes_on_sums(
    columns: Sequence[Column], kinds: Mapping[Impact, str], sections: Mapping[str, list[str]]
) -> list[Note]:
    """A warning if a formula names a section whose members are not all amounts of one kind."""
    formulas = [column.text for column in columns if column.is_formula]
    kind_of = {
        column.name: kinds[column.impact] if column.impact else None
        for column in columns
        if not column.is_formula
    }
    mixed = []
    for section in mentioned(sections, formulas):
        found = {kind_of[name] for name in sections[section] if name in kind_of}
        if None in found or len(found) > 1:
            mixed.append(section)
    if not mixed:
        return []
    text = (
        f"A formula uses {listing(mixed)}, whose members are not all costs or all delays: a risk "
        "with several impacts counts as 1 or 0 there. Name the impacts, as in `Flood cost`."
    )
    return [Note(text, "warning")]
