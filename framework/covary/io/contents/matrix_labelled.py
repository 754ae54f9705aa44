"""A matrix with the same labels along its top and down its side, anywhere in a grid."""

from collections.abc import Iterator
from itertools import takewhile

import attrs

from covary.base.errors import CovaryError
from covary.io.cells.cell import Cell, as_text, column_letters, is_number
from covary.io.cells.grid import Grid
from covary.io.cells.spelling import DASHES
from covary.io.contents.matrix_cells import label_key, read_cells, with_notes
from covary.matrix.square import Square

# How far into a sheet a corner is looked for. To look further would slow down large sheets.
_MOST_ROWS = 300
_MOST_COLUMNS = 60


@attrs.frozen
class Block:
    """A matrix whose labels are in the row `top` and the column `side`."""

    top: int
    side: int
    labels: list[str]

    @property
    def rows(self) -> range:
        return range(self.top + 1, self.top + 1 + len(self.labels))

    @property
    def columns(self) -> range:
        return range(self.side + 1, self.side + 1 + len(self.labels))

    def address(self, grid: Grid) -> str:
        """Its range with its labels, such as Sheet!D6:K13."""

        def corner(row: int, column: int) -> str:
            return f"{column_letters(column + grid.first_column)}{grid.lines[row]}"

        span = f"{corner(self.top, self.side)}:{corner(self.rows[-1], self.columns[-1])}"
        return f"{grid.sheet}!{span}" if grid.sheet else span


def labelled_blocks(grid: Grid) -> Iterator[Block]:
    """Each such matrix, from the top down."""
    top = 0
    while top < min(len(grid.rows) - 1, _MOST_ROWS):
        for side in range(min(len(grid.rows[top]), _MOST_COLUMNS)):
            labels = _labels_at(grid, top, side)
            if labels:
                yield Block(top, side, labels)
                top += len(labels)
                break
        top += 1


def read_block(grid: Grid, block: Block) -> Square:
    _check_surroundings(grid, block)
    rows = block.rows
    columns = block.columns
    down = [as_text(grid.sound(row, block.side)) for row in rows]
    square = read_cells(grid, rows, columns, block.labels, down)
    return with_notes(square, grid, range(block.top, rows.stop), range(block.side, columns.stop))


def _check_surroundings(grid: Grid, block: Block) -> None:
    """A number that touches the matrix belongs to a row or a column that has lost its label."""
    below = block.rows.stop
    beside = block.columns.stop
    touching = []
    if grid.at(block.top, beside) == "":
        touching += [(row, beside) for row in block.rows]
    if below < len(grid.rows) and grid.lines[below] == grid.lines[below - 1] + 1:
        touching += [(below, column) for column in block.columns]
    for row, column in touching:
        if is_number(grid.at(row, column)):
            raise CovaryError(
                f"{grid.place(row, column)} lies outside the {len(block.labels)} labelled rows and "
                "columns. Label it on both sides, or remove it."
            )


def _labels_at(grid: Grid, top: int, side: int) -> list[str]:
    """The labels of the matrix whose corner is here, if there is one."""
    first = grid.at(top + 1, side)
    if first == "" or is_number(grid.at(top, side)):
        return []
    if not _could_be_label(first) and not _has_ones(grid, top, side, 2):
        return []
    for start in (side + 1, side):  # R writes no cell for the corner.
        labels = _matching_labels(grid, top, side, start)
        are_labels = all(map(_could_be_label, labels)) or _has_ones(grid, top, side, len(labels))
        if len(labels) > 1 and are_labels and not _starts_with_words(grid, top, side):
            return labels
    return []


def _could_be_label(cell: Cell) -> bool:
    return not is_number(cell) or as_text(cell).isdecimal()


def _has_ones(grid: Grid, top: int, side: int, count: int) -> bool:
    """Whether the diagonal starts inside the corner. Then even 1e3 or 0.5 above it is a label."""
    cells = [grid.at(top + step, side + step) for step in range(1, count + 1)]
    return grid.at(top, side) not in DASHES and all(as_text(cell) in ("1", "1.0") for cell in cells)


def _matching_labels(grid: Grid, top: int, side: int, start: int) -> list[str]:
    """The headings from the column `start` on, if the same ones run down the side."""
    filled = takewhile(lambda cell: cell != "", grid.rows[top][start:])
    labels = [as_text(cell) for cell in filled]
    down = [label_key(as_text(grid.at(top + 1 + k, side))) for k in range(len(labels))]
    while (
        labels and label_key(labels[-1]) not in down and _ends_in_remarks(grid, top, side, labels)
    ):
        labels.pop()
        down.pop()
    if sorted(map(label_key, labels)) != sorted(down):
        return []
    return labels


def _ends_in_remarks(grid: Grid, top: int, side: int, labels: list[str]) -> bool:
    """Whether the last label is a word, with no number under it."""
    if is_number(labels[-1]):
        return False
    block = Block(top, side, labels)
    return not any(is_number(grid.at(row, block.columns[-1])) for row in block.rows)


def _starts_with_words(grid: Grid, top: int, side: int) -> bool:
    """Whether the four cells inside the corner are all words, and so no part of a matrix."""
    cells = [grid.at(top + down, side + across) for down in (1, 2) for across in (1, 2)]
    return all(cell != "" and not is_number(cell) for cell in cells)
