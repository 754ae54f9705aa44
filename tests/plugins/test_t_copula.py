import pickle

import numpy as np
import pytest
import scipy.stats as st
from scipy.integrate import dblquad

import covary
import workload
from covary_plugins.copulas import known_scores
from covary_plugins.copulas.student import Student
from helpers import UNIFORM, agrees_with_report, close, same, told, warned


def t_source(rho, df=4):
    return covary.prepare(
        covary.Target([UNIFORM] * 2, {(0, 1): rho}, "gaussian"), f"t-copula(df={df})"
    )


def test_tail_dependence_has_its_closed_form():
    """The limit, by way of the conditional law at a far quantile: 2 P(V > q | U = q)."""
    q = 1 - 1e-9
    share = np.mean(t_source(0.5).given({"x0": q}).sample(400_000, rng=1)["x1"] > q)
    close(2 * share, 2 * st.t.sf((5 * 0.5 / 1.5) ** 0.5, 5), 0.006)


def test_the_t_copula_against_scipys():
    own = t_source(0.5).sample(400_000, rng=1).values
    theirs = st.t.cdf(
        st.multivariate_t(shape=workload.equal(2, 0.5), df=4).rvs(400_000, random_state=1), 4
    )
    gaussian = covary.sample(
        covary.Target([UNIFORM] * 2, {(0, 1): 0.5}, "gaussian"), 400_000, rng=1
    ).values
    edges = [0, 0.01, 0.1, 0.5, 0.9, 0.99, 1]

    def agreement(u):
        return st.chi2_contingency(
            [np.histogram2d(*x.T, [edges] * 2)[0].ravel() for x in (u, theirs)]
        ).pvalue

    assert agreement(own) > 1e-6 > agreement(gaussian)


def test_t_matching_against_closed_forms_and_quadrature():
    def rho(laws, r, measure):
        return covary.prepare(
            covary.Target(laws, {(0, 1): r}, measure), "t-copula(df=6)"
        ).report.gaussian[0, 1]

    close(rho([st.t(6)] * 2, 0.6, "pearson"), 0.6, 1e-6)
    close(rho([UNIFORM] * 2, 0.5, "kendall"), 0.5**0.5, 1e-12)
    found, cut = rho(["bernoulli(0.1)"] * 2, 0.0, "spearman"), st.t.isf(0.1, 6)
    both = dblquad(
        lambda x, y: (1 + (x * x - 2 * found * x * y + y * y) / (6 - 6 * found**2)) ** -4,
        cut,
        np.inf,
        cut,
        np.inf,
    )[0]
    close((both / (2 * np.pi * (1 - found**2) ** 0.5) - 0.01) / 0.09, 0, 1e-5)
    assert found < -0.05


def test_unlinked_inputs_under_a_t_copula():
    assert "not independent" in told(
        covary.prepare(covary.Target([st.cauchy(), UNIFORM]), "t-copula").report
    )


@pytest.mark.parametrize(
    ("law", "count", "value"), [("bernoulli(0.01)", 3, 0.0854), (st.lognorm(1), 30, 0.0953)]
)
def test_unlinked_inputs_that_a_t_copula_correlates_are_warned_of(law, count, value):
    with warned(f"no stated link are correlated under this pipeline: x0–x1 = {value}"):
        report = covary.prepare(covary.Target([law] * count), "t-copula").report
    assert "uncorrelated" not in told(report)


@pytest.mark.parametrize("event", ["event(0.26, poisson(2))", "event(0.4, binomial(5, 0.3))"])
def test_atoms_whose_edges_differ_by_rounding_are_matched(event):
    target = covary.Target([event, "pert(1, 1.2, 6)"], {(0, 1): 0.06}, "spearman")
    source = covary.prepare(target, "t-copula(df=1)")
    assert source.report.status == "exact"
    assert agrees_with_report(source)


@pytest.mark.parametrize("df", [1, 4, 30, 1e6])
def test_t_scores_become_the_normal_scores_of_the_same_probability(df):
    z = np.linspace(-8, -0.01, 2001)
    lower_half = st.t.ppf(st.norm.cdf(z), df)
    wanted = st.norm.ppf(st.t.cdf(lower_half, df))
    scores = Student(df).to_normal(np.column_stack([lower_half, -lower_half]))
    close(scores, np.column_stack([wanted, -wanted]), 1e-10)


