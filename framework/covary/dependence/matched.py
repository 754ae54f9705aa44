"""What a copula's set-up leaves: the dependence of all of a Target's inputs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from covary.base.arrays import Array, Indices
from covary.base.errors import CovaryError
from covary.dependence.link import Link
from covary.steps.interfaces import Known
from covary.steps.noise import Noise


class Dependence(ABC):
    """The law of all the inputs' normal scores, as `Copula.match` returns it. It must pickle."""

    @abstractmethod
    def scores(self, noise: Noise) -> Array:
        """Draw one block of scores.

        Parameters
        ----------
        noise : Noise
            The only randomness that may be used.

        Returns
        -------
        ndarray of shape (noise.n, d)
            A column of standard normal scores for each input.
        """

    def given(self, known: Sequence[Known]) -> "Dependence":
        """Condition on some inputs. Only a copula that honours "given" is asked.

        Parameters
        ----------
        known : sequence of Known
            All that is known, with at most one entry for an input.

        Returns
        -------
        Dependence
            The conditional law, of which only `scores` is used.
        """
        raise CovaryError("this copula has no conditional law. Use `where`.")

    def links(self) -> Sequence[tuple[Indices, Link]] | None:
        """List the copulas behind `Source.logpdf` and `Source.to_uniform`.

        Returns
        -------
        sequence of (ndarray of int, Link), or None
            Each set of linked inputs, with its copula. The sets are independent of each other, and
            of any input that is in none. By default it is None, and those methods are refused.
        """
        return None
