"""Between rare events, the copula's correlation and that of the events differ many times over."""

from typing import Any

import numpy as np

from covary.account.comparison import Comparison
from covary.base.normal import normal_cdf
from covary.base.notes import Note
from covary.marginals.base import Marginal
from covary.marginals.tables import table
from covary.matching.matcher import Matcher
from covary.model.target import Target
from covary.steps.result import Result

# An input is a rare event if it leaves its least value with no more than this chance.
_MOST_CHANCE = 0.1 + 1e-12
# Rare events are looked for among this many of the strongest pairs.
_MOST_PAIRS = 100


def rare_event_notes(
    target: Target, result: Result[Any], pairs: Comparison, *, is_missed: bool
) -> list[Note]:
    """Both correlations of the strongest pair of rare events, if there is one.

    After a miss it is a warning, since the wrong measure is the likeliest cause.
    """
    copula = result._gaussian_entries
    if copula is None or np.isnan(result.df):
        return []
    linked = np.flatnonzero(np.abs(pairs.requested) > 0)
    for k in linked[np.argsort(-np.abs(pairs.requested[linked]), kind="stable")[:_MOST_PAIRS]]:
        chances = [_chance(target.marginals[place]) for place in (pairs.i[k], pairs.j[k])]
        if not all(0 < chance <= _MOST_CHANCE for chance in chances):
            continue
        asset = copula.at(pairs.i[k : k + 1], pairs.j[k : k + 1])
        events = Target([table([0, 1], [1 - chance, chance]) for chance in chances])
        (default,) = Matcher(events, result.df).value(np.array([0]), np.array([1]), asset)
        text = (
            f"Between rare events, {pairs.name(k)} has an asset correlation (the copula's own) of "
            f"{asset[0]:.3g}, and a default correlation (Pearson's, of whether they occur) of "
            f"{default:.3g}."
        )
        if target.measure == "gaussian":
            return [Note(text)]
        text += ' If your figures are asset correlations, use measure="gaussian".'
        return [Note(text, "warning" if is_missed else "info")]
    return []


def _chance(law: Marginal) -> float:
    """The chance of any value but the least."""
    atoms = law.atoms
    if not len(atoms.values) or atoms.lower[0] > -np.inf:
        return 1.0
    return float(normal_cdf(-atoms.upper[:1])[0])
