"""Finding a table of estimates: its header, and what each of its columns is."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import attrs

from covary.base.errors import CovaryError, listing
from covary.base.input_file import File, is_workbook, parsed_once
from covary.io.cells.cell import as_text, is_blank_or_dash, is_number
from covary.io.cells.grid import Grid
from covary.io.cells.opening import grid_of, may_be_text, workbook_of
from covary.io.contents.input_groups import SECTION_HEADINGS
from covary.io.contents.input_rows import find_inputs, input_rows, with_brackets_rejoined
from covary.io.contents.sheet import NOWHERE, Sheet
from covary.io.estimates.families import is_family
from covary.io.estimates.headings import Heading, is_unit, kind_in, read_heading, unit_key
from covary.io.estimates.impacts import Impact, impacts_in
from covary.matrix.names import clean_name

# The last word of the heading of a column of names. Of several, the first here is taken.
_NAMES = (
    *("variable", "name", "input", "parameter", "item", "task", "activity", "element", "package"),
    *("title", "risk", "event", "threat", "obligor", "borrower", "counterparty", "description"),
)
_CODES = ("id", "ref", "reference", "wbs", "code", "no", "nr", "number", "#")
_CHANCES = frozenset({"probability", "prob", "likelihood", "chance", "pd"})
# A header is looked for this far into a sheet, which leaves room for titles.
_MOST_ROWS = 60
_MOST_COLUMNS = 100
# A note lists enough rows to show every subtotal of a usual estimate.
_MOST_SHOWN = 12


@attrs.frozen(eq=False, slots=False)
class EstimateTable:
    """A sheet whose columns also answer to "probability" and "section"."""

    sheet: Sheet
    headings: Sequence[Heading]
    # The header may take up a row above or below `sheet.header` too.
    header_rows: range
    impacts: Sequence[Impact]
    chances: Sequence[Heading]

    @property
    def rows(self) -> range:
        return range(self.header_rows.stop, self.sheet.rows.stop)

    @cached_property
    def points(self) -> list[int]:
        """The columns that hold the impacts' numbers."""
        return [point.column for impact in self.impacts for point in impact.points]

    @cached_property
    def labels(self) -> list[Heading]:
        """The columns that can name a row, with the best first. Those of numbers come last."""
        known = [
            heading
            for word in (*_NAMES, *_CODES)
            for heading in self.headings
            if heading.words[-1:] == (word,) and heading.column not in self._spoken_for
        ]
        # "Owner name" is no name of a risk.
        known = [each for each in known if not {"owner", "manager"} & set(each.words)]
        if not any(self._holds_words(heading) for heading in known):
            known += self._unknown_labels()[:1]
        return sorted(known, key=lambda heading: not self._holds_words(heading))

    @property
    def is_named_by_guess(self) -> bool:
        return not is_label(self.labels[0])

    @cached_property
    def code(self) -> int:
        """The column of codes such as R1 or 1.2, if there is one beside the names."""
        for heading in self.labels[1:]:
            is_code = set(heading.words[-1:]) & {*_CODES, "item"} or not self._holds_words(heading)
            cells = self._first_cells(heading)
            # A column "Ref." may as well cite sources, which recur.
            if is_code and len(set(cells)) == len(cells):
                return heading.column
        return NOWHERE

    def name_in(self, row: int) -> str:
        """The row's first label that is filled, on one line."""
        for heading in self.labels:
            name = self.sheet.text(row, heading.column)
            if name:
                return " ".join(clean_name(name).split())
        return ""

    def has_figures(self, row: int) -> bool:
        """Whether the row has anything in the place of an estimate."""
        return any(not is_blank_or_dash(self.sheet._cell(row, column)) for column in self.points)

    @property
    def place(self) -> str:
        """Words to put after a noun, which say which table is meant."""
        return "" if self.sheet.name is None else f" in the sheet {self.sheet.name}"

    def tell(self, what: str, rows: Sequence[int], doubt: str = "") -> None:
        """Tell the report how these rows were read, if there are any. A doubt is a warning."""
        if not rows:
            return
        unit = "line" if self.sheet.name is None else "row"
        labels = [(self.sheet.lines[row], self.name_in(row)) for row in rows[:_MOST_SHOWN]]
        shown = [f"{line} ('{name}')" if name else str(line) for line, name in labels]
        plural = "s" if len(rows) > 1 else ""
        text = f"{what}: {unit}{plural} {listing(shown, _MOST_SHOWN, len(rows))}{self.place}."
        self.sheet._file.note(f"{text} {doubt}".strip(), "warning" if doubt else "info")

    def check(self) -> None:
        """Refuse a header that can be read in two ways."""
        header = self.sheet.where(self.sheet.header)
        for rivals in (self.chances, *(impact.rivals for impact in self.impacts)):
            if len(rivals) > 1:
                raise CovaryError(
                    f"{header} has columns that say the same thing: {quoted(rivals)}. Keep one, "
                    "or say what each is of, as in 'cost min' and 'delay min'."
                )
        for impact in self.impacts:
            if len({unit_key(point.unit) for point in impact.points if point.unit}) > 1:
                raise CovaryError(
                    f"{header}: {quoted(impact.points)} differ in their units. Give each point "
                    "as an amount, in one unit."
                )

    @cached_property
    def _spoken_for(self) -> set[int]:
        families = [impact.family.column for impact in self.impacts if impact.family]
        return {*self.points, *families, *self.sheet._aliases.values()}

    def _unknown_labels(self) -> list[Heading]:
        """The columns of words to the left of the numbers."""
        left = [each for each in self.headings[: min(self.points)] if self._holds_words(each)]
        return [heading for heading in left if heading.column not in self._spoken_for]

    def _holds_words(self, heading: Heading) -> bool:
        cells = self._first_cells(heading)
        words = [cell for cell in cells if any(map(str.isalpha, cell)) and not is_number(cell)]
        return 2 * len(words) > len(cells)

    def _first_cells(self, heading: Heading) -> list[str]:
        """The column's filled cells in the first rows, but for repeats of its heading."""
        cells = [self.sheet.peek(row, heading.column) for row in self.rows[:_MOST_ROWS]]
        return [cell for cell in cells if cell and cell != heading.text]


