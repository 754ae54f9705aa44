"""`pdf` and `logpdf` of the built-in marginals, against SciPy, closed forms and the cdf."""

import math
import subprocess
import sys

import numpy as np
import pytest
import scipy.stats as st
from scipy.special import log_ndtr, logsumexp

import covary
from covary import testing
from covary_plugins.families import covary_marginals
from helpers import close, refused, same

EXAMPLES = [
    "normal(3, 2)",
    "lognormal(mu=1, sigma=0.5)",
    "gamma(0.7, scale=3)",
    "weibull(1.5, scale=2)",
    "exponential(rate=2)",
    "student_t(3, 1, 2)",
    "pareto(2.5, scale=10)",
    "genpareto(-0.3, scale=4, loc=10)",
    "uniform(0.1, 0.3)",
    "loguniform(0.1, 10)",
    "triangular(1, 2, 5)",
    "pert(0, 1, 4)",
    "beta(0.6, 5, 10, 20)",
    "constant(3)",
    "bernoulli(0.2)",
    "binomial(12, 0.3)",
    "poisson(4)",
    "negative_binomial(2.5, 0.4)",
    "discrete_uniform(-2, 6)",
    "discrete([low, mid, high], [1, 0, 3])",
    "empirical([4, 1, 7, 4])",
    "interpolated([1, 1, 4, 4, 7, 9, 9])",
    "percentiles(p10=1, p50=2, p90=5)",
    "percentiles(p10=1, p50=2, p90=5, lower=0)",
    "percentiles(p10=1, p50=2, p90=5, upper=6)",
    "percentiles(p5=1, p50=2, p95=5, lower=0, upper=9)",
    "truncated(normal(0, 1), lower=-1, upper=2)",
    "truncated(normal(50, 1), lower=3, upper=4)",
    "truncated(event(0.3, normal(1, 1)), lower=0)",
    "truncated(poisson(4), lower=2, upper=6)",
    "event(0.1, triangular(5, 10, 30))",
    "event(0.4, poisson(1))",
    "mixture([normal(0, 1), poisson(2), 2], [3, 1, 1])",
    "rounded(normal(10, 2), 1)",
    "rounded(poisson(20), step=5)",
    "spliced(gamma(2), pareto(2.5, scale=4), threshold=4, tail_probability=0.2)",
    "compound(poisson(3), lognormal(mu=0, sigma=1))",
    "compound(poisson(3), discrete([0, 10, 25]))",
    "compound(binomial(3, 0.5), min(gamma(2), 3))",
    "t(5)",
    "log_uniform(1, 2)",
    "norm(0, 1)",
    "lnorm(p5=1, p95=9)",
    "unif(0, 1)",
    "const(2)",
    "posnorm(p5=2, p95=18)",
    "tnorm_0_1(p5=0.2, p95=0.9)",
    "30 - 2 * gamma(2)",
    "0.7 - 0.1 * poisson(4)",
    "0.1 * event(0.5, normal(0, 1)) + 0.2",
    "min(max(normal(0, 1), -1), 0.5)",
    "3 * min(poisson(4), 5)",
    "max(poisson(4), 2.5)",
    "scipy.poisson(3, loc=0.1)",
    "scipy.vonmises(2)",
]


def test_every_registered_name_has_an_example():
    assert set(covary_marginals()) <= {text.partition("(")[0] for text in EXAMPLES}


@pytest.mark.parametrize("text", EXAMPLES)
def test_masses_and_the_integral_of_the_density_make_up_the_cdf(text):
    law = covary.marginal(text)
    atoms = law.atoms.values
    z = np.union1d(np.linspace(-5.5, 5.5, 441), law.kinks[np.abs(law.kinks) < 5.5])
    # The density may start afresh some way past an atom.
    z = np.append(z, law.atoms.upper[np.abs(law.atoms.upper) < 5.5] + 1e-12)
    edges = np.union1d(law.at_scores(z), atoms)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    halves = np.diff(edges)[:, None] / 2
    cells = (law.pdf(edges[:-1, None] + halves * (1 + nodes)) * halves) @ weights
    masses = np.where(np.isin(edges, atoms), law.pdf(edges), 0)
    totals = np.cumsum(masses + np.append(0, cells))
    close(totals, law.cdf(edges), 1e-7)
    close(totals[-1], 1, 1e-7)


