"""The factory of `compound`, and the marginal that it makes."""

import math
from collections.abc import Hashable
from functools import cached_property

import attrs

from covary import kit
from covary.kit import Array
from covary_plugins.families.compound.frequency import Frequency
from covary_plugins.families.compound.grids import MOST_ADDED_VARIANCE
from covary_plugins.families.compound.knots import sum_of_claims
from covary_plugins.families.compound.severity import Severity
from covary_plugins.families.parameters import Law


def compound(frequency: Law, severity: Law) -> Law:
    """compound(frequency, severity): the sum of a random number of independent claims.

    Parameters
    ----------
    frequency : Marginal or float
        The number of claims, which takes only the values 0, 1, 2 and so on.
    severity : Marginal or float
        The size of each claim, which is never negative.

    Returns
    -------
    Marginal or float
        The distribution of the sum, or its one value if it has no spread.
    """
    counts = Frequency(kit.numeric_marginal(frequency))
    claims = Severity(kit.numeric_marginal(severity))
    if counts.mean == 0 or claims.positive_share == 0:
        return 0
    if counts.law.is_constant and claims.law.is_constant:
        return counts.mean * claims.law.mean()
    return Compound(counts.law, claims.law, sum_of_claims(counts, claims))


@attrs.frozen(eq=False, slots=False, repr=False)
class Compound(kit.Marginal):
    """A sum of claims. Its moments come from its two parts, and all else from `worked`."""

    frequency: kit.Marginal
    severity: kit.Marginal
    worked: kit.Marginal

    def _summary(self) -> str:
        return f"compound({self.frequency!r}, {self.severity!r})"

    def _spelling(self) -> str | None:
        if self.frequency.to_text() is None or self.severity.to_text() is None:
            return None
        return f"compound({self.frequency.to_text()}, {self.severity.to_text()})"

    def _stated_moments(self) -> tuple[float, float]:
        count = self.frequency.mean()
        claim = self.severity.mean()
        # A positive law's mean is NaN only if it is infinite.
        if not math.isfinite(claim):
            return math.inf, math.inf
        return count * claim, count * self.severity.var() + self.frequency.var() * claim * claim

    def _ppf(self, p: Array) -> Array:
        return self.worked.ppf(p)

    def _isf(self, q: Array) -> Array:
        return self.worked.isf(q)

    def _cdf(self, x: Array) -> Array:
        return self.worked.cdf(x)

    def _sf(self, x: Array) -> Array:
        return self.worked.sf(x)

    def _logpdf(self, x: Array) -> Array:
        return self.worked._logpdf(x)

    def _log_atom_mass(self, low: Array, high: Array) -> Array:
        return self.worked._log_atom_mass(low, high)

    def at_scores(self, z: Array) -> Array:
        return self.worked.at_scores(z)

    def outline(self, z: Array) -> Array:
        return self.worked.outline(z)

    @property
    def has_unlisted_atoms(self) -> bool:  # type: ignore[override]
        return self.worked.has_unlisted_atoms

    @cached_property
    def atoms(self) -> kit.Atoms:
        return self.worked.atoms

    @cached_property
    def kinks(self) -> Array:
        return self.worked.kinks

    @property
    def variance_slack(self) -> float:
        return MOST_ADDED_VARIANCE

    @property
    def key(self) -> Hashable:
        return "compound", self.frequency.key, self.severity.key