def quoted(headings: Sequence[Heading]) -> str:
    return listing([f"'{heading.text}'" for heading in headings])


def estimates_in(file: File) -> list[EstimateTable]:
    """The file's tables of estimates. There are none if it has a table of distributions."""
    return parsed_once(file, _estimates_in)


def _estimates_in(file: File) -> list[EstimateTable]:
    tables = []
    for grid in grids_in(file):
        table = find_estimates(file, grid)
        if table is None and not is_workbook(file):
            return []
        inputs = find_inputs(file, with_brackets_rejoined(grid) if grid.sheet is None else grid)
        if inputs is not None and (table is None or not _needs_its_points(inputs, table)):
            return []
        if table is not None:
            tables.append(table)
    return tables


def grids_in(file: File) -> list[Grid]:
    """The cells that the address names, or else those of every sheet."""
    if is_workbook(file) and not file.sheet:
        book = workbook_of(file)
        grids = [book.grid(name) for name in book.filled_sheets()]
        return [grid.within(file.span) for grid in grids] if file.span else grids
    if is_workbook(file) or may_be_text(file):
        return [grid_of(file, "a table of inputs", bool)]
    return []


def _needs_its_points(inputs: Sheet, table: EstimateTable) -> bool:
    """Whether a row under `name` and `distribution` has no law but for its three points."""
    if {"lower", "upper"} & set(inputs.headings):  # Those are decisionSupport's.
        return False
    texts = {inputs.peek(row, "distribution").casefold() for row in input_rows(inputs)}
    names = {inputs.peek(row, "name").casefold() for row in inputs.rows}
    if any(map(is_family, texts - names)):
        return True
    rows = [row for row in input_rows(inputs) if not inputs.peek(row, "formula")]
    return any(
        is_number(inputs.peek(row, column))
        for row in rows
        if not inputs.peek(row, "distribution")
        for column in table.points
    )


def find_estimates(file: File, grid: Grid) -> EstimateTable | None:
    """The table under the first row that has the headings of an estimate or a register."""
    for row in possible_headers(grid):
        table = table_at(file, grid, row)
        if table is None:
            continue
        below = table_at(file, grid, row + 1) if row + 1 < len(grid.rows) else None
        if below is not None and row in below.header_rows:  # This is only its upper row.
            table = below
        has_text = "formula" in table.sheet.headings or any(each.family for each in table.impacts)
        if grid.sheet is None and has_text:
            return table_at(file, with_brackets_rejoined(grid), table.sheet.header)
        return table
    return None


