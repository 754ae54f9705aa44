"""A symmetric matrix that gives its entries on demand, and so need never be written out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from covary.base.arrays import Array, Indices, Mask, floats, read_only
from covary.base.limits import check_memory
from covary.matrix.linalg import components

# Pair k joins the inputs at the positions i[k] and j[k].
Pairs = tuple[Indices, Indices]
# Says of some entries which ones link their inputs.
LinkTest = Callable[[Array], Mask]

# A matrix of up to this order costs less to write out than to keep as a structure.
SMALL_ORDER = 200
# Past this order, checks and printed reports look at only some of a structure's inputs.
LARGE_ORDER = 1_000
# A large matrix is written out this many entries at a time, which bounds the memory for the work.
_ENTRIES_AT_A_TIME = 2**20


class Entries(ABC):
    """A correlation matrix that gives its entries on demand. `Correlation.entries` is one.

    `len` gives its order, and `numpy.asarray` writes it out. A sampler may return one in place of
    an array, as the `expected` or the `gaussian` of its Result.

    Examples
    --------
    >>> import covary
    >>> import numpy as np
    >>> laws = {f"x{i}": "gamma(2)" for i in range(20_000)}
    >>> target = covary.Target(laws, {("all", "all"): 0.3}, sections={"all": list(laws)})
    >>> target.correlation.entries.at(np.array([0, 7]), np.array([19_999, 7])).tolist()
    [0.3, 1.0]
    """

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def at(self, i: Indices, j: Indices) -> Array:
        """Look some entries up.

        Parameters
        ----------
        i, j : ndarray of int
            Their rows and their columns, which are broadcast against each other.

        Returns
        -------
        ndarray
            The entries, with NaN for blanks.
        """

    @abstractmethod
    def telling_pairs(self) -> Pairs:
        """List pairs that stand for all the others, such as one for each two sections.

        Returns
        -------
        i, j : ndarray of int
            Each pair's positions, with i below j.
        """

    def among(self, index: Indices) -> Array:
        """Write out the matrix of some of the inputs.

        Parameters
        ----------
        index : ndarray of int
            Their positions, in the order wanted.

        Returns
        -------
        ndarray
            A new square array.
        """
        order = len(index)
        check_memory(
            f"a matrix of {order:,} inputs",
            order * order,
            "Ask for some of its entries, with correlation.select or report.among.",
        )
        matrix = np.empty((order, order))
        step = max(_ENTRIES_AT_A_TIME // max(order, 1), 1)
        for start in range(0, order, step):
            matrix[start : start + step] = self.at(index[start : start + step, None], index)
        return matrix

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self._written_out, dtype=dtype, copy=copy)

    @cached_property
    def _written_out(self) -> Array:
        return read_only(self.among(np.arange(len(self))))


class Stated(Entries):
    """The entries of a request or of a control, with what a model needs to know of them."""

    @abstractmethod
    def _take(self, index: Indices) -> "Stated":
        """The matrix of these inputs."""

    @abstractmethod
    def _mapped(self, function: Callable[[Array], Array]) -> "Stated":
        """The matrix with a function applied to each entry that is off the diagonal."""

    @abstractmethod
    def _kinds(self) -> Indices:
        """A number for each input, equal only for those that could change places unnoticed."""

    @abstractmethod
    def _links(self, is_link: LinkTest) -> Pairs:
        """Enough pairs to join all the inputs that chains of links join."""

    @abstractmethod
    def _stated_count(self) -> int:
        """How many pairs are not blank."""

    def _pairs_across(self, sides: Indices) -> Pairs:
        """Telling pairs, among which are some for each two of these sides."""
        return self.telling_pairs()

    def _titles(self, i: int, j: int) -> tuple[str, str] | None:
        """The sections that were named in stating this pair, if any were."""
        return None


@attrs.frozen(eq=False, slots=False)
class Whole(Stated):
    """A matrix that is written out."""

    values: Array = attrs.field(converter=read_only)

    def __len__(self) -> int:
        return len(self.values)

    def at(self, i: Indices, j: Indices) -> Array:
        return self.values[i, j]

    def among(self, index: Indices) -> Array:
        return self.values.take(index, axis=0).take(index, axis=1)

    def telling_pairs(self) -> Pairs:
        return all_pairs(len(self))

    @property
    def _written_out(self) -> Array:
        return self.values

    def _take(self, index: Indices) -> "Whole":
        return Whole(self.among(index))

    def _mapped(self, function: Callable[[Array], Array]) -> "Whole":
        return Whole(function(self.values))

    def _kinds(self) -> Indices:
        return np.arange(len(self))

    def _links(self, is_link: LinkTest) -> Pairs:
        return stars(components(is_link(self.values)))

    def _stated_count(self) -> int:
        return int(np.count_nonzero(np.triu(~np.isnan(self.values), 1)))


def as_entries(matrix: Entries | ArrayLike) -> Entries:
    return matrix if isinstance(matrix, Entries) else Whole(floats(matrix))


def as_stated(matrix: Entries | ArrayLike) -> Stated:
    return matrix if isinstance(matrix, Stated) else Whole(floats(matrix))


def all_pairs(order: int) -> Pairs:
    places = np.arange(order)
    i, j = np.nonzero(places[:, None] < places)
    return i, j


def distinct_pairs(order: int, lists: Iterable[Pairs]) -> Pairs:
    """Each pair that is in some list, once, in the order of the upper triangle's rows."""
    keys = [(np.minimum(i, j) * order + np.maximum(i, j))[i != j] for i, j in lists]
    i, j = np.divmod(np.unique(np.concatenate(keys)), order)
    return i, j


def stars(sets: Sequence[Indices]) -> Pairs:
    """Pairs that join each member of a set to its first."""
    nothing = np.empty(0, dtype=np.intp)
    firsts = [np.full(len(members), members[0]) for members in sets]
    return np.concatenate([nothing, *firsts]), np.concatenate([nothing, *sets])


def joint_kinds(kinds: Iterable[Indices]) -> Indices:
    """Sort inputs by several of their kinds at once.

    Parameters
    ----------
    kinds : iterable of ndarray of int
        Each has a number of 0 or more for every input.

    Returns
    -------
    ndarray of int
        Numbers from 0 with no gaps, equal for two inputs only if they are equal in each.
    """
    joint: Indices | None = None
    for own in kinds:
        combined = own if joint is None else joint * (own.max(initial=0) + 1) + own
        joint = np.unique(combined, return_inverse=True)[1]
    assert joint is not None
    return joint


def places_by_label(labels: Indices) -> list[Indices]:
    """The positions of each label that occurs, in rising order of label and of position."""
    if not len(labels):
        return []
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