@pytest.mark.parametrize("text", EXAMPLES)
def test_values_that_are_not_finite_or_not_there(text):
    law = covary.marginal(text)
    same(law.logpdf([-np.inf, np.nan, np.inf]), [-np.inf, np.nan, -np.inf])
    same([law.pdf(np.nan), law.cdf(np.nan), law.sf(np.nan)], np.nan)
    same(law.pdf([-1e300, 1e300]), 0)
    assert law.pdf([]).shape == (0,)


@pytest.mark.parametrize("text", EXAMPLES)
@pytest.mark.long("vonmises", "mixture([normal(0, 1), poi")
def test_the_built_in_marginals_pass_the_check(text):
    testing.check(covary.marginal(text))


X = np.array([-1e3, -40, -1, 0, 1e-200, 0.1, 0.5, 1, 2, 2.5, 4, 5, 12, 60, 1e3, 1e6])
IN_SCIPY = {
    "normal(3, 2)": st.norm(3, 2).logpdf,
    "lognormal(median=2, sigma=0.5)": st.lognorm(0.5, scale=2).logpdf,
    "gamma(0.5)": st.gamma(0.5).logpdf,
    "gamma(1, scale=3)": st.gamma(1, scale=3).logpdf,
    "gamma(40, scale=3)": st.gamma(40, scale=3).logpdf,
    "weibull(1.5, scale=2)": st.weibull_min(1.5, scale=2).logpdf,
    "exponential(rate=2)": st.expon(scale=0.5).logpdf,
    "student_t(5, 1, 2)": st.t(5, 1, 2).logpdf,
    "uniform(-1, 5)": st.uniform(-1, 6).logpdf,
    "loguniform(0.1, 12)": st.loguniform(0.1, 12).logpdf,
    "triangular(1, 2, 5)": st.triang(0.25, 1, 4).logpdf,
    "triangular(1, 1, 5)": st.triang(0, 1, 4).logpdf,
    "triangular(1, 5, 5)": st.triang(1, 1, 4).logpdf,
    "beta(1, 3, 0, 4)": st.beta(1, 3, 0, 4).logpdf,
    "beta(0.5, 1)": st.beta(0.5, 1).logpdf,
    "beta(30, 20)": st.beta(30, 20).logpdf,
    "pareto(2.5, scale=2)": st.pareto(2.5, scale=2).logpdf,
    "genpareto(0, scale=2)": st.expon(scale=2).logpdf,
    "genpareto(-1, scale=4)": st.uniform(0, 4).logpdf,
    "genpareto(-2, scale=4)": st.genpareto(-2, scale=4).logpdf,
    "poisson(4)": st.poisson(4).logpmf,
    "poisson(2e5)": st.poisson(2e5).logpmf,
    "binomial(60, 0.3)": st.binom(60, 0.3).logpmf,
    "negative_binomial(2.5, 0.4)": st.nbinom(2.5, 0.4).logpmf,
    "discrete_uniform(-1, 5)": st.randint(-1, 6).logpmf,
    "discrete_uniform(1, 1e9)": st.randint(1, 10**9 + 1).logpmf,
    "scipy.fisk(5)": st.fisk(5).logpdf,
    "scipy.zipf(3)": st.zipf(3).logpmf,
    "scipy.skellam(2, 3)": st.skellam(2, 3).logpmf,
    "scipy.Normal(mu=1, sigma=2)": st.norm(1, 2).logpdf,
    "interpolated([0, 2, 5], [0, 0.25, 1])": lambda x: np.where(
        (x >= 0) & (x <= 5), np.log(np.where(x < 2, 1 / 8, 1 / 4)), -np.inf
    ),
    "truncated(normal(0, 1), lower=0.5)": st.truncnorm(0.5, np.inf).logpdf,
    "truncated(normal(0, 1), lower=59)": st.truncnorm(59, np.inf).logpdf,
    "percentiles(p10=1, p90=5)": st.norm(3, 2 / st.norm.ppf(0.9)).logpdf,
    "2 - 3 * normal(0, 1)": st.norm(2, 3).logpdf,
    "2 * poisson(4)": lambda x: st.poisson(4).logpmf(x / 2),
    "mixture([normal(0, 1), normal(5, 2)], [3, 1])": lambda x: np.logaddexp(
        math.log(0.75) + st.norm.logpdf(x), math.log(0.25) + st.norm(5, 2).logpdf(x)
    ),
    "event(0.25, normal(0, 1))": lambda x: np.where(
        x == 0, math.log(0.75), math.log(0.25) + st.norm.logpdf(x)
    ),
}


