"""A Source's density, and Rosenblatt's transform."""

import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.stats as st
from statsmodels.distributions.copula import api as statsmodels

import covary
from archimedean_oracles import FAMILIES, plain_cdf
from helpers import UNIFORM, close, quietly, refused, same

LAWS = {"a": "gamma(2)", "b": "lognormal(mu=0, sigma=0.5)", "c": "normal(1, 2)"}
SCIPY_LAWS = [st.gamma(2), st.lognorm(0.5), st.norm(1, 2)]
COPULAS = ["norta", "t-copula(df=3)", *FAMILIES, "gumbel(flip=true)"]
each_copula = pytest.mark.parametrize("pipeline", COPULAS)


def source_of(pipeline, laws=LAWS, value=0.4):
    pairs = dict.fromkeys(itertools.combinations(range(len(laws)), 2), value)
    return covary.prepare(covary.Target(laws, pairs, "spearman"), pipeline)


def theta_of(source):
    return next(iter(source.report.details["theta"].values()))


def are_independent_uniforms(u):
    """A chi-squared test on 4 cells a side, and one on 50 cells of each column, each at 1e-7."""
    counts = [np.histogramdd(u, 4, [(0, 1)] * u.shape[1])[0].ravel()]
    counts += [np.histogram(column, 50, (0, 1))[0] for column in u.T]
    return all(st.chisquare(own).pvalue > 1e-7 for own in counts)


@pytest.mark.parametrize("pipeline", ["norta", "t-copula(df=3)", "clayton", "gumbel", "frank"])
def test_the_density_against_statsmodels(pipeline):
    source = source_of(pipeline)
    if pipeline == "norta":
        copula = statsmodels.GaussianCopula(source.report.gaussian, k_dim=3)
    elif pipeline.startswith("t-"):
        copula = statsmodels.StudentTCopula(source.report.gaussian, 3, k_dim=3)
    else:
        copula = getattr(statsmodels, f"{pipeline.title()}Copula")(theta_of(source), k_dim=3)
    x = source.sample(500, 1).values
    close(source.logpdf(x), statsmodels.CopulaDistribution(copula, SCIPY_LAWS).logpdf(x), 1e-8)


@pytest.mark.parametrize("df", [np.inf, 3])
def test_elliptical_transforms_against_the_closed_form(df):
    source = source_of("norta" if df == np.inf else "t-copula(df=3)")
    x, matrix = source.sample(200, 1).values, source.report.gaussian
    z = np.column_stack(
        [st.t(df).ppf(law.cdf(own)) for law, own in zip(SCIPY_LAWS, x.T, strict=True)]
    )
    # b given c and a.
    known, inverse = z[:, [2, 0]], np.linalg.inv(matrix[np.ix_([2, 0], [2, 0])])
    slopes = inverse @ matrix[[2, 0], 1]
    variance = 1 - slopes @ matrix[[2, 0], 1]
    if df < np.inf:
        variance = variance * (df + np.sum(known @ inverse * known, axis=1)) / (df + 2)
    u = source.to_uniform(x, order=["c", "a"])
    close(u[:, 1], st.t(df + 2).cdf((z[:, 1] - known @ slopes) / np.sqrt(variance)), 1e-9)
    close(u[:, 2], SCIPY_LAWS[2].cdf(x[:, 2]), 1e-12)


@each_copula
@pytest.mark.parametrize("order", [None, ["c", "a", "b"], [1]])
def test_round_trips(pipeline, order):
    source = source_of(pipeline)
    x = source.sample(20_000, 1).values
    u = source.to_uniform(x, order)
    assert are_independent_uniforms(u)
    close(source.from_uniform(u, order), x, 1e-9)
    u = np.array(list(itertools.product([1e-9, 0.01, 0.5, 0.99, 1 - 1e-9], repeat=3)))
    close(source.to_uniform(source.from_uniform(u, order), order), u, 1e-9)


def test_the_test_of_uniforms_rejects_the_wrong_copula():
    x = source_of("gumbel").sample(20_000, 1).values
    assert not are_independent_uniforms(source_of("norta").to_uniform(x))


@each_copula
@pytest.mark.parametrize(
    "laws",
    [
        ["bernoulli(0.3)", "poisson(2)", "binomial(3, 0.5)"],
        ["event(0.4, gamma(2))", UNIFORM, "poisson(1)"],
    ],
)
@pytest.mark.long("laws0")
def test_ties_are_randomised(pipeline, laws):
    with quietly():  # One parameter cannot give unlike ties one correlation.
        source = source_of(pipeline, laws)
        x = source.sample(10_000, 1).values
    u = source.to_uniform(x, [2, 1], rng=2)
    assert are_independent_uniforms(u)
    close(source.from_uniform(u, [2, 1]), x, 1e-9)
    same(source.to_uniform(x[:100], rng=2), source.to_uniform(x[:100], rng=2))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("count", "tolerance"), [(2, 1e-7), (3, 1e-6), (4, 1e-3)])
