"""The outputs of an estimate that states none: a total of its costs, and one of its delays."""

from collections import Counter
from collections.abc import Mapping, Sequence

from covary.base.errors import CovaryError, listing
from covary.base.notes import Note
from covary.io.estimates.columns import Column, in_formula
from covary.io.estimates.headings import COST, kind_in, unit_key
from covary.io.estimates.impacts import Impact
from covary.io.estimates.markups import APPLY_IT, in_percent, note_doubtful_terms
from covary.io.estimates.table import EstimateTable

_QUANTITIES = frozenset({"quantity", "qty"})
_STATE_IT = "For a total, add a row whose 'formula' is the sum, and mark it under 'output'."


def kinds_of(tables: Sequence[EstimateTable], notes: list[Note]) -> dict[Impact, str]:
    """What each impact is added to: "cost", "delay", or else its own subject."""
    kinds = {}
    guessed = []
    for table in tables:
        told = Counter(impact.kind for impact in table.impacts)
        for impact in table.impacts:
            if impact.kind and told[impact.kind] == 1:
                kinds[impact] = impact.kind
            elif impact.subject:  # "Cost before" and "cost after" must not be added up.
                kinds[impact] = impact.subject
            else:
                kind = kind_in(table.sheet.name or "", table.labels[0].text)
                kinds[impact] = kind or COST
                if kind is None:
                    guessed.append(table)
    if len(set(kinds.values())) > 1:
        advice = "If they are not, say what they are, as in 'delay min' or 'Min (days)'."
        notes += [
            Note(f"The estimates{table.place} were taken for costs. {advice}", "warning")
            for table in guessed
        ]
    return kinds


def totals_of(
    columns: Sequence[Column],
    kinds: Mapping[Impact, str],
    sections: Mapping[str, Sequence[str]],
    notes: list[Note],
) -> dict[str, str]:
    """The formula of each total. What each adds up is added to `notes`."""
    reason = _reason_for_none(columns, kinds)
    if reason is not None:
        notes.append(reason)
        return {}
    terms: dict[str, list[Column]] = {}
    for column in columns:
        if column.impact is not None:
            terms.setdefault(kinds[column.impact], []).append(column)
    shares = [column.name for added in terms.values() for column in in_percent(added)]
    if shares:
        text = f"It has no total, since these are percentages among amounts: {listing(shares)}."
        notes.append(Note(f"{text} {APPLY_IT}", "warning"))
        return {}
    taken = {column.name for column in columns}
    totals = {}
    for kind, added in terms.items():
        name = "total" if len(terms) == 1 else f"total_{kind.replace(' ', '_')}"
        while name in taken or name in sections:
            name += "_"
        totals[name] = _sum_of([column.name for column in added], sections)
        notes.append(_note_on(name, added))
        note_doubtful_terms(added)
    strays = [column.name for column in columns if column.is_formula and column.impact is None]
    if strays:
        text = f"These formulas may be costs or delays, so they are in no total: {listing(strays)}."
        notes.append(Note(f"{text} {_STATE_IT}", "warning"))
    return totals


def _reason_for_none(columns: Sequence[Column], kinds: Mapping[Impact, str]) -> Note | None:
    """Why the rows cannot just be added up, if they cannot."""
    words = {word for kind in kinds.values() for word in kind.split()}
    if words & _QUANTITIES and len(set(kinds.values())) > 1:
        text = "It has no total, since covary does not multiply uncertain quantities by rates."
        return Note(f"{text} {_STATE_IT}", "warning")
    units = set()
    for table in dict.fromkeys(column.item.table for column in columns):
        headings = table.sheet.headings
        # Beside a quantity, or beside amounts of money, the unit is not that of the estimate.
        if _QUANTITIES & set(headings) or any(impact.unit for impact in table.impacts):
            continue
        rows = [column.item.row for column in columns if column.item.table is table]
        for word in {"unit", "units"} & set(headings):
            units |= {table.sheet.peek(row, word) for row in rows} - {""}
    if len(set(map(unit_key, units))) > 1:
        text = f"It has no total, since its rows differ in their units: {listing(sorted(units))}."
        return Note(f"{text} If the figures are costs, say so, as in 'Min (£)'. {_STATE_IT}")
    return None


def _sum_of(names: Sequence[str], sections: Mapping[str, Sequence[str]]) -> str:
    """The formula. A whole section stands for its members, which keeps it short."""
    wanted = set(names)
    whole = [section for section, members in sections.items() if wanted.issuperset(members)]
    covered = {member for section in whole for member in sections[section]}
    terms = [*whole, *(name for name in names if name not in covered)]
    return f"sum({', '.join(map(in_formula, terms))})"


def _note_on(name: str, added: Sequence[Column]) -> Note:
    """What the total adds up. Different units are refused."""
    counts = Counter((column.item.table, column.impact) for column in added)
    units = {impact.unit: table for table, impact in counts if impact and impact.unit}
    if len(set(map(unit_key, units))) > 1:
        found = listing([f"'{unit}'{table.place}" for unit, table in units.items()])
        raise CovaryError(f"its total would add different units: {found}. Use one unit for all.")
    parts = [
        f"{count:,} {'row' if count == 1 else 'rows'}"
        f"{f' of {impact.subject}' if impact and impact.subject else ''}{table.place}"
        for (table, impact), count in counts.items()
    ]
    unit = f", in {next(iter(units))}" if units else ""
    return Note(f"It states no output, so '{name}' is the sum of {' and '.join(parts)}{unit}.")