@pytest.mark.parametrize("text", IN_SCIPY)
def test_logpdf_is_scipys_at_the_ends_and_far_into_the_tails(text):
    law = covary.marginal(text)
    with np.errstate(all="ignore"):
        wanted = IN_SCIPY[text](X)
    np.testing.assert_allclose(law.logpdf(X), wanted, rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(law.pdf(X), np.exp(wanted), rtol=1e-10)


def log_poisson_sum(counts):
    return logsumexp(st.poisson(4).logpmf(counts))


@pytest.mark.parametrize(
    ("text", "x", "wanted"),
    [
        ("min(normal(0, 1), 50)", 50, log_ndtr(-50)),
        ("2 * max(normal(0, 1), -50)", -100, log_ndtr(-50)),
        ("rounded(normal(0, 1), 0)", 50, log_ndtr(-49.5)),
        ("rounded(normal(0, 1), 12)", 0, st.norm.logpdf(0) + math.log(1e-12)),
        ("rounded(mixture([normal(0, 1), normal(200, 1)]), 0)", 50, log_ndtr(-49.5) - math.log(2)),
        ("min(poisson(4), 500)", 500, log_poisson_sum(np.arange(500, 600))),
        ("rounded(poisson(4), step=5)", 500, log_poisson_sum(np.arange(498, 503))),
        (
            "truncated(poisson(4), lower=500)",
            900,
            log_poisson_sum([900]) - log_poisson_sum(np.arange(500, 600)),
        ),
        ("discrete([1, 2, 3], [1, 1e-30, 1])", 2, math.log(0.5e-30)),
        ("0.1 * discrete_uniform(1, 1e9)", 0.3, math.log(1e-9)),
        ("poisson(1e14)", 1e14, st.norm(0, 1e7).logpdf(0)),
        ("binomial(4e14, 0.5)", 2e14, st.norm(0, 1e7).logpdf(0)),
        ("gamma(1e14)", 1e14, st.norm(0, 1e7).logpdf(0)),
        ("student_t(1e14)", 1, st.norm.logpdf(1)),
        ("student_t(1)", 1e200, -math.log(math.pi) - 400 * math.log(10)),
        ("min(uniform(0, 2), 2)", 2, math.log(0.5)),
        ("0.1 * uniform(1, 3)", 0.1 * 3, math.log(5)),
    ],
)
def test_values_that_underflow_cancel_or_round(text, x, wanted):
    close(covary.marginal(text).logpdf(x), wanted, 1e-9)


def test_a_kernel_density_is_scipys():
    estimate = st.gaussian_kde([0, 1, 1, 5], weights=[1, 2, 1, 3])
    np.testing.assert_allclose(covary.marginal(estimate).logpdf(X), estimate.logpdf(X), rtol=1e-12)


def test_a_compound_density_is_near_its_series():
    law = covary.marginal("compound(poisson(3), exponential(mean=1))")
    x = law.ppf(np.linspace(0.06, 0.9999, 2000))
    counts = np.arange(1, 60)[:, None]
    wanted = (st.poisson(3).pmf(counts) * st.gamma(counts).pdf(x)).sum(axis=0)
    np.testing.assert_allclose(law.pdf(x), wanted, rtol=0.01)
    close(law.pdf(0), math.exp(-3), 1e-14)


def test_a_long_array_is_worked_in_full_and_left_unchanged():
    x = np.linspace(-5, 5, 100_001)
    close(covary.marginal("normal(0, 1)").logpdf(x), st.norm.logpdf(x), 1e-14)
    same(x, np.linspace(-5, 5, 100_001))


def test_words_are_refused():
    with refused("must hold real numbers"):
        covary.marginal("discrete([low, high])").pdf("low")


def test_the_common_families_need_no_scipy_stats():
    texts = [text for text in EXAMPLES[:19] if "pareto" not in text]
    code = (
        f"import sys, covary; [covary.marginal(text).pdf(1) for text in {texts}]; "
        "sys.exit('scipy.stats' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
