"""`covary.load`: a Target from a model file, a table of inputs or a design workbook."""

import os
import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from covary.correlation import Correlation
from covary.errors import CovaryError, listing, located
from covary.io import design
from covary.io.files import PathLike, decode
from covary.io.inputs import find_inputs, read_inputs
from covary.io.matrices import read_correlation, square_in, try_square
from covary.io.model_files import line_of, read_model
from covary.io.sources import Document
from covary.io.spelling import heading
from covary.io.workbook import Workbook
from covary.labelled import Square, from_pairs, placement
from covary.notes import Note
from covary.target import Target


@attrs.frozen
class Model:
    """A Target, with the defaults that its file gives for a run."""

    target: Target
    rows: int | None = None
    seed: int | None = None
    pipeline: str | None = None


def load(
    path: PathLike,
    correlation: object = None,
    measure: str | None = None,
    *,
    unstated: str | None = None,
    group: str | None = None,
) -> Target:
    """The Target in a TOML model, a CSV or xlsx table of inputs, or a design workbook.

    The other arguments replace what the file says. `group` picks a design workbook's group.
    """
    return open_model(Document.open(path), correlation, measure, unstated, group).target


def is_model(document: Document) -> bool:
    """Whether the file holds inputs, and not a matrix alone."""
    if document.is_parquet or document.is_npy:
        return False
    with located(str(document.path)):
        if document.book is not None and not document.sheet:
            return any(find_inputs(document.book.grid(name)) for name in document.book.names)
        if _is_toml(document):
            return True
        grid = document.grid("a model or a matrix", bool)
        return bool(find_inputs(grid)) or bool(re.match(r"[\w.]+\(", str(grid.at(0, 1))))


def _is_toml(document: Document) -> bool:
    return document.path.suffix.lower() == ".toml" or b"[inputs]" in document.content[:100_000]


def open_model(
    document: Document,
    correlation: object = None,
    measure: str | None = None,
    unstated: str | None = None,
    group: str | None = None,
    controls: Mapping[str, Any] | None = None,
) -> Model:
    if isinstance(correlation, str | os.PathLike):
        correlation = read_correlation(correlation)
    text = ""
    with located(str(document.path)):
        book, run = document.book, {}
        sheet = design.design_sheet(book) if book else None
        if group is not None and sheet is None:
            raise CovaryError("it is not a design workbook, so it has no groups.")
        if book and sheet:
            chosen = design.read_design(
                book,
                sheet,
                group
                or (document.sheet if heading(document.sheet) != "designinput" else None)
                or None,
            )
            stated: dict[str, Any] = {
                "marginals": chosen.laws,
                "measure": "spearman",
                "notes": chosen.notes,
            }
            if correlation is None:
                stated["correlation"] = _design_matrix(book, chosen)
            run = {"rows": chosen.rows, "seed": chosen.seed, "pipeline": design.PIPELINE}
        elif book is None and _is_toml(document):
            stated = read_model(text := decode(document.content), document.path.parent)
        else:
            stated = _from_table(document, with_matrices=correlation is None)
        if correlation is not None and (stated.get("correlation") or (book and sheet)):
            stated["notes"].append(Note("The given correlation replaces the file's own."))
        given = {"correlation": correlation, "measure": measure, "unstated": unstated}
        stated |= {key: value for key, value in given.items() if value is not None}
        if stated["measure"] is None and (stated["correlation"] or stated["lags"]):
            raise CovaryError(
                'it does not say what its correlations measure. Add measure = "spearman" or '
                '"pearson" above [inputs].'
            )
        try:
            target = _target(stated, controls or {})
        except CovaryError as error:
            named = re.match(r"input '(.*?)'", str(error))
            if named and (line := line_of(text, named[1])):
                raise CovaryError(f"line {line}: {error}") from error.__cause__
            raise
    return Model(target, **run)  # type: ignore[arg-type]


def _target(stated: dict[str, Any], controls: Mapping[str, Any]) -> Target:
    controls = {**stated.pop("repair", {}), **controls}
    target = Target(**{key: value for key, value in stated.items() if value is not None})
    if not controls:
        return target
    # Controls may name any input, so they come once the matrix covers them all.
    return target.with_correlation(Correlation(target.correlation, **controls))


def _from_table(document: Document, *, with_matrices: bool) -> dict[str, Any]:
    laws, notes, sheet = read_inputs(document.grid("a table of inputs", find_inputs))
    stated: dict[str, Any] = {"marginals": laws, "measure": "pearson", "notes": notes}
    if (book := document.book) is None:
        return stated
    settings = design.settings_in(book, "settings")
    stated |= {key: settings[key] for key in ("measure", "unstated") if key in settings}
    named = {
        book.find(name) or name for row in sheet.rows if (name := sheet.text(row, "corrsheet"))
    }
    squares: dict[str, Square | None] = {}
    unused = []
    for name in [*book.names, *sorted(named - set(book.names))] if with_matrices else []:
        if name == sheet.grid.sheet or heading(name) == "settings" or not book.grid(name).rows:
            continue
        if name in named or (not named and heading(name).startswith("corr")):
            squares[name] = square_in(book.grid(name))
        elif not named and _is_about(square := try_square(book.grid(name)), laws):
            squares[name] = square
        else:
            unused.append(name)
    if squares:
        stated["correlation"] = _merged(squares, list(laws))
        notes.append(Note(f"The correlations are from these sheets: {listing(list(squares))}."))
    if unused:
        notes.append(Note(f"These sheets were not read: {listing(unused)}."))
    return stated


def _is_about(square: Square | None, laws: Mapping[str, object]) -> bool:
    labels = {name.casefold() for name in square.names or ()} if square else set()
    return len(labels & {name.casefold() for name in laws}) > 1


def _design_matrix(book: Workbook, chosen: design.Design) -> Correlation | None:
    squares = {name: square_in(book.grid(name)) for name in chosen.matrices}
    for name, members in chosen.matrices.items():
        labels = {label.casefold() for label in squares[name].names or ()}
        if odd := sorted(labels ^ {member.casefold() for member in members}):
            raise CovaryError(
                f"the sheet {name} must hold just the inputs that name it as their corr_sheet, "
                f"and they differ in {listing(odd)}."
            )
    return _merged(squares, list(chosen.laws)) if squares else None


def _merged(squares: Mapping[str, Any], names: list[str]) -> Correlation:
    """One matrix from several sheets, which must agree wherever they overlap."""
    pairs, places, notes = [], [], list[Note]()
    for sheet, square in squares.items():
        with located(f"sheet {sheet}"):
            matrix = Correlation(square)
            at = placement(matrix.names, len(matrix), names)
        notes += matrix.notes
        for i, j in np.argwhere(np.triu(~np.isnan(matrix.values), 1)):
            pairs.append((*(names[k] for k in sorted(at[[i, j]])), float(matrix.values[i, j])))
            places.append(f"sheet {sheet}")
    return Correlation(from_pairs(pairs, places)).replace(notes=tuple(dict.fromkeys(notes)))
