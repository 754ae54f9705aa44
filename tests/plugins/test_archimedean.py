"""The Clayton, Gumbel, Frank and Joe copulas."""

import itertools
import pickle

import numpy as np
import pytest
import scipy.stats as st
from scipy import optimize, special

import covary
from archimedean_oracles import FAMILIES, Exact, plain_cdf
from helpers import UNIFORM, agrees_with_report, close, quietly, refused, same, told, upper, warned

each_family = pytest.mark.parametrize("family", FAMILIES)
NORMAL = "normal(0, 1)"
SKEWED = "lognormal(mu=0, sigma=0.5)"
EVENTS = ["bernoulli(0.2)", "bernoulli(0.3)"]


def source_of(family, laws, value, measure="spearman"):
    pairs = dict.fromkeys(itertools.combinations(range(len(laws)), 2), value)
    return covary.prepare(covary.Target(laws, pairs, measure), family)


def theta_of(source):
    (theta,) = source.report.details["theta"].values()
    return theta


def has_cdf(rows, cdf):
    """Whether the share of rows below each point of a grid is the cdf's, to 5 standard errors."""
    for point in itertools.product([0.03, 0.5, 0.97], repeat=rows.shape[1]):
        wanted = cdf(*point)
        error = np.sqrt(max(wanted * (1 - wanted), 5 / len(rows)) / len(rows))
        if abs((rows <= point).all(axis=1).mean() - wanted) > 5 * error:
            return False
    return True


@pytest.mark.parametrize(
    ("laws", "value", "measure", "thetas"),
    [
        (["gamma(2)"] * 2, 0.5, "spearman", [1.076090, 1.541070, 3.445988, 1.985424]),
        ([SKEWED] * 2, 0.5, "pearson", [2.054973, 1.38903, 4.466231, 1.543656]),
        (EVENTS, 0.4, "pearson", [2.758495, 1.577264, 4.726592, 1.778777]),
        (["gamma(2)"] * 2, 0.5, "kendall", [2, 2, 5.736283, 2.856257]),
    ],
)  # fmt: skip
def test_known_parameters(laws, value, measure, thetas):
    for family, theta in zip(FAMILIES, thetas, strict=True):
        source = source_of(family, laws, value, measure)
        assert source.report.status == "exact"
        close(theta_of(source), theta, 2e-6)


@each_family
@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_ties_against_a_sum_over_all_cells(family, flip, measure):
    source = source_of(
        f"{family}(flip={flip})", ["binomial(4, 0.3)", "binomial(6, 0.8)"], 0.35, measure
    )
    p, q = st.binom(4, 0.3).pmf(range(5)), st.binom(6, 0.8).pmf(range(7))
    turn = slice(None, None, -1 if flip else 1)
    u, v = (np.minimum(np.cumsum(own[turn]), 1) for own in (p, q))
    cdf = np.pad(plain_cdf(family, theta_of(source), u[:, None], v), (1, 0))
    cells = np.diff(np.diff(cdf), axis=0)[turn, turn]
    if measure == "kendall":
        signs = [np.sign(np.subtract.outer(range(k), range(k))) for k in cells.shape]
        tau = np.einsum("ij,kl,ik,jl", cells, cells, *signs)
        close(tau / np.sqrt((1 - p @ p) * (1 - q @ q)), 0.35, 1e-4)
        return
    x, y = (np.arange(len(w)) if measure == "pearson" else w.cumsum() - w / 2 for w in (p, q))
    x, y = x - p @ x, y - q @ y
    close(x @ cells @ y / np.sqrt((p @ x**2) * (q @ y**2)), 0.35, 1e-6)


@each_family
def test_rows_have_the_copula(family):
    source = source_of(family, [UNIFORM] * 3, 0.5)
    rows = source.sample(100_000, 1).values

    def cdf(*u):
        return plain_cdf(family, theta_of(source), *u)

    assert has_cdf(rows, cdf)
    assert has_cdf(
        1 - source_of(f"{family}(flip=true)", [UNIFORM] * 3, 0.5).sample(100_000, 1).values, cdf
    )
    assert not has_cdf(source_of("norta", [UNIFORM] * 3, 0.5).sample(100_000, 1).values, cdf)


@pytest.mark.parametrize("family", ["clayton", "frank"])
def test_two_inputs_may_be_opposed(family):
    source = source_of(family, [UNIFORM] * 2, -0.6)
    assert source.report.status == "exact"
    rows = source.sample(100_000, 1).values
    assert has_cdf(rows, lambda u, v: plain_cdf(family, theta_of(source), u, v))
    close(source.from_uniform(source.to_uniform(rows)), rows, 1e-9)


@each_family
def test_a_request_out_of_range_gets_the_nearest_end(family):
    with warned("one parameter, within a range"):
        source = source_of(family, [UNIFORM] * 3, -0.2)
    assert source.report.status == "approximated"
    close(upper(source.report.expected), 0, 1e-6)


