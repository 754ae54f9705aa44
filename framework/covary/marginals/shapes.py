"""Laws that differ only by a shift and a scale have one shape, and can share their set-up."""

from collections.abc import Hashable
from typing import NamedTuple

from covary.marginals.arithmetic import Affine
from covary.marginals.base import Marginal
from covary.marginals.common_laws import CommonLaw, standard_law
from covary.marginals.continuous import Continuous
from covary.marginals.risk_event import Event
from covary.marginals.tables import Table, fixed_value

# Shape parameters that are worked out from other numbers differ by rounding. They are one if they
# agree to this many digits, which moves no probability by as much as the promised 1e-10.
_DIGITS = 12


class Placement(NamedTuple):
    """A law as `shift` + `scale` × a standard law, with a scale above 0."""

    # Equal for equal standard laws.
    shape: Hashable
    # The standard law is that of this one's family, or else is this one itself.
    member: Marginal
    shift: float = 0.0
    scale: float = 1.0

    def standard(self) -> Marginal:
        source = _common_source(self.member)
        return (
            self.member if source is None else standard_law(source.name, *_rounded(source.shapes))
        )


def placement_of(law: Marginal) -> Placement:
    """A law with ties stands for itself, since its tied values must keep every digit."""
    source = _common_source(law)
    if source is not None:
        return Placement((source.name, _rounded(source.shapes)), law, source.loc, source.scale)
    if isinstance(law, Affine) and law.scale > 0 and not law.parent.has_ties:
        inner = placement_of(law.parent)
        shift = law.shift + law.scale * inner.shift
        return inner._replace(shift=shift, scale=law.scale * inner.scale)
    return Placement(law.key, law)


def shape_of(law: Marginal) -> Hashable:
    """Equal for laws that have the same correlations under any copula, in every measure."""
    if isinstance(law, Affine):
        return shape_of(law.parent) if law.scale > 0 else ("mirrored", shape_of(law.parent))
    if isinstance(law, Table) and len(law.values) == 2:
        low, high = law.weights.tolist()
        return "two values", _rounded((low / (low + high), high / (low + high)))
    if isinstance(law, Event):
        size = fixed_value(law.impact)
        if size:
            chances = _rounded((1 - law.chance, law.chance))
            return "two values", chances if size > 0 else chances[::-1]
        impact = placement_of(law.impact)
        return "event", law.chance, impact.shape, _rounded((impact.shift / impact.scale,))
    return placement_of(law).shape


def _common_source(law: Marginal) -> CommonLaw | None:
    return law.source if isinstance(law, Continuous) and isinstance(law.source, CommonLaw) else None


def _rounded(numbers: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(float(f"{number:.{_DIGITS}g}") for number in numbers)
