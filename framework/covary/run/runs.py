"""One run of a Source: from the inputs, through formulas and conditions, to the columns kept."""

from collections.abc import Iterator, Sequence
from functools import partial

import attrs

from covary.account.report import Report
from covary.base.arrays import Array, Indices
from covary.base.threads import thread_count
from covary.formulas.columns import PythonOutput
from covary.run.chunking import Batch
from covary.run.filtering import RowFilter
from covary.run.parts import Reader, empty_table
from covary.run.python_outputs import call_output, require_rowwise
from covary.run.sample import Sample, sample_of
from covary.run.table import Deriver, Scores, Table
from covary.steps.noise import WIDE_BLOCK, Noise, Seed, whole_blocks

# Formulas have a place of their own among the steps, so that they share no stream with one.
_PLACE_OF_FORMULAS = -2
# When only some columns are kept, the rest are held for about this many values at a time (64 MB).
_VALUES_IN_BATCH = 2**23
# A wide model may hold up to this many (512 MB), to keep its threads busy.
_MOST_VALUES_IN_BATCH = 2**26


@attrs.define(eq=False, kw_only=True)
class Run:
    read: Reader
    scores: Scores
    deriver: Deriver
    # The columns to keep, or None for all.
    selected: tuple[str, ...] | None
    row_filter: RowFilter | None
    # Whether its rows come in several tables.
    is_in_parts: bool
    is_wide: bool
    # If only some columns are kept: the first inputs, on which the report's figures are measured.
    first_inputs: Array | None = None
    _is_first: bool = True

    def table(self, rows: range, *, may_check: bool = True) -> Batch:
        """These rows, less any that fail a condition."""
        columns = self.deriver.columns
        may_check &= self._is_first
        if self.selected is None and self.row_filter is None and not columns.derivations:
            self._is_first = False
            return self.read(rows, None, may_check=may_check)

        whole = None
        if self.selected is None and self.row_filter is None:
            whole = empty_table(len(rows), len(columns.names))
        out = None if whole is None else whole[:, : len(columns.laws)]
        inputs, report = self.read(rows, out, may_check=may_check)
        table = Table(
            deriver=self.deriver,
            inputs=inputs,
            positions=rows,
            scores=self.scores,
            call_output=partial(self._call_output, report),
        )
        if self.row_filter is not None:
            table = self.row_filter.passing(table, partial(sample_of, columns, report))
        values = table.values(self.selected or columns.names, whole)
        if len(table) and self._is_first:
            self._is_first = False
            self.first_inputs = None if self.selected is None else table.inputs
        return Batch(values, report)

    def batches(self, size: int, total: int | None) -> Iterator[Batch]:
        """Tables for a caller that takes `size` rows at a time, up to `total` or without end."""
        if self.selected is not None or (self.is_wide and self.row_filter is not None):
            size = min(size, self._rows_in_batch)
        start = 0
        while total is None or start < total:
            rows = whole_blocks(range(start, start + max(size, 1)), total, is_wide=self.is_wide)
            start = rows.stop
            batch = self.table(rows)
            if len(batch.values):
                yield batch

    def stretches(self, rows: range) -> Iterator[range]:
        """These rows, in stretches that fit with all their columns. There is one or more."""
        start = rows.start
        while True:
            batch = range(start, min(start + max(self._rows_in_batch, 1), rows.stop))
            stop = whole_blocks(batch, rows.stop, is_wide=self.is_wide).stop
            yield range(start, stop)
            start = stop
            if start >= rows.stop:
                return

    @property
    def _rows_in_batch(self) -> int:
        width = len(self.deriver.columns.names)
        rows = _VALUES_IN_BATCH // width
        if not self.is_wide:
            return rows
        # Each thread needs a block to draw.
        blocks = min(thread_count(), _MOST_VALUES_IN_BATCH // (WIDE_BLOCK * width))
        return max(rows, blocks * WIDE_BLOCK)

    def _call_output(
        self, report: Report, output: PythonOutput, values: Array, names: Sequence[str]
    ) -> Array:
        def some_rows(rows: slice) -> Sample:
            return sample_of(self.deriver.columns, report, values[rows], names)

        result = call_output(output.function, some_rows(slice(None)))
        if self.is_in_parts and self._is_first:
            require_rowwise(output.function, result, some_rows)
        return result


def seeded_scores(seed: Seed, stream: str, positions: Indices, *, is_wide: bool) -> Array:
    """A formula's normal scores. A row has the same ones however it is reached."""
    blocks = whole_blocks(range(int(positions[0]), int(positions[-1]) + 1), is_wide=is_wide)
    noise = Noise(len(blocks), blocks.start, seed, _PLACE_OF_FORMULAS, is_wide=is_wide)
    scores = noise.normal([stream])[:, 0]
    return scores if len(positions) == len(blocks) else scores[positions - blocks.start]
