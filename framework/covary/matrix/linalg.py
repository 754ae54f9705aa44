"""Small pieces of linear algebra for correlation matrices."""

import numpy as np

from covary.base.arrays import EPS, Array, Indices, Mask, floats

# An eigenvalue this far below zero is rounding.
EIGENVALUE_SLACK = 1e-12
# A matrix that this much more on its diagonal does not mend is invalid beyond any doubt.
_NEAR_MISS = 1e-8
# Computed eigenvalues are wrong by about order × EPS × the largest. This many times that is zero.
_ROUNDING_MULTIPLE = 4


def smallest_eigenvalue(matrix: Array) -> float:
    return float(np.linalg.eigvalsh(matrix)[0])


def is_semidefinite(matrix: Array, floor: float = 0.0) -> bool:
    """Whether a symmetric matrix has no eigenvalue below `floor`, rounding aside.

    Parameters
    ----------
    matrix : ndarray of shape (d, d)
        A symmetric matrix with no blanks.
    floor : float, default 0
        The least eigenvalue allowed. One that falls short by 1e-12 or less still passes.

    Returns
    -------
    bool
        True if every eigenvalue passes.
    """
    if _has_cholesky_factor(matrix, floor - EIGENVALUE_SLACK / 2):
        return True
    # Only a near miss is worth the cost of eigenvalues.
    if not _has_cholesky_factor(matrix, floor - _NEAR_MISS):
        return False
    return smallest_eigenvalue(matrix) >= floor - EIGENVALUE_SLACK


def _has_cholesky_factor(matrix: Array, shift: float) -> bool:
    """Whether the matrix is positive definite with `shift` taken off its diagonal."""
    try:
        np.linalg.cholesky(matrix - shift * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def positive_spectrum(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues of a symmetric matrix that lie above rounding level, with their vectors.

    Parameters
    ----------
    matrix : ndarray of shape (d, d)
        A symmetric matrix. It may be singular or indefinite.

    Returns
    -------
    values : ndarray of shape (k,)
        The eigenvalues, ascending. For a semidefinite matrix, k is its rank.
    vectors : ndarray of shape (d, k)
        Their eigenvectors, as columns.
    """
    values, vectors = np.linalg.eigh(matrix)
    kept = values > _ROUNDING_MULTIPLE * len(matrix) * EPS * values.max(initial=0)
    return floats(values[kept]), floats(vectors[:, kept])


def matrix_root(matrix: Array, power: float = 0.5) -> Array:
    """The symmetric square root, or another power.

    Unlike Cholesky's factor it takes singular matrices, moves little when the matrix does, and
    does not depend on the order of the inputs.

    Parameters
    ----------
    matrix : ndarray of shape (d, d)
        A symmetric matrix. Eigenvalues at or below rounding level count as zero.
    power : float, default 0.5
        The exponent. A negative one gives that power of the pseudo-inverse.

    Returns
    -------
    ndarray of shape (d, d)
        The matrix to that power. Rows of independent normals times the square root have
        `matrix` as their covariance.

    Examples
    --------
    >>> import covary
    >>> import numpy as np
    >>> covary.kit.matrix_root(np.array([[1, 0.96], [0.96, 1]])).round(6).tolist()
    [[0.8, 0.6], [0.6, 0.8]]
    """
    values, vectors = positive_spectrum(matrix)
    return (vectors * values**power) @ vectors.T


def unit_diagonal(covariance: Array) -> Array:
    """The correlation matrix of a covariance matrix.

    Parameters
    ----------
    covariance : ndarray of shape (d, d)
        A matrix that is symmetric to within rounding.

    Returns
    -------
    ndarray of shape (d, d)
        An exactly symmetric matrix within [-1, 1], with ones on its diagonal. An input with no
        variance has zeros for its correlations.
    """
    variances = covariance.diagonal()
    scale = np.where(variances > 0, variances, np.inf) ** -0.5
    matrix = covariance * scale[:, None] * scale
    # np.clip and np.fill_diagonal say the same, but cost more on a small matrix.
    matrix = np.minimum(np.maximum(symmetric_part(matrix), -1), 1)
    matrix.flat[:: len(matrix) + 1] = 1
    return floats(matrix)


def symmetric_part(matrix: Array) -> Array:
    """The mean of a matrix and its transpose."""
    return (matrix + matrix.T) / 2


def symmetric(order: int, i: Indices, j: Indices, entries: Array, diagonal: float = 1.0) -> Array:
    """A symmetric matrix from the entries of some pairs.

    Parameters
    ----------
    order : int
        The number of rows.
    i, j : ndarray of int
        Pair k is in row `i[k]` and column `j[k]`, on either side of the diagonal.
    entries : ndarray
        The value of each pair.
    diagonal : float, default 1
        The value of every diagonal entry.

    Returns
    -------
    ndarray of shape (order, order)
        The matrix, with zeros for the pairs that are not listed.
    """
    matrix = np.zeros((order, order))
    matrix[i, j] = matrix[j, i] = entries
    np.fill_diagonal(matrix, diagonal)
    return matrix


def components(links: Mask) -> list[Indices]:
    """The sets of positions that chains of links join."""
    # SciPy's connected_components would make every small run import scipy.sparse.
    unseen = np.ones(len(links), dtype=bool)
    found = []
    for start in range(len(links)):
        if not unseen[start]:
            continue
        unseen_before = unseen.copy()
        frontier = np.array([start])
        while len(frontier):
            unseen[frontier] = False
            frontier = np.flatnonzero(links[frontier].any(axis=0) & unseen)
        found.append(np.flatnonzero(unseen_before & ~unseen))
    return found


def component_labels(order: int, i: Indices, j: Indices) -> Indices:
    """For each position, the least one to which a chain of the links (i[k], j[k]) joins it."""
    labels = np.arange(order)
    while True:
        first, second = labels[i], labels[j]
        if np.array_equal(first, second):
            return labels
        np.minimum.at(labels, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(labels, labels[labels]):
            labels = labels[labels]


def first_cell(mask: Mask) -> tuple[int, int]:
    """The row and column of the first true cell, reading row by row. There must be one."""
    row, column = np.argwhere(mask)[0]
    return int(row), int(column)
