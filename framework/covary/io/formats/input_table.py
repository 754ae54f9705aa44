"""A table with an input in each row, in a text file or a workbook."""

import re
from collections.abc import Mapping

import attrs

from covary.base.errors import CovaryError, about_input, located
from covary.base.input_file import File, is_workbook, parsed_once
from covary.base.notes import Note
from covary.base.syntax.vocabulary import Vocabulary
from covary.base.text import format_call
from covary.io.cells.cell import is_blank, is_number
from covary.io.cells.opening import grid_of, may_be_text, workbook_of
from covary.io.cells.spelling import heading
from covary.io.contents.input_chances import Chances, occurring
from covary.io.contents.input_correlations import sheets_named, with_correlation_sheets
from covary.io.contents.input_notes import QUOTE_IT, note_unread_parts
from covary.io.contents.input_rows import (
    check_width,
    find_inputs,
    input_rows,
    name_in,
    table_of_inputs,
)
from covary.io.contents.input_settings import read_settings, with_settings
from covary.io.contents.input_structure import (
    law_text,
    notes_on_formulas,
    outputs_in,
    sections_in,
    vocabulary_of,
)
from covary.io.contents.matrix import square_if_any
from covary.io.contents.sheet import Sheet
from covary.io.contents.sheets import Sheets
from covary.io.estimates.nearest import fits_no_layout, resembles_estimate
from covary.io.estimates.table import find_estimates, grids_in
from covary.io.format import Format, Model
from covary.io.formats.toml import is_toml
from covary.marginals.base import Marginal
from covary.marginals.convert import law_or_formula
from covary.marginals.law_text import ParsedFormula

# Beside a family's bare name, a value under one of these must not be dropped.
_COMMON_PARAMETERS = ("mean", "sd", "min", "max", "mode", "low", "high", "p10", "p50", "p90")


@attrs.frozen(eq=False)
class _TableModel(Model):
    """A model that knows each name's line, so that an error in a formula can point to it."""

    lines: Mapping[str, int] = attrs.field(kw_only=True)

    def _line_of(self, name: str) -> int | None:
        return self.lines.get(name)


class InputTable(Format):
    """A table with a name and a distribution in each row. Derive a layout from it.

    It reads the columns `name`, `distribution`, `probability`, `section` (or `group`, `category`
    or `sector`), `formula` and `output`, comments, and a workbook's settings and correlations, and
    it notes all else. A layout that has a law's numbers in further columns lists them in
    `parameters`, and writes `marginal`.

    Attributes
    ----------
    parameters : tuple of str
        The headings of those columns. The layout recognises a table that has any of them.
    """

    suffixes: tuple[str, ...] = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
    parameters: tuple[str, ...] = ()

    def recognises(self, file: File) -> bool:
        """Say whether the file is a table of inputs with any of the `parameters`.

        Parameters
        ----------
        file : File
            The file that is to be read.

        Returns
        -------
        bool
            Whether it is.
        """
        headings = self.table(file).headings
        return any(heading(parameter) in headings for parameter in self.parameters)

    def table(self, file: File) -> Sheet:
        """Find the table. `CovaryError` is raised if there is none.

        Parameters
        ----------
        file : File
            A text file or a workbook.

        Returns
        -------
        Sheet
            Its columns answer to "name", "distribution" and "probability", whichever of the
            usual headings they have.
        """
        if not _holds_cells(file):
            raise CovaryError("it is no table of inputs. Give a text table or a workbook.")
        return table_of_inputs(file)

    def marginal(
        self, sheet: Sheet, row: int, name: str, text: str, notes: list[Note]
    ) -> Marginal | str:
        """Make one row's marginal, before any probability is applied to it.

        Parameters
        ----------
        sheet, row
            The row. Cells that are not read from it are noted.
        name : str
            The input's name.
        text : str
            Its distribution. A number is given as `constant(number)`.
        notes : list of Note
            The model's notes, to which any on this law may be added.

        Returns
        -------
        Marginal or str
            The marginal, or the text of a formula.
        """
        stated = [key for key in _COMMON_PARAMETERS if not is_blank(sheet.peek(row, key))]
        if stated and "(" not in text:
            raise CovaryError(
                f"the column '{stated[0]}' is not read. Write {text}({stated[0]}=..., ...) instead."
            )
        read = law_or_formula(text, parsed_once(sheet._file, self._vocabulary))
        return text if isinstance(read, ParsedFormula) else read

    def _vocabulary(self, file: File) -> Vocabulary:
        return vocabulary_of(self.table(file))

    def read_model(self, file: File) -> Model:
        """Read the inputs, and any settings and correlations on other sheets.

        Parameters
        ----------
        file : File
            A text file or a workbook.

        Returns
        -------
        Model
            Its measure is Pearson, unless a sheet `settings` gives another.
        """
        sheet = self.table(file)
        notes: list[Note] = []
        laws, rows = self._laws(sheet, notes)
        formulas = {name: law for name, law in laws.items() if isinstance(law, str)}
        outputs = {name: formulas[name] for name in outputs_in(sheet, rows, formulas, notes)}
        laws = {name: law for name, law in laws.items() if name not in outputs}
        notes += notes_on_formulas(sheet, rows)
        sections = sections_in(sheet, rows, formulas, outputs, notes)
        lines = {name: sheet.lines[row] for name, row in rows.items()}
        model = _TableModel(laws, notes=notes, sections=sections, outputs=outputs, lines=lines)
        named = sheets_named(sheet, rows.values())
        note_unread_parts(sheet, self.parameters)
        if not is_workbook(file):
            return model
        taken = [sheet.name, *_warn_of_estimates(file, sheet)]
        settled = with_settings(model, read_settings(file))
        return with_correlation_sheets(settled, file, taken, named)

    def _laws(
        self, sheet: Sheet, notes: list[Note]
    ) -> tuple[dict[str, Marginal | str], dict[str, int]]:
        """The marginal or the formula of each name, and its row."""
        laws = {}
        rows: dict[str, int] = {}
        chances = Chances(sheet, input_rows(sheet))
        for row in chances.rows:
            name = name_in(sheet, row)
            text = law_text(sheet, row)
            with located(sheet.where(row)):
                _check_filled(name, text)
                if name in rows:
                    raise CovaryError(
                        f"'{name}' is already on {sheet.where(rows[name])}. Keep one."
                    )
                check_width(sheet, row)
                with about_input(name):
                    law = self.marginal(sheet, row, name, _as_call(sheet, row, text), notes)
                    laws[name] = occurring(law, text, chances.at(row))
            rows[name] = row
        if not laws:
            advice = QUOTE_IT if sheet.rows else "Add a row for each."
            raise CovaryError(f"it has a header and no inputs. {advice}")
        return laws, rows


