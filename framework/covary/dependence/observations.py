"""The data that a copula is fitted to."""

from functools import cached_property

import attrs
import numpy as np
import scipy

from covary.base.arrays import Array, Indices, Mask, floats
from covary.base.notes import Note
from covary.dependence.pair_tables import (
    LEAST_CHANCE,
    Axis,
    count_pairs,
    likeliest_elliptical,
    margins_of,
)
from covary.matrix.linalg import symmetric
from covary.matrix.measures import mid_ranks
from covary.model.target import Target

# A missing cell is copied from one of this many nearest rows, among at most so many donors.
_NEAREST = 3
_MOST_DONORS = 2000
# Every column counts at least this much in a distance. One that a donor lacks is as far off as two
# random ranks are.
_LEAST_RELEVANCE = 1e-3
_UNKNOWN_DISTANCE = 1 / 6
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

        A missing cell is copied from a row that is near in the columns that tell most of it.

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
            values = _filled(values, is_unordered, self._relevances(places), rng)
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

    def _relevances(self, places: Indices) -> Array:
        """How much each of these columns tells of each other: their mutual information."""
        i, j = np.triu_indices(len(places), 1)
        tables = count_pairs(self._cells, places[i], places[j])
        rows, columns = margins_of(tables)
        totals = np.maximum(tables.sum(axis=(1, 2)), 1)
        independent = totals[:, None, None] * rows[:, :, None] * columns[:, None, :]
        ratios = tables / np.maximum(independent, LEAST_CHANCE)
        ratio_test = 2 * scipy.special.xlogy(tables, ratios).sum(axis=(1, 2))
        freedom = np.maximum((rows > 0).sum(axis=1) - 1, 0) * ((columns > 0).sum(axis=1) - 1)
        # What chance alone would give, and two of its deviations, counts for nothing.
        beyond_chance = np.maximum(ratio_test - freedom - 2 * np.sqrt(2 * freedom), 0) / totals
        return symmetric(len(places), i, j, np.expm1(beyond_chance) + _LEAST_RELEVANCE, diagonal=0)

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


def _filled(
    values: Array, is_unordered: Mask, relevances: Array, rng: "np.random.Generator"
) -> Array:
    """The columns are filled in turn, so two cells of one row suit each other too."""
    filled = values.copy()
    axes = [_axes_of(*own) for own in zip(values.T, is_unordered, strict=True)]
    owners = np.repeat(np.arange(len(axes)), [len(own) for own in axes])
    points = np.vstack(axes).T
    for place in np.flatnonzero(np.isnan(values).any(axis=0)):
        takers = np.flatnonzero(np.isnan(values[:, place]))
        donors = rng.permutation(np.flatnonzero(~np.isnan(values[:, place])))[:_MOST_DONORS]
        distances = _distances(points[takers], points[donors], relevances[place, owners])
        # Rows that are equally near, as those with one label are, must be equally likely.
        distances += 1e-12 * rng.random(distances.shape)
        count = min(_NEAREST, len(donors))
        nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
        chosen = donors[nearest[np.arange(len(takers)), rng.integers(count, size=len(takers))]]
        filled[takers, place] = values[chosen, place]
        points[np.ix_(takers, owners == place)] = points[np.ix_(chosen, owners == place)]
    return filled


def _distances(takers: Array, donors: Array, weights: Array) -> Array:
    """Weighted square distances, on the axes that each taker has."""
    has_taker, has_donor = weights * ~np.isnan(takers), floats(~np.isnan(donors))
    a, b = np.nan_to_num(takers), np.nan_to_num(donors)
    squares = (has_taker * a**2) @ has_donor.T + has_taker @ b.T**2 - 2 * (weights * a) @ b.T
    return floats(squares + _UNKNOWN_DISTANCE * has_taker @ (1 - has_donor.T))


def _axes_of(column: Array, is_unordered: bool) -> Array:
    """A line of ranks from 0 to 1, or one for each unordered label; with NaN for a missing cell."""
    is_known = ~np.isnan(column)
    known = column[is_known]
    own = floats(
        np.unique(known)[:, None] == known if is_unordered else [mid_ranks(known) / len(known)]
    )
    axes = np.full((len(own), len(column)), np.nan)
    axes[:, is_known] = own
    return axes
