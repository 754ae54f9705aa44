"""The correlations on a workbook's other sheets. Every layout of inputs reads them here."""

from collections.abc import Collection, Iterable, Sequence

import attrs

from covary.base.errors import CovaryError, listing
from covary.base.input_file import File
from covary.base.notes import Note
from covary.io.cells.cell import Fault, as_text, is_number
from covary.io.cells.grid import Grid
from covary.io.cells.opening import workbook_of
from covary.io.cells.spelling import heading
from covary.io.cells.workbook import Workbook
from covary.io.contents.input_settings import SETTINGS_SHEET
from covary.io.contents.loadings import loadings_in
from covary.io.contents.matrix import square_if_any, square_in
from covary.io.contents.matrix_labelled import labelled_blocks
from covary.io.contents.sheet import Sheet
from covary.io.contents.sheets import Sheets
from covary.io.format import Model
from covary.matrix.correlation import Correlation
from covary.matrix.factors import Factors
from covary.matrix.layout import layout_for
from covary.matrix.names import clean_names

# The names of the sheets that state a correlation by factors, as keywords.
_OF_LOADINGS = ("loadings", "factorloadings")
_OF_FACTORS = ("factors", "factorcorrelation", "factorcorrelations")


def with_correlation_sheets(
    model: Model,
    file: File,
    taken: Collection[str | None],
    named: Iterable[str],
    codes: Iterable[str] = (),
) -> Model:
    """The model with the workbook's correlations. The sheets that are left over are noted.

    `taken` are the sheets that are dealt with already, and `named` the cells under corr_sheet.
    A matrix that is labelled by the rows' `codes`, such as R1, is not passed over in silence.
    """
    book = workbook_of(file)
    sheets = Sheets(file)
    layout = layout_for(clean_names(model.marginals), None, model.sections)
    others = [name for name in book.filled_sheets() if name not in taken]
    others = [name for name in others if heading(name) != SETTINGS_SHEET]
    used = []
    of_factors = []
    doubtful = []
    if file.correlation is None:
        labels = [*layout.labels, *codes]
        of_factors = factor_sheets(book, others, layout.labels)
        others = [name for name in others if name not in of_factors]
        used = correlation_sheets(book, named, others, labels)
        unused = [name for name in others if name not in used]
        doubtful = [name for name in unused if _may_correlate(book.grid(name), labels)]
    sheets.note_sheets([name for name in others if name not in used + doubtful])
    sheets.note_sheets(
        doubtful,
        "If they hold correlations, name them in a column corr_sheet, or start their names with "
        "'corr'. Name a sheet of factor loadings 'loadings'.",
    )
    if of_factors:
        return _with_factors(model, file, of_factors, used)
    if not used:
        return model
    note = Note(f"Correlations were read from these sheets: {listing(used)}.")
    correlation = sheets._merged(used, layout)
    if not layout.names_a_section(correlation.names):
        # Programs that read a Model get the pairs of its inputs as a Correlation.
        return attrs.evolve(model, correlation=Correlation(correlation), notes=[*model.notes, note])
    return attrs.evolve(model, correlation=correlation, notes=[*model.notes, note])


def factor_sheets(book: Workbook, others: Sequence[str], labels: Collection[str]) -> list[str]:
    """The sheet of loadings and then any of its factors' correlation, or none."""
    folded = _folded(labels)
    of_loadings = [
        name
        for name in others
        if heading(name) in _OF_LOADINGS
        and any(_count_among(list(map(as_text, row)), folded) for row in book.grid(name).rows)
    ]
    of_factors = [name for name in others if heading(name) in _OF_FACTORS]
    return of_loadings[:1] + of_factors[:1] if of_loadings else []


def _with_factors(
    model: Model, file: File, sheets: Sequence[str], of_pairs: Sequence[str]
) -> Model:
    if of_pairs:
        raise CovaryError(
            f"it has both loadings, on the sheet {sheets[0]}, and correlations, on "
            f"{listing(of_pairs)}. Keep one. The factors' own goes on a sheet 'factors'."
        )
    grids = [workbook_of(file).grid(name) for name in sheets]
    factors = Factors(loadings_in(grids[0]), *map(square_in, grids[1:]))
    note = Note(f"The correlations are those of the factors on these sheets: {listing(sheets)}.")
    return attrs.evolve(model, correlation=factors, notes=[*model.notes, note])


def sheets_named(sheet: Sheet, rows: Iterable[int]) -> list[str]:
    """The cells under corr_sheet. They are left unread if the user gave a correlation."""
    if sheet.name is None or sheet._file.correlation is not None:
        return []
    return [sheet.text(row, "corr_sheet") for row in rows]


def correlation_sheets(
    book: Workbook, cells: Iterable[str], others: Sequence[str], names: Collection[str]
) -> list[str]:
    """The sheets that the cells under corr_sheet name, or else those of `others` that look it."""
    named = {book.find(cell) or cell for cell in cells if cell}
    if named:
        missing = sorted(named - set(book.names))  # To read these is to refuse them.
        return [sheet for sheet in others if sheet in named] + missing
    return [sheet for sheet in others if _holds_correlations(book.grid(sheet), names)]


def _holds_correlations(grid: Grid, names: Collection[str]) -> bool:
    if heading(grid.sheet).startswith("corr"):
        return True
    if grid.has_faults and links_inputs(grid, names):  # It must be refused, not passed over.
        return True
    square = square_if_any(grid)
    return square is not None and _count_among(square.names or (), _folded(names)) > 1


def _may_correlate(grid: Grid, names: Collection[str]) -> bool:
    """Whether a sheet that is not read could be a mistyped matrix, or misnamed loadings."""
    if links_inputs(grid, names):
        return True
    folded = _folded(names)
    if heading(grid.sheet) in _OF_FACTORS:
        return any(_count_among(list(map(as_text, row)), folded) for row in grid.rows)
    return any(_count_among(block.labels, folded) for block in labelled_blocks(grid))


def links_inputs(grid: Grid, names: Collection[str]) -> bool:
    """Whether inputs label both the rows and the columns of a sheet, or stand in pairs."""
    folded = _folded(names)
    counts = [_count_among(list(map(as_text, row)), folded) for row in grid.rows]
    if max(counts) < 2:
        return False
    rows_with_name = [row for row, count in zip(grid.rows, counts, strict=True) if count]
    return any(is_number(cell) or isinstance(cell, Fault) for row in rows_with_name for cell in row)


def _folded(names: Collection[str]) -> set[str]:
    return {name.casefold() for name in names}


def _count_among(words: Collection[str], folded_names: set[str]) -> int:
    return len(_folded(words) & folded_names)
