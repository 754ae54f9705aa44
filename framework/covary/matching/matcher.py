"""Matching for a target's inputs, with the right method for each pair."""

import math
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covary.base.arrays import Array, Indices, Mask
from covary.base.errors import CovaryError, about_input, listing
from covary.base.notes import Note
from covary.base.stages import stage
from covary.marginals.base import Marginal
from covary.marginals.mid_ranks import MidRanks
from covary.marginals.shapes import shape_of
from covary.matching.expansions import Expansions
from covary.matching.pairs import IdentityMap, PairMap, SineMap, Sketch
from covary.matching.series import SeriesMap
from covary.model.target import Target

# The errors in r that the manual promises. A t copula adds a sum over its scales to the series,
# and Kendall's tau with ties is summed on a grid.
GAUSSIAN_TOLERANCE = 1e-6
STUDENT_TOLERANCE = 1e-5
GRID_TOLERANCE = 1e-4

_CLOSED_FORMS = {
    "gaussian": IdentityMap(),
    "spearman": SineMap(math.pi / 6),
    "kendall": SineMap(math.pi / 2),
}
# Marks an input that no numerical method has needed yet.
_NO_LAW = -1


class Route(NamedTuple):
    """A method, the places of the pairs that it serves, and their two laws as it numbers them."""

    method: PairMap
    places: Indices
    first: Indices
    second: Indices