def plain_t_rows(matrix, df, n):
    law = st.multivariate_t(shape=matrix, df=df, seed=1)
    return st.t.cdf(law.rvs(n), df)


def test_many_ranges_against_plain_rejection(monkeypatch):
    """Each of the 16 comparisons has a false-alarm rate of 1e-4."""
    monkeypatch.setattr(known_scores, "_LEAST_PLAIN_CHANCE", 1)
    matrix = 0.4 + 0.6 * np.eye(8)
    plain = plain_t_rows(matrix, 3, 1_000_000)
    lower, upper = np.array([[0.8, 0.7, 0.8, 0.6, 0.3, 0.0], [1, 1, 1, 0.99, 1, 0.9]])
    wanted = plain[((plain[:, :6] > lower) & (plain[:, :6] < upper)).all(axis=1)]
    target = covary.Target([UNIFORM] * 8, matrix, "gaussian")
    known = {f"x{k}": (lower[k], upper[k]) for k in range(6)}

    def least_p_value(pipeline):
        rows = covary.prepare(target, pipeline).given(known).sample(20_000, rng=1).values
        return st.ks_2samp(rows, wanted).pvalue.min()

    assert least_p_value("t-copula(df=3)") > 1e-4
    assert least_p_value("t-copula(df=6)") < 1e-4


def test_many_ranges_after_a_point_are_drawn_as_with_no_tilt(monkeypatch):
    """Each of the 8 comparisons has a false-alarm rate of 1e-4."""
    target = covary.Target([UNIFORM] * 8, 0.4 + 0.6 * np.eye(8), "gaussian")
    known = {"x0": 0.99} | dict.fromkeys(target.names[1:7], (0.9, None))
    source = covary.prepare(target, "t-copula(df=3)")
    monkeypatch.setattr(known_scores, "_LEAST_PLAIN_CHANCE", 1)
    tilted = pickle.loads(pickle.dumps(source.given(known))).sample(20_000, rng=1).values
    monkeypatch.setattr(known_scores, "_FEWEST_TILTED_UNDER_T", 99)
    plain = source.given(known).sample(20_000, rng=1).values
    assert not np.array_equal(tilted, plain)
    assert st.ks_2samp(tilted[:, 1:], plain[:, 1:]).pvalue.min() > 1e-4


def test_fifty_rare_ranges_are_drawn():
    target = covary.Target([UNIFORM] * 50, 0.1 + 0.9 * np.eye(50), "gaussian")
    given = covary.prepare(target, "t-copula").given(dict.fromkeys(target.names, (0.99, None)))
    assert given.sample(500, rng=1).values.min() > 0.99


def test_ranges_that_need_no_tilt_keep_the_rows_of_the_first_release():
    target = covary.Target([UNIFORM] * 7, 0.4 + 0.6 * np.eye(7), "gaussian")
    known = dict.fromkeys(target.names[:6], (0.7, None))
    rows = covary.prepare(target, "t-copula(df=3)").given(known).sample(100, rng=1).values
    close(rows[-1, -3:], [0.93457076, 0.98908218, 0.28912141], 1e-7)


@pytest.mark.parametrize("points", ["", "sobol | ", "antithetic | "])
def test_tilted_ranges_with_points_streaming_and_a_saved_file(points, tmp_path):
    """Each comparison has a false-alarm rate of about 1e-4."""
    target = covary.Target([UNIFORM] * 16, 0.3 + 0.7 * np.eye(16), "gaussian")
    target.save(tmp_path / "model.toml")
    known = dict.fromkeys(target.names[:15], (0.9, None))
    source = covary.prepare(target, points + "t-copula").given(known)
    rows = source.sample(3000, rng=1).values
    same(np.vstack(list(source.chunks(3000, 701, rng=1))), rows)
    loaded = covary.prepare(covary.load(tmp_path / "model.toml"), points + "t-copula")
    close(loaded.given(known).sample(3000, rng=1).values, rows, 1e-9)
    plain = covary.prepare(target, "t-copula").given(known).sample(3000, rng=2).values
    assert st.ks_2samp(rows[:, -1], plain[:, -1]).pvalue > 1e-4
    assert st.kstest(rows[:, -1], "uniform").pvalue < 1e-4
