"""The families that an estimate's points can set, and the words that name them."""

from collections.abc import Sequence

from covary.base.errors import one_of
from covary.io.cells.spelling import heading

# A mode and two other points set these.
PEAKED = ("pert", "triangular")
# A mean and a standard deviation set these, as two percentiles do.
BY_MOMENTS = ("normal", "lognormal", "gamma")
_FAMILIES = (*PEAKED, "uniform", "percentiles", *BY_MOMENTS, "weibull")
_SPELLINGS = {
    **dict.fromkeys(["triangle", "triang", "tri"], "triangular"),
    **dict.fromkeys(["constant", "const", "fixed"], "constant"),
    "betapert": "pert",
    "unif": "uniform",
    "norm": "normal",
    "lognorm": "lognormal",
}


def is_family(word: str) -> bool:
    return word[-1:].isalpha() and heading(word) in (*_FAMILIES, *_SPELLINGS)


def as_family(word: str, others: Sequence[str] = ()) -> str:
    """The family that a user's word names. `others` are allowed here too."""
    key = heading(word)
    spelt = _SPELLINGS.get(key, key)
    choices = (*_FAMILIES, *others)
    return spelt if spelt in choices else one_of("family", word, choices)
