"""Giving columns the ranks of scores, in single precision and on all threads.

Arrays here hold each column of the table as a row.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from covary import kit
from covary.kit import Array
from covary_plugins.reordering.base import Job

Singles = NDArray[np.float32]
Rows = NDArray[np.uint32]

# Up to this many rows, 32 bits hold a row and enough of a normal score to rank it.
_MOST_FOR_SHORT_KEYS = 2**17


def rank_keys(scores: NDArray[Any], *, are_normal: bool = False) -> NDArray[Any]:
    """The scores in order, with each one's row in place of its last bits.

    NumPy sorts values several times faster than it sorts indices.
    """
    from covary_plugins.reordering import rank_loops

    if are_normal and scores.shape[1] <= _MOST_FOR_SHORT_KEYS:
        short = np.empty(scores.shape, dtype=np.uint32)
        rank_loops.pack_short(scores, short)
        short.sort()
        return short
    keys = np.array(scores, dtype=np.float64, order="C")
    rank_loops.pack(keys.view(np.uint64))
    keys.sort()
    return keys.view(np.uint64)


def sorting_order(columns: Array) -> tuple[Rows, Array]:
    """The rows in ascending order of value, and the values in that order."""
    from covary_plugins.reordering import rank_loops

    columns = np.ascontiguousarray(columns)
    order, ascending = np.empty(columns.shape, dtype=np.uint32), np.empty(columns.shape)
    if not rank_loops.gather(rank_keys(columns), columns, order, ascending):
        order = np.argsort(columns).astype(np.uint32)  # Some differ only in those last bits.
        ascending = np.take_along_axis(columns, order, axis=1)
    return order, ascending


def standardise(columns: Array, out: NDArray[Any], *, ranked: bool) -> None:
    """Centre columns and scale them to length 1. If `ranked`, they must ascend, and are lost."""
    from covary_plugins.reordering import rank_loops

    if ranked:
        rank_loops.to_mid_ranks(columns)
    rank_loops.standardise(columns, out)


def sorted_columns(job: Job, part: slice) -> Array:
    from covary_plugins.reordering import rank_loops

    columns = job.read(part)
    if not rank_loops.ascend(columns):  # Tables of quantiles come sorted.
        columns.sort()
    return columns


class Ranker:
    """A job's sorted columns, centred and scaled to length 1, and their latest arrangement."""

    def __init__(self, job: Job, out: Array) -> None:
        self.job, self.out, shape = job, out.T, (len(job.columns), job.n)
        self.ascending: Singles = np.empty(shape, dtype=np.float32)
        # Until the end, `out` has room for the arrangement and for the caller's scores.
        room = self.out.view(np.float32).reshape(2, -1, job.n)[:, : shape[0]]
        self.arranged: Singles = room[0]
        self.scores: Singles = room[1]
        self.order = np.empty(shape, dtype=np.uint32)
        self.kept = np.empty(shape, dtype=np.uint32)

        def fill(part: slice) -> None:
            ranked = job.target.measure == "spearman"
            standardise(sorted_columns(job, part), self.ascending[part], ranked=ranked)

        job.in_parts(fill)

    def arrange(self, mixing: Array, scores: Singles, *, are_normal: bool = False) -> Array:
        """Rank each column as its row of mixing @ scores, and return their correlation.

        `are_normal` says that each such row is about normal, and of length 1.
        """
        from covary_plugins.reordering import rank_loops

        single = mixing.astype(np.float32)

        def mix(start: int) -> None:
            part = slice(start, start + 5120)
            np.matmul(single, scores[:, part], out=self.arranged[:, part])

        def rank(part: slice) -> None:
            keys = rank_keys(self.arranged[part], are_normal=are_normal)
            rank_loops.scatter(keys, self.ascending[part], self.order[part], self.arranged[part])

        kit.parallel_map(mix, range(0, self.job.n, 5120), threaded=scores.size > 150_000)
        self.job.in_parts(rank)
        return kit.unit_diagonal(kit.gram(self.arranged))

    def keep(self) -> None:
        """Remember the latest arrangement as the one to write."""
        self.kept, self.order = self.order, self.kept

    def restore(self) -> None:
        for k, order in enumerate(self.kept):
            self.arranged[k, order] = self.ascending[k]

    def bounds(self) -> tuple[Array, Array]:
        """Each pair's least and greatest correlation."""
        lowest = sum(
            kit.floats(
                self.ascending[:, at : at + 8192]
                @ self.ascending[:, ::-1][:, at : at + 8192].T.copy()
            )
            for at in range(0, self.job.n, 8192)
        )
        return kit.floats(lowest), kit.gram(self.ascending)

    def write(self) -> None:
        from covary_plugins.reordering import rank_loops

        def fill(part: slice) -> None:
            columns = sorted_columns(self.job, part)
            rank_loops.place(self.kept[part], columns, self.job.columns[part], self.out)

        self.job.in_parts(fill)
