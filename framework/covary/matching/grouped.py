"""Matching under a copula in which some sets of inputs each share a scale of their own."""

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property

import numpy as np

from covary.base.arrays import Indices
from covary.base.notes import Note
from covary.marginals.base import Marginal
from covary.matching.averaged import AveragedMap
from covary.matching.matcher import Matcher, Route
from covary.matching.pairs import PairMap
from covary.matrix.entries import joint_kinds
from covary.model.target import Target


class GroupedMatcher(Matcher):
    """A `Matcher` for the grouped t copula.

    Each input's normal score is divided by its set's √(χ²/df). The sets' scales are independent.

    Parameters
    ----------
    target : Target
        Gives the marginals, and the measure that r is in.
    set_of : ndarray of int
        Each input's set, from 0.
    dfs : sequence of float
        Each set's degrees of freedom. A set with infinity is not divided.
    """

    def __init__(self, target: Target, set_of: Indices, dfs: Sequence[float]) -> None:
        super().__init__(target, min(dfs))
        self._set_of = set_of
        self._dfs = dfs
        self._within = [Matcher(target, df) for df in dfs]
        # Across sets, a law is a marginal together with its set.
        self._across_laws: list[Marginal] = []
        self._across_dfs: list[float] = []
        self._across_places: dict[Hashable, int] = {}

    def shapes(self, inputs: Indices) -> Indices:
        """Sort some inputs by how they match, which depends on their sets too.

        Parameters
        ----------
        inputs : ndarray of int
            Their positions.

        Returns
        -------
        ndarray of int
            A number from 0 for each.
        """
        return joint_kinds([super().shapes(inputs), self._set_of[inputs]])

    def notes(self) -> tuple[Note, ...]:
        """What the report must say about the pairs that have been matched so far.

        Returns
        -------
        tuple of Note
            Any doubts about the inputs' quantiles.
        """
        is_pearson = self.target.measure == "pearson"
        across = [
            max(law.moments.lost, law.moments.noise) if is_pearson else 0.0 for law in self._laws
        ]
        notes = [note for matcher in self._within for note in matcher.notes()]
        return tuple(dict.fromkeys([*notes, *self._notes_on(across, self.tolerance)]))

    @cached_property
    def _across(self) -> PairMap:
        if self.target.measure != "kendall":
            return AveragedMap(self._across_laws, self._across_dfs)
        from covary.matching.averaged_kendall import AveragedKendallMap  # It imports numba.

        return AveragedKendallMap(self._across_laws, self._across_dfs)

    def _routes(self, i: Indices, j: Indices) -> Iterator[Route]:
        if self.target.measure == "gaussian" or self.df == math.inf:
            yield from super()._routes(i, j)
            return
        is_within = self._set_of[i] == self._set_of[j]
        for number in np.unique(self._set_of[i[is_within]]):
            own = np.flatnonzero(is_within & (self._set_of[i] == number))
            for route in self._within[number]._routes(i[own], j[own]):
                yield route._replace(places=own[route.places])
        places = np.flatnonzero(~is_within & ~self.target.constant[i] & ~self.target.constant[j])
        if len(places):
            inputs, twin = np.unique(np.append(i[places], j[places]), return_inverse=True)
            self._admit(inputs)
            laws = np.array([self._across_law(place) for place in inputs.tolist()], dtype=np.intp)
            yield Route(self._across, places, *laws[twin].reshape(2, -1))

    def _across_law(self, place: int) -> int:
        key = self._law_of[place], self._set_of[place]
        if key not in self._across_places:
            self._across_places[key] = len(self._across_laws)
            self._across_laws.append(self._laws[key[0]])
            self._across_dfs.append(self._dfs[key[1]])
        return self._across_places[key]
