"""The correlations that one member of a family gives the inputs, by the best way it allows."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from covary.base.arrays import Array, Indices, floats
from covary.base.normal import normal_mass
from covary.base.notes import Note
from covary.dependence.member import Member
from covary.dependence.simulation import Simulation
from covary.matching.expansions import Expansions
from covary.matching.hoeffding import Hoeffding, kendall_of
from covary.matching.matcher import GAUSSIAN_TOLERANCE, GRID_TOLERANCE, Matcher
from covary.model.target import Target

# How many lines of a grid are worked out at once.
_BAND = 48


class Worked(NamedTuple):
    values: Array
    tolerance: float


class Correlations:
    """Inputs that match alike share a *law*, by whose number their pairs are asked for."""

    def __init__(self, target: Target, shared_streams: int) -> None:
        self._target = target
        self._matcher = Matcher(target)
        self._laws = self._matcher._laws
        self._expansions = Expansions(self._laws, np.inf)
        self._shared_streams = shared_streams
        self._integrals: dict[bytes, Hoeffding] = {}

    def laws_of(self, inputs: Indices) -> Indices:
        self._matcher._admit(inputs)
        return self._matcher._law_of[inputs]

    def of(self, member: Member, first: Indices, second: Indices) -> Worked:
        """The correlation of each pair of laws, in the Target's measure."""
        is_kendall = self._target.measure == "kendall"
        has_ties = is_kendall and any(self._laws[law].has_ties for law in np.append(first, second))
        if is_kendall and not has_ties and member.kendall is not None:
            return Worked(np.full(len(first), member.kendall), GAUSSIAN_TOLERANCE)
        if member.excess(np.zeros(1), np.zeros(1)) is None:
            return Worked(*self._simulation.correlations(member, first, second))

        def excess(x: Array, y: Array) -> Array:
            return floats(member.excess(x, y))

        if is_kendall:
            return self._kendall(member, excess, first, second)
        laws = np.union1d(first, second)
        if laws.tobytes() not in self._integrals:
            profiles = [self._expansions.profile(law) for law in laws.tolist()]
            self._integrals[laws.tobytes()] = Hoeffding(profiles)
        table, error = self._integrals[laws.tobytes()].correlations(excess)
        values = table[np.searchsorted(laws, first), np.searchsorted(laws, second)]
        return Worked(values, max(error, GAUSSIAN_TOLERANCE))

    def notes(self, tolerance: float) -> list[Note]:
        """A doubt, if some inputs' quantiles cannot support the tolerance."""
        if self._target.measure != "pearson":
            return []
        of_laws = [max(law.moments.lost, law.moments.noise) for law in self._laws]
        return list(self._matcher._notes_on(of_laws, tolerance))

    @cached_property
    def _simulation(self) -> Simulation:
        return Simulation(self._laws, self._target.measure, self._shared_streams)

    def _kendall(
        self,
        member: Member,
        excess: Callable[[Array, Array], Array],
        first: Indices,
        second: Indices,
    ) -> Worked:
        from covary.matching.kendall import tau_from_cells  # It imports numba.

        untied, error = kendall_of(excess) if member.kendall is None else (member.kendall, 0.0)
        values = np.full(len(first), untied)
        tolerance = max(error, GAUSSIAN_TOLERANCE)
        for pair in set(zip(first.tolist(), second.tolist(), strict=True)):
            laws = [self._laws[law] for law in pair]
            if any(law.has_ties for law in laws):
                tau = tau_from_cells(laws[0].atoms, laws[1].atoms, partial(_cells, excess), untied)
                values[(first == pair[0]) & (second == pair[1])] = tau
                tolerance = max(tolerance, GRID_TOLERANCE)
        return Worked(values, tolerance)


def _cells(excess: Callable[[Array, Array], Array], grid: Array, atom_edges: Array) -> Array:
    """The copula's mass in each cell of a grid of scores."""
    sizes = normal_mass(grid[:-1], grid[1:])
    # A family treats its inputs alike, so little more than one triangle needs working out.
    table = np.empty((len(grid), len(grid)))
    for start in range(0, len(grid), _BAND):
        band = slice(start, start + _BAND)
        table[band, start:] = excess(grid[band, None], grid[start:])
        table[start:, band] = table[band, start:].T
    return floats(np.outer(sizes, sizes) + np.diff(np.diff(table), axis=0))
