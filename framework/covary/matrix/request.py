"""Reading the values of a request: pairs, a matrix, sections or factors."""

import numpy as np

from covary.base.arrays import Array
from covary.base.errors import CovaryError, listing
from covary.base.notes import Note
from covary.matrix.entries import Stated
from covary.matrix.layout import Layout
from covary.matrix.square import ROUNDING, Square


def read_values(square: Square, layout: Layout) -> tuple[Stated, tuple[Note, ...]]:
    """The matrix of the layout's inputs, and every note on it."""
    check_diagonal(square, layout)
    table, notes = layout.table(square, np.nan, 1.0)
    notes = (*notes, *notes_on_habit(square, layout))
    return table._mapped(_without_rounding), notes


def notes_on_habit(square: Square, layout: Layout) -> list[Note]:
    """A warning on a matrix of sections that has the diagonal of a matrix of inputs."""
    if square.listed or not layout.names_a_section(square.names):
        return []
    places = layout.find(square.names, square.order)
    is_section = layout.is_section(places)
    if not (square.diagonal()[is_section] == 1).all():
        return []
    sections = [layout.labels[place] for place in places[is_section]]
    text = (
        "The diagonal of a matrix of sections is the correlation within each. It is all ones, so "
        f"the inputs within {listing(sections)} move in perfect step. If that was only habit, type "
        "the correlation within each section there."
    )
    return [Note(text, "warning")]


def may_name_sections(square: Square) -> bool:
    """Whether a list of pairs gives some name a correlation with itself, as a section may have."""
    diagonal = square.diagonal()
    unusual = diagonal[np.abs(diagonal - 1) > ROUNDING]
    return square.listed and len(unusual) > 0 and bool((np.abs(unusual) <= 1).all())


def check_diagonal(square: Square, layout: Layout) -> None:
    """Only a section may have a correlation with itself that is not 1."""
    is_section = layout.is_section(layout.find(square.names, square.order))
    diagonal = np.where(is_section, np.nan, square.diagonal())
    wrong = np.flatnonzero(np.abs(diagonal - 1) > ROUNDING)
    if not len(wrong):
        return
    i = wrong[0]
    ways_out = (
        "If this is a covariance matrix, give --covariance, or read it with "
        "covary.read_correlation(path, covariance=True)."
    )
    if layout.sections and abs(diagonal[i]) <= 1:
        ways_out = (
            f"Only a section has a value there, and those are {listing(list(layout.sections))}."
        )
    elif square.names and abs(diagonal[i]) <= 1:
        ways_out += f" If '{square.names[i]}' is a section, give this to a model that has it."
    fault = f"{square.cell(i, i)} is {diagonal[i]:.12g}, but the diagonal must be 1 or blank."
    raise CovaryError(f"{fault} {ways_out}")


def _without_rounding(values: Array) -> Array:
    """±1 for entries that pass it only by rounding."""
    is_near_one = np.abs(np.abs(values) - 1) <= ROUNDING
    return np.where(is_near_one, np.clip(values, -1, 1), values)
