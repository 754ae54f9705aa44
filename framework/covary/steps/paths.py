"""How a sampler of a time series draws many paths at once."""

from abc import ABC, abstractmethod

import numpy as np

from covary.base.arrays import Array


class Paths(ABC):
    """The law of a series' next steps, as `Sampler.paths` returns it.

    Attributes
    ----------
    lead : int
        How many normal values each path needs for its past.
    """

    lead: int

    @abstractmethod
    def draw(self, past: Array, shocks: Array, rng: "np.random.Generator") -> Array:
        """Turn standard normal noise into paths. Several threads may call this at once.

        Parameters
        ----------
        past : ndarray of shape (count, lead)
            Noise for each path's past.
        shocks : ndarray of shape (count, steps, d)
            Noise for each step of each input. It may be overwritten.
        rng : numpy.random.Generator
            For any further randomness.

        Returns
        -------
        ndarray of shape (count * steps, d)
            The inputs' values, path after path.
        """
