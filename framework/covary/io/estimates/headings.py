"""What one heading says of its column, as in "Cost, most likely (£k)"."""

import re
from functools import lru_cache
from typing import Literal

import attrs

Role = Literal["low", "middle", "high"]

# Of several columns with one role, that whose phrase comes first here is taken.
_PHRASES: dict[Role, tuple[str, ...]] = {
    "low": ("min", "minimum", "lowest", "low", "lower bound", "lower limit", "optimistic", "best"),
    "middle": (
        *("most likely", "mostlikely", "most probable", "likely", "ml", "mode", "median"),
        *("best estimate", "best guess", "realistic", "base", "baseline", "mid", "middle"),
        *("central", "typical", "nominal", "expected", "average", "avg", "mean", "estimate"),
    ),
    "high": (
        *("max", "maximum", "highest", "high", "upper bound", "upper limit"),
        *("pessimistic", "worst"),
    ),
}
_ROLES = {phrase: role for role, phrases in _PHRASES.items() for phrase in phrases}
_PHRASE = re.compile(rf"\b({'|'.join(sorted(_ROLES, key=len, reverse=True))})\b")
_PERCENTILE = re.compile(r"\bp ?(\d\d?(?:\.\d+)?)\b|\b(\d\d?(?:\.\d+)?)(?:st|nd|rd|th)? percentile")
MEDIAN = 50.0
# These are the middle point only where there is no better one.
AVERAGES = ("expected", "average", "avg", "mean")
# These say nothing of what is estimated.
_FILLERS = frozenset({"case", "estimate", "est", "value", "impact", "in", "of", "the"})

_MONEY_UNIT = r"[$€£¥]|\b[km]?(usd|eur|gbp|chf|jpy|cad|aud|nok|sek|dkk)\b"
_TIME_UNIT = r"\b(hours?|hrs|days?|weeks?|wks|months?|years?)\b"
# A unit with no brackets round it, such as "£k", "kEUR" or "days".
_BARE_UNIT = re.compile(rf"(\b[km])?({_MONEY_UNIT}) ?(\b(k|m|mn|bn)\b|'?000s?)?|{_TIME_UNIT}|%")
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_WORD = re.compile(r"[^\W_]+(?:\.\d+)?|#")

COST = "cost"
DELAY = "delay"
_KINDS = {
    DELAY: re.compile(rf"\b(delays?|durations?|schedule|programme|time)\b|{_TIME_UNIT}"),
    COST: re.compile(rf"\b(costs?|budget|financial|loss|exposure|ead|amount)\b|{_MONEY_UNIT}"),
}


@attrs.frozen
class Heading:
    column: int
    # As it was typed.
    text: str
    # In lower case, and with no unit.
    words: tuple[str, ...]
    unit: str
    # Which point of an estimate it is, if any, and the words that say so.
    role: Role | None = None
    phrase: str = ""
    percentile: float | None = None
    # The words that are left, such as "cost".
    subject: str = ""

    @property
    def rank(self) -> float:
        """Of the columns with one role, that of the least rank is taken."""
        if self.role is None or self.phrase in _ROLES:
            return list(_ROLES).index(self.phrase) if self.role else 0
        # Percentiles come after all words, and the outermost first.
        return len(_ROLES) + MEDIAN - abs((self.percentile or MEDIAN) - MEDIAN)


@lru_cache(maxsize=1024)
def read_heading(column: int, text: str) -> Heading:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text).casefold()
    units = []
    outside = _BRACKETS.sub(" ", spaced)
    for inside in _BRACKETS.findall(spaced):
        # "Cost (max)" has its point in brackets, but "Max (min)" is in minutes.
        if _PERCENTILE.search(inside) or (_PHRASE.search(inside) and not _PHRASE.search(outside)):
            outside += f" {inside}"
        else:
            units.append(inside.strip())
    units += [found[0].strip() for found in _BARE_UNIT.finditer(outside)]
    words = tuple(_WORD.findall(_BARE_UNIT.sub(" ", outside)))
    return _with_point(Heading(column, " ".join(text.split()), words, " ".join(units)))


def _with_point(heading: Heading) -> Heading:
    said = " ".join(heading.words)
    found = _PERCENTILE.search(said)
    if found:
        level = float(found[1] or found[2])
        role: Role = "low" if level < MEDIAN else "high" if level > MEDIAN else "middle"
        subject = _subject(_PHRASE.sub("", _PERCENTILE.sub("", said)))
        return attrs.evolve(heading, role=role, phrase=found[0], percentile=level, subject=subject)
    phrases = _PHRASE.findall(said)
    if not phrases:
        return attrs.evolve(heading, subject=_subject(said))
    # "Base cost, max" is an end.
    phrase = next((each for each in phrases if _ROLES[each] != "middle"), phrases[0])
    return attrs.evolve(
        heading,
        role=_ROLES[phrase],
        phrase=phrase,
        percentile=MEDIAN if phrase == "median" else None,
        subject=_subject(re.sub(rf"\b{phrase}\b", "", said)),
    )


def _subject(said: str) -> str:
    return " ".join(word for word in said.split() if word not in _FILLERS)


def kind_in(*texts: str) -> str | None:
    """Whether the first of these texts that tells either is about a cost or a delay."""
    for text in texts:
        for kind, pattern in _KINDS.items():
            if pattern.search(text.casefold().replace("_", " ")):
                return kind
    return None


def is_unit(text: str) -> bool:
    """Whether a cell is only a unit of money or time, such as "£k" or "(days)"."""
    return _BARE_UNIT.fullmatch(text.casefold().strip("()[]")) is not None


def unit_key(unit: str) -> str:
    """One spelling for units such as "£k" and "k £", or "day" and "days"."""
    short = re.sub(r"'?000s?", "k", unit.removeprefix("in ")).removesuffix("s")
    return "".join(sorted(short.replace(" ", "")))
