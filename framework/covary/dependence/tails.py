"""What a report says of a copula's tail dependence."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from covary.base.errors import listing
from covary.base.normal import normal_cdf
from covary.base.notes import Note
from covary.dependence.member import Member

# With no formula, the limit is read off at this score, a chance of 1 in 3.5 million.
_FAR_SCORE = 5.0
_MOST_SHOWN = 3
_MOST_KEPT = 100


def tails_of(member: Member) -> tuple[float, float] | None:
    """The lower and the upper coefficient, or None if neither a formula nor C is known."""
    if member.tail_dependence is not None:
        return member.tail_dependence
    corners = np.array([-_FAR_SCORE, _FAR_SCORE])
    excess = member.excess(corners, corners)
    if excess is None:
        return None
    lower, upper = np.clip(excess / normal_cdf(-_FAR_SCORE), 0, 1).round(3)
    return float(lower), float(upper)


def tail_account(
    coefficients: Iterable[tuple[str, float, float]],
) -> tuple[list[Note], dict[str, Any]]:
    """Word a copula's tail dependence for the report.

    Parameters
    ----------
    coefficients : iterable of (str, float, float)
        The name of a pair or a set of inputs, with its lower and its upper coefficient.

    Returns
    -------
    notes : list of Note
        One note on the strongest, or none if there are no coefficients.
    details : dict
        The strongest hundred, under "tail_dependence".
    """
    ranked = sorted(coefficients, key=lambda each: -max(each[1:]))
    if not ranked:
        return [], {}
    shown = [
        f"{name} has {round(low, 3):g} low and {round(high, 3):g} high"
        for name, low, high in ranked[:_MOST_SHOWN]
    ]
    text = (
        "Tail dependence is the chance that one input is extreme, given that another is: "
        f"{listing(shown, total=len(ranked))}."
    )
    kept = {name: {"lower": low, "upper": high} for name, low, high in ranked[:_MOST_KEPT]}
    return [Note(text)], {"tail_dependence": kept}
