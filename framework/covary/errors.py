"""The errors and the warning that covary raises, and helpers for their wording."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager


class CovaryError(ValueError):
    """Bad input. The message names the input, the cause and the way out."""


class UnattainableError(CovaryError):
    """The request cannot be met, and `strict=True` forbids an approximation."""


class CovaryWarning(UserWarning):
    """The result differs from the request, or could not be verified."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any CovaryError raised inside."""
    try:
        yield
    except CovaryError as error:
        raise type(error)(f"{place}: {error}") from error.__cause__


def listing(items: Sequence[str], most: int = 8, total: int | None = None) -> str:
    """Join the first few items, and count the rest."""
    shown = items[:most]
    rest = (len(items) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest > 0 else "")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them when none is near."""
    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if near:
        return f"Did you mean '{by_folded[near[0]]}'?"
    return f"Choose from {listing(list(by_folded.values()), 30)}."


def one_of(what: str, value: object, choices: Sequence[str]) -> str:
    """The choice that `value` names, in any letter case."""
    word = value.strip().lower() if isinstance(value, str) else value
    if not isinstance(word, str) or word not in choices:
        raise CovaryError(f"{what} is {value!r}. Choose from {', '.join(choices)}.")
    return word
