"""Running a pipeline's transforms: on a whole table, or a block at a time."""

import attrs
import numpy as np

from covary.base.arrays import Array, Indices, read_only
from covary.base.errors import located
from covary.base.threads import blas_threads, parallel_map
from covary.model.target import Target, places_named
from covary.run.chunking import joined
from covary.steps.calling import attribute_errors_to, validate_result
from covary.steps.context import Context
from covary.steps.describing import describe
from covary.steps.interfaces import Transform
from covary.steps.noise import AnySeed, Noise, block_spans
from covary.steps.pipeline import Pipeline, contexts_of, law_transforms
from covary.steps.result import Result


def run_transforms(
    pipeline: Pipeline,
    drawn: Result[Array],
    target: Target,
    seed: AnySeed,
    *,
    start: int = 0,
    has_shape: bool = False,
) -> list[Result[Array]]:
    """`drawn` and the result of each transform toward the Target. Only the last keeps its table.

    `start` is the first row's position in the run. `has_shape` says that the rows are correlated
    although no step of the pipeline made them so.
    """
    results = [drawn]
    steps = law_transforms(pipeline)
    if not steps or not len(drawn.value):
        return results
    contexts = contexts_of(pipeline)
    for place, step in enumerate(steps, 1):
        values = results[-1].value
        # Letting go of each table in turn keeps no more than two in memory.
        results[-1] = results[-1].holding(np.empty(0))
        context = contexts[place]
        if has_shape:
            context = attrs.evolve(context, handed=context.handed | {"correlated"})
        noise = Noise(len(values), start, seed, place, is_wide=target._is_wide)
        results.append(_applied(step, values, target, noise, context))
    return results


def run_rewrites(
    pipeline: Pipeline, values: Array, target: Target, seed: AnySeed, start: int
) -> Result[Array]:
    """The table after the transforms that replace some inputs' values, with their notes."""
    results: list[Result[Array]] = []
    for place, step in enumerate(pipeline.transforms, 1):
        if step.rewrites and len(values):
            noise = Noise(len(values), start, seed, place, is_wide=target._is_wide)
            result = _applied(step, values, target, noise, contexts_of(pipeline)[place])
            own = places_named(step.rewrites, target)
            values = np.array(values, order="F")
            values[:, own] = result.value[:, own]
            results.append(result)
    return joined(values, results)


def rewritten_places(pipeline: Pipeline, target: Target) -> Indices:
    """The inputs whose values some transform replaces."""
    places: set[int] = set()
    for step in pipeline.transforms:
        with located(describe(step)):
            places.update(places_named(step.rewrites, target).tolist())
    return np.array(sorted(places), dtype=np.intp)


def _applied(
    step: Transform, values: Array, target: Target, noise: Noise, context: Context
) -> Result[Array]:
    def apply(rows: Array, own_noise: Noise) -> Result[Array]:
        with attribute_errors_to(step):
            result = step.apply(read_only(rows), target, own_noise, context)
        return validate_result(step, result, rows.shape, len(target.names))

    if not step.rowwise:
        # Rounding that differs with BLAS's thread count would send a search down another path.
        with blas_threads(1):
            return apply(values, noise)

    out = np.empty(values.shape, order="F")

    def fill(span: tuple[int, int]) -> Result[None]:
        first, size = span
        stretch = slice(first - noise.start, first - noise.start + size)
        rows = values[stretch]
        result = apply(rows, attrs.evolve(noise, n=len(rows), start=first))
        out[stretch] = result.value
        return result.holding(None)

    spans = block_spans(noise.start, noise.start + noise.n, is_wide=target._is_wide)
    return joined(out, parallel_map(fill, spans))
