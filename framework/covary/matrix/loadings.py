"""A matrix in which the inputs are related only through a few factors."""

from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from covary.base.arrays import Array, Indices, floats
from covary.matrix.entries import (
    SMALL_ORDER,
    LinkTest,
    Pairs,
    Stated,
    all_pairs,
    places_by_label,
)
from covary.matrix.linalg import component_labels, matrix_root

# Of many inputs, about this many stand for the rest.
_TELLING_INPUTS = 64


@attrs.frozen(eq=False, slots=False)
class Loadings(Stated):
    """A correlation matrix whose entries off the diagonal are those of L C Lᵀ.

    Parameters
    ----------
    values : ndarray of shape (d, k)
        L, the loading of each input on each factor.
    between : ndarray of shape (k, k), optional
        C, the factors' own correlation. By default they are independent.
    factors : tuple of str, optional
        The factors' names.

    Examples
    --------
    >>> import numpy as np
    >>> from covary import kit
    >>> np.asarray(kit.Loadings(np.array([[0.5], [0.8]])))
    array([[1. , 0.4],
           [0.4, 1. ]])
    """

    values: Array
    between: Array | None = None
    factors: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def independent(self) -> Array:
        """The loadings on as many independent factors, which give the same matrix."""
        return self.values if self.between is None else self.values @ matrix_root(self.between)

    def at(self, i: Indices, j: Indices) -> Array:
        """Look some entries up.

        Parameters
        ----------
        i, j : ndarray of int
            Their rows and their columns.

        Returns
        -------
        ndarray
            The entries.
        """
        products = np.einsum("...k,...k->...", self.independent[i], self.independent[j])
        return np.where(i == j, 1.0, np.clip(products, -1, 1))

    def telling_pairs(self) -> Pairs:
        """List the pairs among the inputs that have the largest loadings, and some others.

        Returns
        -------
        i, j : ndarray of int
            Each pair's positions, with i below j.
        """
        return self._pairs_across(np.zeros(len(self), dtype=np.intp))

    def _pairs_across(self, sides: Indices) -> Pairs:
        if len(self) <= SMALL_ORDER:
            return all_pairs(len(self))
        chosen = [np.linspace(0, len(self) - 1, _TELLING_INPUTS).astype(np.intp)]
        for members in places_by_label(sides):
            sizes = np.abs(self.values[members])
            chosen.append(members[np.argsort(-sizes, axis=0, kind="stable")[:2].ravel()])
        inputs = np.unique(np.concatenate(chosen))
        i, j = all_pairs(len(inputs))
        return inputs[i], inputs[j]

    def _take(self, index: Indices) -> "Loadings":
        return attrs.evolve(self, values=self.values[index])

    def _mapped(self, function: Callable[[Array], Array]) -> "Loadings":
        """Its entries are never blank or out of range, which is all that a function mends."""
        return self

    def _kinds(self) -> Indices:
        kinds: Indices = np.unique(self.values, axis=0, return_inverse=True)[1].ravel()
        return kinds

    def _links(self, is_link: LinkTest) -> Pairs:
        inputs, factors = np.nonzero(self.values)
        count = self.values.shape[1]
        between = np.eye(count) if self.between is None else self.between
        is_used = floats(self.values.any(axis=0))
        family = component_labels(count, *np.nonzero(between * np.outer(is_used, is_used)))
        # One input on each family of correlated factors serves as the hub of all its inputs.
        hubs = np.zeros(count, dtype=np.intp)
        hubs[family[factors]] = inputs
        return inputs, hubs[family[factors]]

    def _stated_count(self) -> int:
        return len(self) * (len(self) - 1) // 2
