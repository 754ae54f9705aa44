"""Giving columns the ranks of scores, in single precision and on all threads."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from covary import kit
from covary.kit import Array
from covary_plugins.reordering.base import Job

Singles = NDArray[np.float32]


def rank_keys(scores: NDArray[Any]) -> Array:
    """The scores in order, with each one's row in place of its last bits.

    NumPy sorts values several times faster than it sorts indices.
    """
    from covary_plugins.reordering import loops

    keys = np.empty(len(scores))
    loops.pack(scores, keys.view(np.uint64), keys)
    keys.sort()
    return keys


def sorting_order(column: Array) -> tuple[NDArray[np.uint32], Array]:
    """The rows in ascending order of value, and the values in that order."""
    from covary_plugins.reordering import loops

    order, ascending = np.empty(len(column), dtype=np.uint32), np.empty(len(column))
    if not loops.gather(rank_keys(column).view(np.uint64), column, order, ascending):
        order = np.argsort(column).astype(np.uint32)  # Some values differ only in those last bits.
        ascending = column[order]
    return order, ascending


class Ranker:
    """A job's sorted columns, centred and scaled to length 1, and their latest arrangement."""

    def __init__(self, job: Job) -> None:
        self.job, shape = job, (len(job.columns), job.n)
        self.ascending: Singles = np.empty(shape, dtype=np.float32)
        self.arranged: Singles = np.empty(shape, dtype=np.float32)
        self.order = np.empty(shape, dtype=np.uint32)
        self.kept = np.empty(shape, dtype=np.uint32)

        def fill(k: int) -> None:
            column = np.sort(job.values[:, job.columns[k]])
            ranked = job.target.measure == "spearman"
            self.ascending[k] = kit.centred(kit.sorted_mid_ranks(column) if ranked else column)

        job.each_column(fill)

    def arrange(self, mixing: Array, scores: Singles) -> Array:
        """Rank each column as its row of mixing @ scores, and return their correlation."""
        from covary_plugins.reordering import loops

        single = mixing.astype(np.float32)

        def mix(start: int) -> None:
            part = slice(start, start + 8192)
            np.matmul(single, scores[:, part], out=self.arranged[:, part])

        def rank(k: int) -> None:
            keys = rank_keys(self.arranged[k]).view(np.uint64)
            loops.scatter(keys, self.ascending[k], self.order[k], self.arranged[k])

        kit.parallel_map(mix, range(0, self.job.n, 8192), threaded=scores.size > 400_000)
        self.job.each_column(rank)
        return kit.unit_diagonal(kit.gram(self.arranged))

    def keep(self) -> None:
        """Remember the latest arrangement as the one to write."""
        self.kept, self.order = self.order, self.kept

    def restore(self) -> None:
        for k, order in enumerate(self.kept):
            self.arranged[k, order] = self.ascending[k]

    def bounds(self) -> tuple[Array, Array]:
        """Each pair's least and greatest correlation."""
        return kit.floats(self.ascending @ self.ascending[:, ::-1].copy().T), kit.gram(
            self.ascending
        )

    def write(self, out: Array) -> None:
        from covary_plugins.reordering import loops

        del self.ascending, self.arranged, self.order

        def fill(k: int) -> None:
            column = self.job.columns[k]
            loops.place(self.kept[k], np.sort(self.job.values[:, column]), out[:, column])

        self.job.each_column(fill)
