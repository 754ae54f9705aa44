"""The joint law of some inputs' normal scores."""

from abc import ABC, abstractmethod

import numpy as np

from covary.base.arrays import Array, Indices


class Link(ABC):
    """The copula of some linked inputs, as a law of their normal scores.

    A score z stands for the probability Φ(z), and keeps its precision in both tails. Each method
    takes `inputs`, the positions in the Target of any of the linked inputs in any order, and
    arrays with a column for each of those.
    """

    @abstractmethod
    def log_density(self, inputs: Indices, z: Array) -> Array:
        """The logarithm of the copula's density. It is 0 for independent inputs.

        Parameters
        ----------
        inputs : ndarray of int
            Two inputs or more.
        z : ndarray of shape (n, len(inputs))
            Their scores.

        Returns
        -------
        ndarray of shape (n,)
            The value for each row.
        """

    @abstractmethod
    def conditional(self, inputs: Indices, earlier: Array, z: Array) -> Array:
        """Say how high the last input is, given the earlier ones.

        Parameters
        ----------
        inputs : ndarray of int
            Two inputs or more.
        earlier : ndarray of shape (n, len(inputs) - 1)
            The scores of all but the last.
        z : ndarray of shape (n,)
            Finite scores of the last.

        Returns
        -------
        ndarray of shape (n,)
            The normal score of the conditional chance of `z` or less.
        """

    @abstractmethod
    def from_conditional(self, inputs: Indices, earlier: Array, w: Array) -> Array:
        """The inverse of `conditional`.

        Parameters
        ----------
        inputs, earlier
            As for `conditional`.
        w : ndarray of shape (n,)
            What that returns.

        Returns
        -------
        ndarray of shape (n,)
            The scores of the last input.
        """

    def to_independent(self, inputs: Indices, z: Array) -> Array:
        """Apply `conditional` to each input in turn, which is Rosenblatt's transform.

        Parameters
        ----------
        inputs, z
            As for `log_density`.

        Returns
        -------
        ndarray of shape (n, len(inputs))
            Independent normal scores, if the rows follow the copula.
        """
        w = np.array(z, order="F")
        for k in range(1, len(inputs)):
            w[:, k] = self.conditional(inputs[: k + 1], z[:, :k], z[:, k])
        return w

    def from_independent(self, inputs: Indices, w: Array) -> Array:
        """The inverse of `to_independent`.

        Parameters
        ----------
        inputs : ndarray of int
            Two inputs or more.
        w : ndarray of shape (n, len(inputs))
            Independent normal scores.

        Returns
        -------
        ndarray of shape (n, len(inputs))
            Scores that follow the copula.
        """
        z = np.array(w, order="F")
        for k in range(1, len(inputs)):
            z[:, k] = self.from_conditional(inputs[: k + 1], z[:, :k], w[:, k])
        return z