class PlainInputTable(InputTable):
    """The table in which each distribution is whole, as in `pert(1, 2, 5)`."""

    _is_last_resort = True

    def recognises(self, file: File) -> bool:
        return _holds_cells(file)

    def read_model(self, file: File) -> Model:
        grids = grids_in(file)
        try:
            return super().read_model(file)
        except CovaryError:
            if any(find_inputs(file, grid) for grid in grids) or not grids:
                raise
            # A table with no header has a distribution in its second cell.
            if "(" in str(grids[0].at(0, 1)) and not resembles_estimate(grids[0]):
                raise
        raise fits_no_layout(file)


def holds_inputs(file: File) -> bool:
    """Whether a file that only the built-in formats take holds inputs, and not a matrix alone."""
    if is_toml(file):
        return True
    if not _holds_cells(file):
        return False
    if is_workbook(file) and not file.sheet:
        book = workbook_of(file)
        grids = [book.grid(name) for name in book.names]
        if any(find_inputs(file, grid) or find_estimates(file, grid) for grid in grids):
            return True
        return any(map(resembles_estimate, grids)) and not any(map(square_if_any, grids))
    grid = grid_of(file, "a model or a matrix", bool)
    starts_with_marginal = re.match(r"[\w.]+\(", str(grid.at(0, 1))) is not None
    has_table = find_inputs(file, grid) or find_estimates(file, grid)
    return bool(has_table) or starts_with_marginal or resembles_estimate(grid)


def _holds_cells(file: File) -> bool:
    return is_workbook(file) or (may_be_text(file) and not is_toml(file))


def _warn_of_estimates(file: File, inputs: Sheet) -> list[str]:
    """The other sheets that hold estimates or risks, which a user may expect to count."""
    grids = [grid for grid in grids_in(file) if grid.sheet != inputs.name]
    names = [str(grid.sheet) for grid in grids if find_estimates(file, grid)]
    Sheets(file).note_sheets(
        names,
        "Estimates are not read beside a table of distributions. If they should count, write "
        f"them into the sheet {inputs.name}, as in pert(90, 100, 150).",
    )
    return names


def _check_filled(name: str, text: str) -> None:
    if not name and not text:
        raise CovaryError("the row needs a name.")
    if not name:
        raise CovaryError(f"'{text}' needs a name.")
    if not text:
        raise CovaryError(f"'{name}' needs a distribution.")


def _as_call(sheet: Sheet, row: int, text: str) -> str:
    if is_number(text):
        column = "distribution" if sheet.peek(row, "distribution") else "formula"
        return format_call("constant", sheet.number(row, column))
    return text
