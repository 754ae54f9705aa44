"""The search for the rows that push a quantile furthest, with or without the correlation.

With no correlation to hold, the greatest values of each input fill the tail. For the highest
quantile the tail's sums are made level, and for the lowest those of the other rows are. If the
other rows can be reordered to make up the correlation, that serves with it too. Otherwise the rows
are pressed toward such a shape, as far as the correlation lets them go.
"""

from collections.abc import Callable

import attrs
import numpy as np

import covary
from covary import kit
from covary.kit import Array, Indices
from covary_plugins.rearranging.blocks import levelled
from covary_plugins.rearranging.pressing import at_ranks, pressed, products_of

# The correlation is held to this, which leaves room under the 1e-4 that is promised.
HELD_WITHIN = 8e-5

# Rows enough are reordered that none of their correlations need move by more than this.
_EASY_MOVE = 0.03
_FEWEST_REORDERED = 5000
# A tail of a greater share leaves the other rows too little to make up for it with.
_WIDEST_LEVEL_TAIL = 0.05


@attrs.frozen(eq=False, kw_only=True)
class Search:
    """An arrangement is a line for each input, with the rank of each row's value."""

    # Lines that follow the sorted values.
    terms: Array
    # The same for the scores whose products give the correlation, or None if that is not held.
    scores: Array | None
    # The number of rows in the upper tail, and whether the quantile below them is to be high.
    tail: int
    raises: bool
    # How far an arrangement pushes the quantile. More is better.
    worth: Callable[[Indices], float]
    # Whether the terms give the output itself, and not only a guide to it.
    is_exact: bool
    rng: "np.random.Generator"

    def best(self, start: Indices) -> Indices:
        n = start.shape[1]
        if self.scores is None:
            found = [self._extreme(start)[0]]
            if not self.is_exact:
                found.append(np.argsort(self.terms, axis=1)[:, self.rng.permutation(n)])
            return max(start, *found, key=self.worth)

        aim = products_of(self.scores, start)
        found = [start]
        if self.raises and self.tail <= _WIDEST_LEVEL_TAIL * n:
            ranks, others = self._extreme(start)
            found += self._made_up(ranks, [others], aim)
            if len(found) > 1 and self.is_exact:
                return max(found, key=self.worth)

        # A low quantile of the sum is a high one of its negative.
        terms, kept = (self.terms, self.tail) if self.raises else (-self.terms, n - self.tail)
        ranks = pressed(terms, self.scores, start, kept, aim)
        by_sum = np.argsort(at_ranks(terms, ranks).sum(axis=0))
        # The rows beyond the quantile may move freely, and those far from it may move a little.
        beyond, far = by_sum[: n - kept], by_sum[n - kept // 2 :]
        found += self._made_up(ranks, [beyond, np.append(beyond, far), by_sum], aim)
        return max(found, key=self.worth)

    def _extreme(self, start: Indices) -> tuple[Indices, Indices]:
        """The arrangement that ignores the correlation, and its rows outside the tail."""
        own = at_ranks(self.terms, start)
        by_sum = np.argsort(own.sum(axis=0))
        split = len(by_sum) - self.tail
        low, high = (by_sum[:split], slice(split)), (by_sum[split:], slice(split, None))
        (level_rows, level), (other_rows, other) = (high, low) if self.raises else (low, high)
        ascending = np.argsort(self.terms, axis=1, kind="stable")

        ranks = np.empty_like(start)
        terms = np.take_along_axis(self.terms, ascending[:, level], axis=1)
        places = levelled(terms, self.rng, raises_least=self.raises)
        ranks[:, level_rows] = np.take_along_axis(ascending[:, level], places, axis=1)
        # The other rows keep their order in each line, and so their dependence.
        for line, before, values in zip(ranks, own, ascending[:, other], strict=True):
            line[other_rows[np.argsort(before[other_rows])]] = values
        return ranks, by_sum[:split]

    def _made_up(self, ranks: Indices, choices: list[Indices], aim: Array) -> list[Indices]:
        """The ranks with `aim` met by the first choice of rows that can meet it; or nothing."""
        scores = np.asarray(self.scores)
        gaps = aim - products_of(scores, ranks)
        if np.abs(gaps).max() <= HELD_WITHIN:
            return [ranks]
        needed = max(int(np.abs(gaps).max() * ranks.shape[1] / _EASY_MOVE), _FEWEST_REORDERED)
        if needed < len(choices[0]):
            choices = [self.rng.choice(choices[0], needed, replace=False), *choices]
        for rows in choices:
            found = _reordered(scores, ranks, rows, gaps)
            if found is not None and np.abs(aim - products_of(scores, found)).max() <= HELD_WITHIN:
                return [found]
        return []


def _reordered(scores: Array, ranks: Indices, rows: Indices, gaps: Array) -> Indices | None:
    """These rows in an order that adds `gaps` to their products; None if no order can."""
    if len(rows) <= len(ranks):
        return None
    own = np.take_along_axis(scores, ranks[:, rows], axis=1)
    centred = own - own.mean(axis=1, keepdims=True)
    products = centred @ centred.T
    sizes = np.sqrt(np.diag(products))
    moving = np.flatnonzero(np.ptp(own, axis=1) > 0)
    if len(moving) < 2:
        return ranks
    block = np.ix_(moving, moving)
    wanted = (products + gaps)[block] / np.outer(sizes[moving], sizes[moving])
    np.fill_diagonal(wanted, 1)
    if not kit.is_semidefinite(wanted):
        return None
    return permuted(own, ranks, rows, moving, covary.Correlation(np.clip(wanted, -1, 1)), "input")


def permuted(
    own: Array,
    ranks: Indices,
    rows: Indices,
    moving: Indices,
    wanted: covary.Correlation,
    noise: str,
) -> Indices:
    """The ranks with these rows reordered, so that their scores `own` have a correlation."""
    # Swaps stop where the whole table is well within its limit.
    tolerance = HELD_WITHIN / 4 * ranks.shape[1] / len(rows)
    steps = f"iman-conover-rk(noise={noise}) | swap(tolerance={tolerance})"
    arranged = kit.arranged(own[moving].T, wanted, steps)
    found = ranks.copy()

    def place(pair: tuple[int, Array]) -> None:
        line, column = pair
        found[line, rows[np.argsort(column)]] = np.sort(ranks[line, rows])

    kit.parallel_map(place, zip(moving.tolist(), arranged.T, strict=True))
    return found
