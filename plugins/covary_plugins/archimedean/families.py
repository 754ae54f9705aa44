"""The four samplers. The greatest parameter of each gives a Kendall's tau of about 0.999."""

from collections.abc import Sequence

import attrs

import covary
from covary import kit
from covary_plugins.archimedean import generators
from covary_plugins.archimedean.member import Archimedean
from covary_plugins.archimedean.pairs import NegativeClayton, Opposed

# The formulas divide by the distance from independence, so that is kept at least this large.
_LEAST_DISTANCE = 1e-10


@attrs.frozen
class _Family(covary.Copula):
    flip: bool = kit.flag(False)

    shared_streams = 2
    honours = covary.Copula.honours | {"given"}


@attrs.frozen
class Clayton(_Family):
    """A Clayton copula, whose inputs are small together.

    Parameters
    ----------
    flip : bool, default False
        Whether to turn it over, so that they are large together.
    """

    parameter_range = (0, 2000)
    pair_range = (-0.999, 2000)
    shared_streams = 1

    def member(self, theta: float) -> kit.Member:
        if theta < -_LEAST_DISTANCE:
            return NegativeClayton(-theta)
        return Archimedean(generators.Clayton(max(theta, _LEAST_DISTANCE)))


@attrs.frozen
class Gumbel(_Family):
    """A Gumbel copula, whose inputs are large together.

    Parameters
    ----------
    flip : bool, default False
        Whether to turn it over, so that they are small together.
    """

    parameter_range = (1, 1000)

    def member(self, theta: float) -> kit.Member:
        return Archimedean(generators.Gumbel(max(theta, 1 + _LEAST_DISTANCE)))


@attrs.frozen
class Frank(_Family):
    """A Frank copula, whose inputs are linked in the middle and hardly at all in the tails.

    Parameters
    ----------
    flip : bool, default False
        Whether to turn it over. That changes the law only of three inputs or more.
    """

    parameter_range = (0, 4000)
    pair_range = (-4000, 4000)

    @classmethod
    def candidates(cls) -> Sequence[covary.Copula]:
        # Copulas are compared by their pairs, which a flip leaves as they are.
        return (cls(),)

    def member(self, theta: float) -> kit.Member:
        member = Archimedean(generators.Frank(max(abs(theta), _LEAST_DISTANCE)))
        return Opposed(member) if theta < 0 else member


@attrs.frozen
class Joe(_Family):
    """A Joe copula, whose inputs are large together even more than a Gumbel copula's.

    Parameters
    ----------
    flip : bool, default False
        Whether to turn it over, so that they are small together.
    """

    parameter_range = (1, 2000)

    def member(self, theta: float) -> kit.Member:
        return Archimedean(generators.Joe(max(theta, 1 + _LEAST_DISTANCE)))
