"""Composing steps: `[repairer |] [points |] [sampler] [| transform ...]`."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, TypeAlias, Union, get_args

import attrs

from covary.base.errors import CovaryError
from covary.base.limits import MAX_ORDER
from covary.base.registry import BUILT_IN, registry
from covary.model.target import Target
from covary.steps.calling import require
from covary.steps.context import Context
from covary.steps.declarations import Access, Feature, Promise, narrowest_access
from covary.steps.describing import describe
from covary.steps.interfaces import AnySampler, Sampler, Step, Transform
from covary.steps.making import as_repairer, plugin, steps_from
from covary.steps.needs import check_needs, qualities_handed
from covary.steps.repairer import Repairer

# The places of a pipeline, in their order.
_Place = Literal["repairer", "points", "sampler", "transform"]

# `Union` is used since `|` cannot join a quoted name.
StepsLike: TypeAlias = Union[str, Step, type[Step], "Pipeline"]
PipelineLike: TypeAlias = StepsLike | Sequence[StepsLike]


@attrs.frozen(init=False, repr=False, slots=False)
class Pipeline:
    """The steps that make a Target's rows: `[repairer |] [points |] [sampler] [| transform ...]`.

    With no sampler, transforms start from `independent` rows, and a repairer serves `norta`.
    Wherever a pipeline is asked for, its text or a list of its steps will do as well.

    Parameters
    ----------
    *steps : str, Sampler, Transform, Repairer or Pipeline
        The steps in order. One text may name several, with `|` between them.

    Attributes
    ----------
    steps : tuple
        The steps that were given, as objects.

    Raises
    ------
    CovaryError
        If the steps are out of order, or would draw a wrong law together.

    Examples
    --------
    >>> import covary
    >>> pipeline = covary.Pipeline("sobol", covary.plugin("t-copula", df=3))
    >>> pipeline, pipeline.access
    (Pipeline('sobol | t-copula(df=3)'), 'random')
    >>> (pipeline | "swap").access
    'whole'
    """

    steps: tuple[Step, ...]

    def __init__(self, *steps: StepsLike) -> None:
        flat: list[Step] = []
        for spec in steps:
            flat.extend(spec.steps if isinstance(spec, Pipeline) else steps_from(spec))
        object.__setattr__(self, "steps", tuple(flat))
        fault = _fault_in_order(self.steps)
        if fault:
            raise CovaryError(
                f"the pipeline '{self}' {fault}. "
                "A pipeline reads [repairer |] [points |] [sampler] [| transform ...]."
            )
        check_needs(self.points, self.sampler, self.transforms, has_lags=False)

    def __str__(self) -> str:
        return " | ".join(map(describe, self.steps))

    def __repr__(self) -> str:
        return f"Pipeline({str(self)!r})"

    def __or__(self, other: StepsLike) -> "Pipeline":
        return Pipeline(self, other)

    @cached_property
    def sampler(self) -> AnySampler:
        """The step that makes the rows. Points that stand alone are their own sampler."""
        stated: list[AnySampler] = self._at("sampler") or self._at("points")
        if stated:
            return stated[0]
        default: AnySampler = plugin("independent" if law_transforms(self) else "norta")
        return default

    @property
    def points(self) -> AnySampler | None:
        """The step that supplies the sampler's noise, or None for plain random noise."""
        stated: list[AnySampler] = self._at("points")
        if stated and self._at("sampler"):
            return stated[0]
        return None

    @cached_property
    def transforms(self) -> tuple[Transform, ...]:
        """The steps that change the sampler's table, in order."""
        return tuple(self._at("transform"))

    @cached_property
    def repairer(self) -> Repairer:
        """The step that makes a matrix valid: the one stated, or else the sampler's default."""
        stated = self._at("repairer")
        return as_repairer(stated[0] if stated else self.sampler.default_repairer)

    @property
    def access(self) -> Access:
        """The most that every step allows: "random", "sequential" or "whole"."""
        if not all(transform.rowwise for transform in self.transforms):
            return "whole"
        steps = (self.points, self.sampler)
        return narrowest_access(step.access for step in steps if step is not None)

    @property
    def promises(self) -> frozenset[Promise]:
        """What holds for the rows, once every step has had its turn."""
        promises = self.sampler.promises
        if self.points is not None:
            # Mixing columns undoes their strata. Exact moments hold whatever the noise.
            promises &= (self.points.promises - {"stratified"}) | {"moments"}
        for transform in self.transforms:
            promises = (promises & transform.keeps) | transform.promises
        return promises

    def _at(self, place: _Place) -> list[Any]:
        return [step for step in self.steps if _place_of(step) == place]


