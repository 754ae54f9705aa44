"""The error for a table that fits no layout, which shows the one that it comes nearest to."""

import re

import attrs

from covary.base.errors import CovaryError
from covary.base.input_file import File
from covary.io.cells.grid import Grid
from covary.io.cells.unread import excerpt
from covary.io.contents.input_rows import known_columns
from covary.io.contents.matrix import square_if_any
from covary.io.contents.matrix_labelled import labelled_blocks
from covary.io.contents.sheet import Sheet
from covary.io.estimates.impacts import impacts_in, ranges_in
from covary.io.estimates.table import grids_in, headings_at, is_chance, is_label, possible_headers


@attrs.frozen
class _Layout:
    title: str
    example: tuple[str, str]


_DISTRIBUTIONS = _Layout("a table of distributions", ("variable,distribution", 'slab,"gamma(2)"'))
_THREE_POINTS = _Layout("a three-point estimate", ("Item,Min,Most likely,Max", "Slab,90,100,150"))
_PERCENTILES = _Layout("a table of percentiles", ("Item,P10,P50,P90", "Slab,95,105,130"))
_REGISTER = _Layout(
    "a risk register", ("Risk,Probability,Min,Most likely,Max", "Flood,30%,150,400,900")
)
_OTHER_WAYS = "For a table of data use `covary fit`; for an example run `covary init`."


@attrs.frozen
class _Fit:
    layout: _Layout
    grid: Grid
    row: int
    # Whether the row has each column that the layout needs, by the column's usual heading.
    has: dict[str, bool]

    @property
    def score(self) -> tuple[int, int]:
        found = sum(self.has.values())
        return found, found - len(self.has)


def resembles_estimate(grid: Grid) -> bool:
    """Whether a row has two of an estimate's headings, such as Min and Max, and heads no matrix."""
    for row in possible_headers(grid):
        headings = headings_at(grid, row)
        # Marginal text, such as min(gamma(2), 5), has numbers in its brackets.
        roles = {each.role for each in headings if each.role and not re.search(r"\(\d", each.text)}
        if len(roles) + any(map(is_chance, headings)) > 1:
            return not any(labelled_blocks(grid)) and square_if_any(grid) is None
    return False


def fits_no_layout(file: File) -> CovaryError:
    fits = [
        fit
        for grid in grids_in(file)
        for row in possible_headers(grid)
        for fit in _fits(file, grid, row)
    ]
    best = max(fits, key=lambda fit: fit.score, default=None)
    if best is None or not any(best.has.values()):
        return CovaryError(
            "it has no header with the columns 'variable' and 'distribution', nor one such as "
            f"{_THREE_POINTS.example[0]} or {_REGISTER.example[0]}. {_OTHER_WAYS}"
        )
    missing = " and ".join(f"'{title}'" for title, found in best.has.items() if not found)
    lack = f"it has no column for {missing}" if missing else "its points are not of one subject"
    header, row = best.layout.example
    return CovaryError(
        f"it has no header that covary knows. The nearest to {best.grid.line(best.row)} "
        f"({excerpt(best.grid.rows[best.row])}) is {best.layout.title}, but {lack}. "
        f"Lay it out like this:\n  {header}\n  {row}\n{_OTHER_WAYS}"
    )


def _fits(file: File, grid: Grid, row: int) -> list[_Fit]:
    headings = headings_at(grid, row)
    has_name = any(map(is_label, headings))
    known = known_columns(Sheet(file, grid, row).headings)
    laws = {"variable": "name" in known, "distribution": "distribution" in known}
    fits = [_Fit(_DISTRIBUTIONS, grid, row, laws)]

    points = max((each.points for each in ranges_in(headings)), key=len, default=[])
    roles = {point.role for point in points}
    layout = _PERCENTILES if any(point.percentile for point in points) else _THREE_POINTS
    name, *titles = layout.example[0].split(",")
    has = {
        title: role in roles for title, role in zip(titles, ("low", "middle", "high"), strict=True)
    }
    if not any(map(is_chance, headings)):
        fits.append(_Fit(layout, grid, row, {name: has_name, **has}))
    is_register = any(is_chance(each) or "risk" in each.words for each in headings)
    if is_register:
        if not points and impacts_in(headings, has_probability=True):
            has = {"Impact": True}
        chance = {"Probability": any(map(is_chance, headings))}
        fits.append(_Fit(_REGISTER, grid, row, {"Risk": has_name, **chance, **has}))
    return fits
