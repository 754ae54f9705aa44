"""Inputs' names: tidying them, and finding one among the rest."""

import numbers
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from covary.base.arrays import Indices
from covary.base.errors import CovaryError, suggestion

# np.savetxt puts this in front of a header, and so in front of the first name.
_NUMPY_COMMENT = "# "


class Position(str):
    """An integer that was given for a name in a pair, and so may count inputs from 0."""


def clean_name(label: object) -> str:
    """A label as text, with no spaces around it and one spelling for each accented letter."""
    if isinstance(label, Position):
        return label
    return unicodedata.normalize("NFC", str(label)).strip()


def clean_names(labels: Iterable[object]) -> tuple[str, ...]:
    """The labels as names. An empty or a repeated one is refused."""
    names = tuple(map(clean_name, labels))
    _check_names(names)
    return names


def _check_names(names: Iterable[str]) -> None:
    seen: set[str] = set()
    for place, name in enumerate(names, 1):
        if not name:
            raise CovaryError(f"name number {place} is empty. Give every input a name.")
        if name in seen:
            raise CovaryError(f"the name '{name}' appears twice. Give each input its own name.")
        seen.add(name)


def default_names(count: int) -> tuple[str, ...]:
    """x0, x1, ..., for inputs that were given no names."""
    return tuple(f"x{i}" for i in range(count))


def positions(labels: Iterable[object], names: Sequence[str]) -> Indices:
    """Where each label stands in `names`. Letter case matters only if it tells two apart."""
    all_names = tuple(names)
    exact, caseless = _places_by_spelling(all_names)

    def find(label: object) -> int:
        name = clean_name(label)
        if name in exact:
            return exact[name]
        alike = caseless.get(name.casefold(), [])
        if len(alike) == 1:
            return alike[0]
        if _is_position(label, all_names):
            return int(name)
        uncommented = name.removeprefix(_NUMPY_COMMENT)
        if uncommented in exact:
            return exact[uncommented]
        raise CovaryError(f"'{name}' is not an input. {suggestion(name, names)}")

    return np.array([find(label) for label in labels], dtype=np.intp)


# A model's names are looked up once for each section, and a Sample's once for each column read.
@lru_cache(maxsize=4)
def _places_by_spelling(names: tuple[str, ...]) -> tuple[dict[str, int], dict[str, list[int]]]:
    """The place of each name, and those of each name in any letter case."""
    exact = {name: place for place, name in enumerate(names)}
    caseless: dict[str, list[int]] = {}
    for name, place in exact.items():
        caseless.setdefault(name.casefold(), []).append(place)
    return exact, caseless


@lru_cache(maxsize=4)
def _has_numbers(names: tuple[str, ...]) -> bool:
    return any(name.isdecimal() for name in names)


def _is_position(label: object, names: tuple[str, ...]) -> bool:
    """Whether the label counts inputs from 0. It never does if some names are numbers."""
    digits = clean_name(label)
    if not isinstance(label, numbers.Integral | Position) or not digits.isdecimal():
        return False
    return int(digits) < len(names) and not _has_numbers(names)


def placement(labels: Sequence[str] | None, order: int, names: Sequence[str]) -> Indices:
    """Where the rows of a matrix belong among `names`."""
    if labels is None:
        if order != len(names):
            raise CovaryError(
                f"the matrix has {order} rows and no labels, and there are {len(names)} inputs. "
                "Label its rows and columns, or give a row for every input."
            )
        return np.arange(order)
    places = positions(labels, names)
    # Two labels that differ, such as "Cost" and "cost", may have found the same input.
    _check_names(clean_name(names[place]) for place in places)
    return places