@each_family
@pytest.mark.parametrize("tau", [1e-6, 0.99])
def test_weak_and_strong_dependence(family, tau):
    source = source_of(family, [NORMAL] * 4, tau, "kendall")
    assert source.report.status == "exact"
    assert agrees_with_report(source, 40_000)
    rows = source.sample(200_000, 2).values
    assert np.isfinite(rows).all()
    assert st.kstest(rows[:, 3], "norm").pvalue > 1e-7


@each_family
@pytest.mark.parametrize("tau", [1e-4, 0.5, 0.99])
@pytest.mark.long("0.5-")
def test_tails_of_one_in_a_million_million(family, tau):
    theta = theta_of(source_of(family, [NORMAL] * 2, tau, "kendall"))
    member, exact = covary.plugin(family).member(theta), Exact(family, theta)
    far = special.ndtri(1e-12)
    apart = 0.3 * (1 - tau) ** 2
    for middle in (far, 0.4, -far):
        z = middle + apart * np.array([0, 1, -0.5])
        row, inputs = z[None], np.arange(3)
        close(member.log_density(inputs, row), exact.log_density(z), 1e-8)
        w = member.conditional(inputs, row[:, :2], row[:, 2])
        close(w, exact.conditional_score(z), 1e-8)
        close(member.from_conditional(inputs, row[:, :2], w), z[2], 1e-9)


@each_family
@pytest.mark.parametrize("tau", [0.01, 0.5, 0.99])
def test_extreme_points_give_finite_rows_in_order(family, tau):
    source = source_of(family, [NORMAL] * 2, tau, "kendall")
    levels = [1e-15, 1e-12, 0.5, 1 - 1e-12, 1 - 1e-15]
    points = np.array(list(itertools.product(levels, repeat=len(source.streams))))
    with quietly():
        rows = source.transform(points).values
    assert np.isfinite(rows).all()
    assert (np.diff(rows[:, 0].reshape(len(levels), -1), axis=0) >= 0).all()


def test_the_report_gives_tail_dependence():
    wanted = {
        "clayton": (0.707107, 0),
        "clayton(flip=true)": (0, 0.707107),
        "gumbel": (0, 0.585786),
        "frank": (0, 0),
        "joe": (0, 0.725344),
    }
    for family, (lower, higher) in wanted.items():
        report = source_of(family, [NORMAL] * 2, 0.5, "kendall").report
        tails = report.details["tail_dependence"]["x0–x1"]
        close([tails["lower"], tails["upper"]], [lower, higher], 1e-6)
        assert f"x0–x1 has {lower:.3g} low and {higher:.3g} high" in told(report)
    assert "has 0 low and 0 high" in told(source_of("gumbel", [NORMAL] * 2, 1e-12).report)


def test_each_linked_set_has_its_own_parameter_and_is_independent_of_the_rest():
    laws = dict.fromkeys("abcde", UNIFORM)
    source = covary.prepare(
        covary.Target(laws, {("a", "c"): 0.5, ("b", "e"): 0.75}, "kendall"), "gumbel"
    )
    assert source.report.details["theta"] == pytest.approx({"a–c": 2, "b–e": 4})
    assert agrees_with_report(source)
    assert has_cdf(source.sample(100_000, 1).values[:, [0, 1, 3]], lambda *u: np.prod(u))


UNEQUAL = covary.Target(
    dict.fromkeys("abc", "lognormal(mu=0, sigma=1)"),
    {("a", "b"): 0.3, ("a", "c"): 0.4, ("b", "c"): 0.65},
    "spearman",
)


@pytest.mark.parametrize(("repairer", "closest"), [("nearest", 0.45), ("linf", 0.475), ("l1", 0.4)])
def test_unequal_pairs_get_the_closest_and_the_ways_out(repairer, closest):
    with warned(r"'grouped-t', or 'gumbel \| iman-conover-rk \| swap'"):
        source = covary.prepare(UNEQUAL, f"{repairer} | gumbel")
    close(upper(source.report.expected), closest, 1e-5)


def test_reordering_meets_the_whole_matrix_and_keeps_the_tail():
    def high_together(pipeline):
        s = covary.sample(UNEQUAL, 100_000, pipeline, rng=1)
        is_high = s.values > np.quantile(s.values, 0.99, axis=0)
        return s.report, is_high[is_high[:, 0], 2].mean()

    report, kept = high_together("gumbel | iman-conover-rk | swap")
    assert report.status == "exact"
    # Gumbel's copula at Spearman 0.4 gives 0.36, and the Gaussian 0.10. The error is 0.015.
    assert kept > 0.28 > 2 * high_together("norta")[1]