def law_transforms(pipeline: Pipeline) -> tuple[Transform, ...]:
    """The transforms that work toward the Target. Any that rewrite inputs come after them."""
    return tuple(transform for transform in pipeline.transforms if not transform.rewrites)


def before_rewrites(pipeline: Pipeline) -> Pipeline:
    """The steps that answer for the Target."""
    rewriting = len(pipeline.transforms) - len(law_transforms(pipeline))
    if not rewriting:
        return pipeline
    return Pipeline(*(pipeline.steps[:-rewriting] or [pipeline.sampler]))


def learned_key(step: object) -> str:
    """Where a Target's `learned` holds what this step has learned."""
    return registry.name_of(step).removeprefix(f"{BUILT_IN}.")


def points_across_paths(pipeline: Pipeline, target: Target) -> AnySampler | None:
    """The points, if they are for the paths of a series, among which they can be spread."""
    has_paths = "paths" in pipeline.sampler.honours and not law_transforms(pipeline)
    return pipeline.points if target.lags and has_paths else None


def contexts_of(pipeline: Pipeline) -> list[Context]:
    """What the pipeline offers its sampler, and then each transform."""
    handed = qualities_handed(pipeline.points, pipeline.sampler, pipeline.transforms)
    return [
        Context(pipeline.repairer, followed=place < len(law_transforms(pipeline)), handed=qualities)
        for place, qualities in enumerate(handed)
    ]


def pipeline_from(spec: PipelineLike) -> Pipeline:
    specs: Any = spec if isinstance(spec, list | tuple) else [spec]
    return Pipeline(*specs)


def as_pipeline(spec: PipelineLike | None, target: Target) -> Pipeline:
    """The pipeline for a target, once it is known to ignore nothing that the target states."""
    if spec is None:
        spec = "varta" if target.lags else "norta"
    pipeline = pipeline_from(spec)
    if pipeline.sampler.kind == "matrices":
        raise CovaryError(
            f"'{pipeline}' draws matrices, not rows. Use covary.random_correlation, or 'norta'."
        )
    _require_features(pipeline, target)
    if target.lags and points_across_paths(pipeline, target) is None:
        check_needs(pipeline.points, pipeline.sampler, pipeline.transforms, has_lags=True)
    return pipeline


def _require_features(pipeline: Pipeline, target: Target) -> None:
    # Any step may read a blank as free, so blanks alone need no promise.
    features: set[Feature] = set(target.correlation.controls - {"blanks"})
    require(pipeline.repairer, features)

    if target._stated_count or target.lags:
        features.add(target.measure)
    if target.lags:
        features.add("lags")
    if len(target.names) > MAX_ORDER:
        features.add("wide")

    if pipeline.sampler.kind == "points":
        # Points leave the correlation to later steps, and the report tells if there are none.
        require(pipeline.sampler, features & {"lags", "wide"})
    else:
        require(pipeline.sampler, features)
    for transform in pipeline.transforms:
        require(transform, features)


def _rewrites(step: Step) -> bool:
    return isinstance(step, Transform) and bool(step.rewrites)


def _place_of(step: Step) -> _Place:
    if isinstance(step, Repairer):
        return "repairer"
    if isinstance(step, Transform):
        return "transform"
    return "points" if step.kind == "points" else "sampler"


def _fault_in_order(steps: Sequence[Step]) -> str | None:
    """What is wrong with these steps as a pipeline, in words that follow "the pipeline"."""
    if not steps:
        return "is empty"
    order = get_args(_Place)
    for before, after in pairwise(steps):
        earlier, later = _place_of(before), _place_of(after)
        if earlier == later and later != "transform":
            return f"has two steps in the place of the {earlier}"
        if order.index(earlier) > order.index(later):
            return f"has the {later} '{describe(after)}' after '{describe(before)}'"
        if _rewrites(before) and not _rewrites(after):
            return f"has '{describe(after)}' after '{describe(before)}', which it would undo"
    draws_matrices = any(isinstance(step, Sampler) and step.kind == "matrices" for step in steps)
    if draws_matrices and len(steps) > 1:
        return "joins a sampler of matrices to other steps; use it in covary.scenarios"
    if [_place_of(step) for step in steps] == ["repairer", "points"]:
        return "has a repairer, but nothing that correlates the inputs"
    return None
