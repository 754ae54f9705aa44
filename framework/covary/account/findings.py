"""What one sample's own correlations show, in sentences."""

import numpy as np

from covary.account.comparison import Comparison
from covary.base.arrays import Array, Mask
from covary.base.errors import listing
from covary.base.normal import normal_quantile

# Chance is said to explain any gap that it gives in one run of this many.
_RUNS = 1e6
# A sentence names this many pairs.
_MOST_NAMED = 3
# A standard error below this is rounding: the pair's inputs move exactly together.
_LEAST_ERROR = 1e-9


def findings(pairs: Comparison, achieved: Array, errors: Array | None) -> list[str]:
    """Sentences on the stated pairs. `errors` is None unless the rows are independent."""
    sentences = []
    achieved = achieved[pairs.i, pairs.j]
    stated = ~np.isnan(pairs.requested)
    hidden = stated & np.isnan(achieved)
    if hidden.any():
        sentences.append(f"Ties hide the achieved correlation of {_named(pairs, hidden)}.")
    if errors is None:
        return sentences

    errors = errors[pairs.i, pairs.j]
    unreliable = stated & ~hidden & np.isnan(errors)
    if unreliable.any():
        sentences.append(
            f"The standard error of {_named(pairs, unreliable)} is unreliable, and left out: "
            "too few of these rows decide it."
        )
    measured = stated & (np.nan_to_num(errors) > _LEAST_ERROR) & ~np.isnan(pairs.expected)
    if measured.any():
        sentences.append(_by_chance((achieved - pairs.expected)[measured] / errors[measured]))
    return sentences


def _named(pairs: Comparison, chosen: Mask) -> str:
    named = pairs.first_of_each(np.flatnonzero(chosen))
    return listing([pairs.name(k) for k in named[:_MOST_NAMED]], total=len(named))


def _by_chance(gaps: Array) -> str:
    """Whether chance explains these gaps, in standard errors. The more pairs, the more it can."""
    worst = np.abs(gaps).max()
    limit = -normal_quantile(0.5 / _RUNS / len(gaps))
    pairs = "one pair" if len(gaps) == 1 else f"{len(gaps):,} pairs"
    if worst <= limit:
        return (
            f"Achieved lies within {worst:.1f} standard errors of expected, which chance explains "
            f"(up to {limit:.1f} for {pairs})."
        )
    return (
        f"Achieved lies up to {worst:.1f} standard errors from expected, which is more than "
        f"chance explains ({limit:.1f} for {pairs}). Do not rely on expected."
    )
