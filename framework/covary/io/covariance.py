"""The correlations in a file that holds a covariance matrix."""

import attrs
import numpy as np

from covary.base import formats
from covary.base.errors import CovaryError, located
from covary.base.files import PathLike
from covary.base.notes import Note
from covary.matrix.square import Square, as_square


def read_covariance(path: PathLike) -> Square:
    """Each covariance over its two standard deviations."""
    square = as_square(formats.read_matrix(path))
    variances = np.diag(square.values)
    unusable = np.flatnonzero(~(variances > 0))
    if len(unusable):
        place = int(unusable[0])
        held = "blank" if np.isnan(variances[place]) else f"{variances[place]:g}"
        with located(str(path)):
            raise CovaryError(
                f"{square.cell(place, place)} is {held}. A covariance matrix needs a variance "
                "above 0 all along its diagonal."
            )
    deviations = np.sqrt(variances)
    note = Note(
        "The covariances were turned into Pearson correlations. The variances were used for "
        "nothing else, so each input keeps its own spread."
    )
    values = square.values / np.outer(deviations, deviations)
    return attrs.evolve(square, values=values, notes=(*square.notes, note))
