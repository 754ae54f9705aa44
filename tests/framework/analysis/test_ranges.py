"""The range of a quantile, against known bounds, and the rows that come with it."""

import numpy as np
import pytest
from scipy import stats

import covary
from covary import analysis
from helpers import ROOT, close, quietly, refused, same, warned


def summed(laws, correlation=None, measure="spearman"):
    names = [f"x{place}" for place in range(len(laws))]
    return covary.Target(
        laws, correlation, measure, sections={"all": names}, outputs={"y": "sum(all)"}
    )


def losses(measure):
    laws = [f"lognormal(mean=50, cv={cv})" for cv in (0.4, 0.5, 0.7, 0.9)]
    return summed([*laws, "event(0.3, gamma(4, scale=20))"], 0.25 + 0.75 * np.eye(5), measure)


@pytest.mark.parametrize(
    ("d", "n", "lowest", "highest"), [(8, 200_000, 9, 141.666), (56, 100_000, 45.818, 1053.955)]
)
@pytest.mark.long("56-")
def test_the_bounds_of_a_sum_of_pareto_losses(d, n, lowest, highest):
    target = summed(["genpareto(0.5, scale=0.5)"] * d)
    found = analysis.quantile_range(target, "y", 0.99, n=n, keep_correlation=False, rng=1)
    close([found.lowest / lowest, found.highest / highest], 1, 0.005)


@pytest.mark.parametrize("level", [0.05, 0.5, 0.9])
@pytest.mark.parametrize(("output", "shift"), [("x0 + x1", 0), ("x0 - x1", -1)])
def test_makarovs_bounds_for_two_uniforms(level, output, shift):
    target = covary.Target(["uniform(0, 1)"] * 2)
    found = analysis.quantile_range(target, output, level, n=4000, keep_correlation=False, rng=1)
    close([found.lowest, found.highest], [level + shift, 1 + level + shift], 0.002)
    assert "close to the true bounds" in found.remark


def test_a_product_is_a_sum_of_logarithms():
    target = covary.Target(["lognormal(mu=0, sigma=1)"] * 2)
    found = analysis.quantile_range(target, "x0 * x1", 0.9, n=20_000, keep_correlation=False, rng=1)
    close(np.log([found.lowest, found.highest]), 2 * stats.norm.ppf([0.45, 0.95]), 0.01)


@pytest.mark.parametrize("measure", ["spearman", "pearson"])
@pytest.mark.parametrize("level", [0.1, 0.5, 0.9, 0.99])
def test_the_rows_have_the_marginals_the_correlation_and_the_quantile(measure, level):
    target, n = losses(measure), 20_000
    found = analysis.quantile_range(target, "y", level, n=n, rng=1)
    free = analysis.quantile_range(target, "y", level, n=n, keep_correlation=False, rng=1)
    slices = np.column_stack([law.ppf((np.arange(n) + 0.5) / n) for law in target.marginals])
    for end, s in ((found.lowest, found.lowest_sample), (found.highest, found.highest_sample)):
        x = s.values[:, :5]
        assert end == np.quantile(s["y"], level) and s.report.status == "exact"
        close(np.sort(x, axis=0), slices, 1e-5)
        measured = np.corrcoef((stats.rankdata(x, axis=0) if measure == "spearman" else x).T)
        close(measured, target.correlation.values, 1e-4)
    usual = np.quantile(covary.sample(target, n, rng=1)["y"], level)
    assert 0.999 * free.lowest <= found.lowest < usual < found.highest <= 1.001 * free.highest


def test_cantellis_bound_holds_and_is_approached():
    """With a fixed variance, no law has a quantile beyond the mean ± sd √(odds)."""
    target = summed(["normal(0, 1)"] * 10, 0.1 + 0.9 * np.eye(10), "pearson")
    found = analysis.quantile_range(target, "y", 0.8, n=20_000, rng=1)
    shares = np.array([found.lowest, found.highest]) / (19**0.5 * np.array([-0.5, 2]))
    assert (shares > 0.85).all() and (shares <= 1).all()


def test_a_whole_model_says_that_its_range_may_be_wider():
    target = covary.load(ROOT / "examples/project.toml")
    found = analysis.quantile_range(target, "cost", 0.9, n=20_000, rng=1)
    assert found.lowest < 43 < 54 < found.highest and "may be wider" in repr(found)
    assert found.highest == np.quantile(found.highest_sample["cost"], 0.9)
    assert found.lowest_sample.report.error < 1e-4
    by_function = analysis.quantile_range(
        summed(["gamma(2)"] * 2), lambda s: np.maximum(s["x0"], s["x1"]), 0.9, n=2000, rng=1
    )
    assert "may be wider" in by_function.remark and by_function.lowest < by_function.highest


def test_an_impossible_correlation_is_warned_of_once():
    target = summed(["uniform(0, 1)"] * 3, [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])
    with warned("not met"):
        analysis.quantile_range(target, "y", 0.9, n=2000, rng=1)


def test_the_transform_by_its_name(write):
    target = losses("spearman")
    pipeline = "latin-hypercube | rearrange(0.99, of=[x0, x1])"
    s = covary.sample(target, 20_000, pipeline, rng=1)
    usual = covary.sample(target, 20_000, rng=1)
    assert s.report.status == "exact" and s.report.error < 1e-4
    assert np.quantile(s["x0"] + s["x1"], 0.99) > 1.15 * np.quantile(
        usual["x0"] + usual["x1"], 0.99
    )
    target._replaced(pipeline=pipeline).save("model.toml")
    same(covary.sample(covary.load("model.toml"), 20_000, rng=1).values, s.values)
    with warned("keep_correlation is false"):
        covary.sample(target, 2000, "sobol | t-copula | rearrange(0.8, keep_correlation=false)")
    source = covary.prepare(target, "norta | rearrange")
    for use in (lambda: source.given({"x0": 50}), lambda: source.chunks(10)):
        with refused("rearrange"):
            use()
    with quietly():
        assert [len(source.sample(n, rng=1)) for n in (0, 1, 2, 7)] == [0, 1, 2, 7]


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (losses("kendall"), {}, "kendall"),
        (losses("gaussian"), {}, "x4 has ties"),
        (summed(["pareto(1.5)"] * 2, measure="pearson"), {}, "no finite variance"),
        (covary.Target(["gamma(2)"] * 2, lags={1: 0.5}, outputs={"y": "x0"}), {}, "lags"),
        (losses("spearman"), {"n": 500}, "Give n=1000 or more"),
    ],
)
def test_what_cannot_be_kept_is_refused(target, options, message):
    with refused(message):
        analysis.quantile_range(target, "y", 0.99, **{"n": 2000} | options)
