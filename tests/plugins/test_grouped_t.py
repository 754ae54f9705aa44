"""The grouped t copula."""

import numpy as np
import pytest
import scipy.stats as st

import covary
from covary import kit
from helpers import UNIFORM, agrees_with_report, close, quietly, refused, same, upper, warned

SECTIONS = {"market": ["a", "b"], "credit": ["c", "d"]}


def target_of(pairs, laws=(UNIFORM,) * 5, measure="spearman"):
    return covary.Target(dict(zip("abcde", laws, strict=True)), pairs, measure, sections=SECTIONS)


def pair_of(laws, value, measure, dfs):
    sections = {f"s{place}": [f"x{place}"] for place in range(len(dfs))}
    target = covary.Target(laws, {(0, 1): value}, measure, sections=sections)
    return covary.prepare(target, covary.plugin("grouped-t", df=dfs))


def divisors(df):
    """Nodes and weights for the mean of a function of √(χ²/df)."""
    z = np.linspace(-7, 7, 141)
    return np.sqrt(st.chi2(df).ppf(st.norm.cdf(z)) / df), st.norm.pdf(z) / st.norm.pdf(z).sum()


@pytest.mark.parametrize(("dfs", "rho"), [([3], 0.537488), ([3, 8], 0.545144)])
def test_known_parameters(dfs, rho):
    source = pair_of(["gamma(2)"] * 2, 0.5, "spearman", dfs)
    assert source.report.status == "exact"
    close(source.report.gaussian[0, 1], rho, 1e-6)


def test_the_bound_between_sections_is_below_one():
    with warned("0.969"):
        source = pair_of([UNIFORM] * 2, 0.99, "spearman", [3])
    close(source.report.expected[0, 1], 0.969226, 1e-6)


@pytest.mark.parametrize("measure", ["pearson", "kendall"])
def test_two_events_against_quadrature(measure):
    """For two events, Kendall's tau-b is Pearson's correlation."""
    rho = pair_of(["bernoulli(0.1)", "bernoulli(0.3)"], 0.3, measure, [2, 6]).report.gaussian[0, 1]
    (r, v), (s, w) = divisors(2), divisors(6)
    limits = np.stack(np.meshgrid(st.t(2).ppf(0.1) * r, st.t(6).ppf(0.3) * s, indexing="ij"), -1)
    # Plackett's identity: the slope of the normal cdf in ρ is its density.
    nodes, weights = np.polynomial.legendre.leggauss(20)
    slopes = [
        st.multivariate_normal(cov=[[1, c], [c, 1]]).pdf(limits) for c in rho * (nodes + 1) / 2
    ]
    covariance = v @ np.tensordot(weights * rho / 2, slopes, 1) @ w
    close(covariance / np.sqrt(0.09 * 0.21), 0.3, 1e-5 if measure == "pearson" else 1e-4)


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_the_whole_matrix_is_met(measure):
    pairs = {("a", "b"): 0.5, ("a", "c"): -0.3, ("b", "e"): 0.2, ("c", "d"): 0.4, ("d", "e"): 0.3}
    laws = ["gamma(2)", "poisson(2)", "lognormal(mu=0, sigma=0.5)", "bernoulli(0.3)", UNIFORM]
    target = target_of(pairs, laws, measure)
    source = covary.prepare(target, "grouped-t(df=[3, 8])")
    assert source.report.status == "exact"
    for (first, second), wanted in pairs.items():
        delivered = source.report.among([first, second]).expected[0, 1]
        close(delivered, wanted, 1e-4 if measure == "kendall" else 1e-5)
    assert agrees_with_report(source)


def test_tails_meet_only_within_the_chosen_sections():
    target = target_of({("a", "b"): 0.3, ("c", "d"): 0.3}, measure="kendall")
    source = covary.prepare(target, "grouped-t(sections=[market], df=3)")
    rows = source.sample(400_000, 1).values
    rho = np.sin(0.3 * np.pi / 2)
    shape = [[1, rho], [rho, 1]]
    wanted = {
        (0, 1): st.multivariate_t(shape=shape, df=3).cdf(
            [st.t(3).ppf(0.01)] * 2, random_state=0, maxpts=10**5
        ),
        (2, 3): st.multivariate_normal(cov=shape).cdf([st.norm.ppf(0.01)] * 2),
        (0, 2): 1e-4,
        (0, 4): 1e-4,
    }
    for pair, chance in wanted.items():
        close((rows[:, pair] < 0.01).all(axis=1).mean(), chance, 5 * (chance / len(rows)) ** 0.5)
    tails = source.report.details["tail_dependence"]
    assert list(tails) == ["a–b"]
    close(tails["a–b"]["upper"], 2 * st.t(4).cdf(-np.sqrt(4 * (1 - rho) / (1 + rho))), 1e-6)


def test_unlinked_events_in_one_section_have_no_correlation():
    source = covary.prepare(target_of(None, ["bernoulli(0.05)"] * 5, "pearson"), "grouped-t")
    assert source.report.gaussian[0, 1] < -0.1
    close(upper(source.report.expected), 0, 1e-5)
    assert agrees_with_report(source)


def test_one_section_of_all_inputs_is_the_t_copula():
    laws, pairs = {"a": "gamma(2)", "b": "poisson(3)"}, {("a", "b"): 0.5}
    target = covary.Target(laws, pairs, sections={"all": ["a", "b"]})
    grouped, plain = (covary.prepare(target, f"{name}(df=5)") for name in ("grouped-t", "t-copula"))
    close(grouped.report.gaussian, plain.report.gaussian, 1e-9)


def test_an_impossible_matrix_is_repaired_around_a_fixed_entry():
    pairs = {("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.9}
    request = covary.Correlation(pairs, fixed=[("a", "c")])
    with warned("contradicts itself"):
        source = covary.prepare(target_of(request), "grouped-t")
    close(source.report.expected[0, 2], 0.9, 1e-5)
    assert kit.is_semidefinite(source.report.gaussian)
    assert agrees_with_report(source)


def test_the_order_of_the_inputs_does_not_change_the_rows():
    target = target_of({("a", "b"): 0.5, ("b", "c"): 0.3})
    mixed = covary.Target(
        dict.fromkeys("caedb", UNIFORM),
        {("a", "b"): 0.5, ("b", "c"): 0.3},
        "spearman",
        sections=SECTIONS,
    )
    first, second = (covary.sample(own, 500, "grouped-t", rng=1) for own in (target, mixed))
    for name in "abcde":
        close(first[name], second[name], 1e-9)


def test_a_saved_report_names_the_whole_pipeline(tmp_path):
    target = target_of({("a", "b"): 0.5})
    s = covary.sample(target, 300, "sobol | grouped-t(sections=[Credit, market], df=[3, 9])", rng=1)
    same(covary.sample(target, 300, s.report.pipeline, rng=1).values, s.values)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("sections=[markt]", "Did you mean 'market'"),
        ("sections=[market, market]", "twice"),
        ("df=[3, 4, 5]", "3 values of df"),
        ("df=0.5", "df"),
        ("sections=[]", "list the sections"),
    ],
)
def test_bad_options(options, message):
    with refused(message):
        covary.prepare(target_of(None), f"grouped-t({options})")


def test_what_it_cannot_do_is_refused():
    with refused("needs sections"):
        covary.prepare(covary.Target([UNIFORM] * 2), "grouped-t")
    with quietly():
        source = covary.prepare(target_of({("a", "b"): 0.5}), "grouped-t")
    with refused("cannot honour given"):
        source.given({"a": 0.5})
    with refused("no formula"):
        source.logpdf([[0.5] * 5])
