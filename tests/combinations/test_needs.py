"""Steps say what they need of each other, and a pipeline that would go wrong is refused."""

import numpy as np
import pytest
import scipy.stats as st

import covary
from helpers import UNIFORM, close, refused, told, warned

SERIES = covary.Target(["normal(0, 1)"], lags={1: 0.7})


class Walk(covary.Sampler):
    """It carries state, and declares nothing more, as a plugin of the first release would."""

    access = "sequential"

    def draw(self, plan, noise):
        return covary.Result(noise.uniform(plan.names))


class Picky(Walk):
    access = "random"
    needs = frozenset({"iid"})


class Polish(covary.Transform):
    needs = frozenset({"stratified"})

    def apply(self, values, target, noise, context):
        return covary.Result(values.copy(), details={"handed": context.handed})


class Grid(covary.Sampler):
    kind = "points"
    promises = frozenset({"marginals", "stratified"})

    def draw(self, plan, noise):
        column = st.norm.ppf((np.arange(noise.n) + 0.5) / noise.n)
        return covary.Result(np.tile(column[:, None], len(plan.names)))


@pytest.mark.parametrize("points", ["antithetic", "sobol", Grid])
def test_a_series_refuses_points_with_a_pattern(points):
    with refused("'varta' needs rows in random order.*Leave '.*' out"):
        covary.sample(SERIES, 10, [points, "varta"])


def test_a_sequential_plugin_is_protected_without_a_word_from_its_author():
    with refused("'Walk' needs rows in random order.*from 'sobol'"):
        covary.Pipeline("sobol", Walk)
    assert covary.Pipeline("latin-hypercube", Walk).access == "whole"


def test_a_sampler_gets_the_noise_that_it_asks_for():
    with refused("'Picky' needs independent rows.*Leave 'latin-hypercube' out"):
        covary.Pipeline("latin-hypercube", Picky)
    assert covary.Pipeline("independent", Picky).points is not None


@pytest.mark.parametrize("before", ["norta", "latin-hypercube | norta", "sobol"])
def test_a_transform_gets_the_rows_that_it_asks_for(before):
    with refused("'Polish' needs stratified values.*follow 'latin-hypercube' alone"):
        covary.Pipeline(before, Polish)


def test_a_step_is_told_what_it_is_handed():
    target = covary.Target([UNIFORM] * 2)
    first = covary.sample(target, 50, ["latin-hypercube", Polish]).report.details["handed"]
    later = covary.sample(target, 50, ["latin-hypercube | swap", Polish]).report.details["handed"]
    assert first == {"marginals", "stratified", "shuffled"}
    assert later == {"marginals", "stratified", "correlated"}


def test_a_misspelt_need_names_the_plugin():
    class Typo(Polish):
        needs = frozenset({"stratifed"})

    with refused("'Typo' needs 'stratifed', which is none of"):
        covary.Pipeline(Typo)


def test_stratified_noise_serves_only_a_long_series():
    source = covary.prepare(SERIES, "latin-hypercube | varta")
    assert source.sample(5000, 1).report.status == "exact"
    with warned("takes up to 28% of the variance of a series of 20 rows"):
        assert source.sample(20, 1).report.status == "unverified"


@pytest.mark.parametrize("engine", [st.qmc.Halton, st.qmc.Sobol])
def test_own_points_with_a_pattern_are_not_taken_for_a_series(engine):
    points = engine(1, rng=1).random(1024)
    with warned("Successive points depend on each other in x0.*independent points"):
        assert covary.prepare(SERIES).transform(points).report.status == "unverified"
    with refused("wrong law"):
        covary.prepare(SERIES, strict=True).transform(points)


def test_independent_points_make_a_series():
    """The deviation's standard error is 0.004."""
    source, rng = covary.prepare(SERIES), np.random.default_rng(0)
    rows = source.transform(rng.random((100_000, 1)))
    assert rows.report.status == "exact"
    close(rows.values.std(), 1, 0.02)
    assert "too few to check" in told(source.transform(rng.random((20, 1))).report)


def test_own_points_are_never_ignored():
    class Deaf(covary.Sampler):
        def draw(self, plan, noise):
            return covary.Result(noise.generator().random((noise.n, 1)))

    target = covary.Target([UNIFORM])
    with warned("ignores the points"):
        covary.prepare(target, Deaf).transform([[0.5]])
    with refused("chooses its own points"):
        covary.prepare(target, "sobol").transform([[0.5]])
