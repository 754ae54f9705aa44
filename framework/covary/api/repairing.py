"""`covary.repair`: a valid correlation matrix near a stated one."""

import os
from functools import cached_property
from typing import TYPE_CHECKING

import attrs
import numpy as np
from numpy.typing import DTypeLike

from covary.account.report import Report
from covary.account.status import assess_repair
from covary.account.warning import warn
from covary.base import formats
from covary.base.arrays import Array, read_only
from covary.base.errors import CovaryError
from covary.base.frames import needed
from covary.base.threads import blas_threads, thread_count
from covary.matrix.correlation import Correlation, CorrelationLike, FixedLike
from covary.matrix.factors import Factors
from covary.matrix.square import Square, as_square
from covary.steps.making import as_repairer
from covary.steps.repairer import Repairer
from covary.steps.repairing import checked_repair
from covary.steps.result import Result

if TYPE_CHECKING:
    import pandas


@attrs.frozen(eq=False, slots=False, repr=False)
class Repaired:
    """What `repair` returns: a valid matrix, and the account of how it was reached.

    It serves wherever a correlation or an array is asked for.

    Attributes
    ----------
    values : ndarray of shape (d, d)
        The matrix, which is read-only.
    names : tuple of str or None
        Its labels, if the stated matrix had any.
    """

    values: Array
    names: tuple[str, ...] | None
    _problem: Correlation
    _repairer: Repairer
    _result: Result[Array]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"{self.values!r}\n{self.report!r}"

    @cached_property
    def report(self) -> Report:
        """What contradicted what, and what moved. Its `details` hold the distances."""
        return assess_repair(self._problem, self._repairer, self._result)

    def to_pandas(self) -> "pandas.DataFrame":
        """Copy the matrix to a pandas frame. pandas must be installed.

        Returns
        -------
        pandas.DataFrame
            It has the names on both axes.
        """
        return needed("pandas").DataFrame(self.values, index=self.names, columns=self.names)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the matrix to a file.

        Parameters
        ----------
        path : str or path
            Its suffix chooses the format: .csv, .xlsx, .parquet, .npy, or one that a plugin adds.
        """
        formats.save_matrix(self.values, self.names, path)


def repair(
    matrix: CorrelationLike,
    repairer: str | Repairer | type[Repairer] = "nearest",
    *,
    fixed: FixedLike | None = None,
    weights: float | CorrelationLike | None = None,
    lower: float | CorrelationLike | None = None,
    upper: float | CorrelationLike | None = None,
    min_eigenvalue: float = 0.0,
) -> Repaired:
    """Find a valid correlation matrix near a stated one. A valid one comes back unchanged.

    Parameters
    ----------
    matrix : pairs, array, data frame, file or Correlation
        The stated correlations. Blanks are filled. Triangles that disagree are averaged, with a
        warning.
    repairer : str or Repairer, default "nearest"
        The method, such as "nearest", "l1", "linf" or "shrink".
    fixed, weights, lower, upper : optional
        Which entries must stay, how much each is trusted, and the limits on each. They are
        stated as for `Correlation`.
    min_eigenvalue : float, default 0
        The least eigenvalue that the result may have.

    Returns
    -------
    Repaired
        The matrix as `values`, with its `names` and `report`.

    Raises
    ------
    CovaryError
        If no valid matrix obeys the controls, or the repairer would ignore one.

    Examples
    --------
    >>> import covary
    >>> stated = {("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}
    >>> print(covary.repair(stated).values.round(2))
    [[ 1.   0.5 -0.5]
     [ 0.5  1.   0.5]
     [-0.5  0.5  1. ]]
    """
    step = as_repairer(repairer)
    problem = Correlation(
        matrix if isinstance(matrix, Correlation | Factors) else _with_triangles_averaged(matrix),
        fixed=fixed,
        weights=weights,
        lower=lower,
        upper=upper,
        min_eigenvalue=min_eigenvalue,
    )
    if not len(problem):
        raise CovaryError("the matrix is empty. Give at least one pair.")
    with blas_threads(thread_count()):
        result = checked_repair(step, problem)
    warn(note for note in (*problem.notes, *result.notes) if note.kind != "info")
    return Repaired(read_only(result.value), problem.names, problem, step, result)


def _with_triangles_averaged(matrix: object) -> Correlation:
    """Elsewhere, triangles that disagree are an error. Here they are one more flaw to mend."""
    square = as_square(matrix)
    values, notes = square.mirrored(average=True)
    return Correlation(Square(values, square.names, square.locate)).replace(notes=notes)
