import numpy as np
import pytest
import scipy.stats as st
from hypothesis import given
from hypothesis import strategies as some
from scipy.integrate import quad

import covary
from helpers import UNIFORM, close, refused, warned

EXPONENTIAL = "exponential(mean=1)"


@pytest.mark.parametrize(
    ("a", "b", "r", "measure", "rho"),
    [
        ("bernoulli(0.2)", "bernoulli(0.3)", 0.4, "pearson", 0.633281),
        (st.lognorm(1), st.lognorm(1), 0.5, "pearson", 0.620115),
        (EXPONENTIAL, EXPONENTIAL, 0.5, "pearson", 0.546599),
        (EXPONENTIAL, EXPONENTIAL, -0.5, "pearson", -0.723768),
        ("bernoulli(0.1)", st.cauchy(), 0.5, "spearman", 0.947775),
        (UNIFORM, st.cauchy(), 0.5, "spearman", 2 * np.sin(np.pi / 12)),
        (UNIFORM, st.cauchy(), 0.5, "kendall", np.sin(np.pi / 4)),
        ("poisson(1)", UNIFORM, 0.3, "gaussian", 0.3),
    ],
)
def test_known_matches(a, b, r, measure, rho):
    close(covary.match(a, b, r, measure), rho, 1e-6)


def test_spearman_with_unequal_ties_uses_mid_ranks():
    law = "discrete([0, 1, 2], [6, 3, 1])"
    tied = np.repeat([0, 1, 2], [6, 3, 1])
    close(covary.bounds(law, law, "spearman")[0], st.spearmanr(tied, tied[::-1])[0], 1e-9)
    close(covary.bounds(law, UNIFORM, "spearman")[1], (1 - 0.6**3 - 0.3**3 - 0.1**3) ** 0.5, 1e-9)


def test_known_bounds():
    close(covary.bounds(EXPONENTIAL, EXPONENTIAL), (1 - np.pi**2 / 6, 1), 1e-8)
    close(covary.bounds(st.lognorm(0.5), st.lognorm(1.5)), (-0.339827, 0.719414), 1e-6)
    close(covary.bounds(EXPONENTIAL, UNIFORM), (-(3**0.5) / 2, 3**0.5 / 2), 1e-8)
    close(covary.bounds("bernoulli(0.1)", UNIFORM, "spearman")[1], 0.519615, 1e-6)


def test_the_bounds_of_many_pairs_at_once_and_again():
    """Two events happen together as often as they can, or as seldom."""
    chances = np.linspace(0.02, 0.9, 150)
    matcher = covary.kit.Matcher(covary.Target([f"bernoulli({p})" for p in chances]))
    rng = np.random.default_rng(1)
    for count in (5, 12_000, 12_000):
        i, j = rng.integers(150, size=(2, count))
        p, q = chances[i], chances[j]
        both = np.array([np.maximum(p + q - 1, 0), np.minimum(p, q)])
        close(matcher.bounds(i, j), (both - p * q) / np.sqrt(p * (1 - p) * q * (1 - q)), 1e-9)


def lognormal_pearson(s, t, rho):
    return np.expm1(rho * s * t) / np.sqrt(np.expm1(s * s) * np.expm1(t * t))


@given(some.floats(0.05, 3), some.floats(0.05, 3), some.floats(-1, 1))
def test_lognormals_match_their_closed_form(s, t, rho):
    r = lognormal_pearson(s, t, rho)
    close(lognormal_pearson(s, t, covary.match(st.lognorm(s), st.lognorm(t), r)), r, 1e-6)


def bernoulli_pearson(p, q, rho):
    """Plackett's integral, in an angle that removes its singular ends."""
    a, b = st.norm.isf([p, q])
    both = quad(
        lambda t: np.exp(-(a * a + b * b - 2 * a * b * np.sin(t)) / (2 * np.cos(t) ** 2)),
        0,
        np.arcsin(rho),
        epsabs=1e-13,
    )[0]
    return both / (2 * np.pi) / np.sqrt(p * (1 - p) * q * (1 - q))


@pytest.mark.parametrize("rho", [-0.99999, -0.99, -0.6, 0.3, 0.97, 0.999, 0.999999])
@pytest.mark.parametrize(("p", "q"), [(0.5, 0.5), (0.3, 0.7), (0.001, 0.002)])
@pytest.mark.parametrize(
    ("measure", "tolerance"), [("pearson", 1e-6), ("spearman", 1e-6), ("kendall", 1e-4)]
)
def test_two_events_have_one_correlation_in_every_measure(p, q, rho, measure, tolerance):
    r = bernoulli_pearson(p, q, rho)
    found = covary.match(f"bernoulli({p})", f"bernoulli({q})", r, measure)
    close(bernoulli_pearson(p, q, found), r, tolerance)


@pytest.mark.parametrize(
    "law",
    [st.pareto(2.2), covary.marginal("event(0.02, lognormal(mu=0, sigma=1))"), st.triang(0.2)],
)
def test_against_a_normal_the_map_is_a_straight_line(law):
    slope = (
        quad(
            lambda z: z * law.isf(st.norm.sf(z)) * st.norm.pdf(z),
            -8,
            20,
            points=[st.norm.ppf(0.2), st.norm.isf(0.02)],
            limit=300,
        )[0]
        / law.std()
    )
    close(covary.match(law, st.norm(), 0.8 * slope) * slope, 0.8 * slope, 1e-6)


def test_past_a_bound():
    with warned(r"-0.339827, 0.719414"):
        assert covary.match(st.lognorm(0.5), st.lognorm(1.5), 0.8) == 1
    assert covary.match(EXPONENTIAL, UNIFORM, 3**0.5 / 2 + 1e-16) == 1


@pytest.mark.parametrize("law", [st.pareto(2), st.t(2), st.cauchy(), lambda p: 1 / (1 - p)])
def test_infinite_variance_is_refused(law):
    with refused("spearman"):
        covary.bounds(law, UNIFORM)


def test_poor_tail_quantiles_are_reported():
    target = covary.Target([lambda p: (1 - p) ** (-1 / 2.3), UNIFORM], {(0, 1): 0.1})
    with warned("tail quantiles of x0"):
        assert covary.prepare(target).report.status == "unverified"
