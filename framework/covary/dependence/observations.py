"""The data that a copula is fitted to."""

from functools import cached_property

import attrs
import numpy as np

from covary.base.arrays import Array, Indices, Mask, floats
from covary.base.notes import Note
from covary.dependence.pair_tables import Axis, count_pairs, likeliest_elliptical
from covary.matrix.measures import mid_ranks
from covary.model.target import Target

# A missing cell is copied from one of this many nearest rows, among at most so many donors.
_NEAREST = 3
_MOST_DONORS = 2000
# The degrees of freedom are fitted to this many pairs, those with the strongest links.
_MOST_PAIRS = 60


@attrs.frozen(eq=False, slots=False)
class Observations:
    """Rows of data, as `Copula.fit` is given them. Only covary makes one.

    Attributes
    ----------
    target : Target
        The fitted marginals, and the data's own correlation.
    values : ndarray of shape (n, d)
        A column for each of the Target's inputs, with NaN for a missing cell. Labels are positions.
    ordered, unordered : ndarray of int
        The varying columns whose values have an order, and those of labels that have none.
    """

    target: Target
    values: Array
    ordered: Indices
    unordered: Indices

    def complete(self, places: Indices, most_rows: int) -> tuple[Array, list[Note]]:
        """Some columns, with no missing cells.

        A missing cell is copied from a row that is near in the other columns' ranks.

        Parameters
        ----------
        places : ndarray of int
            The columns.
        most_rows : int
            A longer table is thinned to this many rows, in which labels keep their shares.

        Returns
        -------
        values : ndarray
            A column for each of `places`. The same data always give the same result.
        notes : list of Note
            What was thinned and filled in, for the report.
        """
        rng = np.random.default_rng(0)
        values = self.values[:, places]
        values = values[~np.isnan(values).all(axis=1)]
        is_unordered = np.isin(places, self.unordered)
        notes = []
        if len(values) > most_rows:
            notes.append(Note(f"The copula is learned from {most_rows:,} of the rows."))
            order = np.lexsort([rng.random(len(values)), *values.T[is_unordered]])
            values = values[order[np.linspace(0, len(values) - 1, most_rows).astype(np.intp)]]
        missing = int(np.isnan(values).sum())
        if missing:
            text = f"For the copula, {missing:,} missing cells are copied from similar rows."
            notes.append(Note(text))
            values = _filled(values, is_unordered, rng)
        return values, notes

    def elliptical_likelihood(self, df: float) -> float:
        """How well t copulas suit the pairs of ordered columns, each at its likeliest ρ.

        Parameters
        ----------
        df : float
            The degrees of freedom. Infinity stands for the Gaussian copula.

        Returns
        -------
        float
            The sum over pairs of the log-likelihood of their counts in a grid of cells.
        """
        return likeliest_elliptical(self._strongest_tables, df).log_likelihood

    @cached_property
    def _varying(self) -> Indices:
        return np.union1d(self.ordered, self.unordered)

    @cached_property
    def _axes(self) -> dict[int, Axis]:
        return {
            place: Axis.of(self.values[:, place], is_unordered=place in self.unordered)
            for place in self._varying.tolist()
        }

    @cached_property
    def _cells(self) -> Indices:
        """A line for each column, with each row's cell."""
        cells = np.zeros(self.values.T.shape, dtype=np.intp)
        for place, axis in self._axes.items():
            cells[place] = axis.cells(self.values[:, place])
        return cells

    @cached_property
    def _strongest_tables(self) -> Array:
        first, second = self.ordered[np.array(np.triu_indices(len(self.ordered), 1))]
        strengths = np.abs(np.nan_to_num(self.target.correlation.values[first, second]))
        kept = np.argsort(-strengths, kind="stable")[:_MOST_PAIRS]
        return count_pairs(self._cells, first[kept], second[kept])


def _filled(values: Array, is_unordered: Mask, rng: "np.random.Generator") -> Array:
    is_known = ~np.isnan(values)
    points, known = _as_points(values, is_unordered)
    filled = values.copy()
    for place in np.flatnonzero(~is_known.all(axis=0)):
        takers = np.flatnonzero(~is_known[:, place])
        donors = rng.permutation(np.flatnonzero(is_known[:, place]))[:_MOST_DONORS]
        a, has_a, b, has_b = points[takers], known[takers], points[donors], known[donors]
        # The mean square distance, in the columns that both rows have.
        squares = a**2 @ has_b.T + has_a @ b.T**2 - 2 * a @ b.T
        shared = has_a @ has_b.T
        distances = np.where(shared > 0, squares / np.maximum(shared, 1), np.inf)
        # Rows that are equally near, as those with one label are, must be equally likely.
        distances += 1e-9 * rng.random(distances.shape)
        count = min(_NEAREST, len(donors))
        nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
        chosen = nearest[np.arange(len(takers)), rng.integers(count, size=len(takers))]
        filled[takers, place] = values[donors[chosen], place]
    return filled


def _as_points(values: Array, is_unordered: Mask) -> tuple[Array, Array]:
    """Ranks from 0 to 1, and an axis for each unordered label; and 1 where those are known."""
    axes = []
    known = []
    for column, has_no_order in zip(values.T, is_unordered, strict=True):
        is_known = ~np.isnan(column)
        if has_no_order:
            own = [column == label for label in np.unique(column[is_known])]
        else:
            own = [np.zeros(len(column))]
            own[0][is_known] = mid_ranks(column[is_known]) / is_known.sum()
        axes += own
        known += [is_known] * len(own)
    return floats(axes).T, floats(known).T
