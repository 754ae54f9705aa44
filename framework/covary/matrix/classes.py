"""A matrix in which the inputs of a class are all alike.

With K classes of sizes n and the table B, the means of the classes have the covariance
B + diag((1 - B_kk)/n_k). The whole matrix is valid if and only if that is, and no B_kk is above 1.
"""

from functools import cached_property

import attrs
import numpy as np

from covary.base.arrays import Array, Indices
from covary.base.limits import MAX_ORDER
from covary.matrix.class_completion import complete_variances
from covary.matrix.completion import complete, contradicts
from covary.matrix.entries import Entries, Pairs, all_pairs, distinct_pairs
from covary.matrix.linalg import EIGENVALUE_SLACK, is_semidefinite

# The mean of a class counts as fixed if its variance is below this.
_LEAST_VARIANCE = 1e-14


@attrs.frozen(eq=False, slots=False)
class Classes(Entries):
    """A correlation matrix whose entries depend only on the classes of their two inputs.

    Parameters
    ----------
    member_of : ndarray of int
        Each input's class, from 0. No class is empty.
    table : ndarray of shape (K, K)
        The correlation between each two classes, with that within each on the diagonal. NaN is
        a blank. A class of one input has 1 there.

    Examples
    --------
    >>> import numpy as np
    >>> from covary import kit
    >>> classes = kit.Classes(np.array([0, 0, 1]), np.array([[0.5, 0.2], [0.2, 1]]))
    >>> np.asarray(classes)
    array([[1. , 0.5, 0.2],
           [0.5, 1. , 0.2],
           [0.2, 0.2, 1. ]])
    """

    member_of: Indices
    table: Array

    @classmethod
    def of(cls, entries: Entries, kinds: Indices) -> "Classes | None":
        """Read the table of some classes from a matrix.

        Parameters
        ----------
        entries : Entries
            A matrix in which the inputs of one kind are alike.
        kinds : ndarray of int
            Each input's class, from 0. No class is empty.

        Returns
        -------
        Classes or None
            None if there are too many: if two inputs of each would be more than 5,000.
        """
        if np.minimum(np.bincount(kinds), 2).sum() > MAX_ORDER:
            return None
        first, second = first_two(kinds)
        table = entries.among(first)
        np.fill_diagonal(table, entries.at(first, second))
        return cls(kinds, table)

    def __len__(self) -> int:
        return len(self.member_of)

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
        return np.where(i == j, 1.0, self.table[self.member_of[i], self.member_of[j]])

    def telling_pairs(self) -> Pairs:
        """List a pair within each class, and one between each two.

        Returns
        -------
        i, j : ndarray of int
            Each pair's positions, with i below j.
        """
        return pairs_of_classes(len(self), *self.representatives)

    @cached_property
    def sizes(self) -> Indices:
        """The number of inputs in each class."""
        return np.bincount(self.member_of, minlength=len(self.table))

    @cached_property
    def representatives(self) -> tuple[Indices, Indices]:
        """The first input of each class, and the second; or the first again, if it is alone."""
        return first_two(self.member_of)

    @property
    def of_means(self) -> Array:
        """The covariance of the classes' mean scores."""
        covariance = self.table.copy()
        within = self.table.diagonal()
        np.fill_diagonal(covariance, within + (1 - within) / self.sizes)
        return covariance

    def completed(self) -> "Classes | None":
        """Fill the blanks so that the whole matrix has the greatest determinant.

        Returns
        -------
        Classes or None
            A valid matrix with the same stated entries, or None if none was found.
        """
        covariance = self.of_means
        is_open = np.isnan(covariance.diagonal())
        if not np.isnan(covariance).any():
            return self if is_semidefinite(covariance) else None
        if is_open.any() and not self._contradicts():
            variances = complete_variances(covariance, self.sizes)
            np.fill_diagonal(covariance, variances)
        if not _has_variances(covariance):
            return None
        scale = deviations_of(covariance)
        full = complete(standardised(covariance, scale))
        if full is None:
            return None
        table = np.where(np.isnan(self.table), full * np.outer(scale, scale), self.table)
        opened = np.flatnonzero(is_open)
        sizes = self.sizes[opened]
        table[opened, opened] = (sizes * covariance[opened, opened] - 1) / (sizes - 1)
        return Classes(self.member_of, table)

    @property
    def _roomiest(self) -> Array:
        """The means' covariance, with 1 for each blank within a class, which leaves most room."""
        covariance = self.of_means
        np.fill_diagonal(covariance, np.nan_to_num(covariance.diagonal(), nan=1.0))
        return covariance

    def _contradicts(self) -> bool:
        """Whether no valid matrix has these entries."""
        covariance = self._roomiest
        if not _has_variances(covariance):
            return True
        return contradicts(standardised(covariance, deviations_of(covariance)))


def first_two(kinds: Indices) -> tuple[Indices, Indices]:
    """The first position of each kind, and its second; or the first again, if it has no other."""
    order = np.argsort(kinds, kind="stable")
    sizes = np.bincount(kinds)
    starts = np.cumsum(sizes) - sizes
    return order[starts], order[starts + (sizes > 1)]


def pairs_of_classes(order: int, first: Indices, second: Indices) -> Pairs:
    """The pair within each class, and one between each two, from their representatives."""
    rows, columns = all_pairs(len(first))
    return distinct_pairs(order, [(first, second), (first[rows], first[columns])])


def _has_variances(covariance: Array) -> bool:
    """Whether nothing on the diagonal is blank or negative."""
    return bool((covariance.diagonal() >= -EIGENVALUE_SLACK).all())


def deviations_of(covariance: Array) -> Array:
    return np.sqrt(np.maximum(covariance.diagonal(), _LEAST_VARIANCE))


def standardised(covariance: Array, deviations: Array) -> Array:
    matrix: Array = covariance / np.outer(deviations, deviations)
    np.fill_diagonal(matrix, 1)
    return matrix