class Matcher:
    """The map between a copula's own correlation ρ and the inputs' correlation r.

    Each method takes many pairs at once: pair k joins the inputs at positions `i[k]` and `j[k]`.
    A marginal is set up when a pair first needs it, so keep one Matcher for a whole Target.
    A pair with a constant input has r = 0.

    Parameters
    ----------
    target : Target
        Gives the marginals, and the measure that r is in. Its correlation is not used.
    df : float, default inf
        The degrees of freedom of a t copula. By default the copula is Gaussian.

    Examples
    --------
    >>> import covary
    >>> import numpy as np
    >>> matcher = covary.kit.Matcher(covary.Target(["exponential(mean=1)"] * 3))
    >>> i, j = np.array([0, 0]), np.array([1, 2])
    >>> rho, delivered = matcher.root(i, j, np.array([0.5, -0.9]))
    >>> rho.round(4).tolist()
    [0.5466, -1.0]

    The second pair asked for more than its marginals allow, and gets their bound.

    >>> delivered.round(4).tolist()
    [0.5, -0.6449]
    """

    def __init__(self, target: Target, df: float = math.inf) -> None:
        self.target = target
        self.df = df
        # The distinct laws that the numerical method has needed, and each input's place among them.
        self._laws: list[Marginal] = []
        self._place_by_key: dict[Hashable, int] = {}
        self._law_of = np.full(len(target.names), _NO_LAW, dtype=np.intp)

    @property
    def tolerance(self) -> float:
        """The error in r that matching stays within.

        It is 1e-6, or 1e-5 under a t copula, or 1e-4 for Kendall's tau with ties.
        """
        if self.target.measure == "kendall" and self._tied.any():
            return GRID_TOLERANCE
        return GAUSSIAN_TOLERANCE if self.df == math.inf else STUDENT_TOLERANCE

    def value(self, i: Indices, j: Indices, rho: Array) -> Array:
        """The r that each ρ delivers.

        Parameters
        ----------
        i, j : ndarray of int
            The positions of each pair's two inputs.
        rho : ndarray
            The copula's correlation for each pair. It is clipped to [-1, 1].

        Returns
        -------
        ndarray
            Each pair's correlation, in the target's measure.

        Raises
        ------
        CovaryError
            If the measure is Pearson's and one of the inputs has no finite variance.
        """
        r = np.zeros(len(i))
        for method, places, first, second in self._routes(i, j):
            r[places] = method.value(first, second, np.clip(rho[places], -1, 1))
        return np.clip(r, -1, 1)

    def root(self, i: Indices, j: Indices, r: Array) -> tuple[Array, Array]:
        """The ρ that comes closest to each r, and the r that it delivers.

        Parameters
        ----------
        i, j : ndarray of int
            The positions of each pair's two inputs.
        r : ndarray
            The correlation wanted for each pair, in the target's measure.

        Returns
        -------
        rho : ndarray
            The copula's correlation for each pair. It is ±1 where r is beyond the pair's bounds.
        delivered : ndarray
            r itself, or the bound that it is beyond.

        Raises
        ------
        CovaryError
            If the measure is Pearson's and one of the inputs has no finite variance.
        """
        rho, delivered = np.zeros(len(i)), np.zeros(len(i))
        with stage("Matching the correlations"):
            for method, places, first, second in self._routes(i, j):
                rho[places], delivered[places] = method.root(first, second, r[places])
        return np.clip(rho, -1, 1), delivered

    def bounds(self, i: Indices, j: Indices) -> tuple[Array, Array]:
        """The least and the greatest r that any joint law gives each pair.

        Parameters
        ----------
        i, j : ndarray of int
            The positions of each pair's two inputs.

        Returns
        -------
        low, high : ndarray
            Each pair's r at ρ = -1 and at ρ = 1.
        """
        return self.value(i, j, np.full(len(i), -1.0)), self.value(i, j, np.ones(len(i)))

    def sketch(self, i: Indices, j: Indices) -> Sketch:
        """A quick stand-in for `value`, with its slope, for use in a search.

        Parameters
        ----------
        i, j : ndarray of int
            The positions of each pair's two inputs.

        Returns
        -------
        callable
            Takes an array of these pairs' ρ, and returns their r and dr/dρ. It may miss
            `tolerance`, so check the search's answer with `value`.
        """
        parts = [
            (places, method.sketch(first, second))
            for method, places, first, second in self._routes(i, j)
        ]

        def sketched(rho: Array) -> tuple[Array, Array]:
            r, slope = np.zeros(len(i)), np.zeros(len(i))
            for places, part in parts:
                r[places], slope[places] = part(np.clip(rho[places], -1, 1))
            return r, slope

        return sketched

    def needs_grid(self, i: Indices, j: Indices) -> Mask:
        """Which pairs cost milliseconds each: those in Kendall's tau that have ties.

        Parameters
        ----------
        i, j : ndarray of int
            The positions of each pair's two inputs.

        Returns
        -------
        ndarray of bool
            True for each costly pair.
        """
        if self.target.measure != "kendall":
            return np.zeros(len(i), dtype=bool)
        return self._tied[i] | self._tied[j]

    def shapes(self, inputs: Indices) -> Indices:
        """Sort some inputs by how they match.

        Parameters
        ----------
        inputs : ndarray of int
            Their positions.

        Returns
        -------
        ndarray of int
            A number from 0 for each. Two that share one need the same ρ for any r, as laws do that
            differ only in location and scale.
        """
        measure = self.target.measure
        if measure == "gaussian":
            return np.zeros(len(inputs), dtype=np.intp)
        numbers: dict[Hashable, int] = {}
        by_law: dict[int, int] = {}
        laws = [self.target.marginals[place] for place in inputs.tolist()]
        for law in laws:
            if id(law) not in by_law:
                matters = measure == "pearson" or law.has_ties
                shape = shape_of(law) if matters else "continuous"
                by_law[id(law)] = numbers.setdefault(shape, len(numbers))
        return np.array([by_law[id(law)] for law in laws], dtype=np.intp)

    def notes(self) -> tuple[Note, ...]:
        """What the report must say about the pairs that have been matched so far.

        Returns
        -------
        tuple of Note
            One "accuracy" note if some inputs' quantiles could not support `tolerance`, or else
            none. A sampler should pass it on in its Result.
        """
        of_laws = [self._numerical.doubt(law) for law in range(len(self._laws))]
        return self._notes_on(of_laws, self.tolerance)

    def _notes_on(self, of_laws: list[float], tolerance: float) -> tuple[Note, ...]:
        """The note on each law's error, if any is past the tolerance."""
        # The last place is that of _NO_LAW.
        doubts = np.append(of_laws, 0.0)[self._law_of]
        shaky = [self.target.names[place] for place in np.flatnonzero(doubts > tolerance)]
        if not shaky:
            return ()
        text = (
            f"The tail quantiles of {listing(shaky)} support the correlations only to about "
            f"{doubts.max():.0e}. Use Spearman, or truncate the tails."
        )
        return (Note(text, "accuracy"),)

    @cached_property
    def _tied(self) -> Mask:
        return np.array([law.has_ties for law in self.target.marginals])

    @cached_property
    def _numerical(self) -> PairMap:
        """The method for the pairs that have no closed form."""
        if self.target.measure == "kendall":
            from covary.matching.kendall import TiedKendallMap  # It imports numba.

            return TiedKendallMap(self._laws, self.df)
        return SeriesMap(Expansions(self._laws, self.df))

    def _routes(self, i: Indices, j: Indices) -> Iterator[Route]:
        """Share the pairs among the methods. A pair with a constant input goes to none."""
        varying = ~(self.target.constant[i] | self.target.constant[j])
        has_closed_form = self._has_closed_form(i, j)
        places = np.flatnonzero(varying & has_closed_form)
        if len(places):
            yield Route(_CLOSED_FORMS[self.target.measure], places, i[places], j[places])
        places = np.flatnonzero(varying & ~has_closed_form)
        if len(places):
            first, second = i[places], j[places]
            # This is np.unique without the sort, which counts for half a million pairs.
            self._admit(np.flatnonzero(np.bincount(np.append(first, second))))
            yield Route(self._numerical, places, self._law_of[first], self._law_of[second])

    def _has_closed_form(self, i: Indices, j: Indices) -> Mask:
        measure = self.target.measure
        # Kendall's formula holds under a t copula too, but Spearman's does not.
        if measure == "pearson" or (measure == "spearman" and self.df < math.inf):
            return np.zeros(len(i), dtype=bool)
        if measure == "gaussian":
            return np.ones(len(i), dtype=bool)
        return ~(self._tied[i] | self._tied[j])

    def _admit(self, inputs: Indices) -> None:
        """Give each of these inputs a place among the laws. Those that match alike share one."""
        measure = self.target.measure
        for place in inputs[self._law_of[inputs] == _NO_LAW]:
            law = self.target.marginals[place]
            # A wide model may have as many laws as inputs, but has far fewer shapes.
            key = shape_of(law) if self.target._is_wide else law.key
            with about_input(self.target.names[place]):
                if measure == "pearson" and key not in self._place_by_key:
                    _check_variance(law)
                elif measure != "pearson" and not self._tied[place]:
                    key = "continuous"  # Ranks with no ties have one law, whatever the marginal.
            if key not in self._place_by_key:
                self._place_by_key[key] = len(self._laws)
                # Spearman's correlation is Pearson's, of the mid-ranks.
                self._laws.append(MidRanks(law.atoms) if measure == "spearman" else law)
            self._law_of[place] = self._place_by_key[key]


def _check_variance(law: Marginal) -> None:
    if not 0 < law.moments.variance < math.inf:
        raise CovaryError(
            f"{law!r} has no finite variance that double precision can measure, so its Pearson "
            "correlation is undefined. Use measure='spearman', or truncate it."
        )
