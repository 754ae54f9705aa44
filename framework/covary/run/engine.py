"""Running a prepared sampler: blocks, threads, and points as noise."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import tee
from typing import Any

import attrs
import numpy as np

from covary.base.arrays import Array, Indices
from covary.base.errors import PluginError
from covary.base.limits import check_memory
from covary.base.threads import blas_threads, parallel_map
from covary.marginals.normal import Normal
from covary.model.target import Target
from covary.run.chunking import joined
from covary.steps.calling import attribute_errors_to, validate_result
from covary.steps.context import Context
from covary.steps.declarations import Access, narrowest_access
from covary.steps.describing import describe
from covary.steps.interfaces import AnySampler
from covary.steps.noise import AnySeed, Noise, block_spans
from covary.steps.pipeline import Pipeline, contexts_of
from covary.steps.result import Result

# A smaller table is drawn sooner than threads could be woken for it.
_FEWEST_THREADED_VALUES = 100_000
# A sampler of whole tables is taken to hold this many at once: noise, work and result.
_WHOLE_TABLE_COPIES = 3
# A sampler that is fed by points has a place of its own, so that they share no other stream.
_PLACE_AFTER_POINTS = -1


@attrs.frozen(eq=False)
class Engine:
    """A sampler with its plan, and the points that feed it."""

    sampler: AnySampler
    plan: Any
    width: int
    streams: tuple[str, ...]
    is_wide: bool
    points: "Engine | None" = None

    @property
    def access(self) -> Access:
        if self.points is None:
            return narrowest_access([self.sampler.access])
        return narrowest_access([self.sampler.access, self.points.access])

    def table(
        self,
        seed: AnySeed,
        start: int,
        stop: int,
        blocks: Iterator[Result[Array]] | None = None,
        out: Array | None = None,
    ) -> Result[Array]:
        """Rows [start, stop), which may be drawn into `out`.

        To start after row 0, a sequential sampler needs the `blocks` from there on.
        """
        access = self.access
        count = stop - start
        check_memory(
            f"{count:,} rows of {self.width:,} inputs",
            count * self.width * (_WHOLE_TABLE_COPIES if access == "whole" else 1),
            "Ask for fewer, or stream them with source.chunks under a pipeline such as 'norta'.",
        )
        if access == "whole" and count:
            return self.from_noise(self._noise(seed, 0, stop))
        values = np.empty((count, self.width), order="F") if out is None else out
        if access == "random":
            parts = self._fill_in_parallel(values, seed, start)
        else:
            parts = self._fill_in_order(values, blocks or self.blocks(seed), start)
        return joined(values, parts)

    def blocks(self, seed: AnySeed) -> Iterator[Result[Array]]:
        """Every block in turn, without end."""
        noises: Iterable[Noise] = (self._plain(seed, *span) for span in self._spans())
        if self.points is not None:
            pairs = zip(noises, self.points.blocks(seed), strict=False)
            noises = (self.supplied(seed, noise.start, points.value) for noise, points in pairs)
        return self._stream(noises)

    def pilot(self, seed: AnySeed, n: int) -> Result[Array]:
        """Any n rows, as cheaply as can be. If they make a block of their own, one call does."""
        if self.access == "random" and next(self._spans(n)) == (n, n):
            return self.table(seed, n, 2 * n)
        return self.table(seed, 0, n)

    def columns(self, places: Indices, seed: AnySeed, n: int) -> Result[Array]:
        """Some columns of the first n rows. The others are held for a block at a time."""

        def narrowed(rows: Result[Array]) -> Result[Array]:
            return rows.holding(rows.value[:, places])

        def block(span: tuple[int, int]) -> Result[Array]:
            return narrowed(self._draw(self._noise(seed, *span)))

        if self.access != "random":
            return narrowed(self.table(seed, 0, n))
        blocks = parallel_map(block, self._spans(0, n), threaded=self.is_wide)
        return joined(np.concatenate([each.value for each in blocks])[:n], blocks)

    def from_noise(self, noise: Noise) -> Result[Array]:
        """The rows for one stretch of noise that starts at row 0."""
        if self.sampler.access == "sequential":
            return next(self._stream([noise]))
        return self._draw(noise)

    def supplied(
        self, seed: AnySeed, start: int, scores: Array, used: set[str] | None = None
    ) -> Noise:
        """Noise whose streams are the columns of `scores`. Those asked for are added to `used`."""
        places = {name: place for place, name in enumerate(self.streams)}

        def pick(names: Sequence[str]) -> Array:
            unlisted = set(names) - places.keys()
            if unlisted:
                raise PluginError(
                    f"the plugin '{describe(self.sampler)}' asks for the noise '{min(unlisted)}', "
                    "which its `streams` method does not list. Tell its author."
                )
            if used is not None:
                used.update(names)
            # Picking from the transpose leaves each column contiguous.
            return scores.T[[places[name] for name in names]].T

        return Noise(len(scores), start, seed, _PLACE_AFTER_POINTS, pick, is_wide=self.is_wide)

    def _fill_in_parallel(self, values: Array, seed: AnySeed, start: int) -> list[Result[None]]:
        def fill(span: tuple[int, int]) -> Result[None]:
            first, size = span
            # A sampler may draw straight into its stretch of the table, which saves a copy.
            stretch = values[max(first - start, 0) : first + size - start]
            block = self._draw(attrs.evolve(self._noise(seed, first, size), table=stretch))
            if block.value is not stretch:
                skipped = max(start - first, 0)
                stretch[:] = block.value[skipped : skipped + len(stretch)]
            return block.holding(None)

        spans = self._spans(start, start + len(values))
        return parallel_map(fill, spans, threaded=values.size > _FEWEST_THREADED_VALUES)

    def _fill_in_order(
        self, values: Array, blocks: Iterator[Result[Array]], start: int
    ) -> list[Result[None]]:
        parts = []
        spans = self._spans(start, start + len(values))
        for (first, size), block in zip(spans, blocks, strict=False):
            stretch = values[first - start : first - start + size]
            stretch[:] = block.value[: len(stretch)]
            parts.append(block.holding(None))
        return parts

    def _spans(self, start: int = 0, stop: float = math.inf) -> Iterator[tuple[int, int]]:
        return block_spans(start, stop, is_wide=self.is_wide)

    def _plain(self, seed: AnySeed, start: int, n: int) -> Noise:
        return Noise(n, start, seed, is_wide=self.is_wide)

    def _noise(self, seed: AnySeed, start: int, n: int) -> Noise:
        if self.points is None:
            return self._plain(seed, start, n)
        if self.access == "random":
            points = self.points._draw(self._plain(seed, start, n))
        else:
            points = self.points.table(seed, start, start + n)
        return self.supplied(seed, start, points.value)

    def _draw(self, noise: Noise) -> Result[Array]:
        with attribute_errors_to(self.sampler):
            result = self.sampler.draw(self.plan, noise)
        return validate_result(self.sampler, result, (noise.n, self.width), self.width)

    def _stream(self, noises: Iterable[Noise]) -> Iterator[Result[Array]]:
        # The sampler gets one copy of the noises. The other tells what shape each result must have.
        for_sampler, for_checking = tee(noises)
        with attribute_errors_to(self.sampler):
            results = iter(self.sampler.stream(self.plan, for_sampler))
        for noise in for_checking:
            with blas_threads(1):
                with attribute_errors_to(self.sampler):
                    result = next(results)
                result = validate_result(self.sampler, result, (noise.n, self.width), self.width)
            yield result


def start_engine(pipeline: Pipeline, target: Target) -> Result[Engine]:
    """Do the set-up of the pipeline's sampler and points."""
    context = contexts_of(pipeline)[0]
    prepared = _prepared(pipeline.sampler, target, context)
    if pipeline.points is None:
        return prepared
    points = _prepared_points(pipeline.points, prepared.value.streams, context, target._is_wide)
    remarks = [note for note in points.notes if note.kind != "method"]
    return prepared.holding(attrs.evolve(prepared.value, points=points.value), *remarks)


def points_for(points: AnySampler, streams: Sequence[str], pipeline: Pipeline) -> Engine:
    """What draws these points for so many streams of the pipeline's noise."""
    return _prepared_points(points, streams, contexts_of(pipeline)[0], False).value


def _prepared_points(
    points: AnySampler, streams: Sequence[str], context: Context, is_wide: bool
) -> Result[Engine]:
    # Points of standard normal inputs are exactly what a sampler takes as noise.
    scores = Target(dict.fromkeys(streams, Normal()))
    return _prepared(points, scores._replaced(is_wide=is_wide), context)


def _prepared(sampler: AnySampler, target: Target, context: Context) -> Result[Engine]:
    with attribute_errors_to(sampler):
        result = sampler.prepare(target, context)
        streams = tuple(sampler.streams(target))
    width = len(target.names)
    result = validate_result(sampler, result, None, width)
    return result.holding(Engine(sampler, result.value, width, streams, target._is_wide))