def possible_headers(grid: Grid) -> range:
    return range(min(len(grid.rows), _MOST_ROWS))


def table_at(file: File, grid: Grid, row: int) -> EstimateTable | None:
    """The table whose header is this row, if it is one."""
    own = headings_at(grid, row)
    if not any(heading.role or is_chance(heading) for heading in own):
        return None
    for header_rows, titles in _readings(grid, row, own):
        headings = [read_heading(column, title) for column, title in enumerate(titles)]
        chances = _chances_in(headings)
        others = [heading for heading in headings if not is_chance(heading)]
        impacts = impacts_in(others, has_probability=bool(chances))
        aliases = {"probability": chances[0].column if chances else NOWHERE}
        aliases["section"] = _section_in(headings)
        sheet = Sheet(file, grid, row, aliases)
        table = EstimateTable(sheet, headings, header_rows, impacts, chances)
        if impacts and table.labels and not _is_matrix(table):
            return table
    return None


def headings_at(grid: Grid, row: int) -> list[Heading]:
    cells = grid.rows[row][:_MOST_COLUMNS]
    return [
        read_heading(column, "" if is_number(cell) else as_text(cell))
        for column, cell in enumerate(cells)
    ]


def _readings(grid: Grid, row: int, own: Sequence[Heading]) -> Iterator[tuple[range, list[str]]]:
    """The rows that the header may take up, with each column's whole title."""
    titles = [heading.text for heading in own]
    stop = row + 1
    below = [as_text(grid.at(stop, heading.column)) for heading in own]
    has_units = any(is_unit(below[heading.column]) for heading in own if heading.role)
    if has_units and not any(map(is_number, below)):
        titles = [
            f"{title} ({unit.strip('()[]')})" if unit else title
            for title, unit in zip(titles, below, strict=True)
        ]
        stop += 1
    bands = _bands_over(grid, row, own)
    if bands:
        titles += [""] * (len(bands) - len(titles))
        yield (
            range(row - 1, stop),
            [f"{band} {title}".strip() for band, title in zip(bands, titles, strict=True)],
        )
    yield range(row, stop), titles


def _bands_over(grid: Grid, row: int, own: Sequence[Heading]) -> list[str]:
    """The upper row of a header in which "Cost" is merged over Min, Likely and Max, or nothing."""
    points = [heading for heading in own if heading.role]
    if row == 0 or not points or grid.lines[row - 1] + 1 != grid.lines[row]:
        return []
    if any(map(is_number, grid.rows[row])):  # It is a first item, with a cell such as "15 min".
        return []
    above = [heading.text for heading in headings_at(grid, row - 1)]
    above += [""] * (len(own) - len(above))
    first = above[points[0].column]
    are_repeated = len({point.text for point in points}) < len(points)
    if not first or not (are_repeated or kind_in(first) or not own[0].text):
        return []
    bands = []
    band = ""
    for column, text in enumerate(above):
        band = text or band
        if column < len(own) and own[column].role:
            bands.append(band)
        else:  # A cell that is merged downwards leaves the one under it empty.
            bands.append("" if column < len(own) and own[column].text else text)
    return bands


def is_label(heading: Heading) -> bool:
    return bool({*_NAMES, *_CODES} & set(heading.words[-1:]))


def is_chance(heading: Heading) -> bool:
    return bool(_CHANCES & set(heading.words))


def _chances_in(headings: Sequence[Heading]) -> list[Heading]:
    """The columns that may be the probability. A score or a rating is none."""
    chances = [heading for heading in headings if is_chance(heading)]
    numeric = [each for each in chances if not {"score", "rating", "band"} & set(each.words)]
    in_percent = [heading for heading in numeric if heading.unit == "%"]
    return in_percent or numeric or chances


def _section_in(headings: Sequence[Heading]) -> int:
    for word in SECTION_HEADINGS:
        for heading in headings:
            if heading.words[-1:] == (word,):
                return heading.column
    return NOWHERE


def _is_matrix(table: EstimateTable) -> bool:
    """Whether its first rows are named like its columns, as when inputs are called low and high."""
    titles = {heading.text for heading in table.headings}
    names = [table.sheet.peek(row, table.labels[0].column) for row in table.rows[:2]]
    return len(names) > 1 and all(name and name in titles for name in names)
