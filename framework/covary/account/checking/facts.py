"""The few facts about a marginal that checks on its rows rest on."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from covary.base.arrays import EPS, Array, floats
from covary.base.normal import normal_cdf
from covary.marginals.base import Marginal

# The normal scores at which a marginal is compared with its rows.
SCORES = np.arange(-5, 5.1, 0.25)
# The scores beyond which a tail's share of the variance is known. Each is an edge of every curve.
TAIL_SCORES = np.arange(0, 7.1, 0.5)
# A plugin may work in single precision, so a value may be off by this share of its size. But a
# narrow law must still be told apart, so it may never be off by more than this share of the range.
_SHARE_OF_SIZE = 1e-6
_SHARE_OF_RANGE = 1e-4


@attrs.frozen(eq=False)
class Facts:
    """Plain numbers, so that they pickle whatever the marginal was made from."""

    # The quantiles at SCORES, with the probabilities of a smaller value and of no greater one.
    quantiles: Array
    below: Array
    at_most: Array
    is_tied: bool
    is_constant: bool
    # The chance of any value but the commonest.
    uncommon: float
    # The chances that two draws, and that three, are not all equal.
    two_differ: float
    three_differ: float
    # These three are known only for Pearson's measure. The shares follow TAIL_SCORES.
    mean: float
    deviation: float
    tail_shares: Array

    @property
    def rounding(self) -> Array:
        """How far a value may lie from each quantile and still count as equal to it."""
        sizes = np.abs(self.quantiles)
        spread = self.quantiles[-1] - self.quantiles[0]
        allowed = np.minimum(_SHARE_OF_SIZE * sizes, _SHARE_OF_RANGE * spread)
        return floats(allowed + 4 * EPS * sizes)

    def quantile(self, score: float) -> float:
        """The value at a normal score."""
        return float(np.interp(score, SCORES, self.quantiles))

    def tail_share(self, score: float) -> float:
        """The share of the variance that lies beyond ±score."""
        return float(np.interp(score, TAIL_SCORES, self.tail_shares))


def facts_of(laws: Sequence[Marginal], measure: str) -> list[Facts]:
    """The facts of each law. One that serves many inputs is examined once."""
    distinct = {id(law): law for law in laws}
    facts = {key: _facts(law, measure) for key, law in distinct.items()}
    return [facts[id(law)] for law in laws]


@attrs.frozen(eq=False)
class FactsOnDemand(Sequence[Facts]):
    """The facts of very many laws, of which few will ever be needed."""

    laws: Sequence[Marginal]
    measure: str
    _known: dict[Marginal, Facts] = attrs.field(factory=dict)

    def __len__(self) -> int:
        return len(self.laws)

    def __getitem__(self, place: Any) -> Any:
        law = self.laws[place]
        if law not in self._known:
            self._known[law] = _facts(law, self.measure)
        return self._known[law]


def _facts(law: Marginal, measure: str) -> Facts:
    atom, tied = law.atoms.holding(SCORES)
    # A score that falls on a tied value stands for the whole interval of scores that it takes up.
    lower = SCORES.copy()
    upper = SCORES.copy()
    lower[tied] = law.atoms.lower[atom[tied]]
    upper[tied] = law.atoms.upper[atom[tied]]
    masses = law.atoms.masses
    mean = law.mean() if measure == "pearson" else math.nan
    deviation = law.std() if measure == "pearson" else math.nan
    return Facts(
        quantiles=_quantiles(law),
        below=normal_cdf(lower),
        at_most=normal_cdf(upper),
        is_tied=len(masses) > 0,
        is_constant=law.is_constant,
        uncommon=1 - float(masses.max(initial=0)),
        two_differ=1 - float(np.sum(masses**2)),
        three_differ=1 - float(np.sum(masses**3)),
        mean=mean,
        deviation=deviation,
        tail_shares=_tail_shares(law, mean, deviation),
    )


def _quantiles(law: Marginal) -> Array:
    """From the law's curve where that is accurate, since its own function may be slow."""
    curve = law.curve
    scores = np.clip(SCORES, curve.lower[0], curve.upper[-1])
    piece = np.searchsorted(curve.upper[:-1], scores)
    values = np.clip(curve.within(piece, scores[:, None])[:, 0], *curve.limits[piece].T)
    rough = ~curve.accurate[piece] | (scores != SCORES)
    if rough.any():
        with np.errstate(all="ignore"):
            values[rough] = law.at_scores(SCORES[rough])
    return floats(values)


def _tail_shares(law: Marginal, mean: float, deviation: float) -> Array:
    """The share of the variance beyond each of TAIL_SCORES. It is all, if there is no variance."""
    if not 0 < deviation < math.inf:
        return np.ones(len(TAIL_SCORES))
    values, weights = law.curve.quadrature
    shares = np.sum(((values - mean) / deviation) ** 2 * weights, axis=1)
    reach = np.maximum(-law.curve.lower, law.curve.upper)
    by_band = np.bincount(TAIL_SCORES.searchsorted(reach), shares, len(TAIL_SCORES))
    return np.clip(1 - np.cumsum(by_band[: len(TAIL_SCORES)]), 0, 1)
