import numpy as np
import pytest
import scipy.stats as st

import covary
from covary.testing.verdicts import follows
from helpers import close, refused, same, told
from workload import triple

NORMALS = covary.prepare(covary.Target(dict.fromkeys("abc", "normal(0, 1)"), triple(0.6, 0.3, 0.5)))
MIXED = covary.Target(
    {"a": "gamma(2)", "b": "poisson(2)", "c": "uniform(0, 1)"}, triple(0.5, -0.3, 0.2), "spearman"
)


def test_a_value_gives_the_conditional_normal():
    s = NORMALS.given({"a": 2}).sample(50_000, rng=1)
    assert (s["a"] == 2).all()
    assert follows(s["b"], covary.marginal(st.norm(1.2, 0.8)))
    assert not follows(s["b"], covary.marginal(st.norm(1.2, 0.9)))
    assert "no longer the Target's" in told(s.report)
    assert s.report.expected is None


def test_a_value_gives_the_conditional_t():
    target = covary.Target([st.t(4)] * 2, {(0, 1): 0.6}, "gaussian")
    s = covary.prepare(target, "t-copula").given({"x0": 3}).sample(50_000, rng=1)
    assert follows(s["x1"], covary.marginal(st.t(5, 1.8, (0.64 * 13 / 5) ** 0.5)))


def test_a_rare_range():
    s = NORMALS.given({"a": ("p99.9999", None)}).sample(50_000, rng=1)
    assert follows(s["a"], covary.marginal(st.truncnorm(st.norm.isf(1e-6), np.inf)))
    assert follows(s["b"] - 0.6 * s["a"], covary.marginal(st.norm(0, 0.8)))


def test_a_column():
    column = np.linspace(-2, 2, 40_000)
    source = NORMALS.given({"a": column})
    s = source.sample(40_000, rng=1)
    same(s["a"], column)
    same(np.vstack([chunk.values for chunk in source.chunks(40_000, 999, rng=1)]), s.values)
    assert follows(s["b"] - 0.6 * column, covary.marginal(st.norm(0, 0.8)))
    with refused("40,000 values"):
        source.sample(40_001)


@pytest.mark.parametrize("pipeline", ["norta", "t-copula(df=3)"])
@pytest.mark.parametrize(
    "known",
    [
        {"b": 0},
        {"a": (3, None)},
        {"a": (2, 4), "b": (3, None)},
        {"a": (2.5, None), "b": 2, "c": (0.5, None)},
    ],
)
def test_against_rejection(pipeline, known):
    """Two-sample Kolmogorov-Smirnov tests, each at the level 1e-6."""
    source = covary.prepare(MIXED, pipeline)
    plain, kept = source.sample(1_000_000, rng=1), np.ones(1_000_000, dtype=bool)
    for name, spec in known.items():
        low, high = spec if isinstance(spec, tuple) else (spec, spec)
        kept &= (plain[name] >= low) & (plain[name] <= (np.inf if high is None else high))
    exact = source.given(known).sample(30_000, rng=2)
    assert st.ks_2samp(exact.values, plain.values[kept], method="asymp").pvalue.min() > 1e-6
    assert st.ks_2samp(exact["c"], plain["c"]).pvalue < 1e-6


@pytest.mark.parametrize("known", [{"a": -1}, {"b": 0.5}, {"c": (2, 3)}, {"a": (3, 2)}])
def test_impossible_conditions_are_named(known):
    with refused(f"given '{next(iter(known))}'.*impossible"):
        covary.prepare(MIXED).given(known)


def test_conditions_that_the_correlation_rules_out():
    source = covary.prepare(covary.Target(["normal(0, 1)"] * 2, np.ones((2, 2))))
    with refused("x0 = 1 and x1 = 0.*impossible"):
        source.given({"x0": 1, "x1": 0})


@pytest.mark.parametrize("pipeline", ["chessboard", "norta | swap", "varta"])
def test_other_pipelines_refuse(pipeline):
    with refused("norta or t-copula"):
        covary.prepare(MIXED, pipeline).given({"a": 1})


def test_where():
    s = NORMALS.where(lambda s: s["a"] > 1).sample(20_000, rng=1)
    assert follows(s["a"], covary.marginal(st.truncnorm(1, np.inf)))
    close(s.report.details["share_kept"], st.norm.sf(1), 0.006)
    assert "no longer" in told(s.report)
    with refused("hopeless"):
        NORMALS.where(lambda s: s["a"] > 9).sample(1)
