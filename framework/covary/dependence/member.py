"""One copula of a family that has one parameter, and treats all its inputs alike."""

from abc import abstractmethod

import attrs

from covary.base.arrays import Array, Indices
from covary.dependence.link import Link


class Member(Link):
    """One copula of a `covary.Copula` family, worked in normal scores.

    covary makes one from the family's functions of probabilities. Those round to 1 in the upper
    tail, so a family that must stay precise there returns its own from `Copula.member`.
    """

    @abstractmethod
    def mix(self, scores: Array, inputs: Indices, shared: Array) -> None:
        """Turn some columns of independent normal scores into the copula's, in place.

        Parameters
        ----------
        scores : ndarray of shape (n, d)
            A contiguous column for each input of the Target.
        inputs : ndarray of int
            The columns of the linked inputs.
        shared : ndarray of shape (n, shared_streams)
            Further independent normal scores, for what the inputs share.
        """

    @abstractmethod
    def excess(self, x: Array, y: Array) -> Array | None:
        """How much likelier two inputs are to be low together than independent ones.

        Parameters
        ----------
        x, y : ndarray
            Finite scores, which are broadcast against each other.

        Returns
        -------
        ndarray or None
            C(u, v) - uv at u = Φ(x) and v = Φ(y). None if the family does not know C.
        """

    @property
    def kendall(self) -> float | None:
        """Kendall's tau of continuous inputs, if a formula gives it."""
        return None

    @property
    def tail_dependence(self) -> tuple[float, float] | None:
        """The coefficients of lower and of upper tail dependence, if a formula gives them."""
        return None


@attrs.frozen(eq=False)
class Flipped(Member):
    """The copula of 1 - U, whose lower tail is the other's upper one."""

    other: Member

    def mix(self, scores: Array, inputs: Indices, shared: Array) -> None:
        # The noise is flipped too, so that an input still rises with its own stream.
        scores[:, inputs] *= -1
        self.other.mix(scores, inputs, shared)
        scores[:, inputs] *= -1

    def excess(self, x: Array, y: Array) -> Array | None:
        return self.other.excess(-x, -y)

    def log_density(self, inputs: Indices, z: Array) -> Array:
        return self.other.log_density(inputs, -z)

    def conditional(self, inputs: Indices, earlier: Array, z: Array) -> Array:
        return -self.other.conditional(inputs, -earlier, -z)

    def from_conditional(self, inputs: Indices, earlier: Array, w: Array) -> Array:
        return -self.other.from_conditional(inputs, -earlier, -w)

    @property
    def kendall(self) -> float | None:
        return self.other.kendall

    @property
    def tail_dependence(self) -> tuple[float, float] | None:
        tails = self.other.tail_dependence
        return None if tails is None else (tails[1], tails[0])
