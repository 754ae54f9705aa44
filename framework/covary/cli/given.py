"""The text of `--given`."""

import re

import numpy as np

from covary.base.errors import CovaryError, located
from covary.base.notes import Note
from covary.io.cells.spelling import readings
from covary.io.data_table import DataTable
from covary.io.frames import as_table
from covary.marginals.base import Marginal
from covary.marginals.label_column import as_moments
from covary.matrix.names import positions
from covary.model.target import Target
from covary.run.conditions import has_dates, known_value

_ITEM = re.compile(r"(?P<name>.+?)(?P<relation>>=|<=|=|>|<)(?P<text>.+)", re.DOTALL)


def known_inputs(items: list[str], target: Target) -> tuple[dict[str, object], list[Note]]:
    """What `Source.given` takes, and the notes on reading any files."""
    known: dict[str, object] = {}
    notes: list[Note] = []
    for item in items:
        found = _ITEM.fullmatch(item)
        if not found:
            raise CovaryError(
                f"cannot read --given {item}. Write price=80, price=60..90, 'price>p95' or "
                "price=@file.csv."
            )
        text = found["text"].strip()
        with located(f"--given {item}"):
            if target._columns.scope.vocabulary.find(found["name"]) in target._columns.derivations:
                raise CovaryError(
                    "it is worked out from other columns. Give those, or use --where."
                )
            place = int(positions([found["name"]], target.names)[0])
            name = target.names[place]
            law = target.marginals[place]
            if found["relation"] != "=":
                spec: object = _half_line(law, found["relation"], text)
            elif text.startswith("@"):
                table = as_table(text[1:])
                spec = _column(law, name, table)
                notes += table.notes
            else:
                spec = _value_or_range(law, text)
            known[name] = _both(known[name], spec) if name in known else spec
    return known, notes


def _both(first: object, second: object) -> object:
    """One range from a lower and an upper limit."""
    match first, second:
        case ((low, None), (None, high)) | ((None, high), (low, None)):
            return low, high
    raise CovaryError("the input is given twice. State one value or range for it.")


def _value(law: Marginal, word: str) -> object:
    """A number; a label or a percentile such as p95, as text; or None for an open end."""
    word = word.strip()
    if not word:
        return None
    if law.labels or "," in word:
        return word
    number = readings(word)[0]
    return word if number is None else number


def _value_or_range(law: Marginal, text: str) -> object:
    # A label may hold a colon, as a time does.
    ends = re.split(r"\.\." if law.labels else r"\.\.|:", text)
    if len(ends) == 1:
        return _value(law, text)
    return tuple(_value(law, end) for end in ends)


def _half_line(law: Marginal, relation: str, text: str) -> tuple[object, object]:
    end = _value(law, text)
    is_above = relation.startswith(">")
    if relation in ("<", ">") and len(law.atoms.values):  # It matters whether the end counts.
        end = _just_past(law, end, is_above)
    return (end, None) if is_above else (None, end)


def _just_past(law: Marginal, end: object, is_above: bool) -> object:
    """The end of a closed range that leaves out `end`, and nothing more."""
    step = 1 if is_above else -1
    if has_dates(law):
        return str(as_moments([end])[0] + np.timedelta64(step, "us"))
    value = known_value(law, end)
    if law.labels is None:
        if value not in law.atoms.values:
            return end
        return float(np.nextafter(value, step * np.inf))
    position = int(value) + step
    if not 0 <= position < len(law.labels):
        raise CovaryError(f"no value lies past {end}. Use >= or <=.")
    return law.labels[position]


def _column(law: Marginal, name: str, table: DataTable) -> object:
    """The table's only column, or the one of this name."""
    place = int(positions([name], table.names)[0]) if len(table.names) > 1 else 0
    column = table.column(place)
    if column.missing.any():
        row = int(column.missing.argmax())
        raise CovaryError(f"{table.cell(row, place)}, is missing. Fill it in.")
    if law.labels and table.verbatim and column.cells.dtype == bool:  # The labels True and False.
        return [str(cell).strip() for cell in table.verbatim.columns[place]]
    values, labels = column.coded()
    if labels:
        return [labels[int(position)] for position in values]
    return values
