"""The effects of correlations, against a formula and against finite differences."""

import numpy as np
import pytest
from scipy import stats

import covary
from covary import analysis
from helpers import close, quietly, refused

DEVIATIONS = {"a": 1, "b": 1, "c": 2}
LAWS = {name: f"normal(0, {sd})" for name, sd in DEVIATIONS.items()}
PAIRS = [("a", "b"), ("a", "c"), ("b", "c")]


def of_normals(level, variance=8.0):
    z = stats.norm.ppf(level)
    return [z * DEVIATIONS[a] * DEVIATIONS[b] / variance**0.5 for a, b in PAIRS]


def normals(**more):
    return covary.Target(LAWS, {("b", "c"): 0.5}, outputs={"y": "a + b + c"}, **more)


@pytest.mark.parametrize("level", [0.1, 0.9, 0.99])
def test_a_sum_of_normals_blank_pairs_too(level):
    effects = analysis.correlation_effects(covary.sample(normals(), 400_000, rng=1), "y", level)
    assert list(effects) == PAIRS and effects["c", "a"] is effects["a", "c"]
    close(np.array([own.value for own in effects.values()]) / of_normals(level), 1, 0.06)


@pytest.mark.parametrize(
    "pipeline",
    [
        "norta",
        "sobol | norta",
        "latin-hypercube | norta",
        "latin-hypercube | iman-conover-rk",
        "varta",
    ],
)
@pytest.mark.long("latin-hypercube", "sobol")
def test_the_intervals_cover(pipeline):
    source = covary.prepare(
        normals(lags={1: {"a": 0.7}} if pipeline == "varta" else None), pipeline
    )
    hits = []
    for seed in range(60):
        effects = analysis.correlation_effects(source.sample(6000, rng=seed), "y", 0.9)
        hits += [
            own.low <= true <= own.high
            for own, true in zip(effects.values(), of_normals(0.9), strict=True)
        ]
        assert effects["b", "c"].low > 0
    # With 60 independent runs, a true 95% falls below this less than once in 500 times.
    assert np.mean(hits) >= 0.86


@pytest.mark.parametrize(
    ("pipeline", "measure", "level"),
    [
        ("norta", "spearman", 0.9),
        ("norta", "kendall", 0.9),
        ("norta", "pearson", None),
        ("t-copula(df=3)", "spearman", 0.9),
        ("t-copula(df=3)", "spearman", None),
    ],
)
@pytest.mark.long("t-copula(df=3)-spearman-0.")
def test_ties_and_measures_agree_with_finite_differences(pipeline, measure, level):
    laws = {"a": "gamma(2)", "b": "event(0.4, uniform(2, 6))", "c": "poisson(1)"}
    stated = {("a", "b"): 0.3, ("a", "c"): 0.1, ("b", "c"): 0.3}
    target = covary.Target(laws, stated, measure, outputs={"y": "a * (1 + c / 2) + b + b * c / 4"})
    effects = analysis.correlation_effects(
        covary.sample(target, 100_000, pipeline, rng=1), "y", level
    )
    for pair in stated:
        ends = []
        for step in (-0.08, 0.08):
            moved = target.with_correlation(stated | {pair: stated[pair] + step})
            y = covary.sample(moved, 2**17, f"sobol | {pipeline}", rng=2)["y"]
            ends.append(y.mean() if level is None else np.quantile(y, level))
        found = effects[pair]
        assert abs(found.value - np.diff(ends)[0] / 0.16) < found.high - found.low + 0.05 * abs(
            found.value
        )
        # In the mean, a and b are only added, so their pair has no effect.
        assert (found.low > 0) == (level is not None or pair != ("a", "b"))


def test_no_correlation_moves_the_mean_of_a_sum():
    effects = analysis.correlation_effects(covary.sample(normals(), 5000, rng=1), "y")
    assert all(own.value == own.high == 0 for own in effects.values())


def test_pairs_of_sections_move_together():
    s = covary.sample(normals(sections={"both": ["b", "c"]}), 20_000, rng=1)
    each, grouped = (
        analysis.correlation_effects(s, "y", 0.9, by=by) for by in ("inputs", "sections")
    )
    assert list(grouped) == [("a", "both"), ("both", "both")]
    close(grouped["a", "both"].value, each["a", "b"].value + each["a", "c"].value, 1e-9)
    close(grouped["both", "both"].value, each["b", "c"].value, 1e-9)
    assert "within both" in repr(grouped)


def test_the_model_is_not_run_again():
    calls = []
    s = covary.sample(normals(), 5000, rng=1)
    analysis.correlation_effects(s, lambda rows: calls.append(1) or rows["y"], 0.9)
    assert len(calls) == 1


def test_what_it_cannot_tell_is_refused():
    source = covary.prepare(normals())
    with quietly():
        singular = covary.sample(normals().with_correlation({("a", "b"): 1}), 999)
    cases = {
        "Gaussian or t": covary.sample(normals(), 999, "gumbel"),
        "Gaussian or t copula": covary.sample(normals(), 999, "gumbel | iman-conover-rk | swap"),
        "no condition": source.where("a > 0").sample(999),
        "singular": singular,
        "without `select`": source.select("y").sample(999),
        "too few": source.sample(100),
        "the Sample that covary drew": source.sample(999).to_pandas(),
    }
    for message, rows in cases.items():
        with refused(message):
            analysis.correlation_effects(rows, "y", 0.9)
