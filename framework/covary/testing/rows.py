"""Conformance of row samplers and transforms."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from covary.account.warning import gathered
from covary.api.fitting import fit
from covary.api.sampling import prepare
from covary.base.arrays import floats
from covary.base.errors import CovaryError, PluginError
from covary.dependence.learned import LearnedCopula
from covary.matrix.measures import sample_correlation
from covary.model.target import Measure, Target, as_measure
from covary.run.sample import Sample
from covary.run.source import Source
from covary.steps.calling import attribute_errors_to
from covary.steps.context import Context
from covary.steps.declarations import MEASURES
from covary.steps.interfaces import Sampler, Transform
from covary.steps.noise import Noise
from covary.steps.pipeline import Pipeline
from covary.testing.verdicts import (
    ROUNDING,
    chance_below,
    follows,
    mean_is,
    require,
    through_pickle,
    uncorrelated_in_time,
)

# From the hardest marginals to the easiest. The names are out of order, to catch a step that
# mixes up their listed and their sorted order.
_WITH_TIES = {"b": "gamma(3)", "a": "uniform(2, 5)", "c": "poisson(4)"}
_SMOOTH = {"b": "gamma(3)", "a": "uniform(2, 5)", "c": "normal(0, 2)"}
_NORMAL = {"b": "normal(3, 2)", "a": "normal(0, 1)", "c": "normal(-1, 5)"}
# All are equal and positive, so that a copula with one parameter can meet them.
_PAIRS = {("a", "b"): 0.4, ("a", "c"): 0.4, ("b", "c"): 0.4}
_SECTIONS = {"first": ["a", "b"]}

# A copula that is learned from data gets this many rows of a Gaussian one.
_LEARNED_ROWS = 300
# A step may refuse to draw no rows or one, but not this many.
_FEW_ROWS = 7
# These rows span three blocks, and the late row lies in the third.
_SEEDED_ROWS = 700
_LATE_ROW = 600
# Checks that are exact, and not statistical, need only a small table.
_UNTOUCHED_ROWS = 300
_KEPT_ROWS = 200
# More rows would show a smaller fault in the law, and take longer.
_TESTED_ROWS = 20_000
# They are split into batches, whose spread gives the sampling error of a correlation. The slack
# covers the bias of a correlation from a batch's 500 rows.
_BATCHES = 40
_BIAS_SLACK = 0.004


def check_rows(step: Sampler[Any, Any] | Transform) -> None:
    """Check a sampler of rows or a transform, in each measure that it honours."""
    measures = sorted(step.honours & MEASURES) or ["pearson"]
    if isinstance(step, Transform) and step.rewrites:
        measures = measures[-1:]  # It has no correlation to deliver.
    for measure in measures:
        source = _hardest_source(step, as_measure(measure))
        _check_small_sizes(source)
        _check_seeding(source)
        if isinstance(step, Transform):
            _check_untouched(step, source)
            _check_rowwise(step, source.target)
        _check_promises(source)
        if isinstance(step, Transform):
            _check_what_is_kept(step, source.target)


@contextmanager
def _refusal_allowed() -> Iterator[None]:
    """A step may refuse a request, but may not crash or break its contract."""
    try:
        yield
    except PluginError:
        raise
    except CovaryError:
        pass


def _hardest_source(step: Sampler[Any, Any] | Transform, measure: Measure) -> Source:
    """A source for the hardest marginals that the step accepts."""
    pairs = _PAIRS if measure in step.honours else None

    def source_for(marginals: dict[str, str]) -> Source:
        target = Target(marginals, pairs, measure, sections=_SECTIONS)
        if isinstance(step, LearnedCopula):
            rows = prepare(target).sample(_LEARNED_ROWS, rng=1)
            with gathered():
                target = fit(rows, marginals, measure, copula=step)
        return prepare(target, Pipeline(step))

    # Rows with ties do not show their copula's own correlation.
    if measure != "gaussian":
        with _refusal_allowed():
            return source_for(_WITH_TIES)
    with _refusal_allowed():
        return source_for(_SMOOTH)
    return source_for(_NORMAL)


def _check_small_sizes(source: Source) -> None:
    for rows in (0, 1):
        with _refusal_allowed():
            source.sample(rows, rng=1)
    source.sample(_FEW_ROWS, rng=1)


def _check_seeding(source: Source) -> None:
    first = source.sample(_SEEDED_ROWS, rng=1).values
    again = source.sample(_SEEDED_ROWS, rng=1).values
    other = source.sample(_SEEDED_ROWS, rng=2).values
    require(np.array_equal(first, again), "one seed gives different rows: draw only from `noise`")
    require(not np.array_equal(first, other), "the seed is ignored")

    of_copy = through_pickle(source, "its plan").sample(_SEEDED_ROWS, rng=1).values
    require(np.allclose(of_copy, first), "its plan changes when it is pickled")
    if source.pipeline.access == "random":
        late_rows = source._values(1, _LATE_ROW, _SEEDED_ROWS)
        require(np.allclose(late_rows, first[_LATE_ROW:]), "a block depends on the blocks before")


def _check_untouched(step: Transform, source: Source) -> None:
    """Hand the transform a table that it could write to, as a pipeline never does."""
    target = source.target
    before = prepare(target, "independent").sample(_UNTOUCHED_ROWS, rng=1).values
    handed = before.copy()
    noise = Noise(_UNTOUCHED_ROWS, start=0, seed=1)
    with attribute_errors_to(step):
        after = step.apply(handed, target, noise, Context(Pipeline(step).repairer))
    require(np.array_equal(handed, before), "it changes its input")
    require(np.shape(after.value) == before.shape, "it changes the table's shape")


def _check_rowwise(step: Transform, target: Target) -> None:
    """With the same noise, a change in the later rows must leave the earlier ones alone."""
    if not step.rowwise:
        return
    rows = prepare(target, "independent").sample(2 * _UNTOUCHED_ROWS, rng=1).values
    first = rows[:_UNTOUCHED_ROWS]
    half = _UNTOUCHED_ROWS // 2
    second = np.concatenate([first[:half], rows[-half:]])
    noise = Noise(_UNTOUCHED_ROWS, start=0, seed=1)
    context = Context(Pipeline(step).repairer)
    with attribute_errors_to(step):
        one, other = (step.apply(each, target, noise, context).value for each in (first, second))
    require(np.allclose(one[:half], other[:half]), "it is rowwise, but a row depends on the others")


def _check_promises(source: Source) -> None:
    target = source.target
    promises = source.pipeline.promises
    drawn = source.sample(_TESTED_ROWS, rng=3)
    if "marginals" in promises:
        for name, law in zip(target.names, target.marginals, strict=True):
            require(follows(drawn[name], law), f"it promises exact marginals, and {law!r} is not")
    if "iid" in promises:
        require(uncorrelated_in_time(drawn.values), "it promises i.i.d. rows, and they are not")
    if "stratified" in promises:
        _check_strata(drawn, target)
    if "moments" in promises:
        _check_moments(drawn, target)
    _check_reported_correlation(drawn, target.measure)


def _check_what_is_kept(step: Transform, target: Target) -> None:
    """Put the transform after a sampler that makes each promise which it says that it keeps."""
    if "stratified" in step.keeps:
        drawn = prepare(target, ["latin-hypercube", step]).sample(_KEPT_ROWS, rng=1)
        _check_strata(drawn, target)
    if "moments" in step.keeps:
        normal = Target(_NORMAL, _PAIRS)
        drawn = prepare(normal, ["wedderburn-li", step]).sample(_KEPT_ROWS, rng=1)
        _check_moments(drawn, normal)


def _check_reported_correlation(drawn: Sample, measure: Measure) -> None:
    expected = drawn.report.expected
    if expected is None:
        return
    # A step that tunes the whole table meets its claim there, and need not in each batch.
    is_claimed = ~np.isnan(expected)
    expected = expected[is_claimed]
    if np.allclose(floats(drawn.report.achieved)[is_claimed], expected):
        return
    batches = np.split(drawn.values, _BATCHES)
    correlations = floats([sample_correlation(batch, measure)[is_claimed] for batch in batches])
    require(
        mean_is(correlations, expected, _BIAS_SLACK),
        f"its rows do not have the {measure} correlation that it reports",
    )


def _check_strata(drawn: Sample, target: Target) -> None:
    """The k-th smallest of n values must reach into the k-th of n equal slices of probability."""
    edges = np.arange(len(drawn) + 1) / len(drawn)
    for name, law in zip(target.names, target.marginals, strict=True):
        values = np.sort(drawn[name])
        high_enough = law.cdf(values) >= edges[:-1] - ROUNDING
        low_enough = chance_below(law, values) <= edges[1:] + ROUNDING
        require(
            high_enough.all() and low_enough.all(),
            f"it promises stratified values, and those of {law!r} are not",
        )


def _check_moments(drawn: Sample, target: Target) -> None:
    means = floats([law.mean() for law in target.marginals])
    deviations = floats([law.std() for law in target.marginals])
    scores = (drawn.values - means) / deviations
    wanted = np.nan_to_num(target.correlation.values)
    has_means = np.abs(scores.mean(axis=0)).max() < ROUNDING
    # The covariance may be exact with either n or n - 1 as its divisor.
    misses = [np.abs(np.cov(scores.T, ddof=ddof) - wanted).max() for ddof in (0, 1)]
    require(has_means and min(misses) <= ROUNDING, "it promises exact moments, and they are not")
