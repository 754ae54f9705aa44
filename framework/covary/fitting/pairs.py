"""The pairs of a table that are looked at closely, with their counts under a fitted copula."""

import attrs
import numpy as np

from covary.base.arrays import Array, Indices
from covary.dependence.observations import Observations
from covary.dependence.pair_tables import CELLS, cell_means, count_pairs

# In a wider table, only the pairs that look least like a Gaussian copula's are looked at.
_MOST_PAIRS = 300


@attrs.frozen(eq=False)
class Pairs:
    data: Observations
    first: Indices
    second: Indices
    # How many pairs they were chosen from.
    total: int

    @classmethod
    def of(cls, data: Observations) -> "Pairs":
        varying = data._varying
        i, j = np.triu_indices(len(varying), 1)
        total = len(i)
        if total > _MOST_PAIRS:
            kept = np.sort(np.argpartition(-_oddities(data)[i, j], _MOST_PAIRS)[:_MOST_PAIRS])
            i, j = i[kept], j[kept]
        return cls(data, varying[i], varying[j], total)

    def counts(self) -> Array:
        return count_pairs(self.data._cells, self.first, self.second)

    def counts_of(self, scores: Array, values: Array) -> Array:
        """The tables of a copula's scores, if its marginals are those of these rows of the data."""
        cells = np.zeros(scores.T.shape, dtype=np.intp)
        for place in np.union1d(self.first, self.second).tolist():
            axis = self.data._axes[place]
            cells[place] = axis.cells_of_scores(scores[:, place], values[:, place])
        return count_pairs(cells, self.first, self.second)


def _oddities(data: Observations) -> Array:
    """For each two varying columns, a quick measure of how unlike a Gaussian copula's they are."""
    cells = data._cells[data._varying]
    scores = np.zeros(cells.shape)
    squares = np.zeros(cells.shape)
    for own, score, square in zip(cells, scores, squares, strict=True):
        shares = np.bincount(own, minlength=CELLS + 1)[:CELLS] / max((own < CELLS).sum(), 1)
        z, z_squared = (means[0] for means in cell_means(shares[None]))
        score[:], square[:] = np.append(z, 0)[own], np.append(z_squared, 0)[own]
        # With ties, the two are correlated by themselves.
        square -= score * (square @ score) / max(score @ score, 1e-9)
    for lines in (scores, squares):
        lines /= np.maximum(np.linalg.norm(lines, axis=1, keepdims=True), 1e-9)
    linear = scores @ scores.T
    bends = np.abs(squares @ scores.T)
    oddities = np.maximum(np.maximum(bends, bends.T), np.abs(squares @ squares.T - linear**2))
    has_labels = np.isin(data._varying, data.unordered)
    with_labels = np.logical_or.outer(has_labels, has_labels)
    return np.where(with_labels, np.maximum(oddities, np.abs(linear)), oddities)
