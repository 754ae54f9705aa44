"""A report's figures, lag by lag and pair by pair."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from covary.account.comparison import Comparison
from covary.base.arrays import Array, Indices, floats, read_only
from covary.base.notes import pair_name
from covary.matrix.entries import Entries

_DECIMALS_OF_A_MISS = 6
# A matrix, a function that computes it on first use, or None if there is none.
Deferred = Array | Entries | Callable[[], Array | None] | None


def frozen(values: ArrayLike | None) -> Array | None:
    """The values as a read-only array of floats, with NaN for any null among them."""
    return None if values is None else read_only(floats(values))


def computed(matrix: Deferred) -> Array | None:
    return frozen(matrix() if callable(matrix) else matrix)


class _LagMatrices(NamedTuple):
    requested: Array
    expected: Array | None


class Lag(_LagMatrices):
    """One lag's matrices. It unpacks as (requested, expected), and has `achieved` as well."""

    _achieved: Deferred = None

    def with_achieved(self, achieved: Deferred) -> "Lag":
        twin = Lag(*self)
        twin._achieved = achieved
        return twin

    @cached_property
    def achieved(self) -> Array | None:
        """The correlation of the rows themselves, or None before any are drawn."""
        return computed(self._achieved)


class PairRow(NamedTuple):
    """One pair's figures, with NaN for any that is not known."""

    name: str
    requested: float
    expected: float
    achieved: float
    sampling_error: float


def worst_pairs(
    pairs: Comparison,
    measured: Sequence[Array | None],
    lags: Mapping[int, Lag],
    tolerance: float,
    most: int,
) -> list[PairRow]:
    """The stated pairs of all lags, by their miss and then by their gap in `achieved`.

    `measured` holds the achieved matrix and its standard errors, at lag 0.
    """
    figures = floats([pairs.requested, pairs.expected, *_entries_of(measured, pairs.i, pairs.j)])
    order, keys = _worst_first(figures, tolerance)
    ranked = [
        (keys[k].tolist(), PairRow(pairs.name(k), *figures[:, k].tolist()))
        for k in pairs.first_of_each(order)[:most]
    ]
    for lag, matrices in lags.items():
        i, j = np.nonzero(~np.isnan(matrices.requested))
        figures = floats(_entries_of([*matrices, matrices.achieved, None], i, j))
        order, keys = _worst_first(figures, tolerance)
        for k in order[:most]:
            name = f"{pair_name(pairs.names[i[k]], pairs.names[j[k]])} at lag {lag}"
            ranked.append((keys[k].tolist(), PairRow(name, *figures[:, k].tolist())))
    ranked.sort(key=lambda item: item[0])
    return [row for _, row in ranked[:most]]


def _entries_of(matrices: Sequence[Array | None], i: Indices, j: Indices) -> list[Array]:
    return [np.full(len(i), np.nan) if matrix is None else matrix[i, j] for matrix in matrices]


def _worst_first(figures: Array, tolerance: float) -> tuple[Indices, Array]:
    """The places of the stated pairs in order, and the two keys of every pair that sort them."""
    requested, expected, achieved, _ = figures
    miss = np.nan_to_num(np.abs(expected - requested))
    miss[miss <= tolerance] = 0
    noise = np.nan_to_num(np.abs(achieved - requested))
    stated = np.flatnonzero(~np.isnan(requested))
    return stated[np.lexsort((-noise[stated], -miss[stated]))], -np.column_stack([miss, noise])


def inputs_of_worst(pairs: Comparison, most: int) -> Indices:
    """The inputs of so many pairs: those that miss by most, and then the strongest."""
    stated = np.flatnonzero(~np.isnan(pairs.requested))
    # Rounding must not rank the pairs that are met.
    misses = pairs.misses[stated].round(_DECIMALS_OF_A_MISS)
    order = stated[np.lexsort((-np.abs(pairs.requested[stated]), -misses))]
    chosen = pairs.first_of_each(order)[:most]
    return np.union1d(pairs.i[chosen], pairs.j[chosen])
