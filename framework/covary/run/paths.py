"""Many replications of a series at once. Their rows are laid path after path."""

from collections.abc import Sequence

import attrs
import numpy as np

from covary.base.arrays import Array
from covary.base.errors import CovaryError, listing
from covary.base.threads import check_interrupt, parallel_map
from covary.run.chunking import Batch
from covary.run.engine import points_for
from covary.run.part import Part
from covary.run.parts import Parts, Reader, empty_table
from covary.run.transforms import run_rewrites
from covary.steps.calling import attribute_errors_to, validate_result
from covary.steps.interfaces import Known
from covary.steps.noise import AnySeed, Noise, Seed
from covary.steps.pipeline import law_transforms
from covary.steps.result import Result

# Paths are drawn in blocks of about this many values, which stay in the processor's cache.
_VALUES_IN_BLOCK = 2**16
# Paths have a place of their own among the steps, so that they share no stream with rows.
_PLACE_OF_PATHS = -3


def path_reader(parts: Parts, count: int, steps: int, start: Sequence[Known], seed: Seed) -> Reader:
    """It gives all the rows of so many paths at once."""

    def draw(number: int, into: Array | None) -> Batch:
        part = parts.members[number]
        places = part.share.places.tolist()
        own = [attrs.evolve(k, index=places.index(k.index)) for k in start if k.index in places]
        return Batch(_paths_of(part, count, steps, own, seed), part.report)

    def read(rows: range, out: Array | None, *, may_check: bool) -> Batch:
        return parts.gathered(draw, len(rows), out)

    return read


def _paths_of(part: Part, count: int, steps: int, start: Sequence[Known], seed: Seed) -> Array:
    target, pipeline = part.share.target, part.share.pipeline
    if target.lags and "paths" in pipeline.sampler.honours and not law_transforms(pipeline):
        return _all_at_once(part, count, steps, start, part.seed_from(seed))
    if target.lags and start:
        names = listing([target.names[known.index] for known in start])
        raise CovaryError(f"'{pipeline}' cannot start from values of {names}. Use 'varta'.")

    def table(rows: int, *key: int) -> Array:
        check_interrupt()
        own = part.seed_from((*(seed if isinstance(seed, tuple) else (seed,)), *key))
        return part.table(own, range(rows), part.blocks(own), None, may_check=False).values

    if "iid" in pipeline.promises:
        return table(count * steps)
    values = empty_table(count * steps, len(target.names))
    if target.lags or (pipeline.sampler.access == "sequential" and pipeline.sampler.needs is None):
        # Its rows depend on those before, so each path is a run of its own.
        for path in range(count):
            values[path * steps : (path + 1) * steps] = table(steps, path)
    else:
        # Points and reordering arrange the rows of a table, so a table runs across the paths.
        shuffler = _generator(part.seed_from(seed), 0)
        for step in range(steps):
            values[step::steps] = shuffler.permutation(table(count, step))
    return values


def _all_at_once(
    part: Part, count: int, steps: int, start: Sequence[Known], seed: AnySeed
) -> Array:
    engine = part.drawer.engine
    sampler, width = engine.sampler, engine.width
    with attribute_errors_to(sampler):
        law = sampler.paths(engine.plan, start)
    needed = steps * width + law.lead
    points = None
    if part.across_paths is not None:
        # Sobol's first columns are its best, and names of one length sort as they are numbered.
        names = [f"(path {number:09})" for number in range(needed)]
        points = points_for(part.across_paths, names, part.share.pipeline).table(seed, 0, count)

    values = empty_table(count * steps, width)
    size = max(_VALUES_IN_BLOCK // needed, 1)

    def fill(first: int) -> None:
        own = min(size, count - first)
        rng = _generator(seed, first)
        if points is None:
            noise = rng.standard_normal((own, needed))
        else:
            noise = np.ascontiguousarray(points.value[first : first + own])
        shocks = noise[:, law.lead :].reshape(own, steps, width)
        with attribute_errors_to(sampler):
            drawn = law.draw(noise[:, : law.lead], shocks, rng)
        checked = validate_result(sampler, Result(drawn), (own * steps, width), width)
        values[first * steps : (first + own) * steps] = checked.value

    parallel_map(fill, range(0, count, size))
    return run_rewrites(part.share.pipeline, values, part.share.target, seed, 0).value


def _generator(seed: AnySeed, first: int) -> "np.random.Generator":
    return Noise(0, first, seed, _PLACE_OF_PATHS).generator("paths")