def test_blanks_and_weights():
    chain = covary.Correlation({("a", "b"): 0.5, ("b", "c"): 0.5})
    laws = dict.fromkeys("abc", UNIFORM)
    assert covary.prepare(covary.Target(laws, chain, "spearman"), "joe").report.status == "exact"
    weights = np.ones((3, 3))
    weights[1, 2] = weights[2, 1] = 2
    request = covary.Correlation(UNEQUAL.correlation.values, weights=weights)
    with quietly():
        source = covary.prepare(covary.Target(laws, request, "spearman"), "joe")
    close(source.report.expected[0, 1], (0.3 + 0.4 + 4 * 0.65) / 6, 1e-5)


def box_share(cdf, lower, higher):
    corners = itertools.product(*zip(lower, higher, strict=True))
    signs = itertools.product([-1, 1], repeat=len(lower))
    return sum(np.prod(sign) * cdf(*corner) for corner, sign in zip(corners, signs, strict=True))


@each_family
@pytest.mark.parametrize(
    "known",
    [
        {"x0": 0.9},
        {"x0": 0.2, "x1": 0.6},
        {"x0": (0.95, None)},
        {"x0": 0.7, "x1": (None, 0.3)},
        {"x0": (0.8, None), "x1": (0.2, 0.5)},
    ],
)
@pytest.mark.long("known4-joe", "known4-frank", "known4-gumbel")
def test_given(family, known):
    source = source_of(family, [UNIFORM] * 3, 0.6)
    rows = source.given(known).sample(50_000, 1)
    ends = []
    for name in ("x0", "x1"):
        value = known.get(name, (None, None))
        low, high = value if isinstance(value, tuple) else (value - 1e-4, value + 1e-4)
        ends.append((low or 1e-15, high or 1))
        assert ends[-1][0] <= rows[name].min() <= rows[name].max() <= ends[-1][1]

    def share(top):
        return box_share(
            lambda *u: plain_cdf(family, theta_of(source), *u),
            *zip(*ends, (1e-15, top), strict=True),
        )

    assert has_cdf(rows.values[:, 2:], lambda top: share(top) / share(1))
    assert not has_cdf(source.sample(50_000, 1).values[:, 2:], lambda top: share(top) / share(1))


@each_family
def test_given_a_far_tail_or_a_tied_value(family):
    source = source_of(family, [NORMAL] * 2, 0.5, "kendall")
    exact = Exact(family, theta_of(source))
    for far in special.ndtri(1e-12) * np.array([1, -1]):
        x1 = source.given({"x0": far}).sample(20_000, 1)["x1"]
        close(exact.conditional_score([far, np.median(x1)]), 0, 5 * 1.25 / len(x1) ** 0.5)

    source = source_of(family, ["bernoulli(0.3)", UNIFORM], 0.4)
    rows = source.given({"x0": 1}).sample(50_000, 1).values[:, 1:]
    assert has_cdf(rows, lambda v: (v - plain_cdf(family, theta_of(source), 0.7, v)) / 0.3)


def test_impossible_conditions_are_refused():
    source = source_of("clayton", [UNIFORM] * 2, -0.9)
    for known in ({"x0": 0.01, "x1": 0.01}, {"x0": (None, 0.01), "x1": (None, 0.01)}):
        with refused("impossible"):
            source.given(known)


def test_points_lower_the_error_of_a_mean():
    def spread(pipeline):
        source = source_of(pipeline, ["gamma(2)"] * 3, 0.5)
        return np.std([source.sample(1024, seed).values.sum(axis=1).mean() for seed in range(30)])

    assert spread("sobol | gumbel") < spread("gumbel") / 4


def test_a_pickled_source_and_dask_give_the_same_rows():
    source = source_of("joe(flip=true)", ["gamma(2)", "poisson(3)"], 0.4)
    rows = source.sample(3000, 1).values
    same(pickle.loads(pickle.dumps(source)).sample(3000, 1).values, rows)
    same(source.to_dask(3000, 1, size=700).compute(scheduler="threads"), rows)


def test_thousands_of_inputs_by_section():
    laws = {f"loan{k}": "bernoulli(0.05)" for k in range(6000)}
    target = covary.Target(laws, {("all", "all"): 0.1}, sections={"all": list(laws)})
    source = covary.prepare(target, "clayton(flip=true)")
    both = 0.05**2 + 0.1 * 0.05 * 0.95
    wanted = optimize.brentq(lambda t: plain_cdf("clayton", t, 0.05, 0.05) - both, 0.01, 5)
    close(theta_of(source), wanted, 1e-6)
    assert not source.sample(2000, 1).report.contradicted


def test_what_one_parameter_cannot_do_is_refused():
    with refused("gaussian"):
        source_of("gumbel", [NORMAL] * 2, 0.5, "gaussian")
    with refused("lags"):
        covary.prepare(covary.Target([NORMAL], lags={1: 0.5}), "gumbel")
    with refused("flip"):
        covary.plugin("gumbel", flip="upper")