@pytest.mark.long("4-0.001")
def test_the_chance_of_tied_values_is_the_mass_of_their_box(family, count, tolerance):
    source = source_of(family, ["binomial(2, 0.3)"] * count)
    edges = np.meshgrid(*[[0.49, 0.91, 1]] * count, indexing="ij")
    cells = np.pad(plain_cdf(family, theta_of(source), *edges), (1, 0))
    for axis in range(count):
        cells = np.diff(cells, axis=axis)
    rows = list(itertools.product(range(3), repeat=count))
    close(source.logpdf(rows), np.log(cells.ravel()), tolerance)


def test_a_tied_value_beside_a_continuous_one():
    source = source_of("norta", ["normal(0, 1)", "bernoulli(0.3)"])
    rho, x = source.report.gaussian[0, 1], np.linspace(-6, 6, 7)
    happens = st.norm.logsf(st.norm.ppf(0.7), rho * x, np.sqrt(1 - rho**2))
    close(source.logpdf(np.column_stack([x, np.ones(7)])), st.norm.logpdf(x) + happens, 1e-9)


def test_importance_sampling_between_copulas():
    proposal, wanted = (
        source_of("t-copula(df=3)", [UNIFORM] * 2),
        source_of("gumbel", [UNIFORM] * 2),
    )
    x = proposal.sample(200_000, 1).values
    terms = np.exp(wanted.logpdf(x) - proposal.logpdf(x)) * (x > 0.9).all(axis=1)
    chance = plain_cdf("gumbel", theta_of(wanted), 0.9, 0.9) - 0.8
    close(terms.mean(), chance, 5 * terms.std() / len(x) ** 0.5)


def test_across_sections():
    laws = dict.fromkeys("acbde", "gamma(2)")
    sections = {"market": ["a", "b"], "credit": ["c", "d"]}
    target = covary.Target(
        laws,
        {("a", "b"): 0.4, ("c", "d"): 0.4},
        "spearman",
        sections=sections,
        outputs={"sum": "a + c"},
    )
    source = covary.prepare(target, "market: t-copula(df=3); credit: joe; norta")
    s = source.sample(30_000, 1)
    market, credit = (source_of(name, ["gamma(2)"] * 2) for name in ("t-copula(df=3)", "joe"))
    x = s.values[:, :5]
    wanted = market.logpdf(x[:, [0, 2]]) + credit.logpdf(x[:, [1, 3]]) + st.gamma(2).logpdf(s["e"])
    close(source.logpdf(s), wanted, 1e-9)
    u = source.to_uniform(s, ["credit", "b"])
    assert are_independent_uniforms(u)
    close(source.from_uniform(u, ["credit", "b"]), x, 1e-9)


def test_points_alone_are_independent_and_a_constant_has_chance_one():
    source = covary.prepare(covary.Target(["gamma(2)", 5]), "sobol")
    close(source.logpdf([[1, 5]]), -1, 1e-12)
    assert source.logpdf([[1, 4]]) == -np.inf


def test_frames_are_read_by_name_with_their_labels():
    laws = {"size": "gamma(2)", "kind": "discrete([low, high], [0.7, 0.3])"}
    source = source_of("norta", laws)
    frame = pd.DataFrame({"note": ["x", "y"], "kind": ["high", "low"], "size": [1.0, 2.0]})
    same(source.logpdf(frame), source.logpdf([[1, 1], [2, 0]]))


@each_copula
def test_a_row_that_cannot_occur(pipeline):
    source = source_of(pipeline, ["gamma(2)", "poisson(3)"])
    same(source.logpdf([[-1, 2], [1, 2.5], [1, -1]]), -np.inf)
    with refused(r"row 2 has x1 = 2.5, which poisson\(3\) never takes"):
        source.to_uniform([[1, 2], [1, 2.5]])


def test_bad_input():
    source = source_of("norta")
    with refused("a column for each of the 3 inputs"):
        source.logpdf(np.ones((4, 2)))
    with refused("nan in row 1, for b"):
        source.to_uniform([[1, np.nan, 1]])
    with refused("1.5 in row 1, for c"):
        source.from_uniform([[0.5, 0.5, 1.5]])
    with refused("twice"):
        source.from_uniform([[0.5] * 3], ["a", "a"])
    with refused("'z'"):
        source.from_uniform([[0.5] * 3], ["z"])
    assert source.logpdf(np.empty((0, 3))).shape == (0,)


def test_laws_with_no_formula_are_refused():
    for pipeline in ("chessboard", "norta | iman-conover"):
        with refused("no formula"):
            source_of(pipeline).logpdf([[1, 1, 1]])
    with refused("no formula"):
        covary.prepare(covary.Target(LAWS, lags={1: 0.5}), "varta").logpdf([[1, 1, 1]])
    with refused("source from before"):
        source_of("norta").given({"a": 1}).logpdf([[1, 1, 1]])


def test_a_repaired_matrix_needs_a_floor():
    pairs = {("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.9}
    with quietly():
        singular = covary.prepare(covary.Target(LAWS, pairs, "spearman"))
        floored = covary.prepare(
            covary.Target(LAWS, covary.Correlation(pairs, min_eigenvalue=1e-4), "spearman")
        )
    with refused("min_eigenvalue"):
        singular.logpdf([[1, 1, 1]])
    assert np.isfinite(floored.logpdf(floored.sample(10, 1))).all()
