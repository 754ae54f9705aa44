"""Factor loadings in each form that users give them, as one table."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from covary.base.arguments import numbers_from, real_number
from covary.base.arrays import Array, floats
from covary.base.errors import CovaryError, listing, located
from covary.base.notes import Note
from covary.matrix.names import clean_name, clean_names

_UNLIKE_A_FACTOR = re.compile(
    r"(?i)corr|^(pd|lgd|ead|rho|exposure|prob\w*|weights?|total|sum|specific|se|"
    r"st\w*[ ._]*(err|dev)\w*|communalit\w+|uniqueness\w*|[hur]2)$"
)


@attrs.frozen(eq=False)
class LoadingsTable:
    """A row for each input or section, and a column for each factor."""

    values: Array
    names: tuple[str, ...] | None = None
    factors: tuple[str, ...] | None = None
    notes: tuple[Note, ...] = ()

    def __attrs_post_init__(self) -> None:
        if self.values.ndim != 2 or not self.values.size:
            raise CovaryError(
                "give a row for each input and a column for each factor, not an array of shape "
                f"{self.values.shape}."
            )
        faulty = np.flatnonzero(~np.isfinite(self.values).all(axis=1))
        if len(faulty):
            raise CovaryError(
                f"{self.row_name(faulty[0])} has a loading that is no finite number. "
                "Write 0 for a factor that it does not depend on."
            )

    def row_name(self, row: int) -> str:
        return f"'{self.names[row]}'" if self.names else f"row {row + 1:,}"

    def doubts(self) -> list[Note]:
        """A warning on factors that are named like other columns of a portfolio or an analysis."""
        odd = [name for name in self.factors or () if _UNLIKE_A_FACTOR.search(name)]
        text = (
            f"These were read as factors, with a loading for each input: {listing(odd)}. Remove "
            "any that is no factor. A loading is the square root of an asset correlation."
        )
        return [Note(text, "warning")] if odd else []

    def named(self, names: tuple[str, ...]) -> "LoadingsTable":
        if self.names is not None:
            raise CovaryError("the rows have labels already. Leave `names` out.")
        if len(names) != len(self.values):
            raise CovaryError(f"there are {len(names):,} names for {len(self.values):,} rows.")
        return attrs.evolve(self, names=names)

    def with_factors(self, names: object) -> "LoadingsTable":
        if self.factors is not None:
            raise CovaryError("the loadings name their factors already. Leave `names` out.")
        count = self.values.shape[1]
        if not isinstance(names, list) or len(names) != count:
            raise CovaryError(f"`names` must be a list of {count}, one for each factor.")
        return attrs.evolve(self, factors=clean_names(names))


def from_mapping(rows: Mapping[Any, Any]) -> LoadingsTable:
    """From {input: {factor: loading}}, {input: [loadings]} or {input: loading}."""
    names = clean_names(rows)
    are_named = [isinstance(row, Mapping) for row in rows.values()]
    if not any(are_named):
        values = numbers_from("the loadings", list(rows.values()))
        return LoadingsTable(values[:, None] if values.ndim == 1 else values, names)
    if not all(are_named):
        raise CovaryError("name the factors in every row, as in {'market': 0.5}, or in none.")
    keys = dict.fromkeys(key for row in rows.values() for key in row)
    spellings = {key: clean_name(key) for key in keys}
    # Letter case matters only if one row tells two factors apart by it.
    if all(len({spellings[key].casefold() for key in row}) == len(row) for row in rows.values()):
        firsts: dict[str, str] = {}
        spellings = {
            key: firsts.setdefault(name.casefold(), name) for key, name in spellings.items()
        }
    factors = tuple(dict.fromkeys(spellings.values()))
    columns = {key: factors.index(name) for key, name in spellings.items()}
    values = np.zeros((len(names), len(factors)))
    for place, (name, row) in enumerate(zip(names, rows.values(), strict=True)):
        for key, loading in row.items():
            values[place, columns[key]] = real_number(f"the loading of '{name}' on {key}", loading)
    return LoadingsTable(values, names, factors)


def from_columns(
    headings: Sequence[object], columns: Sequence[NDArray[Any]], index: Sequence[object] | None
) -> LoadingsTable:
    """From a frame's columns. The names are in a column of text, or else in its index."""
    labels = None if index == list(range(len(index or ()))) else index
    texts = [k for k, own in enumerate(columns) if all(isinstance(cell, str) for cell in own)]
    if texts:
        labels = columns[texts[0]].tolist()
        headings = [own for k, own in enumerate(headings) if k != texts[0]]
        columns = [own for k, own in enumerate(columns) if k != texts[0]]
    numbers = []
    for heading, column in zip(headings, columns, strict=True):
        with located(f"the column '{heading}'"):
            numbers.append(numbers_from("the loadings", column))
    values = floats(numbers).T
    notes = (
        [Note("Empty cells among the loadings were read as 0.")] if np.isnan(values).any() else []
    )
    are_counted = list(headings) == list(range(len(headings)))
    return LoadingsTable(
        np.where(np.isnan(values), 0, values),
        None if labels is None else clean_names(labels),
        None if are_counted else clean_names(headings),
        tuple(notes),
    )
