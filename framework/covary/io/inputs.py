"""A table of inputs: one marginal text in each row, or a family with its 5% and 95% points."""

import math

import attrs

from covary.errors import CovaryError, located
from covary.io.grid import Grid, as_text, is_blank, is_number
from covary.io.spelling import heading
from covary.labelled import clean_name
from covary.marginals.convert import marginal
from covary.marginals.labels import Lookup
from covary.notes import Note
from covary.text import format_call

_HEADINGS = {
    "name": ("variable", "name", "input", "parameter", "paramname", "variablename", "inputname"),
    "distribution": ("distribution", "marginal", "dist", "distname", "spec"),
}
_OTHER_PARAMETERS = ("mean", "sd", "min", "max", "mode", "low", "high", "p10", "p50", "p90")


@attrs.frozen(eq=False)
class Sheet:
    """The rows under a header, read by heading."""

    grid: Grid
    top: int
    columns: dict[str, int]

    @classmethod
    def under(cls, grid: Grid, top: int) -> "Sheet":
        headings = [heading(cell) for cell in grid.rows[top]]
        return cls(grid, top, {word: headings.index(word) for word in headings if word})

    @property
    def rows(self) -> range:
        return range(self.top + 1, len(self.grid.rows))

    def text(self, row: int, key: str) -> str:
        return as_text(self.grid.at(row, self.columns.get(key, -1)))

    def number(self, row: int, key: str) -> float | None:
        return self.grid.number(row, self.columns.get(key, -1))


def find_inputs(grid: Grid) -> Sheet | None:
    """The table under the first row that has headings for a name and a distribution."""
    for top in range(min(len(grid.rows), 100)):
        sheet = Sheet.under(grid, top)
        found = {
            key: sheet.columns[word]
            for key, words in _HEADINGS.items()
            for word in words[::-1]
            if word in sheet.columns
        }
        if len(found) == 2:
            headings = [heading(cell) for cell in grid.rows[top]]
            for word in (*(headings[c] for c in found.values()), "lower", "upper"):
                if headings.count(word) > 1:
                    raise CovaryError(f"{grid.line(top)} has two columns '{word}'. Keep one.")
            return attrs.evolve(sheet, columns=sheet.columns | found)
    return None


def read_inputs(grid: Grid) -> tuple[dict[str, object], list[Note], Sheet]:
    if grid.sheet is None:
        grid = attrs.evolve(grid, rows=[_rejoined(row, grid.delimiter) for row in grid.rows])
    sheet = find_inputs(grid)
    if sheet is None and "(" in as_text(grid.at(0, 1)):
        sheet = Sheet(grid, -1, {"name": 0, "distribution": 1})
    if sheet is None:
        raise CovaryError(
            "it has no header with the columns 'variable' and 'distribution'. For a table of "
            "data use `covary fit`; for an example run `covary init`."
        )
    laws: dict[str, object] = {}
    notes: list[Note] = []
    lines: dict[str, str] = {}
    last = max((row for row in sheet.rows if len(grid.filled(row)) > 1), default=sheet.top)
    for row in sheet.rows:
        name, text = clean_name(sheet.text(row, "name")), sheet.text(row, "distribution")
        remark = (
            not text and len(grid.filled(row)) == 1 and (not name or (" " in name and row > last))
        )
        if remark or name.startswith("#"):
            notes.append(Note(f"{grid.line(row).capitalize()} holds no input, and was skipped."))
            continue
        with located(grid.line(row)):
            if not name or not text:
                what = f"'{name or text}'" if name or text else "the row"
                raise CovaryError(f"{what} needs a {'distribution' if name else 'name'}.")
            if name in laws:
                raise CovaryError(f"'{name}' is already on {lines[name]}. Keep one.")
            spare = grid.rows[row][len(grid.rows[sheet.top]) :]
            if grid.sheet is None and sheet.top >= 0 and any(map(is_number, spare)):
                raise CovaryError(
                    "it has more cells than the header. Put quotes round cells that hold the "
                    "separator."
                )
            with located(f"input '{name}'"):
                laws[name], lines[name] = _law(sheet, row, text, notes), grid.line(row)
    if not laws:
        raise CovaryError("it has a header and no inputs. Add a row for each.")
    return laws, notes, sheet


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """Marginal text that was typed without quotes is split at its own commas."""
    joined: list[str] = []
    for place, cell in enumerate(cells):
        is_open = joined and joined[-1].count("(") > joined[-1].count(")")
        if is_open and any(")" in later for later in cells[place:]):
            joined[-1] += f"{delimiter} {cell}"
        else:
            joined.append(cell)
    return joined


def _law(sheet: Sheet, row: int, text: str, notes: list[Note]) -> object:
    lower, upper, median = (sheet.number(row, key) for key in ("lower", "upper", "median"))
    if is_number(text):
        text = format_call("constant", sheet.number(row, "distribution"))
    if "(" in text or (lower is None and upper is None):
        if lower is not None or upper is not None:
            raise CovaryError(
                f"{text} has its own parameters. Empty lower and upper, or write only the family."
            )
        for key in _OTHER_PARAMETERS if "(" not in text else ():
            if not is_blank(sheet.text(row, key)):
                raise CovaryError(
                    f"the column '{key}' is not read. Write {text}({key}=..., ...) instead."
                )
        return text if Lookup.from_spec(text) else marginal(text)
    if heading(text) in ("const", "constant"):
        if len(values := {lower, upper, median} - {None}) > 1:
            raise CovaryError("a constant has one value. Make lower and upper equal.")
        return marginal(format_call("constant", values.pop()))
    if lower is None or upper is None:
        raise CovaryError("give both lower and upper, its 5% and 95% points.")
    if lower >= upper:
        raise CovaryError(
            f"lower ({lower:g}) must be below upper ({upper:g}). For one value, use const."
        )
    peaked = heading(text) in ("triangular", "pert")
    middle = {"mode": sheet.number(row, "mode")} if peaked else {}
    if middle.get("mode", 0) is None:
        raise CovaryError(f"{text} needs a column 'mode', or write {text}(low, mode, high).")
    if heading(text) == "percentiles" and median is not None:
        middle = {"p50": median}
    law = marginal(format_call(text, p5=lower, **middle, p95=upper))
    name = sheet.text(row, "name")
    if peaked or heading(text) in ("unif", "uniform", "loguniform"):
        ends = " to ".join(f"{end:.6g}" for end in law.ppf([0, 1]))
        notes.append(Note(f"Lower and upper are 5% and 95% points, so {name} runs from {ends}."))
    if median is not None and not math.isclose(median, law.ppf(0.5), abs_tol=(upper - lower) / 100):
        text = (
            f"The median of {name} is {law.ppf(0.5):.6g}, not {median:g}: lower and upper set it."
        )
        notes.append(
            Note(f"{text} To meet all three, use the distribution 'percentiles'.", "warning")
        )
    return law
